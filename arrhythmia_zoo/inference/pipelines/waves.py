"""pqrstnet on its own: what `prepare` and an export need of it. `Beats.waves` runs it behind a classifier."""

from collections.abc import Sequence

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.inference.pipelines.base import GivenBeats, TimesAndLabels
from arrhythmia_zoo.inference.pipelines.raw import RawPipeline
from arrhythmia_zoo.inference.runtime import end_to_end
from arrhythmia_zoo.inference.waves import wave_spans_s
from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.recording import Recording


class WavePipeline(RawPipeline):
    def readings(self, outputs: Arrays) -> list[TimesAndLabels]:
        """Each boundary of a wave counts as one beat."""
        columns = np.concatenate(end_to_end(outputs)).T
        edges_s = (wave_spans_s(np.r_[0, column, 0], self.preset.fs_hz or 1).ravel() for column in columns)
        return [(each_s, np.arange(len(each_s)) % 2) for each_s in edges_s]

    def _classify(self, recording: Recording, channels: Sequence[int], beats: GivenBeats) -> Beats:
        raise self.folder.labels_no_beats()
