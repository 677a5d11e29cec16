"""Beats whose samples were counted at another rate than their record's. Scored, they would pass for a poor detector."""

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.evaluation.metrics import MATCH_WINDOW_S

_RATES_HZ = np.arange(50, 2049)
_IN_STEP_S = 0.03  # around a program's usual distance from the annotators' mark
_MOST_BEATS, _FEWEST_BEATS, _BEYOND_CHANCE = 200, 6, 14


def check_counted_rate(sample: np.ndarray, reference: np.ndarray, fs_hz: float, whose: str, record: str) -> None:
    """Refuse samples that miss the reference beats as they are, and fall on them at another rate."""
    if min(len(sample), len(reference)) < _FEWEST_BEATS:
        return
    sample, true_s = np.sort(sample)[:: -(-len(sample) // _MOST_BEATS)], reference / fs_hz
    [own], _ = _in_step(sample[None] / fs_hz, true_s)
    if own >= len(sample) / 2:
        return
    counts, spread_s = _in_step(sample / _RATES_HZ[:, None], true_s)
    best = np.lexsort((spread_s, -counts))[0]
    if counts[best] >= max(0.6 * len(sample), min(len(sample), _BEYOND_CHANCE), 2 * own):
        raise InputError(
            f"{whose} counts the samples of {record} at about {_RATES_HZ[best]} Hz, but the record has {fs_hz:g} Hz. "
            f"Multiply them by {fs_hz:g}/{_RATES_HZ[best]}, and round them."
        )


def _in_step(time_s: np.ndarray, true_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row: how many times lie at one small distance from a true one, and how far all stray from that."""
    offset_s = time_s - true_s[np.searchsorted((true_s[1:] + true_s[:-1]) / 2, time_s)]
    stray_s = np.abs(offset_s - np.median(offset_s, axis=1, keepdims=True))
    return ((stray_s <= _IN_STEP_S) & (np.abs(offset_s) <= MATCH_WINDOW_S)).sum(axis=1), stray_s.mean(axis=1)
