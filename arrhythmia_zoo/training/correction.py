"""The smallest change to a network's last layer that mends its errors on some labelled beats.

Cross-entropy would push down every class that these beats lack. Here a beat that is right asks only to stay so, and a
change is dear where it would reach such a class.
"""

from collections.abc import Iterable
from typing import NamedTuple

import keras
import numpy as np
from keras import layers, ops
from sleepecg import get_toy_ecg

from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.models.blocks import Tensor
from arrhythmia_zoo.preprocessing.arrays import spread
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.training.checkpoint import History
from arrhythmia_zoo.training.job import Schedule, Source
from arrhythmia_zoo.training.loop import fit
from arrhythmia_zoo.training.transfer import Tuning
from arrhythmia_zoo.zoo.folder import DETECTOR_FILE, ModelFolder

SCHEDULE = Schedule(epochs=15, batch_size=512, learning_rate=5e-4)
_LEAST_EPOCH, _MOST_ALIKE = 8192, 1000  # examples; and a patient's beats of one class that are right, or wrong
_GAIN = 100.0  # on the features, so that a usual learning rate suits
# Chosen on DS1 and SVDB.
_MARGIN = 2.0  # the lead in logits that a mended beat gets
_RAREST_WEIGHT = 3.0
# A change along what all beats share reaches the absent classes too. So little of that is left, unless many are wrong.
_SHARED = 0.15
# What a change costs more where it reaches a class of few beats. Many false calls of that class halve this.
_GUARD, _FEW, _MANY_CALLS = 100.0, 3, 15
# The cost of the change's square. What mends several patients must carry over to new ones, so it needs more evidence.
_ANCHOR_FOR_ONE, _ANCHOR_FOR_EACH, _LEAST_TRUST = 3.0, 15.0, 0.1


class Seen(NamedTuple):
    """What goes into the last layer and what comes out, and the true class, for each labelled beat of a patient."""

    features: np.ndarray
    logits: np.ndarray
    truth: np.ndarray


def demo_recording(leads: int = 1) -> Recording:
    """Five minutes of MIT-BIH record 208, which sleepecg ships. They show what V and F beats look like to a network."""
    signal, fs_hz = get_toy_ecg()
    return read(np.tile(signal[:, None], leads), fs_hz)


def learn_correction(
    patients: Iterable[Seen], head: layers.Dense, demo: Seen, tuning: Tuning
) -> tuple[np.ndarray, History]:
    """What to add to the kernel of ``head``, the last layer. ``demo`` is how it sees and labels `demo_recording`."""
    examples = Examples.join(parts := [_examples(patient) for patient in patients])
    features, width = examples.x["features"], examples.x["logits"].shape[1]
    is_wrong = examples.x["logits"].argmax(axis=1) != examples.y[:, 0].argmax(axis=1)
    wrong_share = np.average(is_wrong, weights=examples.weights / examples.x["rarity"])
    basis = (_GAIN * _basis(examples, head.kernel.numpy(), demo, max(wrong_share, _SHARED))).astype(np.float32)
    table = Examples.of({"features": features @ basis, "logits": examples.x["logits"]}, examples.y, examples.weights)
    anchor = _ANCHOR_FOR_ONE if len(parts) == 1 else _ANCHOR_FOR_EACH * len(parts)
    anchor *= float(max(1 - wrong_share, _LEAST_TRUST))  # a network that is mostly wrong has little to lose

    def build() -> keras.Model:
        inputs = {name: keras.Input(rows.shape[1:], name=name) for name, rows in table.inputs.items()}
        cost = keras.regularizers.L2(anchor / 2 * _GAIN**2 / len(table))
        change = layers.Dense(width, use_bias=False, kernel_initializer="zeros", kernel_regularizer=cost)
        return keras.Model(inputs, inputs["logits"] + change(inputs["features"]))

    epoch = table.select(np.tile(np.arange(len(table)), -(-_LEAST_EPOCH // len(table))))
    source = Source(lambda rng, progress: epoch, validation=None)
    model, history = fit(build, source, tuning.schedule(SCHEDULE), _shortfall, tuning.seed, callbacks=tuning.callbacks)
    return basis @ model.get_weights()[0], history


def apply_correction(head: layers.Dense, change: np.ndarray, folder: ModelFolder) -> dict[str, bytes] | None:
    """Add it to the last layer of this folder's network, and give the folder's ``.tflite`` files with the same change.

    That saves converting them, which takes ten times as long as all else. None if they hold the kernel in another form.
    """
    old = head.kernel.numpy().T.tobytes()
    head.kernel.assign_add(change)
    new, names = (
        head.kernel.numpy().T.tobytes(),
        (name for name in folder.manifest["files"] if name.endswith(".tflite")),
    )
    files = {name: folder.checked_file(name).read_bytes() for name in names}
    has_kernel = all(content.count(old) == (name != DETECTOR_FILE) for name, content in files.items())
    return {name: content.replace(old, new) for name, content in files.items()} if has_kernel and any(old) else None


def _basis(examples: Examples, kernel: np.ndarray, demo: Seen, shared: float) -> np.ndarray:
    """It shrinks the features in the directions along which a change would reach the classes that the beats lack."""
    features, beats, classes = examples.x["features"], examples.weights / examples.x["rarity"], kernel.shape[1]
    truth, called = examples.y[:, 0].argmax(axis=1), examples.x["logits"].argmax(axis=1)
    mean = np.average(features, 0, beats)
    basis = np.eye(len(mean)) - (1 - shared) * np.outer(mean, mean) / (mean @ mean + 1e-12)
    basis /= np.sqrt(np.square(features).sum(axis=1).mean() + 1e-12)
    counts, calls = (np.bincount(each, beats, classes) for each in (truth, called))
    cost = np.eye(len(mean))
    for lacking in np.flatnonzero(counts < _FEW):
        towards = kernel[:, lacking] - kernel[:, counts.argmax()]
        alike = demo.features[demo.truth == lacking] @ basis
        reach = np.outer(towards, towards) / (towards @ towards + 1e-12) + alike.T @ alike / max(len(alike), 1)
        cost += reach * _GUARD / (1 + (calls[lacking] / _MANY_CALLS) ** 2)
    sizes, directions = np.linalg.eigh(cost)
    return np.asarray(basis @ directions / np.sqrt(sizes))


def _examples(patient: Seen) -> Examples:
    """The target is the true class, and the lead that it needs over each other. Few beats stand for many alike."""
    features, logits, truth = patient
    is_true = truth[:, None] == np.arange(logits.shape[1])
    lead = logits[is_true][:, None] - logits
    needed = np.where(lead > 0, np.minimum(lead, _MARGIN), _MARGIN) * ~is_true
    counts, group = np.bincount(truth), 2 * truth + (logits.argmax(axis=1) == truth)
    rarity = np.minimum(np.sqrt(counts.max() / counts[truth]), _RAREST_WEIGHT)
    weights = rarity * np.maximum(np.bincount(group)[group] / _MOST_ALIKE, 1)
    rows = np.concatenate([spread(np.flatnonzero(group == each), _MOST_ALIKE) for each in np.unique(group)])
    targets = np.stack([is_true, needed], axis=1).astype(np.float32)
    return Examples.of({"features": features, "logits": logits, "rarity": rarity}, targets, weights).select(rows)


def _shortfall(target: Tensor, logits: Tensor) -> Tensor:
    """A hinge loss that grows only linearly, so that one wrong label does little harm."""
    lead = ops.sum(target[:, 0] * logits, axis=-1, keepdims=True) - logits
    return ops.sum(ops.sqrt(1 + ops.square(ops.relu(target[:, 1] - lead))) - 1, axis=-1)
