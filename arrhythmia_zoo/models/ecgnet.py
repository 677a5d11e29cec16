"""A backbone for any of the twelve leads: raw ECG in, PTB-XL's statements out."""

import keras
from keras import layers, ops

from arrhythmia_zoo.models.blocks import Tensor
from arrhythmia_zoo.models.raw_signal import conv, nonzero, residuals, with_usual, without_baseline
from arrhythmia_zoo.statements import SCP_CODES, TWELVE_LEADS

_USUAL_MV = 0.07  # a lead's mean distance from its baseline


def build_ecgnet(classes: int = len(SCP_CODES), include_top: bool = True, include_filter: bool = True) -> keras.Model:
    """Twelve leads at 100 Hz in mV, of any length. An absent lead is all zeros.

    Without the top it gives 512 features. Without the filter it takes what `build_filter` gives, and trains faster.
    """
    signal = keras.Input((None, len(TWELVE_LEADS)), name="signal")
    x = _scaled(_filtered(signal) if include_filter else signal)
    x = conv(x, 40, 8, "down_50hz", strides=2)
    x = residuals(conv(x, 56, 6, "down_25hz", strides=2), (1, 2), "wave")
    x = residuals(conv(x, 80, 4, "down_12hz", strides=2), (1, 2), "beat")
    x = with_usual(conv(x, 112, 4, "down_6hz", strides=2))
    x = residuals(layers.SpatialDropout1D(0.1, name="channel_dropout")(x), (1, 2, 4, 8), "rhythm")
    x = conv(x, 256, 1, "wide")
    pooled = [layers.GlobalAveragePooling1D(name="average")(x), layers.GlobalMaxPooling1D(name="most")(x)]
    x = layers.Concatenate(name="whole")(pooled)
    if include_top:
        x = layers.Dropout(0.3, name="dropout")(x)
        rare = keras.initializers.Constant(-4.0)
        x = layers.Dense(classes, "sigmoid", kernel_initializer="zeros", bias_initializer=rare, name="statements")(x)
    return keras.Model([signal], x, name="ecgnet")


def build_filter(leads: int) -> keras.Model:
    """The first layers of ecgnet, which have no weights, for so many leads."""
    signal = keras.Input((None, leads), name="signal")
    return keras.Model(signal, _filtered(signal))


def with_filter(trained: keras.Model) -> keras.Model:
    """The whole network, with the weights of one that was built without the filter."""
    whole = build_ecgnet()
    whole.set_weights(trained.get_weights())
    return whole


def _filtered(signal: Tensor) -> Tensor:
    return without_baseline(signal, window=101)


def _scaled(x: Tensor) -> Tensor:
    """Signal of a size that an ECG in mV can have keeps it. Any other is brought to the usual size."""
    sizes = ops.mean(ops.abs(x), axis=1, keepdims=True)
    present = ops.cast(ops.greater(sizes, 1e-3 * ops.max(sizes, axis=2, keepdims=True)), "float32")
    size = nonzero(ops.sum(sizes, axis=2, keepdims=True) / nonzero(ops.sum(present, axis=2, keepdims=True)))
    off = ops.log(size / _USUAL_MV)
    x = x / size * (ops.exp(off * ops.exp(-ops.power(ops.square(off / 2.2), 3.0))) / 4)
    return x / ops.sqrt(1.0 + ops.abs(x))  # so that the QRS does not drown the P wave
