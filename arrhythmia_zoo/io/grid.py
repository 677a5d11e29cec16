"""The one regular time grid of a Recording, for samples with gaps between them and for channels at different rates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from arrhythmia_zoo.io.leads import is_ecg
from arrhythmia_zoo.recording import Loader

_Rate = TypeVar("_Rate", int, float)


@dataclass(frozen=True)
class Grid:
    """Unbroken runs of stored rows: run ``k`` starts at row ``rows[k]`` and at sample ``positions[k]``."""

    rows: np.ndarray
    positions: np.ndarray
    n_rows: int

    @classmethod
    def unbroken(cls, n_rows: int) -> "Grid":
        return cls(np.zeros(1, np.int64), np.zeros(1, np.int64), n_rows)

    @property
    def ends(self) -> np.ndarray:
        return self.positions + np.diff(self.rows, append=self.n_rows)

    @property
    def n_samples(self) -> int:
        return int(self.ends.max())

    @property
    def skips(self) -> tuple[tuple[int, int], ...]:
        """`Recording.skips`: what lies between the runs."""
        order = np.argsort(self.positions, kind="stable")
        between = np.c_[np.maximum.accumulate(self.ends[order])[:-1], self.positions[order][1:]]
        return tuple(map(tuple, between[between[:, 0] < between[:, 1]].tolist()))

    def spread(self, load_rows: Loader) -> Loader:
        """A loader of samples, with NaN between the runs. Where runs overlap, the later one counts."""
        if len(self.rows) == 1:
            return load_rows
        ends, shifts = self.ends, self.rows - self.positions

        def load(start: int, stop: int, channels: Sequence[int]) -> np.ndarray:
            signals = np.full((stop - start, len(channels)), np.nan)
            for run in np.flatnonzero((self.positions < stop) & (ends > start)):
                low, high = max(start, int(self.positions[run])), min(stop, int(ends[run]))
                shift = int(shifts[run])
                signals[low - start : high - start] = load_rows(low + shift, high + shift, channels)
            return signals

        return load


def ecg_samples_per_frame(names: Sequence[str], samples_per_frame: Sequence[_Rate]) -> _Rate:
    """The grid is that of the fastest ECG lead, or of the fastest channel if none is named as ECG."""
    of_ecg = [count for name, count in zip(names, samples_per_frame, strict=True) if is_ecg(name)]
    return max(of_ecg or samples_per_frame)


def stretch(signal: np.ndarray, n_samples: int) -> np.ndarray:
    """The same span of time in ``n_samples`` samples."""
    if len(signal) == n_samples:
        return signal
    return np.interp(np.arange(n_samples) * (len(signal) / n_samples), np.arange(len(signal)), signal)
