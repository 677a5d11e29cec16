"""Subject-specific training, as in section 3.4 of Sun (2023), for any beat classifier."""

import os
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

import keras

from arrhythmia_zoo.datasets.beats import beat_examples
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.splits import record_id
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.export.convert import leaf_layers
from arrhythmia_zoo.export.load import load_model
from arrhythmia_zoo.inference.detection import check_rate
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.io.leads import choose_leads
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.io.recording import Recording
from arrhythmia_zoo.training.checkpoint import History
from arrhythmia_zoo.training.job import Schedule, Source
from arrhythmia_zoo.training.loop import fit
from arrhythmia_zoo.training.save import check_unused, save_folder
from arrhythmia_zoo.zoo.folder import ModelFolder, open_model

SCHEDULE = Schedule(epochs=15, batch_size=32, learning_rate=5e-4)
_FROZEN = (keras.layers.Conv1D, keras.layers.Conv2D, keras.layers.BatchNormalization)


def finetune(
    model: str | os.PathLike[str],
    record: str | os.PathLike[str],
    out: Path,
    minutes: float = 5,
    annotator: str = "atr",
    lead: str | None = None,
    seed: int = 0,
) -> int:
    """Adapt a model to the first ``minutes`` of a labelled record. Returns how many beats it learnt from."""
    folder = open_model(model)
    check_unused(out)
    recording = read(record)
    examples = opening_beats(folder, recording, choose_leads(recording, lead, folder.preset.leads), minutes, annotator)
    tuned, history = adapt(folder, examples, seed)
    name = record_id(recording.path or Path(recording.name))
    training = {
        "command": f"arrhythmia-zoo finetune {folder.name} {name} --minutes {minutes:g} --seed {seed} --out DIR",
        "protocol": "subject-specific",
        "augment": "none",
        "seed": seed,
        "schedule": asdict(SCHEDULE),
        "records": sorted({*folder.manifest["training"]["records"], name}),
        "validation_records": [],
        "history": history,
    }
    note = f"Fine-tuned from {folder.name} on {len(examples)} beats of {name}, and meant for that patient alone."
    preset = replace(folder.preset, name=folder.name.removesuffix("_finetuned") + "_finetuned")
    save_folder(out, tuned, preset, training, (note, *folder.manifest["notes"]), {})
    return len(examples)


def opening_beats(
    folder: ModelFolder, recording: Recording, channels: Sequence[int], minutes: float, annotator: str = "atr"
) -> Examples:
    """The labelled beats of the first minutes. Nothing later is read, not even as context."""
    _ = folder.scheme  # refuses a detector
    check_rate(recording.fs_hz)
    if recording.path is None or not Path(f"{recording.path}.{annotator}").is_file():
        raise InputError(
            f"{recording.name} has no beat labels: there is no {recording.path}.{annotator}. Fine-tuning learns "
            "from labels, so add a WFDB annotation file, or name another with --annotator."
        )
    opening = replace(recording, n_samples=min(int(minutes * 60 * recording.fs_hz), recording.n_samples))
    beats = read_annotations(recording.path, annotator, recording.fs_hz).beats()
    return beat_examples(folder.preset, opening, channels, beats)


def adapt(folder: ModelFolder, examples: Examples, seed: int = 0) -> tuple[keras.Model, History]:
    """Train everything but the convolution blocks, at a lower rate."""

    def build() -> keras.Model:
        model = load_model(folder)
        for layer in leaf_layers(model):
            layer.trainable = not isinstance(layer, _FROZEN)
        return model

    source = Source(lambda rng, progress: examples, validation=None)
    model, history = fit(build, source, SCHEDULE, keras.losses.sparse_categorical_crossentropy, seed)
    model.trainable = True
    return model, history
