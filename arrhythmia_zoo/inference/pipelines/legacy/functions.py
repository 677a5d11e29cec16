"""Functions of release 0.2.0 whose work the pipelines now do."""

from collections.abc import Iterator, Sequence

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.inference.labelling import SURE_NEAR_NOISE, is_near_noise
from arrhythmia_zoo.inference.pipelines.base import GivenBeats, Pipeline
from arrhythmia_zoo.inference.pipelines.per_beat import PerBeatPipeline
from arrhythmia_zoo.inference.positions import Detections
from arrhythmia_zoo.labels import STRIP_RHYTHMS
from arrhythmia_zoo.recording import Recording


def describe(
    models: PerBeatPipeline, recording: Recording, channels: Sequence[int], beats: GivenBeats
) -> Iterator[Detections]:
    return models.detections(recording, channels, beats)


def classify_strips(models: Pipeline, recording: Recording, channel: int, beats: GivenBeats) -> Beats:
    return models.run(recording, [channel], beats)


def split_outputs(row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return row[: -len(STRIP_RHYTHMS)].reshape(-1, 4), row[-len(STRIP_RHYTHMS) :]


def doubted(probabilities: np.ndarray, time_s: np.ndarray, noisy_seconds: np.ndarray) -> np.ndarray:
    return is_near_noise(time_s, noisy_seconds) & (probabilities.max(axis=1) < np.float32(SURE_NEAR_NOISE))
