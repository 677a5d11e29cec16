"""The cardiologists' marks of P waves, QRS complexes and T waves in LUDB and QTDB."""

from pathlib import Path

import numpy as np

from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.labels import BEAT_SYMBOLS


def read_wave_marks(record: Path, annotator: str) -> list[np.ndarray]:
    """For P, QRS and T: the samples of each wave's onset, peak and offset. A boundary that is not marked is NaN."""
    marks = read_annotations(record, annotator)
    symbol, sample = np.r_[[""], marks.symbol, [""]], np.r_[np.nan, marks.sample, np.nan]
    waves = []
    for peaks in (["p"], list(BEAT_SYMBOLS), ["t"]):
        at = np.flatnonzero(np.isin(symbol, peaks))
        onset, offset = (np.where(symbol[at + k] == mark, sample[at + k], np.nan) for k, mark in ((-1, "("), (1, ")")))
        waves.append(np.c_[onset, sample[at], offset])
    return waves
