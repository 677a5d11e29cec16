"""From any sampling rate to a 0.7-40 Hz signal at 128 Hz, causally."""

from collections.abc import Sequence
from copy import copy
from functools import lru_cache

import numpy as np
from scipy.signal import butter, iirnotch, sosfilt

from arrhythmia_zoo.preprocessing.gaps import GapBridge
from arrhythmia_zoo.preprocessing.spans import overlaps

TICKS_HZ = 128
LOW_PASS_HZ = 40.0
# At 128 Hz: a high-pass against baseline wander, and notches for both kinds of mains hum.
BAND_SECTIONS = np.vstack(
    [butter(2, 0.7, "high", fs=TICKS_HZ, output="sos"), *(np.ravel(iirnotch(hz, 6, TICKS_HZ)) for hz in (50, 60))]
)
SILENCE_TICKS = 256  # zeros before tick 0, for windows that reach back past the start
_PIECE = 1 << 14  # ticks interpolated at once, so that the arrays stay in the cache


class Filter:
    """Filters signals of some shape piece after piece. Time is a further, last axis."""

    def __init__(self, sections: np.ndarray, *shape: int) -> None:
        self._sections, self._state = sections, np.zeros((len(sections), *shape, 2))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        filtered, self._state = sosfilt(self._sections, values, zi=self._state)
        return filtered


@lru_cache(maxsize=8)
def _low_pass(fs_hz: float) -> np.ndarray:
    return butter(4, LOW_PASS_HZ, fs=fs_hz, output="sos")


class LiveSignal:
    """The recent conditioned signal: ticks ``start`` to ``end``, in ``values``.

    ``steps`` has the step to each tick before the high-pass and the notches, which shows any drift and mains hum.
    """

    def __init__(self, fs_hz: float) -> None:
        self.samples_per_tick = fs_hz / TICKS_HZ
        self.gaps = GapBridge(fs_hz)
        self.values, self.steps = np.zeros((2, SILENCE_TICKS), dtype=np.float32)
        self.start = -SILENCE_TICKS
        self._low_pass, self._band = Filter(_low_pass(fs_hz)), Filter(BAND_SECTIONS)
        self._recent = np.zeros(3)  # the low-passed samples that the next tick may lie between
        self._filtered = 0
        self._level = self._last_tick = 0.0

    @property
    def end(self) -> int:
        return self.start + len(self.values)

    def push(self, samples: np.ndarray) -> None:
        if len(samples):
            self._condition(self.gaps.push(samples))

    def finish(self, ticks: int) -> None:
        """Hold the last sample for this long, so that the last windows are whole."""
        self._condition(np.full(int((ticks + 3) * self.samples_per_tick) + 3, self._level))

    def forget(self, before: int) -> None:
        drop = min(max(before - self.start, 0), len(self.values))
        self.values, self.steps, self.start = self.values[drop:].copy(), self.steps[drop:].copy(), self.start + drop

    def snapshot(self) -> "LiveSignal":
        """Its values and gaps as they are now, to be read while this one takes more samples."""
        frozen = copy(self)
        frozen.gaps = copy(self.gaps)
        return frozen

    def in_gap(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Whether a gap touches each interval of ticks."""
        return overlaps(self.gaps.spans, start * self.samples_per_tick, end * self.samples_per_tick)

    def _condition(self, level: np.ndarray) -> None:
        self._level = level[-1]
        smooth = np.concatenate([self._recent, self._low_pass(level)])
        first = self._filtered - len(self._recent)
        self._filtered += len(level)
        self._recent = smooth[-3:]

        at = np.arange(self.end, self._filtered / self.samples_per_tick + 1) * self.samples_per_tick
        at = at[: np.searchsorted(at, self._filtered - 2)]
        if len(at):
            ticks = np.concatenate([_catmull_rom(smooth, first, at[i : i + _PIECE]) for i in range(0, len(at), _PIECE)])
            steps, self._last_tick = np.diff(ticks, prepend=self._last_tick), ticks[-1]
            self.steps = np.concatenate([self.steps, steps], dtype=np.float32)
            self.values = np.concatenate([self.values, self._band(ticks)], dtype=np.float32)


def in_gaps(signals: Sequence[LiveSignal], start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """`LiveSignal.in_gap` for several leads, which are the first axis."""
    return np.stack([signal.in_gap(start, end) for signal in signals])


def in_all_gaps(signals: Sequence[LiveSignal], start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Whether a gap touches each interval in every lead."""
    return np.asarray(in_gaps(signals, start, end).all(axis=0))


def _catmull_rom(values: np.ndarray, first: int, at: np.ndarray) -> np.ndarray:
    """Cubic interpolation. A straight line would blunt the QRS by a varying amount at low rates."""
    whole = at.astype(np.int64)
    index, t = whole - (first + 1), at - whole
    a, b, c, d = (values[offset:].take(index) for offset in range(4))
    return b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
