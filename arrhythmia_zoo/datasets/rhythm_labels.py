"""Rhythm labels that a database gives for whole records, in place of marks in time."""

import csv
import re
from pathlib import Path

from arrhythmia_zoo.datasets.splits import record_id
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.evaluation.alarms import ALARM_TYPES, Alarm

STRIP_LABELS = {"N": "normal", "A": "AF", "O": "other", "~": "noisy"}
PAROXYSM_S = 150  # afpdb does not mark where the fibrillation ends, so only its start is believed
_STRIP_FILES = ("REFERENCE-v3.csv", "REFERENCE.csv")


def all_in_af(record: Path) -> bool | None:
    """True if its database says that the whole record is AF, False if none of it is, and otherwise None."""
    name = record_id(record)
    if name.startswith("aftdb/"):
        return True
    # The even p records hold AF whose end is not marked.
    return False if re.fullmatch(r"afpdb/(n\d\d|p\d[13579])c?", name) else None


def labels_every_beat(record: Path) -> bool:
    """cudb calls every beat N, and marks none in much of what follows a shock."""
    return not record_id(record).startswith("cudb/")


def strip_labels(folder: Path) -> dict[str, str] | None:
    """Normal, AF, other or noisy for each strip, from a list like the 2017 challenge's. None without such a list."""
    path = next((folder / name for name in _STRIP_FILES if (folder / name).is_file()), None)
    if path is None:
        return None
    try:
        rows = filter(None, csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
        return {Path(name.strip()).name: STRIP_LABELS[label.strip()] for name, label in rows}
    except (OSError, ValueError, KeyError, csv.Error) as error:
        raise InputError(
            f"{path} cannot be read ({error}). Each line needs a record's name, a comma, and N, A, O or ~."
        ) from error


def read_alarm(record: Path) -> Alarm | None:
    """From the comments in a record's header. None if they name no alarm."""
    lines = Path(f"{record}.hea").read_text(encoding="utf-8", errors="replace").splitlines()
    comments = [line.strip("# \t") for line in lines if line.lstrip().startswith("#")]
    kind = next((ALARM_TYPES[comment] for comment in comments if comment in ALARM_TYPES), None)
    return Alarm(kind, "True alarm" in comments) if kind and {"True alarm", "False alarm"} & set(comments) else None
