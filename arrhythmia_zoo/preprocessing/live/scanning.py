"""The detector's side of the front end: the windows that it reads."""

from collections import deque

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arrhythmia_zoo.preprocessing.live.conditioning import TICKS_HZ, LiveSignal

# Each window answers for its middle three seconds, and has one second of context on each side.
HOP, MARGIN = 3 * TICKS_HZ, TICKS_HZ
WINDOW = HOP + 2 * MARGIN
FRAME = 8  # ticks per row of the network's output
# Its columns: logits, but for the ticks from the frame's centre to the beat.
BEAT, OFFSET, NOISE, VF = range(4)

SLOPE_TICKS = 3
HISTORY = 7
# A window's scale is its median second's steepest slope, but at least these shares of its steepest and of the recent.
STEEPEST_SHARE, RECENT_SHARE, LEAST_SCALE = 0.125, 0.5, 1e-30
LARGEST_SCALED = 4


class Scanner:
    """Cuts the signal into windows that have no unit and no polarity."""

    def __init__(self) -> None:
        self.windows = 0
        self._history: deque[float] = deque(maxlen=HISTORY)

    @property
    def next_start(self) -> int:
        return self.windows * HOP - MARGIN

    def cut(self, signal: LiveSignal) -> np.ndarray:
        """Every window that has become whole, shape (windows, WINDOW, 1)."""
        values = signal.values[self.next_start - signal.start :]
        if len(values) < WINDOW:
            return np.empty((0, WINDOW, 1), dtype=np.float32)
        windows = sliding_window_view(values, WINDOW)[::HOP]
        starts = self.next_start + HOP * np.arange(len(windows))
        self.windows += len(windows)

        seconds = windows.reshape(len(windows), -1, TICKS_HZ)
        slopes = np.sort(np.abs(seconds[..., SLOPE_TICKS:] - seconds[..., :-SLOPE_TICKS]).max(axis=2), axis=1)
        local = np.maximum(slopes[:, slopes.shape[1] // 2], slopes[:, -1] * STEEPEST_SHARE)
        scale = np.maximum(local, self._floors(local, signal.in_gap(starts, starts + MARGIN + HOP)))
        polarity = np.where(windows.max(axis=1) + windows.min(axis=1) < 0, -1, 1).astype(np.float32)
        scaled = windows * (polarity / np.maximum(scale, LEAST_SCALE))[:, None]
        return (scaled / (1 + np.abs(scaled) / LARGEST_SCALED))[..., None]

    def _floors(self, local: np.ndarray, in_gap: np.ndarray) -> np.ndarray:
        """A share of the recent scale, which keeps the noise in a pause from being blown up."""
        floors = np.zeros_like(local)
        for index, (value, skip) in enumerate(zip(local.tolist(), in_gap.tolist(), strict=True)):
            if not skip:
                self._history.append(value)
            if self._history:
                floors[index] = RECENT_SHARE * sorted(self._history)[(len(self._history) - 1) // 2]
        return floors
