"""Groups of beats that look alike, so that a person corrects a recording in a few decisions.

Each beat becomes a point: its QRS, its P wave, its timing and the model's odds. The beats of each label start as one
group, and the group with the most scatter is halved again and again. A beat that the model doubts adds far more scatter
than one that it is sure of, so the groups are finest where the errors are.
"""

import heapq
from itertools import count

import numpy as np
from scipy.ndimage import median_filter

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.recording import CHUNK_SAMPLES, Recording

MAX_GROUPS = 100
_MAX_LEADS, _MAX_FITTED, _BLOCK = 2, 3000, 1 << 16
# A wave is the signal's mean between consecutive edges, in seconds from the beat.
_P_EDGES_S = np.linspace(-0.28, -0.08, 6)
_QRS_EDGES_S = np.r_[np.linspace(-0.08, 0.1, 9), 0.16, 0.28]
# What each feature counts for, where the QRS counts for 1. All were chosen on the cross-validation's folds 0 and 2.
_P_WEIGHT, _TIMING_WEIGHT, _ODDS_WEIGHT = 0.5, 2.0, 0.2
_USUAL_BEATS = 17  # around a beat, whose median interval it is compared with
_LEAST_SCATTER, _MOST_IN_HALF_AN_HOUR = 1.4, 60  # halving ends at either
_SIZE_POWER = 0.76  # scatter grows more slowly than a group does, so that small, mixed groups are halved too


def group_beats(beats: Beats) -> np.ndarray:
    """See `Beats.groups`."""
    group = np.zeros(len(beats), np.int64)
    if not len(beats):
        return group
    weight, points, tie = _weights(beats), beat_points(beats), count()
    most = min(round(_MOST_IN_HALF_AN_HOUR * max(beats.duration_s / 1800, 1) ** 0.25), MAX_GROUPS)
    whole: list[np.ndarray] = []
    heap: list[tuple[float, int, np.ndarray]] = []

    def offer(rows: np.ndarray) -> None:
        heapq.heappush(heap, (-_scatter(points, weight, rows), next(tie), rows))

    for label in np.unique(beats.label):
        offer(np.flatnonzero(beats.label == label))
    while heap and len(heap) + len(whole) < most and -heap[0][0] > _LEAST_SCATTER:
        rows = heapq.heappop(heap)[2]
        side = _halve(points, weight, rows)
        if side.all() or not side.any():
            whole.append(rows)
        else:
            offer(rows[side])
            offer(rows[~side])
    doubt = 1 - beats.confidence
    for number, rows in enumerate(sorted([*whole, *(each[2] for each in heap)], key=lambda rows: -doubt[rows].mean())):
        group[rows] = number
    return group


def split_group(beats: Beats, rows: np.ndarray) -> np.ndarray:
    """Which of these beats belong to the smaller of their two most different halves."""
    side = _halve(beat_points(beats, rows), np.ones(len(rows)), np.arange(len(rows)))
    return side if side.mean() <= 0.5 else ~side


def beat_points(beats: Beats, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
    """A row for each beat, in which distance means unlikeness."""
    sample, others = beats.sample[rows], np.column_stack([_timing(beats), _odds(beats)])[rows]
    channels = beats.channels[:_MAX_LEADS] if beats.recording else ()
    n_p, n_waves = len(_P_EDGES_S) - 1, len(_P_EDGES_S) + len(_QRS_EDGES_S) - 2
    points = np.zeros((len(sample), len(channels) * n_waves + others.shape[1]), np.float16)  # weeks must fit
    points[:, len(channels) * n_waves :] = others
    del others
    leads = [points[:, k * n_waves : (k + 1) * n_waves] for k in range(len(channels))]
    if beats.recording:
        _read_waves(beats.recording, channels, sample, leads)
    for lead in leads:
        some = lead[:: -(-len(lead) // _MAX_FITTED)].astype(np.float32)
        size = (np.median(np.linalg.norm(some[:, n_p:], axis=1)) or np.inf) * np.sqrt(len(leads))
        for block in np.array_split(lead, -(-len(lead) // _BLOCK)):
            waves = (block - np.median(some, axis=0)) / size
            for part, weight in ((slice(n_p), _P_WEIGHT), (slice(n_p, None), 1)):
                # An artefact must not be so far off that it takes a group for itself.
                block[:, part] = (
                    weight * waves[:, part] / np.sqrt(1 + np.square(weight * waves[:, part]).sum(axis=1, keepdims=True))
                )
    return points


def _read_waves(recording: Recording, channels: tuple[int, ...], sample: np.ndarray, leads: list[np.ndarray]) -> None:
    """Fill in each lead's P wave and QRS, each without its own level. Missing samples count as 0."""
    offsets, n_p = np.r_[_P_EDGES_S, _QRS_EDGES_S[1:]] * recording.fs_hz, len(_P_EDGES_S) - 1
    units = np.zeros(len(leads))  # any will do that keeps the values within float16's range
    for rows in np.split(np.arange(len(sample)), np.flatnonzero(np.diff(sample // CHUNK_SAMPLES)) + 1):
        start = max(int(sample[rows[0]] + offsets[0]) - 1, 0)
        signals = recording.samples(channels, start, int(sample[rows[-1]] + offsets[-1]) + 2)
        at = sample[rows, None] - start + offsets
        whole = at.astype(int).clip(0, len(signals) - 1)
        for k, signal in enumerate(np.nan_to_num(signals.T, posinf=0, neginf=0)):
            area = np.r_[0, np.cumsum(signal, dtype=float)][whole] + (at - whole) * signal[whole]
            waves = np.diff(area) / np.diff(offsets)
            p, qrs = (part - part.mean(axis=1, keepdims=True) for part in (waves[:, :n_p], waves[:, n_p:]))
            ramp = np.arange(n_p) - (n_p - 1) / 2  # the slope that the last T wave leaves
            units[k] = units[k] or np.abs(qrs).mean()
            leads[k][rows] = (np.c_[p - np.outer(p @ ramp / (ramp @ ramp), ramp), qrs] / (units[k] or 1)).clip(
                -6e4, 6e4
            )


def prematurity(beats: Beats) -> np.ndarray:
    """The log of each interval over the usual one around it. 0 where it is unknown."""
    log_rr, known = np.zeros(len(beats)), np.isfinite(beats.rr_s) & (beats.rr_s > 0)
    log_rr[known] = np.log(beats.rr_s[known])
    log_rr[known] -= median_filter(log_rr[known], _USUAL_BEATS, mode="reflect")
    return log_rr


def _timing(beats: Beats) -> np.ndarray:
    early, log_rr = prematurity(beats).clip(-0.6, 0.3), np.log(beats.rr_s.clip(0.2, 2))
    change = np.nan_to_num(np.diff(log_rr, prepend=np.nan)).clip(-0.6, 0.6)
    columns = (early, change.clip(max=0.1), np.r_[change[1:], 0].clip(-0.1))
    return _TIMING_WEIGHT * np.column_stack(columns).astype(np.float32)


def _odds(beats: Beats) -> np.ndarray:
    aami = beats.scheme.to_aami(beats.scheme.names)
    n, s, v = (np.log(beats.probabilities[:, aami == name].sum(axis=1) + 1e-3) for name in "NSV")
    return _ODDS_WEIGHT * np.column_stack([s - n, v - n]).astype(np.float32)


def _weights(beats: Beats) -> np.ndarray:
    """How much scatter each beat adds: more if the model doubts it, or if it is early."""
    doubt = (1 - beats.confidence.astype(float)).clip(0)
    return 0.01 + np.sqrt(doubt) + (-prematurity(beats) - 0.1).clip(0, 0.2)


def _fitted(rows: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At most `_MAX_FITTED` beats that stand for these, and the weight of each."""
    if len(rows) <= _MAX_FITTED:
        return rows, weight[rows]
    so_far = np.cumsum(weight[rows])
    step = so_far[-1] / _MAX_FITTED
    return rows[np.searchsorted(so_far, (np.arange(_MAX_FITTED) + 0.5) * step)], np.full(_MAX_FITTED, step)


def _scatter(points: np.ndarray, weight: np.ndarray, rows: np.ndarray) -> float:
    rows, share = _fitted(rows, weight)
    x = points[rows].astype(float)
    squares = np.square(x - np.average(x, 0, share)).sum(axis=1)
    return float(np.average(squares, 0, share) * share.sum() ** _SIZE_POWER)


def _halve(points: np.ndarray, weight: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Two-means, started from the direction of the most scatter, so that it is the same each time."""
    fitted, share = _fitted(rows, weight)
    x = points[fitted].astype(float)
    centre = np.average(x, 0, share)
    normal = np.linalg.eigh((x - centre).T * share @ (x - centre))[1][:, -1]
    for _ in range(10):
        side = (x - centre) @ normal > 0
        if side.all() or not side.any():
            break
        a, b = (np.average(x[half], 0, share[half]) for half in (side, ~side))
        centre, normal = (a + b) / 2, a - b
    blocks = np.array_split(rows, -(-len(rows) // _BLOCK))
    return np.concatenate([(points[block] - centre) @ normal > 0 for block in blocks])
