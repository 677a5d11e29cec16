"""Stretches of time, as sorted, disjoint (start, end) rows."""

from collections.abc import Callable, Iterable

import numpy as np

from arrhythmia_zoo.episodes import KINDS, Episode, Kind


def no_spans() -> np.ndarray:
    return np.empty((0, 2))


def stretches(is_true: np.ndarray) -> np.ndarray:
    """The first index and the end of each."""
    return np.flatnonzero(np.diff(is_true, prepend=False, append=False)).reshape(-1, 2)


def episode_spans(episodes: Iterable[Episode], has: Callable[[Kind], bool]) -> np.ndarray:
    """The time in episodes of every kind that has some property, such as ``lambda kind: kind.hides_beats``."""
    return merge(np.array([each[1:3] for each in episodes if has(KINDS[each.kind])], float).reshape(-1, 2))


def total_length(spans: np.ndarray) -> float:
    return float(np.diff(spans).sum())


def overlaps(spans: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Whether each interval from ``start`` to ``end`` touches any of the spans."""
    return np.searchsorted(spans[:, 0], end, side="right") > np.searchsorted(spans[:, 1], start, side="right")


def merge(spans: np.ndarray) -> np.ndarray:
    """Join the spans that meet or overlap. They may come in any order."""
    if not len(spans):
        return spans
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    spans[:, 1] = np.maximum.accumulate(spans[:, 1])
    apart = spans[1:, 0] > spans[:-1, 1] + 1e-9
    return np.stack([spans[np.r_[True, apart], 0], spans[np.r_[apart, True], 1]], axis=1)


def union(spans: np.ndarray, others: np.ndarray) -> np.ndarray:
    return merge(np.concatenate([spans, others]))


def intersect(spans: np.ndarray, others: np.ndarray) -> np.ndarray:
    return subtract(spans, subtract(spans, others))


def subtract(spans: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """What is left of the spans outside the holes."""
    edges = np.union1d(spans, holes)
    middle = (edges[:-1] + edges[1:]) / 2
    kept = overlaps(spans, middle, middle) & ~overlaps(holes, middle, middle)
    return merge(np.stack([edges[:-1][kept], edges[1:][kept]], axis=1))


def covered(spans: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """How much of each window, a row of start and end, lies in the spans."""
    if not len(spans):
        return np.zeros(len(windows))
    so_far = np.repeat(np.r_[0, np.cumsum(np.diff(spans))], 2)[1:-1]
    return np.diff(np.interp(windows, spans.ravel(), so_far))[:, 0]
