"""Keras models and SavedModels as functions of named NumPy inputs, like `LiteNetwork`."""

from collections.abc import Callable
from pathlib import Path

import keras
import numpy as np
import tensorflow as tf

from arrhythmia_zoo.dsp.inputs import Arrays, take, unpack
from arrhythmia_zoo.export.examples import count_examples
from arrhythmia_zoo.inference.runtime import Network

_BATCH = 256


def keras_network(model: keras.Model) -> Network:
    # Eagerly: for so few examples, tracing would take longer than it saves.
    return _in_batches(lambda batch: model(batch, training=False))


def saved_model_network(path: Path) -> Network:
    loaded = tf.saved_model.load(str(path))  # the closure keeps it, and so its variables, alive
    return _in_batches(lambda batch: next(iter(loaded.signatures["serving_default"](**batch).values())))


def _in_batches(run: Callable[[dict[str, tf.Tensor]], tf.Tensor]) -> Network:
    def network(inputs: Arrays) -> np.ndarray:
        batches = (unpack(take(inputs, slice(at, at + _BATCH))) for at in range(0, count_examples(inputs), _BATCH))
        return np.concatenate([run(tf.nest.map_structure(tf.constant, batch)).numpy() for batch in batches])

    return network
