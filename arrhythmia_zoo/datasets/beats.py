"""The labelled beats of annotated records, as a model's inputs."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, overload

import numpy as np

from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.splits import find_records, record_id
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.inference.pipelines.choice import choose_channels, open_pipeline
from arrhythmia_zoo.inference.pipelines.per_beat import PerBeatPipeline
from arrhythmia_zoo.io.annotations import Annotations, read_annotations
from arrhythmia_zoo.io.leads import lead_keys
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.labels import UNLABELLED
from arrhythmia_zoo.preprocessing.arrays import Arrays, concatenate
from arrhythmia_zoo.preprocessing.inputs import unpack
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.zoo.folder import open_model
from arrhythmia_zoo.zoo.presets import PRESETS, Preset

__all__ = ["beat_arrays"]

Records = str | os.PathLike[str]
Model = Records | Preset
# Where a record lacks one of these, another of its leads stands in.
_USUAL_LEADS = (["ii"], ["ii", "v1"])


@overload
def beat_arrays(preset: Model, records: Records, return_records: Literal[False] = ...) -> tuple[Arrays, np.ndarray]: ...
@overload
def beat_arrays(
    preset: Model, records: Records, return_records: Literal[True]
) -> tuple[Arrays, np.ndarray, np.ndarray]: ...
def beat_arrays(preset: Model, records: Records, return_records: bool = False) -> tuple[Any, ...]:
    """A model's inputs by name, as `prepare` makes them, and the class index, for every annotated beat of some records.

    Parameters
    ----------
    preset
        A classifier's name or folder, or a `make_preset`.
    records
        ``"mitdb:ds1"``, ``"svdb"``, ``"mitdb:101,106"`` or a folder of WFDB records.
    return_records
        Also give each beat's record, such as ``"mitdb/106"``, for a split that keeps patients apart.

    >>> inputs, classes, groups = beat_arrays("resnet19", "mitdb:ds1", return_records=True)
    >>> train, test = next(GroupKFold(4).split(classes, groups=groups))
    """
    examples, names = named_beats(preset, records)
    return (unpack(examples.x), examples.y, *[names] * return_records)


def named_beats(model: Model, records: Records) -> tuple[Examples, np.ndarray]:
    """The beats of a selection, and each one's record."""
    preset = model if isinstance(model, Preset) else PRESETS.get(str(model))
    if isinstance(model, os.PathLike) or (preset is None and Path(str(model)).is_dir()):
        preset = open_model(Path(str(model))).preset
    if preset is None or preset.task != "classifier":
        names = ", ".join(name for name, entry in PRESETS.items() if entry.task == "classifier")
        raise InputError(f"There is no classifier of single beats '{model}'. Give its folder, or one of: {names}.")
    found = with_own_leads(preset, find_records(os.fspath(records)))
    parts = [labelled_beats(preset, [record]) for record in found]
    return Examples.join(parts), np.repeat(list(map(record_id, found)), list(map(len, parts)))


def has_usual_leads(preset: Preset) -> bool:
    return lead_keys(preset.leads) in _USUAL_LEADS


def with_own_leads(preset: Preset, records: list[Path]) -> list[Path]:
    """A network that states leads of its own learns only from the records that have them."""
    if preset.task != "classifier" or has_usual_leads(preset):
        return records
    wanted, leads = set(lead_keys(preset.leads)), " and ".join(preset.leads)
    kept = [record for record in records if wanted <= set(lead_keys(read(record).leads))]
    if records and not kept:
        has = f"{record_id(records[0])} has {', '.join(read(records[0]).leads)}"
        raise InputError(f"None of these records has {leads}: {has}. Choose other records, or other leads.")
    if left_out := len(records) - len(kept):
        warnings.warn(f"Left out {left_out} of {len(records)} records, which lack {leads}.", InputWarning, stacklevel=4)
    return kept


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
    pipeline = open_pipeline(preset, given_beats=True)
    assert isinstance(pipeline, PerBeatPipeline)
    inputs = concatenate(
        [each.inputs for each in pipeline.detections(recording, channels, beats.sample) if each.inputs]
    )
    return Examples.of(inputs, targets).select(targets != UNLABELLED)
