"""The feature-point detector of Zhang and Li, section 2.1."""

import keras
from keras import layers

from arrhythmia_zoo.models.blocks import bi_lstm, group_samples


def build_qrs_lstm(length: int = 720, samples_per_step: int = 1) -> keras.Model:
    """Three Bi-LSTM(50) layers that call every sample ordinary, Q, R or S."""
    signal = keras.Input((length, 1), name="signal")
    x = group_samples(signal, samples_per_step, name="steps")
    for layer in (1, 2, 3):
        x = bi_lstm(x, 50, name=f"lstm_{layer}", return_sequences=True)
    x = layers.Dense(4 * samples_per_step, name="dense")(x)
    x = layers.Reshape((length, 4), name="samples")(x)
    return keras.Model({"signal": signal}, layers.Softmax(name="probabilities")(x), name="qrs_lstm")
