"""Beat classes of a user's own for holternet.

Its labeller was taught that L and R are N, so every layer has to learn. A copy does that, and the original goes on
giving the rhythms and each beat's AAMI class. The copy shares that class out among the new ones.
"""

from collections.abc import Sequence
from dataclasses import replace

import keras
import numpy as np
from keras import layers, ops

from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.labels import UNLABELLED, LabelScheme
from arrhythmia_zoo.models.blocks import Tensor
from arrhythmia_zoo.preprocessing.arrays import Arrays, concatenate, take
from arrhythmia_zoo.training.checkpoint import History
from arrhythmia_zoo.training.job import Schedule, Source
from arrhythmia_zoo.training.loop import fit
from arrhythmia_zoo.training.transfer import Tuning

HEAD = "class_logits"  # a labeller's last layer for the classes, which reads its features
SCHEDULE = Schedule(epochs=5, batch_size=8, learning_rate=1e-3, weight_decay=0.05)
STRETCHES = 2000  # of all patients together
_RANDOM_RATE = 3e-3
_BEATS, _EPOCH = 56, 320  # in a stretch; and stretches
_ONE_LEAD_LESS = 0.25  # of the stretches
_BY_LEAD = ("wave", "weight")
_TINY = 1e-6


def cut_stretches(rows: Arrays, truth: np.ndarray, count: int, leads: int, rng: np.random.Generator) -> Arrays:
    """Of one patient's beats, as many around each class. Leads of zeros fill them up to ``leads``."""
    known = np.flatnonzero(truth != UNLABELLED)
    odds = 1 / np.bincount(truth[known]).clip(20)[truth[known]]
    first = rng.choice(known, count, p=odds / odds.sum()) - rng.integers(_BEATS, size=count)
    cut = take(rows | {"truth": truth}, (first[:, None] + np.arange(_BEATS)) % len(truth))
    missing = ((0, 0), (0, leads - rows["wave"].shape[1]), (0, 0), (0, 0))
    return cut | {name: np.pad(cut[name].swapaxes(1, 2), missing) for name in _BY_LEAD}


def train_copy(
    labeller: keras.Model, parts: Sequence[Arrays], classes: int, tuning: Tuning, is_pretrained: bool = True
) -> tuple[keras.Model, History]:
    """A network like ``labeller`` with a new head, trained in every layer on `cut_stretches`."""
    stretches, trunk = concatenate(parts), keras.Model(labeller.input, labeller.output["features"])
    truth = stretches["truth"]
    shares = np.bincount(truth[truth != UNLABELLED], minlength=classes) / truth.size
    costs = np.r_[0, (classes * shares.clip(0.003)) ** -0.5].astype(np.float32)

    def build() -> keras.Model:
        copy = keras.models.clone_model(trunk, recursive=True)
        if is_pretrained:
            copy.set_weights(trunk.get_weights())
        return keras.Model(copy.input, layers.Dense(classes, kernel_initializer="zeros", name="own")(copy.output))

    def epoch(rng: np.random.Generator, progress: float) -> Examples:
        drawn = take(stretches, rng.integers(len(truth), size=_EPOCH))
        return Examples.of(_with_fewer_leads({name: drawn[name] for name in labeller.input}, rng), drawn["truth"])

    def loss(target: Tensor, logits: Tensor) -> Tensor:
        each = ops.sparse_categorical_crossentropy(ops.maximum(target, 0), logits, from_logits=True)
        return ops.take(costs, target + 1) * each

    schedule = tuning.schedule(SCHEDULE)
    if not is_pretrained:
        schedule, tuning = replace(schedule, learning_rate=_RANDOM_RATE), replace(tuning, callbacks=())
    model, history = fit(build, Source(epoch, validation=None), schedule, loss, tuning.seed, callbacks=tuning.callbacks)
    outputs = {"features": model.get_layer("own").input, "beat_class": model.output}
    return keras.Model(model.input, outputs, name="copy"), history


def with_new_classes(labeller: keras.Model, old: LabelScheme, copy: keras.Model, new: LabelScheme) -> keras.Model:
    """Both, as one labeller. An AAMI class that ``new`` lacks counts as N, so that it causes no false run."""
    inputs = {name: keras.Input(x.shape[1:], name=name) for name, x in labeller.input.items()}
    first = keras.Model(labeller.input, labeller.output, name="original")(inputs)
    second = copy(inputs)
    before, after = (scheme.to_aami(scheme.names) for scheme in (old, new))
    before = np.where(np.isin(before, after), before, "N")
    of_class = _sums(ops.softmax(first["beat_class"]), before[:, None] == after) + _TINY
    shares = ops.softmax(second["beat_class"]) + _TINY
    logits = ops.log(of_class * shares / _sums(shares, after[:, None] == after))
    features = layers.Concatenate(name="features")([first["features"], second["features"]])
    logits += layers.Dense(len(after), kernel_initializer="zeros", name=HEAD)(features)
    return keras.Model(inputs, {**first, "features": features, "beat_class": logits}, name=labeller.name)


def _sums(x: Tensor, belongs: np.ndarray) -> Tensor:
    layer = layers.Dense(belongs.shape[1], use_bias=False, trainable=False)
    sums = layer(x)
    layer.set_weights([belongs.astype(np.float32)])
    return sums


def _with_fewer_leads(inputs: Arrays, rng: np.random.Generator) -> Arrays:
    """So that the new classes do not hang on one lead."""
    has_lead = inputs["wave"].any(axis=(2, 3))
    dropped = (rng.random(has_lead.shape) * has_lead).argmax(axis=1)[:, None] == np.arange(has_lead.shape[1])
    dropped &= ((has_lead.sum(axis=1) > 1) & (rng.random(len(dropped)) < _ONE_LEAD_LESS))[:, None]
    wave, weight = (inputs[name] * ~dropped[:, :, None, None] for name in _BY_LEAD)
    return inputs | {"wave": wave, "weight": weight / weight.sum(axis=1, keepdims=True).clip(_TINY)}
