"""Whether two networks find and label the same beats."""

from dataclasses import dataclass

import numpy as np

from arrhythmia_zoo.dsp.inputs import SignalWindow
from arrhythmia_zoo.dsp.live.conditioning import TICKS_HZ, LiveSignal
from arrhythmia_zoo.dsp.live.scanning import HOP, PeakPicker
from arrhythmia_zoo.evaluation.matching import match_beats
from arrhythmia_zoo.inference.delineation import r_peaks
from arrhythmia_zoo.zoo.presets import Preset

SAME_BEAT_S = 0.05

TimesAndLabels = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Agreement:
    """Of the ``beats`` that either side has, both have ``same``, and with one label."""

    same: int
    beats: int

    @property
    def percent(self) -> float:
        """0 if there are no beats: then nothing was shown."""
        return 100 * self.same / max(self.beats, 1)


def compare_beats(first: TimesAndLabels, second: TimesAndLabels) -> Agreement:
    """Each side is its beats' times in seconds, and their labels."""
    i, j = match_beats(first[0], second[0], SAME_BEAT_S)
    return Agreement(int((first[1][i] == second[1][j]).sum()), len(first[0]) + len(second[0]) - len(i))


def compare_outputs(preset: Preset, expected: np.ndarray, actual: np.ndarray) -> Agreement:
    """A detector's outputs are nearly all background, so they are compared by the beats read from them."""
    if not np.isfinite(actual).all():
        return Agreement(0, len(expected))
    return compare_beats(_beats(preset, expected), _beats(preset, actual))


def _beats(preset: Preset, outputs: np.ndarray) -> TimesAndLabels:
    """Windows are read as if they followed each other, which is the same for both sides."""
    if preset.scheme:
        return np.arange(len(outputs)), outputs.argmax(axis=1)
    if isinstance(recipe := preset.inputs[0], SignalWindow):
        peaks = r_peaks(np.concatenate(outputs), recipe.fs_hz)
        return peaks / recipe.fs_hz, np.zeros(len(peaks))
    gapless = LiveSignal(TICKS_HZ)
    gapless.push(np.arange(len(outputs) * HOP, dtype=float))
    found = PeakPicker().pick(outputs, gapless)
    return found.ticks / TICKS_HZ, found.readable
