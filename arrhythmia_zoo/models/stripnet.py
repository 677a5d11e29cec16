"""A network that needs nothing of this package: raw ECG in, the strip's rhythm and its beats out."""

import keras
import numpy as np
from keras import layers, ops
from scipy.signal import firwin

from arrhythmia_zoo.labels import N_S_V, STRIP_RHYTHMS
from arrhythmia_zoo.models.blocks import Tensor
from arrhythmia_zoo.models.raw_signal import conv, filtered, nonzero, residuals, steps, with_usual
from arrhythmia_zoo.preprocessing.inputs import RawSignal

_TAPS, _BAND_HZ = 129, (1.0, 40.0)
_GAP_REACH, _MOST_NEARBY, _MOST_MISSING = 16, 4.5, 12.5  # in steps, of which a missing sample takes two


def build_stripnet() -> keras.Model:
    """One lead at 128 Hz, of any length, unit, offset and polarity. A missing sample may be NaN."""
    signal = keras.Input((None, 1), name="signal")
    change, missing = steps(signal)
    low, high = (firwin(_TAPS, hz, fs=RawSignal.fs_hz) for hz in _BAND_HZ)
    x = _upright(_scaled(filtered(change, high - low)))
    # With even kernels, a frame covers the same samples whatever the strip's length is.
    for step, (filters, kernel) in enumerate(((12, 8), (24, 6), (40, 6)), start=1):
        x = conv(x, filters, kernel, f"down_{step}", strides=2)
    x = residuals(x, (1, 2, 4, 8, 16), "frames")
    x = with_usual(x)
    x = conv(x, 32, 3, "mix")
    beats = layers.Conv1D(1 + len(N_S_V.names), 1, activation="softmax", name="beats")(x)

    x = conv(layers.Concatenate(name="with_beats")([x, beats]), 48, 4, "down_4hz", strides=4)
    x = residuals(layers.SpatialDropout1D(0.1, name="channel_dropout")(x), (1, 2, 4, 8), "rhythm")
    pooled = [layers.GlobalAveragePooling1D(name="average")(x), layers.GlobalMaxPooling1D(name="most")(x)]
    x = layers.Dropout(0.25, name="dropout")(layers.Concatenate(name="whole")(pooled))
    x = layers.Dense(48, activation="relu", name="dense")(x)
    rhythm = _unless_missing(layers.Dense(len(STRIP_RHYTHMS), activation="softmax", name="verdict")(x), missing)
    return keras.Model([signal], {"beats": beats, "rhythm": rhythm}, name="stripnet")


def _unless_missing(verdict: Tensor, missing: Tensor) -> Tensor:
    """A gap that could hide a beat, or many short ones, make the strip noisy."""
    nearby = layers.AveragePooling1D(_GAP_REACH, 1, "same", name="missing_nearby")(missing) * _GAP_REACH
    share = ops.maximum(ops.max(nearby, axis=1) / _MOST_NEARBY, ops.sum(missing, axis=1) / _MOST_MISSING)
    is_noisy = ops.cast(ops.greater(share, 1.0), "float32")
    others = is_noisy * np.array([name == "noisy" for name in STRIP_RHYTHMS], np.float32)
    return layers.Add(name="rhythm")([verdict * (1.0 - is_noisy), others])


def _scaled(x: Tensor) -> Tensor:
    """Unit variance, and again once the peaks are squashed, so that one large artefact cannot flatten the rest."""
    x = x / nonzero(ops.mean(ops.abs(x), axis=1, keepdims=True))
    for step in (1, 2):
        x = layers.GroupNormalization(1, epsilon=1e-7, center=False, scale=False, name=f"unit_{step}")(x)
        x = layers.Activation("softsign", name=f"squash_{step}")(layers.Rescaling(0.2, name=f"room_{step}")(x))
    return x


def _upright(x: Tensor) -> Tensor:
    """Times the sign of its skew."""
    skew = layers.GlobalAveragePooling1D(keepdims=True, name="skew")(layers.Multiply(name="cube")([x, x, x]))
    sign = layers.Activation("tanh", name="sign")(layers.Rescaling(1e8, name="steep")(skew))
    return layers.Multiply(name="upright")([x, sign])
