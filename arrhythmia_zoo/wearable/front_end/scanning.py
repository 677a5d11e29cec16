"""The detector's side of the front end: the windows that it reads."""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arrhythmia_zoo.preprocessing.inputs import FrontEnd
from arrhythmia_zoo.wearable.front_end.conditioning import TICKS_HZ, LiveSignal

# Each window answers for its middle three seconds, and has one second of context on each side.
HOP, MARGIN = FrontEnd.hop_s * TICKS_HZ, TICKS_HZ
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
HISTORY, RECENT_SHARE = 7, 0.5  # a floor under the scale: this share of the median of so many windows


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
    """Cuts the signal into windows that have no unit and no polarity.

    A detector that knows no faint windows needs a floor under their scale, or the noise in a pause is blown up.
    """

    def __init__(self, has_floor: bool = False) -> None:
        self.windows, self._has_floor = 0, has_floor
        self._history: deque[float] = deque(maxlen=HISTORY)

    @property
    def next_start(self) -> int:
        return self.windows * HOP - MARGIN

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
        local = np.maximum(ordered[:, WINDOW_S // 2], ordered[:, -1] * STEEPEST_SHARE)
        if not self._has_floor:
            return local
        starts = self.next_start + HOP * np.arange(len(slopes))
        floors, in_gap = np.zeros_like(local), signal.in_gap(starts, starts + MARGIN + HOP)
        for index, (value, skip) in enumerate(zip(local.tolist(), in_gap.tolist(), strict=True)):
            if not skip:
                self._history.append(value)
            if self._history:
                floors[index] = RECENT_SHARE * sorted(self._history)[(len(self._history) - 1) // 2]
        return np.maximum(local, floors)
