"""The beat classifier for wearables."""

import keras
from keras import layers

from arrhythmia_zoo.models.blocks import Tensor, as_row, each_lead, row_conv, softmax_head
from arrhythmia_zoo.wearable.front_end.features import FUTURE, PAST, SHOWN_LEADS, input_shapes

_NEAR = 2  # neighbours on each side that the dense layers see one by one


def build_ectopynet(classes: int = 5) -> keras.Model:
    """One branch reads the beat beside the patient's template in each of two leads, another the beats around it."""
    inputs = {name: keras.Input(shape, name=name) for name, shape in input_shapes(2).items()}
    leads = each_lead(inputs["wave"], inputs["leads"], (16, 24, 24, 32), 48)
    either = layers.MaxPooling2D((SHOWN_LEADS, 1), name="either_lead")(leads)
    both = layers.AveragePooling2D((SHOWN_LEADS, 1), name="both_leads")(leads)
    shape = layers.Flatten(name="shape")(layers.Concatenate(name="either_and_both")([either, both]))
    x = layers.Concatenate(name="concat")([shape, *_rhythm(inputs["neighbours"]), inputs["patient"]])
    x = layers.Dense(64, activation="relu", name="dense_1")(x)
    x = layers.Dense(48, activation="relu", name="dense_2")(layers.Dropout(0.1, name="dropout")(x))
    return keras.Model(inputs, softmax_head(x, classes), name="ectopynet")


def _rhythm(neighbours: Tensor) -> list[Tensor]:
    x = row_conv(as_row(neighbours, name="neighbours_row"), 32, 3, name="neighbours_1")
    x = row_conv(x, 24, 3, name="neighbours_2")
    near = layers.Cropping2D(((0, 0), (PAST - _NEAR, FUTURE - _NEAR)), name="near")(x)
    far = row_conv(x, 24, 4, strides=2, name="far_1")
    far = layers.AveragePooling2D((1, 4), name="far_pool")(row_conv(far, 24, 3, name="far_2"))
    return [layers.Flatten(name="near_flatten")(near), layers.Flatten(name="far_flatten")(far)]
