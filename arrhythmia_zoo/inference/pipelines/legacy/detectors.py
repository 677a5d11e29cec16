"""The detector of version 1, which has no output for VF."""

from dataclasses import replace

import numpy as np

from arrhythmia_zoo.inference.detection import LiveDetector, Scan
from arrhythmia_zoo.inference.pipelines.detectors import CausalDetector
from arrhythmia_zoo.inference.positions import Detections
from arrhythmia_zoo.preprocessing.live.conditioning import LiveSignal
from arrhythmia_zoo.preprocessing.live.picking import Found

FIRST_RECOVERY_LOGIT = -2.0


class FirstLiveDetector(LiveDetector):
    recovery_logit = FIRST_RECOVERY_LOGIT

    def settle(self, scan: Scan) -> Detections:
        return replace(super().settle(scan), noisy_seconds=np.empty(0))

    def _weigh(self, found: Found, signals: list[LiveSignal]) -> tuple[np.ndarray, ...]:
        never = np.zeros(len(found.seconds), dtype=bool)
        return np.ones(len(found.ticks), dtype=bool), np.asarray(found.unreadable.all(axis=1)), never, never


class FirstDetector(CausalDetector):
    reads_any_leads = False
    reader = FirstLiveDetector

    @property
    def looked_for(self) -> tuple[str, ...]:
        return ()
