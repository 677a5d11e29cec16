"""ectopynet's finder of atrial fibrillation and flutter."""

import keras
from keras import layers

from arrhythmia_zoo.models.blocks import as_row, each_lead, row_conv
from arrhythmia_zoo.wearable.front_end.features import SHOWN_LEADS, input_shapes


def build_rhythmnet() -> keras.Model:
    """ectopynet's inputs for one beat in; out, the logit of that beat lying in AF."""
    inputs = {name: keras.Input(shape, name=name) for name, shape in input_shapes(2).items()}
    leads = each_lead(inputs["wave"], inputs["leads"], (8, 12, 16, 16), 24)
    shape = layers.Flatten(name="shape")(layers.AveragePooling2D((SHOWN_LEADS, 1), name="both_leads")(leads))
    x = row_conv(as_row(inputs["neighbours"], name="neighbours_row"), 24, 3, name="neighbours_1")
    x = row_conv(row_conv(x, 24, 4, strides=2, name="neighbours_2"), 24, 3, name="neighbours_3")
    rhythm = layers.Flatten(name="rhythm")(layers.AveragePooling2D((1, 4), name="quarters")(x))
    x = layers.Dropout(0.1, name="dropout")(layers.Concatenate(name="concat")([shape, rhythm, inputs["patient"]]))
    x = layers.Dense(32, activation="relu", name="dense")(x)
    return keras.Model(inputs, layers.Dense(1, name="af_logit")(x), name="rhythmnet")
