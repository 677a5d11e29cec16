"""A recording of any rate, read piece by piece on holternet's grid, with NaN in its gaps."""

import math
from collections.abc import Sequence
from functools import lru_cache, reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arrhythmia_zoo.preprocessing.cleaning import fill_gaps
from arrhythmia_zoo.preprocessing.clipping import unclipped
from arrhythmia_zoo.preprocessing.gaps import FLAT_S, LARGEST_SAMPLE, GapBridge
from arrhythmia_zoo.preprocessing.holter import FS_HZ
from arrhythmia_zoo.preprocessing.spans import intersect, no_spans
from arrhythmia_zoo.recording import Recording

_LOBES, _LEAST_BLOCK = 8, 32  # of the filter, on each side; and samples that are made at once
_GLIMPSES = 100
# OpenBLAS shares a larger product among its threads, which then spin and take a core from the networks.
_ONE_THREAD, _LEAST_ROWS = 1 << 18, 4


def whole_rate_hz(recording: Recording) -> int:
    """The network's second has this many samples. So at 130.2 Hz it is a little shorter than a true one."""
    return round(recording.fs_hz)


def count_seconds(recording: Recording) -> int:
    return -(-recording.n_samples // whole_rate_hz(recording))


def read_piece(
    recording: Recording, channels: Sequence[int], first: int, last: int, level: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """These of the network's seconds, as (leads, samples). And the gaps that all leads share, in the same seconds.

    A lead counts from its median, or from this ``level``.
    """
    rate_hz = whole_rate_hz(recording)
    piece, gaps = np.full((len(channels), (last - first) * FS_HZ), np.nan, np.float32), []
    for row, lead in zip(piece, recording.samples(channels, first * rate_hz, last * rate_hz).T, strict=True):
        lead, own = _without_gaps(lead, rate_hz)
        count = -(-len(lead) * FS_HZ // rate_hz)
        row[:count] = _resampled(_centred(unclipped(lead, rate_hz), level), rate_hz)[:count]
        for start, stop in (own * FS_HZ / rate_hz).tolist():
            row[max(math.floor(start) - 1, 0) : math.ceil(stop) + 1] = np.nan
        gaps.append(first + own / rate_hz)
    return piece, reduce(intersect, gaps)


def _without_gaps(lead: np.ndarray, rate_hz: int) -> tuple[np.ndarray, np.ndarray]:
    """With a straight line across each gap and dropout; and the gaps. A glance first, since most pieces have none."""
    glimpses = lead[:: max(int(FLAT_S * rate_hz / 10), 1)]
    is_still = reduce(np.logical_and, (glimpses[k : k - 8] == glimpses[8:] for k in range(8)))
    if not is_still.any() and max(-lead.min(), lead.max()) <= LARGEST_SAMPLE:
        return lead, no_spans()
    bridge, lead = GapBridge(rate_hz), lead.astype(np.float64)
    bridge.push(lead)
    for start, stop in bridge.spans.tolist():
        lead[max(start - 1, 0) : stop] = np.nan
    return fill_gaps(lead), bridge.spans.astype(float)


def _centred(lead: np.ndarray, level: float | None) -> np.ndarray:
    """As float32, which would lose a small signal on a large offset."""
    centre = np.median(lead[:: len(lead) // _GLIMPSES + 1]) if level is None else level
    return np.subtract(lead, centre, out=np.empty(len(lead), np.float32), dtype=np.float64)


def _resampled(lead: np.ndarray, rate_hz: int) -> np.ndarray:
    """As by `scipy.signal.resample_poly`, which takes longer to import than a day takes here."""
    if rate_hz == FS_HZ:
        return lead
    taps, step, reach = _polyphase(rate_hz)
    # Each product takes blocks that lie so far apart that they do not overlap, which spares a copy.
    apart, rows = -(-len(taps) // step), max(_ONE_THREAD // taps.size, _LEAST_ROWS)
    padded = np.pad(lead, (reach, reach + -len(lead) % (rows * apart * step)), mode="edge")
    blocks = sliding_window_view(padded, len(taps))[::step].reshape(-1, rows, apart, len(taps))
    return (blocks.swapaxes(1, 2) @ taps).swapaxes(1, 2).ravel()


@lru_cache(maxsize=4)
def _polyphase(rate_hz: int) -> tuple[np.ndarray, int, int]:
    """A windowed sinc for each sample of a block; the samples from one block to the next; and those before it."""
    block = max(FS_HZ // math.gcd(FS_HZ, rate_hz), _LEAST_BLOCK)
    step, lobe = block * rate_hz // FS_HZ, max(rate_hz / FS_HZ, 1)
    reach = math.ceil(_LOBES * lobe)
    lobes = (np.arange(-reach, step + reach)[:, None] - np.arange(block) * rate_hz / FS_HZ) / lobe
    taps = np.sinc(lobes) * np.cos(np.pi / 2 * np.clip(lobes / _LOBES, -1, 1)) ** 2
    return (taps / taps.sum(axis=0)).astype(np.float32), step, reach
