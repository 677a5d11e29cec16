"""The detector's side of the front end: the windows that it reads."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arrhythmia_zoo.preprocessing.live.conditioning import TICKS_HZ, LiveSignal

# Each window answers for its middle three seconds, and has one second of context on each side.
HOP, MARGIN = 3 * TICKS_HZ, TICKS_HZ
WINDOW = HOP + 2 * MARGIN
HOP_S, WINDOW_S = HOP // TICKS_HZ, WINDOW // TICKS_HZ
FRAME = 8  # ticks per row of the network's output
# Its columns are logits, but for the ticks from the frame's centre to the beat. The last three repeat BEAT, NOISE and
# VF for a window that is much fainter than the patient's beats, which the network cannot see for itself.
BEAT, OFFSET, NOISE, VF, FAINT_BEAT, FAINT_NOISE, FAINT_VF = range(COLUMNS := 7)

SLOPE_TICKS = 3
# A window's scale is its median second's steepest slope, but at least this share of its steepest.
STEEPEST_SHARE, LEAST_SCALE = 0.125, 1e-30
LARGEST_SCALED = 4


class Windows(NamedTuple):
    """The network's inputs, of shape (windows, WINDOW, 1), and what their scaling has taken out of them.

    For each second of each window: its steepest slope, its mean step before the mains hum was filtered out, and how far
    its baseline rose.
    """

    scaled: np.ndarray
    slopes: np.ndarray
    hum: np.ndarray
    drift: np.ndarray


class Scanner:
    """Cuts the signal into windows that have no unit and no polarity."""

    def __init__(self) -> None:
        self.windows = 0

    @property
    def next_start(self) -> int:
        return self.windows * HOP - MARGIN

    def cut(self, signal: LiveSignal) -> np.ndarray:
        """The network's inputs alone."""
        return self.scan(signal).scaled

    def scan(self, signal: LiveSignal) -> Windows:
        """Every window that has become whole."""
        first, count = self.next_start - signal.start, max((signal.end - self.next_start - WINDOW) // HOP + 1, 0)
        if not count:
            return Windows(np.empty((0, WINDOW, 1), np.float32), *np.empty((3, 0, WINDOW_S), np.float32))
        whole = slice(first, first + (count - 1) * HOP + WINDOW)
        seconds, steps = (each[whole].reshape(-1, TICKS_HZ) for each in (signal.values, signal.steps))
        steepest = np.abs(seconds[:, SLOPE_TICKS:] - seconds[:, :-SLOPE_TICKS]).max(axis=1)
        by_second = steepest, np.abs(steps).mean(axis=1), steps.sum(axis=1)
        slopes, hum, drift = (sliding_window_view(each, WINDOW_S)[::HOP_S] for each in by_second)
        windows, scale = sliding_window_view(signal.values[whole], WINDOW)[::HOP], self._scale(signal, slopes)
        self.windows += count
        polarity = np.where(windows.max(axis=1) + windows.min(axis=1) < 0, -1, 1).astype(np.float32)
        scaled = windows * (polarity / np.maximum(scale, LEAST_SCALE))[:, None]
        return Windows((scaled / (1 + np.abs(scaled) / LARGEST_SCALED))[..., None], slopes, hum, drift)

    def _scale(self, signal: LiveSignal, slopes: np.ndarray) -> np.ndarray:
        ordered = np.sort(slopes, axis=1)
        return np.maximum(ordered[:, WINDOW_S // 2], ordered[:, -1] * STEEPEST_SHARE)
