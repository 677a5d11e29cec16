"""Which moments of a strip speak for a statement."""

import keras
import numpy as np
import tensorflow as tf


def relevance(model: keras.Model, signal: np.ndarray, column: int) -> np.ndarray:
    """For each sample, its frame's part in one class's logit: the last frames times their gradient (HiResCAM).

    The network must end in pooling over time and dense layers, as ecgnet and stripnet do.
    """
    pool = next(layer for layer in model.layers if isinstance(layer, keras.layers.GlobalMaxPooling1D))
    head = [layer for layer in model.layers if isinstance(layer, keras.layers.Dense)][-1]
    reader = keras.Model(model.inputs, [pool.input, head.input])
    with tf.GradientTape() as tape:
        frames, features = reader({"signal": tf.constant(signal[None], tf.float32)})
        logits = features @ head.kernel
        score = logits[0, column] - tf.reduce_mean(logits) * (head.activation is keras.activations.softmax)
    parts = np.sum(frames * tape.gradient(score, frames), axis=2)[0]
    return np.interp(np.arange(len(signal)), (np.arange(len(parts)) + 0.5) * len(signal) / len(parts), parts)
