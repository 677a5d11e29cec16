"""Q, R and S points from the QRS onset, peak and offset marks of LUDB and QTDB."""

from pathlib import Path

import numpy as np

from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.labels import BEAT_SYMBOLS


def read_qrs_points(record: Path, annotator: str) -> np.ndarray:
    """Samples of onset, peak and offset, shape (beats, 3), for the beats that have all three."""
    marks = read_annotations(record, annotator)
    symbol = marks.symbol
    whole = (symbol[:-2] == "(") & np.isin(symbol[1:-1], list(BEAT_SYMBOLS)) & (symbol[2:] == ")")
    return marks.sample[np.flatnonzero(whole)[:, None] + np.arange(3)]
