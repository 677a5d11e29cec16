"""The multi-input classifier of Zhang and Li, sections 2.6 to 2.9."""

from collections.abc import Sequence

import keras
from keras import layers

from arrhythmia_zoo.models.blocks import BN_MOMENTUM, Tensor, bi_lstm, group_samples, softmax_head


def build_multi_input(
    classes: int = 12, samples_per_step: int = 1, widths: Sequence[int] = (4, 8, 16, 16, 32)
) -> keras.Model:
    """Three VGG branches, a Bi-LSTM(256) and four lengths. The paper leaves the VGG ``widths`` open."""
    pictures = [keras.Input((160, 160, 1), name=name) for name in ("sq_before", "qrs", "sq_after")]
    sequence = keras.Input((3000, 1), name="sequence")
    lengths = keras.Input((4,), name="lengths")

    shapes = [_vgg(picture, widths, name=picture.name) for picture in pictures]
    course = bi_lstm(group_samples(sequence, samples_per_step, name="steps"), 256, name="lstm")
    course = layers.Dropout(0.3, name="lstm_dropout")(course)
    timing = layers.BatchNormalization(momentum=BN_MOMENTUM, name="lengths_bn")(lengths)

    x = layers.Concatenate(name="concat")([*shapes, course, timing])
    x = layers.Dense(128, activation="relu", name="dense")(x)
    inputs = {tensor.name: tensor for tensor in (*pictures, sequence, lengths)}
    return keras.Model(inputs, softmax_head(x, classes), name="multi_input")


def _vgg(x: Tensor, widths: Sequence[int], name: str) -> Tensor:
    for block, width in enumerate(widths, start=1):
        x = layers.Conv2D(
            width,
            3,
            padding="same",
            activation="relu",
            kernel_initializer="he_normal",
            name=f"{name}_conv{block}",
        )(x)
        x = layers.MaxPooling2D(name=f"{name}_pool{block}")(x)
    return layers.Flatten(name=f"{name}_flatten")(x)
