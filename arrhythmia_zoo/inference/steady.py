"""A tachycardia whose beats neither change their shape nor leap in rate is one rhythm, so they share one label."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arrhythmia_zoo.inference.runs import SLOWEST_RR_S
from arrhythmia_zoo.preprocessing.holter import QRS

_ALIKE = 0.8  # a correlation
_MIGHT, _SURE_V = 0.05, 0.95  # probabilities
_LEAP = 0.08  # a share of the usual interval
_NEARBY = 3  # beats to either side that give the usual interval. A run goes on through as many odd ones.


def likeness(wave: np.ndarray) -> np.ndarray:
    """Of each beat but the first to the one before it, from their waves as (beats, leads, lags)."""
    qrs = sum(wave[..., QRS.start + lag : QRS.stop + lag] for lag in range(-2, 2))  # blurred, since beat times jitter
    qrs = qrs - np.mean(qrs, axis=-1, keepdims=True)
    size = np.sqrt(np.einsum("bls,bls->b", qrs, qrs)) + 1e-30
    return np.einsum("bls,bls->b", qrs[1:], qrs[:-1]) / size[1:] / size[:-1]


def shared_in_steady_runs(
    class_logits: np.ndarray, rhythm_logits: np.ndarray, time_s: np.ndarray, alike: np.ndarray, is_v: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each beat's probabilities of the classes, and its logits of the rhythms. In a run, they are the run's mean.

    A beat that already has the run's label keeps its own certainty.
    """
    own = _softmax(class_logits)
    if len(time_s) < 2:
        return own, rhythm_logits
    nearby = sliding_window_view(np.pad(np.arange(len(time_s)), _NEARBY, "reflect"), 2 * _NEARBY + 1)
    is_odd = np.r_[False, alike[1:] < _ALIKE]
    rows, begins = _steady_runs(own, time_s, is_odd, nearby)
    # VT can grow out of a sinus tachycardia. So a sure V beat stays, as does a possible one at a change of shape.
    stays_v = own[:, is_v].sum(axis=1) > np.where(is_odd[nearby].any(axis=1), _MIGHT, _SURE_V)
    run = np.cumsum(begins) - 1

    def with_means(logits: np.ndarray) -> np.ndarray:
        shared = logits.copy()
        shared[rows] = (np.add.reduceat(logits[rows], np.flatnonzero(begins)) / np.bincount(run)[:, None])[run]
        return np.where(stays_v[:, None], logits, shared)

    shared = _softmax(with_means(class_logits))
    return np.where((shared.argmax(axis=1) == own.argmax(axis=1))[:, None], own, shared), with_means(rhythm_logits)


def _steady_runs(
    probabilities: np.ndarray, time_s: np.ndarray, is_odd: np.ndarray, nearby: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The beats that lie in one, and for each of those whether it is the first. Single ectopic beats are left out."""
    rr_s = np.diff(time_s, prepend=2 * time_s[0] - time_s[1])
    usual_s, usual_chance = (
        np.sort(each)[:, _NEARBY]
        for each in (rr_s[nearby], probabilities[nearby, probabilities.argmax(axis=1)[:, None]])
    )
    is_ectopic = usual_chance < _MIGHT  # the beats around it are plainly of another class
    # A beat of another shape is unlike the one before it, and so is the next. One such beat alone begins a new shape.
    shape = np.cumsum(is_odd & ~np.roll(is_odd, 1) & ~np.roll(is_odd, -1))
    rows = np.flatnonzero((usual_s <= SLOWEST_RR_S) & ~is_ectopic & ~is_odd)
    skips, leaps, changes = (np.abs(np.diff(each[rows], prepend=-1)) for each in (np.arange(len(rr_s)), usual_s, shape))
    return rows, (skips > _NEARBY + 1) | (leaps > _LEAP * usual_s[rows]) | (changes > 0)


def _softmax(logits: np.ndarray) -> np.ndarray:
    """SciPy's takes longer to import than a strip takes to classify."""
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)
