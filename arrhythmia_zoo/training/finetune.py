"""Fine-tuning on labelled beats, from the patients to a model folder."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import compress
from pathlib import Path

import keras
import numpy as np

from arrhythmia_zoo.datasets.beats import beat_examples
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.own_beats import Patient, hold_out
from arrhythmia_zoo.deploy.convert import leaf_layers
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.pipelines.choice import open_pipeline
from arrhythmia_zoo.io.leads import Lead
from arrhythmia_zoo.io.wording import count_of
from arrhythmia_zoo.labels import LabelScheme
from arrhythmia_zoo.preprocessing.arrays import Arrays, count_examples, take
from arrhythmia_zoo.preprocessing.inputs import unpack
from arrhythmia_zoo.training import correction
from arrhythmia_zoo.training.checkpoint import History
from arrhythmia_zoo.training.job import Callbacks, Schedule, Source
from arrhythmia_zoo.training.loop import fit
from arrhythmia_zoo.training.save import check_unused, save_folder
from arrhythmia_zoo.training.transfer import Tuning
from arrhythmia_zoo.training.tune_holternet import Tuned, tune_holternet
from arrhythmia_zoo.zoo.folder import ModelFolder
from arrhythmia_zoo.zoo.load import load_model
from arrhythmia_zoo.zoo.presets import DEFAULT_MODEL

SCHEDULE = Schedule(epochs=15, batch_size=32, learning_rate=5e-4)
_BATCH = 256
_FROZEN = (
    keras.layers.Conv1D,
    keras.layers.Conv2D,
    keras.layers.SeparableConv1D,
    keras.layers.DepthwiseConv1D,
    keras.layers.BatchNormalization,
)


def finetune(
    folder: ModelFolder, patients: Sequence[Patient], out: Path, scheme: LabelScheme, lead: Lead, tuning: Tuning
) -> None:
    """Of several patients, some are held out and scored."""
    check_unused(out)
    counts = np.array([patient.counts(scheme) for patient in patients])
    _check_counts(folder, patients, counts, scheme)
    is_held_out = hold_out(counts, np.random.default_rng(tuning.seed))
    taught, held_out = (list(compress(patients, side)) for side in (~is_held_out, is_held_out))
    tuned = _TUNERS[folder.preset.task](folder, taught, held_out, scheme, lead, tuning)

    flags = f" --labels {','.join(scheme.names)}" * (scheme != folder.scheme) + " --unfreeze" * tuning.unfreeze
    earlier = folder.manifest["training"]["records"]
    training = {
        "command": f"arrhythmia-zoo finetune {folder.name} RECORDS{flags} --seed {tuning.seed} --out DIR",
        "protocol": "inter-patient" if len(patients) > 1 else "subject-specific",
        "augment": "none",
        "seed": tuning.seed,
        "schedule": asdict(tuned.schedule),
        "records": sorted({*earlier, *(patient.name for patient in taught)}),
        "validation_records": [patient.name for patient in held_out],
        "beats": tuned.beats,
        "minutes": round(sum(patient.recording.duration_s for patient in taught) / 60, 1),
        "label_sources": Counter(patient.source for patient in taught),
        "history": tuned.history,
    }
    lost = {label.aami for label in folder.scheme.labels} - {label.aami for label in scheme.labels}
    episodes = tuple(name for name in folder.preset.episodes if KINDS[name].run_of not in lost)
    name = folder.name.removesuffix("_finetuned") + "_finetuned"
    preset = replace(folder.preset, name=name, scheme=scheme, episodes=episodes)
    remarks = _remarks(folder, taught, held_out, lost)
    more = {"metrics": tuned.metrics, "remarks": remarks}
    notes = (*remarks, *folder.manifest["notes"])
    save_folder(out, tuned.model, preset, training, notes, {}, exact=True, more=more, converted=tuned.converted)


def _check_counts(folder: ModelFolder, patients: Sequence[Patient], counts: np.ndarray, scheme: LabelScheme) -> None:
    if not counts.any():
        raise InputError(
            f"{patients[0].recording.name} has no beat labelled as one of {', '.join(scheme.names)} in its first "
            f"{patients[0].recording.duration_s:g} s. Label its beats, or give more --minutes."
        )
    absent = (name for name, count in zip(scheme.names, counts.sum(axis=0), strict=True) if not count)
    if new := [name for name in absent if name not in folder.scheme.names]:
        raise InputError(f"No beat is labelled {new[0]}, so that class cannot be learnt. Add some, or leave it out.")


def _remarks(folder: ModelFolder, taught: Sequence[Patient], held_out: Sequence[Patient], lost: set[str]) -> list[str]:
    """What the user must know of the new model. They are printed, and stand on its card."""
    is_personal = len(taught) == 1 and not held_out
    whom = "one recording, and meant for that patient alone" if is_personal else count_of(len(taught), "patient")
    remarks = [f"Fine-tuned from {folder.name} on {whom}."]
    if held_out:
        known = sum(patient.name in folder.manifest["training"]["records"] for patient in held_out)
        remarks.append(
            f"{DEFAULT_MODEL} was trained on DS1 of MIT-BIH, SVDB and other public databases, so its scores on their "
            "patients are too good." + f" It has seen {count_of(known, 'held-out patient')}." * bool(known)
        )
    elif len(taught) > 1:
        remarks.append("No patient could be held out without losing most of a class. Add patients to get scores.")
    if lost:
        kinds = [name for name in folder.preset.episodes if KINDS[name].run_of in lost]
        remarks.append(
            f"It has no label for {' or '.join(sorted(lost))} beats, and takes them for ordinary ones."
            + f" So it does not look for {' or '.join(kinds)}." * bool(kinds)
        )
    return remarks


def _tune_classifier(
    folder: ModelFolder,
    patients: Sequence[Patient],
    held_out: Sequence[Patient],
    scheme: LabelScheme,
    lead: Lead,
    tuning: Tuning,
) -> Tuned:
    """A network for single beats, on one patient. One that does not end in a dense layer can only be `adapt`ed."""
    [patient], model = patients, load_model(folder)
    channels = open_pipeline(folder).channels(patient.recording, lead)
    examples, head = beat_examples(folder.preset, patient.recording, channels, patient.beats), model.layers[-1]
    if tuning.unfreeze or not _is_dense_head(head):
        model, history = adapt(folder, examples, tuning.seed, tuning.schedule(SCHEDULE), tuning.callbacks)
        return Tuned(model, tuning.schedule(SCHEDULE), history, len(examples))
    seen = seen_by_head(model, unpack(examples.x))._replace(truth=examples.y)
    change, history = correction.learn_correction([seen], head, seen_in_demo(model, folder), tuning)
    converted = correction.apply_correction(head, change, folder)
    return Tuned(model, tuning.schedule(correction.SCHEDULE), history, len(examples), converted)


def _is_dense_head(layer: keras.Layer) -> bool:
    is_softmax = isinstance(layer, keras.layers.Dense) and layer.activation is keras.activations.softmax
    return is_softmax and len(layer.input.shape) == 2


def seen_by_head(model: keras.Model, inputs: Arrays) -> correction.Seen:
    """With the network's own labels."""
    head, starts = model.layers[-1], range(0, count_examples(inputs), _BATCH)
    backbone = keras.Model({x.name: x for x in model.inputs}, head.input)
    features = np.concatenate([backbone(take(inputs, slice(at, at + _BATCH))) for at in starts])
    kernel, *bias = head.get_weights()
    return correction.Seen(features, logits := features @ kernel + sum(bias), logits.argmax(axis=1))


def seen_in_demo(model: keras.Model, folder: ModelFolder) -> correction.Seen:
    leads = len(folder.preset.leads)
    return seen_by_head(model, open_pipeline(folder).prepare(correction.demo_recording(leads), range(leads)).inputs)


def adapt(
    folder: ModelFolder, examples: Examples, seed: int = 0, schedule: Schedule = SCHEDULE, callbacks: Callbacks = ()
) -> tuple[keras.Model, History]:
    """Train everything but the convolution blocks, at a lower rate, as in section 3.4 of Sun (2023)."""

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


# By a preset's task.
_TUNERS = {"holter": tune_holternet, "classifier": _tune_classifier}
