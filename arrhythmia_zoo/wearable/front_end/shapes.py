"""What is measured on one beat alone."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.wearable.front_end.conditioning import LiveSignal

WAVE = 96  # ticks, with the beat at index 48
QRS = slice(38, 62)
P_WAVE = slice(9, 41)  # from 305 to 60 ms before the beat
P_WIDTH = (P_WAVE.stop - P_WAVE.start) // 2
CENTRING = 12
LEAST_P_SIZE, LEAST_SHARPNESS = 0.01, 1e-3
REACH = WAVE // 2 + 2 * CENTRING + 2  # no tick further than this from a beat is read

_LAGS = np.arange(-CENTRING, CENTRING + 1, dtype=np.float32)
_TAPER = 1 - (_LAGS / (CENTRING + 1)) ** 2
RAMP = np.linspace(-1, 1, P_WIDTH, dtype=np.float32)
RAMP /= np.linalg.norm(RAMP)
_TINY = np.float32(1e-30)


def measure_beats(signal: LiveSignal, ticks: np.ndarray) -> Arrays:
    """Each beat's exact time, its wave in units of its own QRS size, and the shapes of its QRS and P."""
    centre, fraction = _centre(signal.values, np.rint(ticks).astype(np.int64) - signal.start)
    around = sliding_window_view(signal.values, WAVE + 1)[centre - WAVE // 2]
    wave = around[:, :-1] + fraction[:, None] * np.diff(around, axis=1)
    wave -= wave.mean(axis=1, keepdims=True)
    qrs, size = qrs_shape(wave)
    wave /= size[:, None]
    p, p_size = p_shape(wave)
    return {
        "centre": signal.start + centre + fraction.astype(np.float64),
        "wave": wave,
        "qrs": qrs,
        "p": p,
        "log_size": np.log(size),
        "log_p_size": np.log(p_size + np.float32(LEAST_P_SIZE)),
        "sharpness": sharpness(qrs),
    }


def qrs_shape(wave: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The QRS as a unit vector, and its root mean square."""
    return _unit(wave[:, QRS] - wave[:, QRS].mean(axis=1, keepdims=True))


def p_shape(wave: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same for the P wave, at half the rate and without the slope that the last T wave leaves."""
    p = (wave[:, P_WAVE][:, ::2] + wave[:, P_WAVE][:, 1::2]) / 2
    p -= p.mean(axis=1, keepdims=True)
    return _unit(p - (p * RAMP).sum(axis=1, keepdims=True) * RAMP)


def sharpness(qrs: np.ndarray) -> np.ndarray:
    """High for a narrow complex, low for a wide one."""
    return np.square(np.diff(qrs, axis=1)).sum(axis=1) + np.float32(LEAST_SHARPNESS)


def outside_qrs(wave: np.ndarray) -> np.ndarray:
    """The mean absolute value before and after the QRS."""
    return (np.abs(wave[:, : QRS.start]).mean(axis=1) + np.abs(wave[:, QRS.stop :]).mean(axis=1)) / 2


def _unit(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    length = np.sqrt(np.square(values).sum(axis=1) + _TINY)
    return values / length[:, None], length / np.float32(np.sqrt(values.shape[1]))


def _centre(values: np.ndarray, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Move to the centroid of the QRS's slope energy, so that it matters little who placed the beat."""
    views = sliding_window_view(values, 2 * CENTRING + 3)

    def shift(at: np.ndarray) -> np.ndarray:
        around = views[at - CENTRING - 1]
        energy = np.square(around[:, 2:] - around[:, :-2]) * _TAPER
        return (energy * _LAGS).sum(axis=1) / (energy.sum(axis=1) + _TINY)

    index = index + np.rint(shift(index)).astype(np.int64)
    second = shift(index)
    return index + np.floor(second).astype(np.int64), second - np.floor(second)
