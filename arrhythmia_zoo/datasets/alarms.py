"""The intensive-care alarms of the 2015 PhysioNet challenge, which experts judged true or false."""

from dataclasses import dataclass
from pathlib import Path

import wfdb

ALARM_S = 300.0  # into each record
ALARM_TYPES = {
    "Asystole": "asystole",
    "Bradycardia": "bradycardia",
    "Tachycardia": "tachycardia",
    "Ventricular_Tachycardia": "VT",
    "Ventricular_Flutter_Fib": "VF",
}


@dataclass(frozen=True)
class Alarm:
    """What the monitor announced, as one of the values of `ALARM_TYPES`, and whether that was so."""

    kind: str
    is_true: bool


def read_alarm(record: Path) -> Alarm | None:
    """From the comments in a record's header. None if they name no alarm."""
    comments = [comment.strip() for comment in wfdb.rdheader(str(record)).comments]
    kind = next((ALARM_TYPES[comment] for comment in comments if comment in ALARM_TYPES), None)
    return Alarm(kind, "True alarm" in comments) if kind and {"True alarm", "False alarm"} & set(comments) else None
