"""The stacked Bi-LSTM of CAB: Wang, Sun and Subramani (2021), Tables 1 and 3."""

import keras
from keras import layers

from arrhythmia_zoo.models.blocks import bi_lstm, group_samples, softmax_head


def build_cab(classes: int = 5, length: int = 320, samples_per_step: int = 1) -> keras.Model:
    """CAB's classifier. One sample per step is the literal reading of the paper, and by far the slowest."""
    beat = keras.Input((length, 1), name="beat")
    x = group_samples(beat, samples_per_step, name="steps")
    x = bi_lstm(x, 320, name="lstm_1", return_sequences=True)
    x = layers.Dropout(0.3, name="dropout_1")(x)
    x = bi_lstm(x, 320, name="lstm_2")
    x = layers.Dropout(0.3, name="dropout_2")(x)
    x = layers.Dense(64, activation="relu", name="dense_1")(x)
    x = layers.Dense(32, activation="relu", name="dense_2")(x)
    return keras.Model({"beat": beat}, softmax_head(x, classes), name="cab")
