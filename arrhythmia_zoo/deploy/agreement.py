"""Whether two networks find and label the same beats."""

from dataclasses import dataclass

import numpy as np

from arrhythmia_zoo.evaluation.metrics import match_beats
from arrhythmia_zoo.inference.pipelines.base import SAME_BEAT_S, TimesAndLabels
from arrhythmia_zoo.inference.pipelines.choice import open_pipeline
from arrhythmia_zoo.preprocessing.arrays import Arrays, count_examples
from arrhythmia_zoo.zoo.presets import Preset


@dataclass(frozen=True)
class Agreement:
    """Of the ``beats`` that either side has, both have ``same``, and with one label."""

    same: int
    beats: int

    def __add__(self, other: "Agreement") -> "Agreement":
        return Agreement(self.same + other.same, self.beats + other.beats)

    @property
    def percent(self) -> float:
        """0 if there are no beats: then nothing was shown."""
        return 100 * self.same / max(self.beats, 1)


def compare_beats(first: TimesAndLabels, second: TimesAndLabels) -> Agreement:
    """Each side is its beats' times in seconds, and their labels."""
    i, j = match_beats(first[0], second[0], SAME_BEAT_S)
    return Agreement(int((first[1][i] == second[1][j]).sum()), len(first[0]) + len(second[0]) - len(i))


def compare_outputs(preset: Preset, expected: Arrays | np.ndarray, actual: Arrays | np.ndarray) -> Agreement:
    """Outputs, by name or a lone one, are compared by what is read from them: a detector's are nearly all background.

    A second of VF and a strip's verdict each count as one beat.
    """
    first, second = (each if isinstance(each, dict) else {"": each} for each in (expected, actual))
    if not all(np.isfinite(values).all() for values in second.values()):
        return Agreement(0, count_examples(first))
    pipeline = open_pipeline(preset)
    readings = (pipeline.readings(dict(sorted(each.items()))) for each in (first, second))
    return sum(map(compare_beats, *readings), Agreement(0, 0))
