"""The deep dual-channel CNN of He et al. (2020), section 2.1."""

import keras
import numpy as np
from keras import layers

from arrhythmia_zoo.models.blocks import Tensor, conv_bn, softmax_head

_TYPICAL_RR_S, _RR_SPREAD_S = 0.75, 0.125


def build_ddcnn(classes: int = 4, use_rr: bool = True, length: int = 170, scale_rr: bool = False) -> keras.Model:
    """DDCNN. Its four classes are the N and S bundle, V, F and Q; ``use_rr`` is the paper's concat layer.

    In seconds, the intervals vary so little beside the pooled maps that a short run learns to ignore them.
    ``scale_rr`` centres and widens them, which changes how fast the network learns, and not what it can express.
    """
    inputs = {"beat": keras.Input((length, 1), name="beat")}
    small = _channel(inputs["beat"], kernel=8, name="small")
    large = _channel(inputs["beat"], kernel=64, name="large")
    x = layers.Add(name="channels")([small, large])
    x = layers.GlobalAveragePooling1D(name="pool")(x)
    if use_rr:
        rr = inputs["rr"] = keras.Input((2,), name="rr")
        if scale_rr:
            rr = layers.Rescaling(1 / _RR_SPREAD_S, -_TYPICAL_RR_S / _RR_SPREAD_S, name="rr_scaling")(rr)
        x = layers.Concatenate(name="concat")([x, rr])
    x = layers.Dense(32, activation="relu", name="dense")(x)
    return keras.Model(inputs, softmax_head(x, classes), name="ddcnn")


def fold_rr_scaling(model: keras.Model) -> keras.Model:
    """The paper's network, with the outputs of one that was built with ``scale_rr``."""
    plain = build_ddcnn(model.outputs[0].shape[-1], length=model.input["beat"].shape[1])
    plain.set_weights(model.get_weights())
    scaling, dense = model.get_layer("rr_scaling"), plain.get_layer("dense")
    kernel, bias = dense.get_weights()
    bias = bias + scaling.offset * kernel[-2:].sum(axis=0)
    kernel = np.concatenate([kernel[:-2], scaling.scale * kernel[-2:]])
    dense.set_weights([kernel, bias])
    return plain


def _channel(x: Tensor, kernel: int, name: str) -> Tensor:
    for block in (1, 2, 3):
        shortcut = x  # the first block's single input channel is broadcast over the 32 maps
        for layer in (1, 2, 3):
            x = conv_bn(x, 32, kernel, name=f"{name}_block{block}_{layer}")
        x = layers.Add(name=f"{name}_block{block}_add")([x, shortcut])
    return x
