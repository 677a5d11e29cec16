"""The detector's side of the front end: scaled windows in, beat times and readability out."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arrhythmia_zoo.dsp.live.conditioning import TICKS_HZ, LiveSignal

# Each window answers for its middle three seconds, and has one second of context on each side.
HOP, MARGIN = 3 * TICKS_HZ, TICKS_HZ
WINDOW = HOP + 2 * MARGIN
FRAME = 8  # ticks per row of the network's output
BEAT, OFFSET, NOISE = range(3)  # its columns: two logits, and the ticks from the frame's centre to the beat

SLOPE_TICKS = 3
HISTORY = 7
MAX_OFFSET = 12
REFRACTORY = 0.2 * TICKS_HZ
# Frames before its own that a window also looks at: two windows may each see a peak on the other's side.
OVERLAP_FRAMES = 2
# How far before the end of the last hop a later window can still put a beat.
UNSETTLED = OVERLAP_FRAMES * FRAME + MAX_OFFSET
GAP_GUARD = 10  # ticks around a gap in which a detection is the gap's own edge
EDGE_GUARD = 5  # the same for the two ends of the signal, where the filters ring
RECOVERY_LOGIT = -2.0  # an unreadable stretch ends only when the signal is clearly good again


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
        local = np.maximum(slopes[:, 2], slopes[:, -1] / 8)
        scale = np.maximum(local, self._floors(local, signal.in_gap(starts, starts + MARGIN + HOP)))
        polarity = np.where(windows.max(axis=1) + windows.min(axis=1) < 0, -1, 1).astype(np.float32)
        scaled = windows * (polarity / np.maximum(scale, 1e-30))[:, None]
        return (scaled / (1 + np.abs(scaled) / 4))[..., None]

    def _floors(self, local: np.ndarray, in_gap: np.ndarray) -> np.ndarray:
        """A share of the recent scale, which keeps the noise in a pause from being blown up."""
        floors = np.zeros_like(local)
        for index, (value, skip) in enumerate(zip(local.tolist(), in_gap.tolist(), strict=True)):
            if not skip:
                self._history.append(value)
            if self._history:
                floors[index] = 0.5 * sorted(self._history)[(len(self._history) - 1) // 2]
        return floors


@dataclass(frozen=True)
class Found:
    """Beats in ticks, whether each is in readable signal, and the unreadable seconds by number."""

    ticks: np.ndarray
    readable: np.ndarray
    unreadable_seconds: np.ndarray


class PeakPicker:
    """Reads the detector's outputs, window after window."""

    def __init__(self) -> None:
        self.windows = 0
        self._last_tick = -np.inf
        self._unreadable = True

    @property
    def horizon(self) -> int:
        """Every beat before this tick has been found."""
        return self.windows * HOP - UNSETTLED

    def pick(self, frames: np.ndarray, signal: LiveSignal) -> Found:
        first, last = MARGIN // FRAME - OVERLAP_FRAMES, (MARGIN + HOP) // FRAME
        two_before, before, here, after, two_after = (
            frames[:, first + shift : last + shift, BEAT] for shift in range(-2, 3)
        )
        is_peak = (here > 0) & (here > np.maximum(two_before, before)) & (here >= np.maximum(after, two_after))
        window, frame = np.nonzero(is_peak)
        frame += first
        offsets = np.clip(frames[window, frame, OFFSET], -MAX_OFFSET, MAX_OFFSET)
        ticks = (self.windows + window) * HOP - MARGIN + (frame + 0.5) * FRAME + offsets
        kept = ~signal.in_gap(ticks - GAP_GUARD, ticks + GAP_GUARD)
        kept &= (ticks >= EDGE_GUARD) & ((ticks + EDGE_GUARD) * signal.samples_per_tick <= signal.gaps.count)
        kept[kept] = self._outside_refractory(ticks[kept])

        per_second = TICKS_HZ // FRAME
        noise = frames[:, MARGIN // FRAME : last, NOISE].reshape(len(frames), -1, per_second).mean(axis=2)
        unreadable = self._with_hysteresis(noise.ravel())
        second = window * noise.shape[1] + np.maximum(frame - MARGIN // FRAME, 0) // per_second
        found = Found(
            ticks[kept], ~unreadable[second[kept]], self.windows * noise.shape[1] + np.flatnonzero(unreadable)
        )
        self.windows += len(frames)
        return found

    def _outside_refractory(self, ticks: np.ndarray) -> np.ndarray:
        kept = np.zeros(len(ticks), dtype=bool)
        for index, tick in enumerate(ticks.tolist()):
            if tick - self._last_tick >= REFRACTORY:
                kept[index], self._last_tick = True, tick
        return kept

    def _with_hysteresis(self, logits: np.ndarray) -> np.ndarray:
        states = []
        for logit in logits.tolist():
            self._unreadable = logit > (RECOVERY_LOGIT if self._unreadable else 0)
            states.append(self._unreadable)
        return np.array(states, dtype=bool)
