"""Where a recording holds no signal: samples that are missing or stuck in every channel, and zeros that pad it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from arrhythmia_zoo.preprocessing.spans import merge, overlaps, stretches, subtract
from arrhythmia_zoo.recording import CHUNK_SAMPLES, Recording

_STUCK_S, _PADDING_S = 1.0, 0.1  # the second is for one channel; in several, zeros meet by chance for less long


def find_dropouts(recording: Recording, channels: Sequence[int]) -> tuple[np.ndarray, tuple[int, int]]:
    """The first sample and the end of each dropout, and those of what lies between the padding."""
    skips, end = np.reshape(recording.skips, (-1, 2)).astype(np.int64), recording.n_samples
    blank, missing, stuck = [skips], [skips], [skips[:0]]
    for first, last in subtract(np.array([[0, end]]), skips).tolist():
        for start in range(first, last, step := CHUNK_SAMPLES // len(channels)):
            samples = recording.samples(channels, start, min(start + step + 1, last))
            known = np.nan_to_num(samples)
            blank.append(start + stretches(~known.any(axis=1)))
            missing.append(start + stretches(np.isnan(samples).all(axis=1)))
            stuck.append(start + stretches(~np.diff(known, axis=0).any(axis=1)))
    still = _at_least(merge(np.concatenate(stuck)), _STUCK_S * recording.fs_hz) + np.array([0, 1])
    zeros = _at_least(merge(np.concatenate(blank)), max(_PADDING_S * recording.fs_hz / len(channels), 2))
    padding = zeros[(zeros[:, 0] == 0) | (zeros[:, 1] >= end)]
    [inner] = subtract(np.array([[0, end]]), padding).tolist() or [[0, end]]
    return merge(np.concatenate([*missing, still, padding])), (inner[0], inner[1])


def blanked(recording: Recording, dropouts: np.ndarray) -> Recording:
    """With missing samples in the place of the dropouts."""

    def load(start: int, stop: int, channels: Sequence[int]) -> np.ndarray:
        sample = np.arange(start, stop)
        return np.where(overlaps(dropouts, sample, sample)[:, None], np.nan, recording.loader(start, stop, channels))

    return replace(recording, loader=load) if len(dropouts) else recording


def cropped(recording: Recording, first: int, end: int) -> Recording:
    if (first, end) == (0, recording.n_samples):
        return recording
    return replace(
        recording,
        n_samples=end - first,
        loader=lambda start, stop, channels: recording.loader(first + start, first + stop, channels),
        start=recording.start and recording.start + timedelta(seconds=first / recording.fs_hz),
        skips=tuple((a - first, b - first) for a, b in recording.skips if first <= a and b <= end),
    )


def _at_least(spans: np.ndarray, length: float) -> np.ndarray:
    return spans[np.diff(spans)[:, 0] >= length]
