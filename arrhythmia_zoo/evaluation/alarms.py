"""Scoring a monitor's alarms, as in the 2015 PhysioNet challenge: does our output bear each of them out?"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arrhythmia_zoo.analysis.patterns import Rhythm
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.evaluation.metrics import percent_of

ALARM_S = 300.0  # into each record
ALARM_TYPES = {
    "Asystole": "asystole",
    "Bradycardia": "bradycardia",
    "Tachycardia": "tachycardia",
    "Ventricular_Tachycardia": "VT",
    "Ventricular_Flutter_Fib": "VF",
}
_WINDOW_S = (ALARM_S - 16, ALARM_S + 2)
_MISS_COST = 5


@dataclass(frozen=True)
class Alarm:
    """What the monitor announced, as one of the values of `ALARM_TYPES`, and whether that was so."""

    kind: str
    is_true: bool


@dataclass(frozen=True)
class AlarmScore:
    """What the monitor announced, whether the experts found that true, and whether our output shows it."""

    kind: str
    is_true: bool
    confirmed: bool


def score_alarm(beats: Beats | None, alarm: Alarm) -> AlarmScore:
    """A record that was refused (None) confirms nothing."""
    return AlarmScore(alarm.kind, alarm.is_true, beats is not None and _shows(beats, alarm.kind))


def summarise_alarms(scores: Mapping[str, AlarmScore]) -> dict[str, Any]:
    """For each kind of alarm and for all: the true and the false ones, those confirmed, and the challenge's score."""

    def figures(alarms: list[AlarmScore]) -> dict[str, Any]:
        true, false = ([each.confirmed for each in alarms if each.is_true == which] for which in (True, False))
        right, missed = sum(true) + len(false) - sum(false), len(true) - sum(true)
        return {
            "true": len(true),
            "true_confirmed": sum(true),
            "false": len(false),
            "false_confirmed": sum(false),
            "score": percent_of(right, right + sum(false) + _MISS_COST * missed),
        }

    kinds = {kind: figures([each for each in scores.values() if each.kind == kind]) for kind in ALARM_TYPES.values()}
    return {
        "alarms": kinds | {"all": figures(list(scores.values()))},
        "records": {name: asdict(score) for name, score in scores.items()},
    }


def _shows(beats: Beats, kind: str) -> bool:
    rhythm = Rhythm(beats)
    inside = (rhythm.time_s >= _WINDOW_S[0]) & (rhythm.time_s <= _WINDOW_S[1])
    rr_s, is_v = rhythm.rr_s[inside][1:], beats.aami[inside] == "V"
    has_vf = bool((np.diff(beats.episodes_s("VF").clip(*_WINDOW_S)) > 0).any())
    match kind:
        case "asystole":
            return bool((np.diff(rhythm.pauses_s().clip(*_WINDOW_S)) >= 3.5).any())
        case "bradycardia":
            return bool((_rates_bpm(rr_s, 4) < 45).any())
        case "tachycardia":
            return bool((_rates_bpm(rr_s, 15) > 135).any())
        case "VT":
            return has_vf or bool((_rates_bpm(np.where(is_v[:-1] & is_v[1:], rr_s, np.nan), 3) > 95).any())
    return has_vf


def _rates_bpm(rr_s: np.ndarray, count: int) -> np.ndarray:
    """Of every so many intervals in a row."""
    return 60 / sliding_window_view(rr_s, count).mean(axis=1) if len(rr_s) >= count else np.empty(0)
