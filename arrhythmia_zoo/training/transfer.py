"""A raw-signal network with a new head, trained on a user's files and labels."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import keras
import numpy as np
from keras import layers

from arrhythmia_zoo.analysis.interpretation import beats_of, find_limb_fault, obstacles
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.label_table import LabelledFile
from arrhythmia_zoo.datasets.labelled_strips import LabelledStrips, read_labelled_strips
from arrhythmia_zoo.datasets.splits import record_id
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.evaluation.recordings import score_recordings
from arrhythmia_zoo.inference.pipelines.recordings import Strips
from arrhythmia_zoo.io.leads import Lead
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.preprocessing.inputs import SignalStrips
from arrhythmia_zoo.training.checkpoint import History
from arrhythmia_zoo.training.job import Callbacks, Loss, Schedule, Source
from arrhythmia_zoo.training.loop import fit
from arrhythmia_zoo.training.save import check_unused, save_folder
from arrhythmia_zoo.zoo.folder import ModelFolder
from arrhythmia_zoo.zoo.load import load_model
from arrhythmia_zoo.zoo.presets import Preset

_HEAD, _HEAD_EXAMPLES = Schedule(epochs=10, batch_size=32, learning_rate=2e-3, weight_decay=0.1), 2000
_WHOLE, _WHOLE_EXAMPLES = Schedule(epochs=6, batch_size=16, learning_rate=5e-4, weight_decay=0.05), 160
_VALIDATION_SHARE = 0.2
_FILES_SEARCHED, _SHARE_WITH_OBSTACLE = 10, 0.35  # of each label's


@dataclass(frozen=True)
class Tuning:
    """The user's choices. The epochs, the rate and the callbacks are those of the last stage."""

    unfreeze: bool = False
    epochs: int | None = None
    learning_rate: float | None = None
    callbacks: Callbacks = ()
    seed: int = 0

    def schedule(self, usual: Schedule) -> Schedule:
        return replace(
            usual, epochs=self.epochs or usual.epochs, learning_rate=self.learning_rate or usual.learning_rate
        )


def transfer(folder: ModelFolder, files: Sequence[LabelledFile], out: Path, lead: Lead, tuning: Tuning) -> None:
    """Train a new head, and then if wanted the rest. A fifth of the patients, or files, is held out and scored."""
    check_unused(out)
    has_patients = all(each.patient for each in files)
    files = [replace(each, patient=each.patient or str(each.path)) for each in files]
    labels = _labels(files, "patient" if has_patients else "file")
    is_held_out = _held_out(files, np.random.default_rng(tuning.seed))
    strips = read_labelled_strips(folder.preset, files, labels, lead)
    is_exclusive = bool((strips.truth.sum(axis=1) == 1).all())
    model, history = train_head_and_rest(load_model(folder, include_top=False), strips, is_held_out, tuning)

    rows = np.flatnonzero(is_held_out[strips.file])
    each = _predict(model, strips, rows)
    mean = np.array([each[strips.file[rows] == k].mean(axis=0) for k in np.flatnonzero(is_held_out)])
    stated = mean == mean.max(axis=1, keepdims=True) if is_exclusive else mean >= 0.5
    scores = score_recordings(labels, strips.truth[is_held_out], mean, stated)
    names = np.array([record_id(each.path) for each in files])
    flags = " --unfreeze" * tuning.unfreeze + f" --epochs {tuning.epochs}" * bool(tuning.epochs)
    training = {
        "command": f"arrhythmia-zoo finetune {folder.name} TABLE{flags} --seed {tuning.seed} --out DIR",
        "protocol": "inter-patient" if has_patients else "by file",
        "augment": "none",
        "seed": tuning.seed,
        "schedule": asdict(tuning.schedule(_WHOLE if tuning.unfreeze else _HEAD)),
        "records": sorted({*folder.manifest["training"]["records"], *names[~is_held_out].tolist()}),
        "validation_records": names[is_held_out].tolist(),
        "history": history,
    }
    preset = replace(
        folder.preset,
        name=out.resolve().name,
        summary=f"{folder.name} with a new head, for labels of your own",
        inputs=(SignalStrips(fs_hz=folder.preset.fs_hz or 0, length_s=strips.length_s),),
        scheme=None,
        statements=labels,
        source="",
    )
    rule = "the likeliest label is stated" if is_exclusive else "each label of 0.5 or more is stated"
    note = f"It reads strips of about {strips.length_s:g} s. Their probabilities are averaged, and {rule}."
    learnt = np.flatnonzero(~is_held_out).tolist()
    more = {
        "exclusive": is_exclusive,
        "learnt_leads": [leads for leads, _ in Counter(strips.leads[k] for k in learnt).most_common()],
        "learnt_despite": _learnt_despite(folder.preset, [files[k] for k in learnt], labels, lead),
        "metrics": {"validation": scores},
    }
    save_folder(out, model, preset, training, (note,), {}, exact=True, more=more)


def train_head_and_rest(
    backbone: keras.Model, strips: LabelledStrips, is_held_out: np.ndarray, tuning: Tuning
) -> tuple[keras.Model, History]:
    """The backbone's normalisation keeps its statistics throughout: a few files cannot tell better ones."""
    is_exclusive, y = (strips.truth.sum(axis=1) == 1).all(), strips.truth[strips.file].astype(np.float32)
    loss: Loss = keras.losses.categorical_crossentropy if is_exclusive else keras.losses.binary_crossentropy
    train, validation = np.flatnonzero(~is_held_out[strips.file]), np.flatnonzero(is_held_out[strips.file])
    weights = _weights(strips, train)

    def with_head(inputs: list[keras.KerasTensor], x: keras.KerasTensor) -> keras.Model:
        head = layers.Dense(
            y.shape[1], "softmax" if is_exclusive else "sigmoid", kernel_initializer="zeros", name="labels"
        )
        return keras.Model(inputs, head(layers.Dropout(0.3, name="labels_dropout")(x)))

    features = _predict(backbone, strips, np.arange(len(y)))
    centre, spread = features[train].mean(axis=0), features[train].std(axis=0)
    spread = spread + 0.2 * spread.mean() + 1e-6
    table = Examples.of({"features": (features - centre) / spread}, y, weights)
    source = Source(
        lambda rng, _: table.select(np.resize(train, max(len(train), _HEAD_EXAMPLES))), table.select(validation)
    )

    def build_head() -> keras.Model:
        given = keras.Input(features.shape[1:], name="features")
        return with_head([given], given)

    schedule, callbacks = (_HEAD, ()) if tuning.unfreeze else (tuning.schedule(_HEAD), tuning.callbacks)
    head, history = fit(build_head, source, schedule, loss, tuning.seed, callbacks=callbacks)
    kernel, bias = head.get_weights()

    def build() -> keras.Model:
        copy = keras.models.clone_model(backbone)
        copy.set_weights(backbone.get_weights())
        model = with_head(copy.inputs, copy.outputs[0])
        model.layers[-1].set_weights([kernel / spread[:, None], bias - (centre / spread) @ kernel])
        for layer in model.layers:
            layer.trainable &= not isinstance(layer, layers.BatchNormalization)
        return model

    def examples(rows: np.ndarray) -> Examples:
        return Examples.of({"signal": strips.inputs(rows, backbone.inputs[0].shape[-1])}, y[rows], weights[rows])

    if not tuning.unfreeze:
        return build(), history
    count = max(len(train), _WHOLE_EXAMPLES)
    source = Source(lambda rng, _: examples(np.resize(train, count)), examples(validation[:500]))
    return fit(build, source, tuning.schedule(_WHOLE), loss, tuning.seed, callbacks=tuning.callbacks)


def _predict(model: keras.Model, strips: LabelledStrips, rows: np.ndarray) -> np.ndarray:
    width, batches = model.inputs[0].shape[-1], np.array_split(rows, -(-len(rows) // 32))
    return np.concatenate([np.asarray(model({"signal": strips.inputs(batch, width)})) for batch in batches])


def _weights(strips: LabelledStrips, train: np.ndarray) -> np.ndarray:
    """Each file counts the same whatever its length, and somewhat more if it has a rare label."""
    share = strips.truth[np.unique(strips.file[train])].mean(axis=0).clip(1e-3)
    rarest = np.where(strips.truth, share, share.max()).min(axis=1)
    weights = (rarest**-0.3 / np.bincount(strips.file))[strips.file]
    return weights / weights[train].mean()


def _learnt_despite(
    preset: Preset, files: Sequence[LabelledFile], labels: Sequence[str], lead: Lead
) -> dict[str, list[str]]:
    """By `obstacles`' causes, such as VF: the labels of which many examples have that one."""
    found: dict[str, list[str]] = {}
    for label in labels:
        having, shares = [each for each in files if label in each.labels], []
        for each in having[:: -(-len(having) // _FILES_SEARCHED) or 1]:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                strips = Strips.of(preset, read(each.path, each.fs_hz), lead).without_padding()
                fault = find_limb_fault(strips)
                causes = obstacles(strips, beats_of(strips, fault), fault)
            shares.append({cause: is_there.mean() for cause, is_there in causes.items()})
        for cause in shares[0] if shares else ():
            if np.mean([each[cause] for each in shares]) >= _SHARE_WITH_OBSTACLE:
                found.setdefault(cause, []).append(label)
    return found


def _labels(files: Sequence[LabelledFile], unit: str) -> tuple[str, ...]:
    patients = Counter(label for label, _ in {(label, each.patient) for each in files for label in each.labels})
    if not patients or len({each.labels for each in files}) < 2:
        raise InputError("Every file of the table has the same labels, so there is nothing to learn. Add other files.")
    if lone := sorted(label for label, count in patients.items() if count < 2):
        raise InputError(
            f"Only one {unit} has the label {lone[0]!r}, so it cannot be both learnt and checked. "
            "Correct its spelling, add files, or leave it out."
        )
    return tuple(sorted(patients))


def _held_out(files: Sequence[LabelledFile], rng: np.random.Generator) -> np.ndarray:
    """Whole patients, and of each label about its share, the rarest first. Some of each label stay to learn from."""
    having: dict[str, set[str]] = {}
    for each in files:
        for label in each.labels or {""}:
            having.setdefault(label, set()).add(each.patient)
    held: set[str] = set()
    settled: set[str] = set()
    for _, patients in sorted(having.items(), key=lambda item: (len(item[1]), item[0])):
        wanted = max(round(_VALIDATION_SHARE * len(patients)), len(patients) > 1) - len(patients & held)
        held.update(rng.permutation(sorted(patients - settled))[: max(wanted, 0)].tolist())
        settled |= patients
    return np.array([each.patient in held for each in files])
