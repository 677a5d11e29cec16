"""A recording as strips of raw signal, for a network that filters and scales it itself."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from arrhythmia_zoo.preprocessing.cleaning import fill_gaps, resample
from arrhythmia_zoo.recording import Recording

FRAME = 8  # samples for each row of the network's beats
STRIP_S, LONGEST_S, _MARGIN_S = 30, 62, 1
_BATCH = 32


@dataclass(frozen=True)
class Strip:
    """A ``signal`` whose first sample is at ``offset_s``, and which answers for ``start_s`` to ``end_s``."""

    signal: np.ndarray
    offset_s: float
    start_s: float
    end_s: float


def cut_strips(recording: Recording, channels: int | Sequence[int], fs_hz: float) -> Iterator[Strip]:
    """A recording of about a minute or less is one strip. A longer one is cut into equal ones of about 30 s.

    A list of channels gives a signal of shape (samples, leads), and a lone channel a flat one.
    """
    count = int(recording.duration_s // STRIP_S) if recording.duration_s > LONGEST_S else 1
    for start_s, end_s in pairwise(np.linspace(0, recording.duration_s, count + 1).tolist()):
        first, last = (max(round(s * recording.fs_hz), 0) for s in (start_s - _MARGIN_S, end_s + _MARGIN_S))
        leads = map(fill_gaps, recording.samples(np.ravel(channels).tolist(), first, last).T.astype(np.float64))
        signal = np.stack([resample(lead - np.median(lead), recording.fs_hz, fs_hz) for lead in leads], axis=1)
        signal = signal.reshape(len(signal), *np.shape(channels))
        yield Strip(signal.astype(np.float32), first / recording.fs_hz, start_s, end_s)


def equal_strips_s(duration_s: float, length_s: float) -> np.ndarray:
    """Start and end of as many equal strips as have that length. Together they are the whole recording."""
    edges_s = np.linspace(0, duration_s, max(int(duration_s / length_s + 0.01), 1) + 1)
    return np.c_[edges_s[:-1], edges_s[1:]]


def read_equal_strips(
    recording: Recording, channels: Sequence[int], spans_s: np.ndarray, fs_hz: float
) -> Iterator[np.ndarray]:
    """Batches of shape (strips, samples, channels). Missing samples stay NaN."""
    length = max(int((spans_s[0, 1] - spans_s[0, 0]) * fs_hz + 1e-6), 1)
    for batch_s in np.array_split(spans_s, -(-len(spans_s) // _BATCH)):
        first, last = (round(s * recording.fs_hz) for s in (batch_s[0, 0], batch_s[-1, 1]))
        starts = np.rint((batch_s[:, 0] - first / recording.fs_hz) * fs_hz).astype(int).clip(0)
        signal = resample_leads(recording.samples(channels, first, last), recording.fs_hz, fs_hz)
        yield signal.take(starts[:, None] + np.arange(length), axis=0, mode="clip")


def resample_leads(samples: np.ndarray, from_hz: float, to_hz: float) -> np.ndarray:
    """Each column less its median, as float32. Missing samples stay NaN."""
    leads = []
    for lead in samples.T.astype(np.float64):
        filled = fill_gaps(lead)
        leads.append(resample(filled - np.median(filled), from_hz, to_hz))
        if np.isnan(lead).any():
            nearest = np.rint(np.arange(len(leads[-1])) * from_hz / to_hz).astype(int)
            leads[-1][np.isnan(lead).take(nearest, mode="clip")] = np.nan
    return np.stack(leads, axis=1).astype(np.float32)
