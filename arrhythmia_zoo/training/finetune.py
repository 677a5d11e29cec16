"""Subject-specific training, as in section 3.4 of Sun (2023), for any beat classifier."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

import keras
import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.datasets.beats import beat_examples
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.splits import record_id
from arrhythmia_zoo.deploy.convert import leaf_layers
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.pipelines.choice import open_pipeline
from arrhythmia_zoo.io.annotations import Annotations, read_annotations
from arrhythmia_zoo.io.leads import Lead
from arrhythmia_zoo.io.paths import annotation_path
from arrhythmia_zoo.labels import UNLABELLED, LabelScheme
from arrhythmia_zoo.preprocessing.inputs import check_rate
from arrhythmia_zoo.preprocessing.spans import overlaps
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.training.checkpoint import History
from arrhythmia_zoo.training.job import Callbacks, Schedule, Source, whole_number
from arrhythmia_zoo.training.loop import fit
from arrhythmia_zoo.training.save import check_unused, save_folder
from arrhythmia_zoo.zoo.folder import ModelFolder
from arrhythmia_zoo.zoo.load import load_model

SCHEDULE = Schedule(epochs=15, batch_size=32, learning_rate=5e-4)
_MINUTES = 5
_FROZEN = (
    keras.layers.Conv1D,
    keras.layers.Conv2D,
    keras.layers.SeparableConv1D,
    keras.layers.DepthwiseConv1D,
    keras.layers.BatchNormalization,
)


def finetune(
    folder: ModelFolder,
    recording: Recording,
    out: Path,
    labels: str | Beats,
    minutes: float | None,
    lead: Lead,
    seed: int,
    schedule: Schedule = SCHEDULE,
    callbacks: Callbacks = (),
) -> None:
    """Adapt a model to the first ``minutes`` of a recording, and write it to ``out``."""
    pipeline = open_pipeline(folder)
    pipeline.check_learns_from_beats()
    check_unused(out)
    seed = whole_number("seed", seed, 0)
    if minutes is None:
        minutes = _MINUTES if isinstance(labels, str) else math.ceil(recording.duration_s / 60)
    if not minutes > 0:
        raise InputError(f"`minutes` must be above 0, not {minutes!r}.")
    examples = opening_beats(folder, recording, pipeline.channels(recording, lead), minutes, labels)
    tuned, history = adapt(folder, examples, seed, schedule, callbacks)
    name = record_id(recording.path or Path(recording.name))
    given = "" if isinstance(labels, str) else " --beats-file FILE"
    training = {
        "command": f"arrhythmia-zoo finetune {folder.name} RECORD{given} --minutes {minutes:g} --seed {seed} --out DIR",
        "protocol": "subject-specific",
        "augment": "none",
        "seed": seed,
        "schedule": asdict(schedule),
        "records": sorted({*folder.manifest["training"]["records"], name}),
        "validation_records": [],
        "beats": len(examples),
        "history": history,
    }
    note = f"Fine-tuned from {folder.name} on one recording, and meant for that patient alone."
    preset = replace(folder.preset, name=folder.name.removesuffix("_finetuned") + "_finetuned")
    save_folder(out, tuned, preset, training, (note, *folder.manifest["notes"]), {})


def opening_beats(
    folder: ModelFolder, recording: Recording, channels: Sequence[int], minutes: float, labels: str | Beats = "atr"
) -> Examples:
    """The labelled beats of the first minutes. Nothing later is read, not even as context.

    ``labels`` is an annotator's name, or corrected beats.
    """
    scheme = folder.scheme  # refuses a detector
    check_rate(recording.fs_hz)
    beats = _annotated(recording, labels) if isinstance(labels, str) else _corrected(recording, labels, scheme)
    opening = replace(recording, n_samples=int(min(minutes * 60 * recording.fs_hz, recording.n_samples)))
    return beat_examples(folder.preset, opening, channels, beats)


def _annotated(recording: Recording, annotator: str) -> Annotations:
    path = recording.path and annotation_path(recording.path, annotator)
    if not (recording.path and path and path.is_file()):
        raise InputError(
            f"{recording.name} has no beat labels: there is no {path or 'annotation file'}. Fine-tuning learns from "
            "labels, so give corrected beats with --beats-file, or name a WFDB annotation file with --annotator."
        )
    return read_annotations(recording.path, annotator, recording.fs_hz).beats()


def _corrected(recording: Recording, beats: Beats, scheme: LabelScheme) -> Annotations:
    """A label that the model's scheme lacks becomes its first of the same AAMI class."""
    if not math.isclose(beats.fs_hz, recording.fs_hz, rel_tol=1e-6) or (beats.sample >= recording.n_samples).any():
        raise InputError(
            f"The beats are of {beats.duration_s:g} s at {beats.fs_hz:g} Hz, but {recording.name} has "
            f"{recording.duration_s:g} s at {recording.fs_hz:g} Hz. Give the recording that was classified."
        )
    own = beats.scheme.to_symbols(beats.label)
    nearest = {label.aami: label.symbols[0] for label in reversed(scheme.labels)}
    symbol = np.where(scheme.encode(own) == UNLABELLED, [nearest.get(name, "") for name in beats.aami], own)
    # Such a Q says that the signal is noise, not that the beat is paced. It stays only as its neighbours' context.
    symbol[(beats.aami == "Q") & overlaps(beats.unreadable_s, beats.time_s, beats.time_s)] = ""
    return Annotations(beats.sample, symbol, np.full(len(beats), ""), np.zeros(len(beats)))


def adapt(
    folder: ModelFolder, examples: Examples, seed: int = 0, schedule: Schedule = SCHEDULE, callbacks: Callbacks = ()
) -> tuple[keras.Model, History]:
    """Train everything but the convolution blocks, at a lower rate."""

    def build() -> keras.Model:
        model = load_model(folder)
        for layer in leaf_layers(model):
            layer.trainable = not isinstance(layer, _FROZEN)
        if not model.trainable_variables:  # a network of convolutions alone learns in its last one
            [layer for layer in leaf_layers(model) if layer.weights][-1].trainable = True
        return model

    source = Source(lambda rng, progress: examples, validation=None)
    model, history = fit(build, source, schedule, keras.losses.sparse_categorical_crossentropy, seed, None, callbacks)
    model.trainable = True
    return model, history
