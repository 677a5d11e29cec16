"""From any sampling rate to a 0.7-40 Hz signal at 128 Hz, causally."""

from functools import lru_cache

import numpy as np
from scipy.signal import butter, iirnotch, sosfilt

from arrhythmia_zoo.dsp.live.gaps import GapBridge
from arrhythmia_zoo.dsp.spans import overlaps

TICKS_HZ = 128
LOW_PASS_HZ = 40.0
# At 128 Hz: a high-pass against baseline wander, and notches for both kinds of mains hum.
BAND_SECTIONS = np.vstack(
    [
        butter(2, 0.7, "highpass", fs=TICKS_HZ, output="sos"),
        *(np.concatenate(iirnotch(mains_hz, 6, fs=TICKS_HZ)) for mains_hz in (50, 60)),
    ]
)
SILENCE_TICKS = 256  # zeros before tick 0, for windows that reach back past the start


@lru_cache(maxsize=256)
def _low_pass(fs_hz: float) -> np.ndarray:
    return butter(4, LOW_PASS_HZ, fs=fs_hz, output="sos")


class LiveSignal:
    """The recent conditioned signal: ticks ``start`` to ``end``, in ``values``."""

    def __init__(self, fs_hz: float) -> None:
        self.samples_per_tick = fs_hz / TICKS_HZ
        self.gaps = GapBridge(fs_hz)
        self.values = np.zeros(SILENCE_TICKS, dtype=np.float32)
        self.start = -SILENCE_TICKS
        self._low_pass = _low_pass(fs_hz)
        self._low_state, self._band_state = np.zeros((2, 2)), np.zeros((len(BAND_SECTIONS), 2))
        self._recent = np.zeros(3)  # the low-passed samples that the next tick may lie between
        self._filtered = 0
        self._level = 0.0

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
        self.values, self.start = self.values[drop:].copy(), self.start + drop

    def in_gap(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Whether a gap touches each interval of ticks."""
        return overlaps(self.gaps.spans, start * self.samples_per_tick, end * self.samples_per_tick)

    def _condition(self, level: np.ndarray) -> None:
        self._level = level[-1]
        smooth, self._low_state = sosfilt(self._low_pass, level, zi=self._low_state)
        smooth = np.concatenate([self._recent, smooth])
        first = self._filtered - len(self._recent)
        self._filtered += len(level)
        self._recent = smooth[-3:]

        at = np.arange(self.end, self._filtered / self.samples_per_tick + 1) * self.samples_per_tick
        at = at[: np.searchsorted(at, self._filtered - 2)]
        if len(at):
            whole = at.astype(np.int64)
            ticks = _catmull_rom(smooth, whole - first, at - whole)
            ticks, self._band_state = sosfilt(BAND_SECTIONS, ticks, zi=self._band_state)
            self.values = np.concatenate([self.values, ticks], dtype=np.float32)


def _catmull_rom(values: np.ndarray, index: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Cubic interpolation. A straight line would blunt the QRS by a varying amount at low rates."""
    index = index - 1
    a, b, c, d = (values[offset:].take(index) for offset in range(4))
    return b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
