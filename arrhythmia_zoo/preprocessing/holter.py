"""What holternet's two halves give and take: the detector's frames, and the labeller's view of each beat.

The Keras model does the same inside its graph, with a slot for every beat that there might be.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arrhythmia_zoo.preprocessing.arrays import Arrays

FS_HZ, FRAME = 128, 8  # samples in a frame
FRAME_HZ = FS_HZ // FRAME
BEAT_LAGS = np.arange(-48, 48)  # samples around a beat
BASELINE, QRS = slice(8, 38), slice(34, 66)  # of those
TRACES, TRACE_LAGS = 3, np.arange(-32, 8)  # of beats, P waves and noise; in frames around a beat
MEMORY_S = 60  # for which the front end knows how tall the signal was
LONGEST_RR_S = 40.0  # beats further apart know nothing of each other
BEATS_BEFORE, BEATS_AFTER = 40, 16  # that a beat is compared with

# The detector tells the first from the signal, and the labeller the others from the beats.
SIGNAL_RHYTHMS = ("unreadable", "VF", "asystole")
BEAT_RHYTHMS = (
    "VT", "complete block", "AV block", "Wenckebach", "AF", "SVT", "IVR", "junctional", "ectopic atrial", "paced",
)  # fmt: skip
RHYTHMS = ("sinus", *SIGNAL_RHYTHMS, *BEAT_RHYTHMS)


def beat_times_s(frames: Arrays) -> np.ndarray:
    """From the detector's outputs for one signal."""
    peaks = np.flatnonzero(frames["peak"][:, 0])
    return np.maximum(peaks + 0.5 + frames["offset"][peaks, 0], 0) / FRAME_HZ


def beat_inputs(frames: Arrays, time_s: np.ndarray) -> Arrays:
    """A row for each of these beats: its wave and its weight in each lead, and the detector's traces around it."""
    frame = time_s * FRAME_HZ - 0.5
    return {
        "wave": _windows(frames["ecg"].reshape(len(frames["ecg"]), -1), time_s * FS_HZ, BEAT_LAGS),
        "weight": _windows(frames["weight"][..., 0], frame, np.arange(1)),
        "trace": _windows(frames["trace"].T, frame, TRACE_LAGS).reshape(len(frame), TRACES * len(TRACE_LAGS)),
    }


def intervals_s(time_s: np.ndarray, last_s: float = -np.inf) -> np.ndarray:
    return np.minimum(np.diff(time_s, prepend=last_s), LONGEST_RR_S).astype(np.float32)[:, None]


def _windows(rows: np.ndarray, at: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """Shape (positions, rows, lags), read between the samples. Beyond its ends a row is 0."""
    whole, margin = np.floor(at).astype(int), len(lags) + FRAME
    padded = np.pad(rows, ((0, 0), (margin, margin + FRAME)))
    cut = sliding_window_view(padded, len(lags) + 1, axis=1).transpose(1, 0, 2)[whole + lags[0] + margin]
    return cut[..., :-1] + np.diff(cut) * (at - whole).astype(np.float32)[:, None, None]
