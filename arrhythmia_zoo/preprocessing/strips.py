"""A recording as strips of raw signal, for a network that filters and scales it itself."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from arrhythmia_zoo.preprocessing.cleaning import fill_gaps, resample
from arrhythmia_zoo.recording import Recording

FRAME = 8  # samples for each row of the network's beats
STRIP_S, LONGEST_S, _MARGIN_S = 30, 62, 1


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
