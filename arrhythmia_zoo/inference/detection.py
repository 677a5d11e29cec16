"""The default detector, running on a live signal."""

from dataclasses import dataclass

import numpy as np

from arrhythmia_zoo.dsp.live.conditioning import TICKS_HZ, LiveSignal
from arrhythmia_zoo.dsp.live.scanning import HOP, MARGIN, WINDOW, PeakPicker, Scanner
from arrhythmia_zoo.dsp.spans import merge, subtract
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.runtime import Network

LOWEST_HZ, HIGHEST_HZ = 100, 2000


@dataclass(frozen=True)
class Detections:
    """Beats, whether each is in readable signal, and whether a gap lies between it and the one before."""

    ticks: np.ndarray
    readable: np.ndarray
    after_gap: np.ndarray


class LiveDetector:
    """Finds beats, gaps and unreadable signal as samples arrive."""

    def __init__(self, network: Network, fs_hz: float) -> None:
        check_rate(fs_hz)
        self.signal = LiveSignal(fs_hz)
        self._network, self._fs_hz = network, fs_hz
        self._scanner, self._picker = Scanner(), PeakPicker()
        self._unreadable_s = np.empty((0, 2))
        self._reported_s = 0.0
        self._last_tick = 0.0
        self._gap_since_last = True

    @property
    def horizon(self) -> int:
        """Every beat before this tick has been returned."""
        return self._picker.horizon

    @property
    def samples_wanted(self) -> float:
        """No window is whole before this many more samples have come."""
        return (self._scanner.next_start + WINDOW - 1) * self.signal.samples_per_tick - self.signal.gaps.count

    def push(self, samples: np.ndarray, last: bool = False) -> Detections:
        """The beats that these samples settle. The signal around them is kept until the next call."""
        self.signal.forget(self._scanner.next_start)
        self.signal.push(samples)
        if last:
            self.signal.finish(HOP + MARGIN)
        windows = self._scanner.cut(self.signal)
        if not len(windows):
            return Detections(np.empty(0), np.empty(0, dtype=bool), np.empty(0, dtype=bool))
        found = self._picker.pick(self._network({"signal": windows}), self.signal)
        seconds = found.unreadable_seconds[:, None] + np.array([0.0, 1.0])
        self._unreadable_s = np.vstack([self._unreadable_s, seconds])
        after_gap = self.signal.in_gap(np.r_[self._last_tick, found.ticks][:-1], found.ticks)
        if len(found.ticks):
            after_gap[0] |= self._gap_since_last
            self._last_tick, self._gap_since_last = found.ticks[-1], False
        return Detections(found.ticks, found.readable, after_gap)

    def take_spans(self, last: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The unreadable stretches and the gaps, in seconds, that are settled since the last call."""
        gaps = self.signal.gaps
        until_s = gaps.count / self._fs_hz if last else max(self._picker.windows * HOP / TICKS_HZ, 0)
        gaps_s = _clip(gaps.spans / self._fs_hz, self._reported_s, until_s)
        unreadable_s = subtract(_clip(merge(self._unreadable_s), 0, until_s), gaps_s)
        self._unreadable_s, self._reported_s = np.empty((0, 2)), until_s
        forgotten = gaps.forget((self._scanner.next_start - MARGIN) * self.signal.samples_per_tick)
        self._gap_since_last |= bool((forgotten[:, 1] > self._last_tick * self.signal.samples_per_tick).any())
        return unreadable_s, gaps_s


def _clip(spans: np.ndarray, start: float, end: float) -> np.ndarray:
    spans = np.clip(spans, start, end)
    return spans[spans[:, 1] > spans[:, 0]]


def check_rate(fs_hz: float) -> None:
    # A rate worked out from timestamps can fall a hair outside the range.
    if not 0.99 * LOWEST_HZ <= fs_hz <= 1.05 * HIGHEST_HZ:
        raise InputError(
            f"A sampling rate of {fs_hz:g} Hz is outside the {LOWEST_HZ} to {HIGHEST_HZ} Hz that the models "
            "work at. Check the rate (--fs), or resample the recording."
        )
