"""Whether two networks find and label the same beats."""

from dataclasses import dataclass

import numpy as np

from arrhythmia_zoo.evaluation.metrics import match_beats
from arrhythmia_zoo.inference.delineation import r_peaks
from arrhythmia_zoo.inference.detection import LiveDetector
from arrhythmia_zoo.inference.strips import beat_frames, split_outputs
from arrhythmia_zoo.preprocessing.inputs import SignalWindow
from arrhythmia_zoo.preprocessing.live.conditioning import TICKS_HZ
from arrhythmia_zoo.preprocessing.live.scanning import HOP
from arrhythmia_zoo.zoo.presets import Preset

SAME_BEAT_S = 0.05

TimesAndLabels = tuple[np.ndarray, np.ndarray]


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


def compare_outputs(preset: Preset, expected: np.ndarray, actual: np.ndarray) -> Agreement:
    """A detector's outputs are nearly all background, so they are compared by what is read from them.

    That is its beats, and its seconds of VF or its strips' verdicts, each of which counts as one beat.
    """
    if not np.isfinite(actual).all():
        return Agreement(0, len(expected))
    return sum(map(compare_beats, _readings(preset, expected), _readings(preset, actual)), Agreement(0, 0))


def _readings(preset: Preset, outputs: np.ndarray) -> list[TimesAndLabels]:
    """Windows are read as if they followed each other, which is the same for both sides."""
    if preset.stands_alone:
        frames, rhythms = zip(*map(split_outputs, outputs), strict=True)
        peaks = beat_frames(joined := np.concatenate(frames))
        # A peak may move by one frame and be the same beat.
        return [
            (peaks * SAME_BEAT_S / 1.5, joined[peaks, 1:].argmax(axis=1)),
            (np.arange(len(outputs)), np.argmax(rhythms, axis=1)),
        ]
    if preset.scheme:
        return [(np.arange(len(outputs)), outputs.argmax(axis=1))]
    if preset.finds_af:
        return [(np.arange(len(outputs)), outputs[:, 0] > 0)]
    if isinstance(spec := preset.inputs[0], SignalWindow):
        peaks = r_peaks(np.concatenate(outputs), spec.fs_hz)
        return [(peaks / spec.fs_hz, np.zeros(len(peaks)))]
    replay = LiveDetector(lambda inputs: np.resize(outputs, (len(inputs["signal"]), *outputs.shape[1:])), TICKS_HZ)
    found = replay.push(np.arange(len(outputs) * HOP, dtype=float)[:, None], last=True)  # a ramp has no gaps
    vf_s = np.concatenate([np.empty(0), *(np.arange(episode.start_s, episode.end_s) for episode in found.episodes)])
    return [(found.sample / TICKS_HZ, found.readable), (vf_s, np.zeros(len(vf_s)))]
