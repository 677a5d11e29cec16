"""The CNN and attention-based Bi-GRU of Sun (2023), section 3."""

import keras
import numpy as np
from keras import layers

from arrhythmia_zoo.models.blocks import BN_MOMENTUM, Tensor, conv_bn, softmax_head


def build_cnn_gru_attention(
    classes: int = 5, use_gru: bool = True, use_attention: bool = True, length: int = 216
) -> keras.Model:
    """Sun's network. Switching off attention, or the GRU with it, gives the ablations of Table 5."""
    beat = keras.Input((length, 1), name="beat")
    x = conv_bn(beat, 32, 5, name="block1")
    for block in (2, 3, 4, 5):
        x = _conv_block(x, name=f"block{block}")
    if not use_gru:
        x = layers.Flatten(name="flatten")(x)
    else:
        gru = layers.GRU(32, return_sequences=use_attention, unroll=True)
        x = layers.Dense(64, activation="tanh", name="annotation")(layers.Bidirectional(gru, name="gru")(x))
        if use_attention:
            x = _soft_attention(x)
    x = layers.Dense(32, activation="relu", name="dense")(x)
    return keras.Model({"beat": beat}, softmax_head(x, classes), name="cnn_gru_attention")


def attention_weights(model: keras.Model, beats: np.ndarray) -> np.ndarray:
    """Alpha of equation 6, shape (beats, steps): how much each stretch of a beat counts. Rows sum to 1."""
    reader = keras.Model(model.input, model.get_layer("attention").output)
    return reader.predict({"beat": beats}, verbose=0)


def _conv_block(x: Tensor, name: str) -> Tensor:
    x = layers.BatchNormalization(momentum=BN_MOMENTUM, name=f"{name}_bn")(x)
    x = layers.ReLU(name=f"{name}_relu")(x)
    x = layers.Dropout(0.2, name=f"{name}_dropout")(x)
    x = layers.Conv1D(32, 5, padding="same", name=f"{name}_conv")(x)
    x = layers.MaxPooling1D(5, strides=2, padding="same", name=f"{name}_pool")(x)
    return _squeeze_and_excite(x, name=f"{name}_se")


def _squeeze_and_excite(x: Tensor, name: str) -> Tensor:
    """Equations 1 and 2. The two dense layers are pointwise convolutions, to freeze with their block."""
    s = layers.GlobalAveragePooling1D(keepdims=True, name=f"{name}_squeeze")(x)
    s = layers.Conv1D(x.shape[-1] // 4, 1, activation="relu", name=f"{name}_reduce")(s)
    s = layers.Conv1D(x.shape[-1], 1, activation="sigmoid", name=f"{name}_excite")(s)
    return layers.Add(name=f"{name}_out")([x, layers.Multiply(name=f"{name}_scale")([s, x])])


def _soft_attention(y: Tensor) -> Tensor:
    """Equations 6 and 7."""
    scores = layers.Flatten(name="scores")(layers.Dense(1, use_bias=False, name="score")(y))
    return layers.Dot(axes=1, name="attended")([layers.Softmax(name="attention")(scores), y])
