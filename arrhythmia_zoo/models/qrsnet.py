"""The beat detector for wearables: a small one-dimensional U-Net."""

import keras
from keras import layers

from arrhythmia_zoo.models.blocks import Tensor, as_row, row_conv
from arrhythmia_zoo.wearable.front_end.scanning import COLUMNS, FRAME, WINDOW

_OUTPUT = (WINDOW // FRAME, COLUMNS)


def build_qrsnet() -> keras.Model:
    """Five seconds in; out, for each 1/16 s, a beat's logit and offset, and logits of noise and of VF.

    The three logits come twice: the second time for a window that is much fainter than the patient's beats.
    """
    signal = keras.Input((WINDOW, 1), name="signal")
    x = row_conv(as_row(signal, name="row"), 16, 12, strides=4, name="down_32hz")
    fine = row_conv(x, 28, 5, strides=2, name="down_16hz")
    middle = row_conv(fine, 32, 5, strides=2, name="down_8hz")
    x = row_conv(middle, 32, 5, strides=2, name="down_4hz")
    x = layers.Add(name="rhythm")([x, row_conv(x, 32, 9, name="context")])
    whole = layers.AveragePooling2D((1, x.shape[2]), name="whole")(x)
    x = layers.Add(name="with_whole")([x, layers.Conv2D(32, 1, activation="relu", name="whole_conv")(whole)])
    x = row_conv(x, 32, 5, name="mix")
    verdicts = _each_second(x)
    x = row_conv(_merge(x, middle, name="up_8hz"), 32, 3, name="mix_8hz")
    x = row_conv(_merge(x, fine, name="up_16hz"), 24, 3, name="mix_16hz")
    x = layers.Conv2D(COLUMNS, 1, name="head")(x)
    frames = layers.Add(name="frames")([layers.Reshape(_OUTPUT, name="fine_frames")(x), verdicts])
    return keras.Model({"signal": signal}, frames, name="qrsnet")


def _each_second(x: Tensor) -> Tensor:
    """Noise and VF take longer to tell than a beat does, so they get a branch of their own, at one step a second."""
    x = row_conv(x, 40, 4, strides=4, name="down_1hz")
    x = row_conv(x, 32, 3, name="mix_1hz")
    whole = layers.AveragePooling2D((1, x.shape[2]), name="whole_1hz")(x)
    x = layers.Add(name="with_whole_1hz")([x, layers.Conv2D(32, 1, activation="relu", name="whole_1hz_conv")(whole)])
    x = layers.Conv2D(COLUMNS, 1, kernel_initializer="zeros", name="verdict")(x)
    for step in (1, 2):  # 16 copies, one for each frame; TFLite Micro joins at most ten tensors at once
        x = layers.Concatenate(name=f"copies_{step}")([x] * 4)
    return layers.Reshape(_OUTPUT, name="coarse_frames")(x)


def _merge(coarse: Tensor, fine: Tensor, name: str) -> Tensor:
    """Double the rate by predicting two steps from each, and add the encoder's features."""
    x = layers.Conv2D(2 * fine.shape[-1], 1, name=f"{name}_conv")(coarse)
    return layers.Add(name=name)([layers.Reshape(fine.shape[1:], name=f"{name}_steps")(x), fine])
