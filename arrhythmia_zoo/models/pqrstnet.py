"""Raw ECG of any one lead in; for every sample, whether it lies in a P wave, a QRS complex or a T wave."""

import keras
from keras import layers, ops
from scipy.signal import firwin, unit_impulse

from arrhythmia_zoo.labels import WAVES
from arrhythmia_zoo.models.raw_signal import conv, filtered, nonzero, residuals, steps, with_usual

_FS_HZ, _TAPS, _FRAME = 250, 251, 8


def build_pqrstnet() -> keras.Model:
    """One lead at 250 Hz, of any length, unit, offset and polarity. The waves may overlap, as a P does a T in block.

    Each frame gives the outputs of its own eight samples, so a last, partial frame makes the output a little longer.
    """
    signal = keras.Input((None, 1), name="signal")
    x = filtered(steps(signal)[0], unit_impulse(_TAPS, "mid") - firwin(_TAPS, 0.5, fs=_FS_HZ))
    x = x / nonzero(2 * ops.mean(ops.abs(x), axis=1, keepdims=True))
    x = x / ops.sqrt(1.0 + ops.abs(x))  # so that the QRS does not drown the P wave
    for step, (filters, kernel) in enumerate(((16, 8), (32, 6), (48, 4)), start=1):
        x = conv(x, filters, kernel, f"down_{step}", strides=2)
    x = with_usual(residuals(x, (1, 2, 4, 8), "near"))
    x = residuals(layers.SpatialDropout1D(0.05, name="channel_dropout")(x), (16, 8, 2, 1), "far")
    x = layers.Conv1D(_FRAME * len(WAVES), 3, padding="same", activation="sigmoid", name="frames")(x)
    return keras.Model([signal], layers.Reshape((-1, len(WAVES)), name="waves")(x), name="pqrstnet")
