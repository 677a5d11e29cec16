"""How many shapes the V beats have. Each shape is likely to come from a place of its own in the ventricles."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.preprocessing.arrays import spread
from arrhythmia_zoo.recording import Recording

MAX_COMPARED, MAX_SHAPES = 300, 6
_ALIKE, _LEAST_SHARE, _MAX_LEADS = 0.85, 0.02, 2
_STEP_S, _SHIFT = 0.008, 8  # a detector marks one shape now at one peak, now at another
_LAGS_S = _STEP_S * np.arange(-12 - _SHIFT, 20 + _SHIFT)


def morphologies(beats: Beats, rows: np.ndarray) -> tuple[list[np.ndarray], int]:
    """The beats of each shape, the most common first, and how many were compared, from all over the recording.

    A shape needs 2% of them, so that a beat in noise makes none.
    """
    assert beats.recording
    rows = spread(rows, MAX_COMPARED)
    if not len(rows):
        return [], 0
    waves = np.array([_wave(beats.recording, beats.channels[:_MAX_LEADS], at) for at in beats.sample[rows].tolist()])
    shifted = sliding_window_view(waves, len(_LAGS_S) - 2 * _SHIFT, axis=1)  # beat, shift, lead, time
    shifted = (shifted - shifted.mean(axis=3, keepdims=True)).reshape(len(rows), 2 * _SHIFT + 1, -1)
    shifted /= np.linalg.norm(shifted, axis=2, keepdims=True) + 1e-30
    is_alike = (shifted @ shifted[:, _SHIFT].T).max(axis=1).T > _ALIKE
    shapes: list[np.ndarray] = []
    left = np.ones(len(rows), bool)
    while left.any() and len(shapes) < MAX_SHAPES:
        members = is_alike[((is_alike & left).sum(axis=1) * left).argmax()] & left
        if members.sum() < max(_LEAST_SHARE * len(rows), 1 + (len(rows) > 10)):
            break
        shapes.append(rows[members])
        left &= ~members
    return shapes, len(rows)


def _wave(recording: Recording, channels: tuple[int, ...], sample: int) -> np.ndarray:
    at = sample + _LAGS_S * recording.fs_hz
    start = max(int(at[0]), 0)
    signals = np.nan_to_num(recording.samples(channels, start, int(at[-1]) + 2), posinf=0, neginf=0)
    return np.column_stack([np.interp(at - start, np.arange(len(signals)), signal) for signal in signals.T])
