"""Scoring the boundaries of waves, and the intervals between them, against LUDB's cardiologists."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from arrhythmia_zoo.analysis.intervals import BOUNDARIES, INTERVALS, intervals_of, join_leads
from arrhythmia_zoo.datasets.wave_marks import read_wave_marks
from arrhythmia_zoo.evaluation.metrics import MATCH_WINDOW_S, Counts, match_beats
from arrhythmia_zoo.inference.classify import classify
from arrhythmia_zoo.io.read import read

_WAVES = {"P": [0, 1], "QRS": [2, 3], "T": [4]}
Finder = Callable[[Path, str], Sequence[np.ndarray]]  # the times of each of `BOUNDARIES` in one lead of a record


def our_boundaries_s(record: Path, lead: str) -> list[np.ndarray]:
    return list(classify(record, lead=lead).waves().to_numpy().T)


def marked_boundaries_s(record: Path, lead: str, fs_hz: float) -> list[np.ndarray]:
    p, qrs, t = (each / fs_hz for each in read_wave_marks(record, lead))
    return [p[:, 0], p[:, 2], qrs[:, 0], qrs[:, 2], t[:, 2]]


def score_boundaries(records: Sequence[Path], find: Finder = our_boundaries_s) -> dict[str, Any]:
    """Lead by lead. The first and the last beats are not marked, so only what lies between the marks is judged."""
    counts, errors_s = np.zeros((len(BOUNDARIES), 3), int), [list[float]() for _ in BOUNDARIES]
    for record in records:
        recording = read(record)
        for lead in recording.leads:
            marked = [each[np.isfinite(each)] for each in marked_boundaries_s(record, lead, recording.fs_hz)]
            first_s, last_s = np.percentile(np.concatenate(marked), [0, 100])
            for k, (true_s, found_s) in enumerate(zip(marked, find(record, lead), strict=True)):
                found_s = np.asarray(found_s, float)[np.isfinite(found_s)]
                i, j = match_beats(true_s, found_s, MATCH_WINDOW_S)
                extra_s = np.delete(found_s, j)
                counts[k] += len(i), len(true_s) - len(i), np.count_nonzero((extra_s > first_s) & (extra_s < last_s))
                errors_s[k] += (found_s[j] - true_s[i]).tolist()
    return {
        "waves": {name: Counts(*counts[rows].sum(axis=0).tolist()).to_dict() for name, rows in _WAVES.items()},
        "error_ms": {name: _spread(1000 * np.array(each)) for name, each in zip(BOUNDARIES, errors_s, strict=True)},
    }


def marked_intervals_ms(record: Path, find: Finder | None = None) -> np.ndarray:
    """Those of the cardiologists' marks, or of another program's, with the twelve leads joined as ours are."""
    recording = read(record)
    beat_s = read_wave_marks(record, "ii")[1][:, 1] / recording.fs_hz
    reaches_s = [(-0.55, -0.06), (-0.45, 0), (-0.2, 0.02), (-0.02, 0.2), (0.15, 0.7)]

    def nearest_s(times_s: np.ndarray, low_s: float, high_s: float) -> np.ndarray:
        after_s = np.r_[times_s, np.nan][None] - beat_s[:, None]
        apart_s = np.where((after_s > low_s) & (after_s < high_s), np.abs(after_s), np.inf)
        return np.where(np.isfinite(apart_s.min(axis=1)), np.r_[times_s, np.nan][apart_s.argmin(axis=1)], np.nan)

    leads = (
        find(record, lead) if find else marked_boundaries_s(record, lead, recording.fs_hz) for lead in recording.leads
    )
    each_s = np.array(
        [[nearest_s(times_s, *reach_s) for times_s, reach_s in zip(lead, reaches_s, strict=True)] for lead in leads]
    )
    return intervals_of(
        join_leads(each_s.transpose(0, 2, 1)), np.diff(beat_s, prepend=np.nan), np.ones(len(beat_s), bool)
    )


def score_intervals(records: Sequence[Path], find: Finder | None = None) -> dict[str, Any]:
    """Each record's intervals less the cardiologists', where both are known."""
    true_ms = np.array([marked_intervals_ms(record) for record in records])
    found = (marked_intervals_ms(each, find) if find else list(classify(each).intervals().values()) for each in records)
    errors_ms = np.array(list(found), float) - true_ms
    return {
        name: _spread(each[np.isfinite(each)]) | {"marked": int(np.isfinite(true).sum())}
        for name, each, true in zip(INTERVALS, errors_ms.T, true_ms.T, strict=True)
    }


def _spread(errors: np.ndarray) -> dict[str, Any]:
    if not len(errors):
        return {"mean": None, "sd": None, "count": 0}
    return {"mean": float(errors.mean()), "sd": float(errors.std()), "count": len(errors)}
