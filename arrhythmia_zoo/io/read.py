"""Any supported file or array, as a Recording."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import wfdb

from arrhythmia_zoo.io.recording import Recording


def read(source: str | os.PathLike[str], fs: float | None = None) -> Recording:
    """Open a recording."""
    path = Path(source)
    header = wfdb.rdheader(str(path))

    def load(start: int, stop: int, channels: Sequence[int]) -> np.ndarray:
        return wfdb.rdrecord(str(path), start, stop, list(channels)).p_signal

    return Recording(
        path.name, header.fs, header.sig_len, tuple(header.sig_name), tuple(header.units), load, path
    )
