"""The detectors of versions 1 and 2. They know no asystole, and the first has no output for VF."""

from collections import deque
from dataclasses import replace

import numpy as np

from arrhythmia_zoo.inference.detection import LiveDetector, Scan
from arrhythmia_zoo.inference.episodes import Rule
from arrhythmia_zoo.inference.pipelines.detectors import CausalDetector
from arrhythmia_zoo.inference.positions import Detections
from arrhythmia_zoo.preprocessing.live.conditioning import LiveSignal
from arrhythmia_zoo.preprocessing.live.picking import Found
from arrhythmia_zoo.preprocessing.live.scanning import HOP, MARGIN, Scanner

FIRST_RECOVERY_LOGIT = -2.0
HISTORY, RECENT_SHARE = 7, 0.5
SECOND_VF = Rule("VF", limit=3.0, idle=-0.5, cap=12.0, enough=10.0, shortest_s=4.0)


class FlooredScanner(Scanner):
    """A window's scale is at least a share of the recent ones, which keeps the noise in a pause from being blown up."""

    def __init__(self) -> None:
        super().__init__()
        self._history: deque[float] = deque(maxlen=HISTORY)

    def _scale(self, signal: LiveSignal, slopes: np.ndarray) -> np.ndarray:
        local, starts = super()._scale(signal, slopes), self.next_start + HOP * np.arange(len(slopes))
        floors, in_gap = np.zeros_like(local), signal.in_gap(starts, starts + MARGIN + HOP)
        for index, (value, skip) in enumerate(zip(local.tolist(), in_gap.tolist(), strict=True)):
            if not skip:
                self._history.append(value)
            if self._history:
                floors[index] = RECENT_SHARE * sorted(self._history)[(len(self._history) - 1) // 2]
        return np.maximum(local, floors)


class SecondLiveDetector(LiveDetector):
    scanner, vf_rule, clear_margin = FlooredScanner, SECOND_VF, -np.inf

    def _read(self, scan: Scan) -> tuple[Found, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        found = self._picker.pick(scan.windows, scan.signals)
        kept, unreadable, lost, in_vf = self._weigh(found, scan.signals)
        return found, kept, unreadable, lost, in_vf


class FirstLiveDetector(SecondLiveDetector):
    recovery_logit = FIRST_RECOVERY_LOGIT

    def settle(self, scan: Scan) -> Detections:
        return replace(super().settle(scan), noisy_seconds=np.empty(0))

    def _weigh(self, found: Found, signals: list[LiveSignal]) -> tuple[np.ndarray, ...]:
        never = np.zeros(len(found.seconds), dtype=bool)
        return np.ones(len(found.ticks), dtype=bool), np.asarray(found.unreadable.all(axis=1)), never, never


class SecondDetector(CausalDetector):
    reader = SecondLiveDetector

    @property
    def looked_for(self) -> tuple[str, ...]:
        return ("VF",)


class FirstDetector(CausalDetector):
    reads_any_leads = False
    reader = FirstLiveDetector

    @property
    def looked_for(self) -> tuple[str, ...]:
        return ()
