"""A tachycardia is judged by how it begins, which the classifier cannot see from late in the run.

So a beat that comes on time starts no run of S, and a run that goes on unchanged keeps the class of its first beats.
"""

import math

import numpy as np

from arrhythmia_zoo.labels import LabelScheme
from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.wearable.front_end.features import PAST, unsquashed
from arrhythmia_zoo.zoo.presets import Preset

ON_TIME, STEADY, FAST_LOG_RR = -0.08, 0.2, math.log(0.63)  # in log interval
RUN_FROM, VOTERS = 4, 30  # beats of a run: from when it carries on, and those that decide its class
SAME_SHAPE = 0.25  # the most unlikeness to an earlier beat of the run
# Before the vote and after it: how far back those earlier beats lie, and how many odd beats in a row a run outlasts.
# That is fewer, so that a change of shape ends it.
EARLIER, MOST_ODD = ((4, 4), (12, 20)), (2, 10)
S_ODDS, V_ODDS = 5.0, 100.0  # by which a run favours its own class. A sinus rhythm has the shape of S, but not of V.


def judges_onsets(preset: Preset) -> bool:
    """It takes the features of front end 2, and a folder that looks for tachycardias."""
    has_classes = preset.scheme is not None and set("NSV") <= set(preset.scheme.names)
    return preset.front_end == 2 and has_classes and "VT" in preset.episodes


class OnsetRules:
    """Takes consecutive beats of a classifier that has N, S and V."""

    def __init__(self, scheme: LabelScheme) -> None:
        self._n, self._s, self._v = map(scheme.names.index, "NSV")
        self._count, self._last_s, self._last_in_run = (
            0,
            -2,
            -2,
        )  # readable beats so far, and two of their numbers
        self._length = self._v_votes = 0

    def apply(self, probabilities: np.ndarray, inputs: Arrays, readable: np.ndarray) -> np.ndarray:
        probabilities = probabilities.copy()
        rows = np.flatnonzero(readable & (probabilities[:, [self._s, self._v]].sum(axis=1) * V_ODDS > 1))
        numbers = self._count + np.cumsum(readable)[rows] - 1  # a run outlasts any unreadable beats
        for row, *facts in zip(*(each.tolist() for each in (rows, numbers, *_timing(inputs, rows))), strict=True):
            self._judge(probabilities[row], *facts)
        self._count += int(readable.sum())
        return probabilities

    def _judge(self, p: np.ndarray, number: int, on_time: bool, fast: bool, steady: bool, *alike: bool) -> None:
        if number - self._last_in_run > MOST_ODD[self._length >= VOTERS] + 1:
            self._length = self._v_votes = 0
        label, n, s, v = p.argmax(), self._n, self._s, self._v
        is_running, same_shape = self._length >= RUN_FROM, alike[self._length >= VOTERS]
        has_voted = self._length >= VOTERS
        is_v = 3 * self._v_votes >= min(self._length, VOTERS)  # a missed VT is the worse error
        if is_running and same_shape and ((fast and steady) or (has_voted and is_v)):
            if has_voted or label not in (s, v):
                own, other, odds = (v, s, V_ODDS) if is_v else (s, v, S_ODDS)
                p[own], p[other] = (p[s] + p[v]) * odds, 0
                p /= p.sum()
        elif label == s and on_time and self._last_s != number - 1:
            p[n], p[s] = p[n] + p[s], 0
        label = p.argmax()
        if label == s:
            self._last_s = number
        if label in (s, v) and fast and (same_shape or not is_running):
            if not is_running and self._last_in_run != number - 1:
                self._length = self._v_votes = 0
            self._v_votes += bool(label == v and not has_voted)
            self._length, self._last_in_run = self._length + 1, number


def _timing(inputs: Arrays, rows: np.ndarray) -> tuple[np.ndarray, ...]:
    """Whether each of these beats is on time, fast, steady, and shaped like each group of `EARLIER` ones."""
    around, patient = inputs["neighbours"][rows], inputs["patient"][rows]
    names = ("has_rr", "rr_vs_previous", "qrs_unlike_own")
    has_rr, change, unlike = (unsquashed(around, "neighbours", name) for name in names)
    has_change = has_rr[:, PAST] * has_rr[:, PAST - 1] > 0
    return (
        has_change & (np.minimum(change[:, PAST], unsquashed(patient, "patient", "rr_vs_sinus")) > ON_TIME),
        (has_rr[:, PAST] > 0) & (unsquashed(patient, "patient", "own_rr") < FAST_LOG_RR),
        np.abs(change[:, PAST]) < STEADY,
        *(unlike[:, PAST - far : PAST - near + 1].min(axis=1) < SAME_SHAPE for near, far in EARLIER),
    )
