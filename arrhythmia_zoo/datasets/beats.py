"""The labelled beats of annotated records, as a model's inputs."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.splits import find_records
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.inference.delineation import find_fiducials
from arrhythmia_zoo.inference.pipelines.choice import choose_channels, open_pipeline
from arrhythmia_zoo.inference.pipelines.per_beat import PerBeatPipeline
from arrhythmia_zoo.io.annotations import Annotations, read_annotations
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.labels import UNLABELLED
from arrhythmia_zoo.preprocessing.arrays import Arrays, concatenate
from arrhythmia_zoo.preprocessing.inputs import unpack
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.zoo.presets import PRESETS, Preset

__all__ = ["beat_arrays"]


def beat_arrays(preset: str, records: str) -> tuple[Arrays, np.ndarray]:
    """A preset's inputs by name, and the class index, for every annotated beat of some records.

    ``records`` is ``"mitdb:ds1"``, ``"svdb"``, ``"mitdb:101,106"`` or a folder of WFDB records.
    """
    examples = named_beats(preset, records)
    return unpack(examples.x), examples.y


def named_beats(preset: str, records: str) -> Examples:
    classifiers = {name: entry for name, entry in PRESETS.items() if entry.task == "classifier"}
    if preset not in classifiers:
        raise InputError(f"There is no classifier '{preset}'. Choose one of: {', '.join(classifiers)}.")
    return labelled_beats(classifiers[preset], find_records(records))


def labelled_beats(preset: Preset, records: Sequence[Path]) -> Examples:
    """Every beat of the records' ``.atr`` files that has a class in the preset's scheme."""
    parts = []
    for record in records:
        recording = read(record)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # a few records of mitdb have another second lead
            channels = choose_channels(preset, recording)
        parts.append(beat_examples(preset, recording, channels, read_annotations(record, "atr").beats()))
    return Examples.join(parts)


def beat_examples(preset: Preset, recording: Recording, channels: Sequence[int], beats: Annotations) -> Examples:
    """One example for each of these annotated beats that has a class in the preset's scheme."""
    assert preset.scheme is not None
    beats = beats.select(beats.sample < recording.n_samples)
    targets = preset.scheme.encode(beats.symbol)
    if not (targets != UNLABELLED).any():
        raise InputError(
            f"{recording.name} has no beat labelled as one of {', '.join(preset.scheme.names)}, "
            f"the classes of {preset.name}. Label its beats, or leave the record out."
        )
    marks = find_fiducials(preset, recording, channels[0], beats.sample)
    pipeline = open_pipeline(preset)
    assert isinstance(pipeline, PerBeatPipeline)
    inputs = concatenate(list(pipeline.inputs(recording, channels, marks)))
    return Examples.of(inputs, targets).select(targets != UNLABELLED)
