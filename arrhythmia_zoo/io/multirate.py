"""Files whose channels have different rates, read on the one grid that a Recording has."""

from collections.abc import Sequence

import numpy as np

from arrhythmia_zoo.io.leads import is_ecg


def ecg_samples_per_frame(names: Sequence[str], samples_per_frame: Sequence[int]) -> int:
    """The grid is that of the fastest ECG lead, or of the fastest channel if none is named as ECG."""
    of_ecg = [count for name, count in zip(names, samples_per_frame, strict=True) if is_ecg(name)]
    return max(of_ecg or samples_per_frame)


def stretch(signal: np.ndarray, n_samples: int) -> np.ndarray:
    """The same span of time in ``n_samples`` samples."""
    if len(signal) == n_samples:
        return signal
    return np.interp(np.arange(n_samples) * (len(signal) / n_samples), np.arange(len(signal)), signal)
