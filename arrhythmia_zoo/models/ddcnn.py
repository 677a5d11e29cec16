"""The deep dual-channel CNN of He et al. (2020), section 2.1."""

import keras
from keras import layers

from arrhythmia_zoo.models.blocks import Tensor, conv_bn, softmax_head


def build_ddcnn(classes: int = 4, use_rr: bool = True, length: int = 170) -> keras.Model:
    """DDCNN. Its four classes are the N and S bundle, V, F and Q; ``use_rr`` is the paper's concat layer."""
    inputs = {"beat": keras.Input((length, 1), name="beat")}
    small = _channel(inputs["beat"], kernel=8, name="small")
    large = _channel(inputs["beat"], kernel=64, name="large")
    x = layers.Add(name="channels")([small, large])
    x = layers.GlobalAveragePooling1D(name="pool")(x)
    if use_rr:
        inputs["rr"] = keras.Input((2,), name="rr")
        x = layers.Concatenate(name="concat")([x, inputs["rr"]])
    x = layers.Dense(32, activation="relu", name="dense")(x)
    return keras.Model(inputs, softmax_head(x, classes), name="ddcnn")


def _channel(x: Tensor, kernel: int, name: str) -> Tensor:
    for block in (1, 2, 3):
        shortcut = x  # the first block's single input channel is broadcast over the 32 maps
        for layer in (1, 2, 3):
            x = conv_bn(x, 32, kernel, name=f"{name}_block{block}_{layer}")
        x = layers.Add(name=f"{name}_block{block}_add")([x, shortcut])
    return x
