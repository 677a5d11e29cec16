"""Version 1 of the classifier's inputs, which stored models need: one lead, and readable beats only."""

from collections.abc import Sequence

import numpy as np

from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.wearable.front_end.baseline import Template, Timing
from arrhythmia_zoo.wearable.front_end.comparison import Neighbourhood, shape_features, timing_features
from arrhythmia_zoo.wearable.front_end.conditioning import TICKS_HZ, LiveSignal
from arrhythmia_zoo.wearable.front_end.features import FEATURES, stack
from arrhythmia_zoo.wearable.front_end.shapes import measure_beats


class OneLead:
    takes_unreadable = False

    def __init__(self) -> None:
        self._timing, self._template = Timing(), Template()
        self._last_centre = np.nan

    def measure(
        self, signals: Sequence[LiveSignal], ticks: np.ndarray, linked: np.ndarray, usable: np.ndarray
    ) -> Arrays:
        shapes = measure_beats(signals[0], ticks)
        timing = self._timing.update(np.diff(shapes["centre"], prepend=self._last_centre) / TICKS_HZ, linked)
        self._last_centre = shapes["centre"][-1]
        return shapes | timing | self._template.update(shapes, timing)

    def describe(self, near: Neighbourhood) -> Arrays:
        (times, patient), (shapes, own) = timing_features(near), shape_features(near)
        patient["rr_vs_template"] = patient["own_rr"] - near.usual("template_log_rr")
        tables = FEATURES[1]
        return {
            "wave": stack(tables["wave"], own),
            "neighbours": stack(tables["neighbours"], times | shapes) * near.present()[..., None],
            "patient": stack(tables["patient"], patient | own),
        }
