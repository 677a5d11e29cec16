"""The default beat classifier."""

import keras
from keras import layers

from arrhythmia_zoo.dsp.live.context import FUTURE, PAST, SHAPES
from arrhythmia_zoo.models.blocks import Tensor, as_row, row_conv, softmax_head

_NEAR = 2  # neighbours on each side that the dense layers see one by one


def build_ectopynet(classes: int = 5) -> keras.Model:
    """One branch reads the beat's shape beside the patient's template, another the beats around it."""
    inputs = {name: keras.Input(shape, name=name) for name, shape in SHAPES.items()}
    features = [_shape(inputs["wave"]), *_rhythm(inputs["neighbours"]), inputs["patient"]]
    x = layers.Dense(64, activation="relu", name="dense_1")(layers.Concatenate(name="concat")(features))
    x = layers.Dense(48, activation="relu", name="dense_2")(layers.Dropout(0.1, name="dropout")(x))
    return keras.Model(inputs, softmax_head(x, classes), name="ectopynet")


def _shape(wave: Tensor) -> Tensor:
    x = as_row(wave, name="wave_row")
    for block, (filters, kernel) in enumerate([(16, 7), (24, 5), (24, 5), (32, 3)], start=1):
        x = row_conv(x, filters, kernel, strides=2, name=f"wave_{block}")
    x = layers.Dropout(0.2, name="wave_dropout")(layers.Flatten(name="wave_flatten")(x))
    return layers.Dense(32, activation="relu", name="wave_dense")(x)


def _rhythm(neighbours: Tensor) -> list[Tensor]:
    x = row_conv(as_row(neighbours, name="neighbours_row"), 32, 3, name="neighbours_1")
    x = row_conv(x, 24, 3, name="neighbours_2")
    near = layers.Cropping2D(((0, 0), (PAST - _NEAR, FUTURE - _NEAR)), name="near")(x)
    far = row_conv(x, 24, 4, strides=2, name="far_1")
    far = layers.AveragePooling2D((1, 4), name="far_pool")(row_conv(far, 24, 3, name="far_2"))
    return [layers.Flatten(name="near_flatten")(near), layers.Flatten(name="far_flatten")(far)]
