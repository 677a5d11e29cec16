"""The residual networks of Li et al. (2020), Table 4."""

import keras
from keras import layers

from arrhythmia_zoo.models.blocks import Tensor, conv_bn, softmax_head

_BLOCKS = {19: 2, 25: 3, 31: 4}


def build_resnet(depth: int = 31, leads: int = 1, classes: int = 5, length: int = 300) -> keras.Model:
    """ResNet-19, -25 or -31 for beats of one or two leads."""
    if depth not in _BLOCKS:
        raise ValueError(f"Expected `depth` to be 19, 25 or 31. Received: {depth}")
    beat = keras.Input((length, leads), name="beat")
    x = conv_bn(beat, 32, 5, strides=2, padding="valid", name="stem")
    x = layers.MaxPooling1D(3, strides=2, padding="same", name="stem_pool")(x)
    for block in range(_BLOCKS[depth]):
        x = _bottleneck(x, 32 * 2**block, strides=2 if block else 1, name=f"block{block + 1}")
    x = layers.GlobalAveragePooling1D(name="pool")(x)
    x = layers.Dense(40, activation="tanh", name="dense")(x)
    return keras.Model({"beat": beat}, softmax_head(x, classes), name=f"resnet{depth}")


def _bottleneck(x: Tensor, filters: int, strides: int, name: str) -> Tensor:
    shortcut = conv_bn(x, 4 * filters, 3, strides=strides, relu=False, name=f"{name}_shortcut")
    x = conv_bn(x, filters, 1, strides=strides, name=f"{name}_1")
    x = conv_bn(x, filters, 3, name=f"{name}_2")
    x = conv_bn(x, 4 * filters, 1, relu=False, name=f"{name}_3")
    return layers.ReLU(name=f"{name}_out")(layers.Add(name=f"{name}_add")([x, shortcut]))
