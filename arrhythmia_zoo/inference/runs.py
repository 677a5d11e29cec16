"""Episodes that follow from the labels: three or more beats of a class in a row. From 100 a minute they are fast."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import reduce

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import KINDS, PAUSE_S, Episode, Kind, in_time_order
from arrhythmia_zoo.preprocessing.spans import overlaps, stretches

RUN_BEATS, SLOWEST_RR_S = 3, 0.6


class RunFinder:
    """Follows a fast kind. An episode reaches from its first beat to its last, and lasts while its mean rate holds."""

    def __init__(self, kind: Kind) -> None:
        self._kind = kind
        self._ended: list[Episode] = []
        self._count, self._start_s, self._sum = 0, 0.0, 0.0
        self._last_s, self._last_confidence = -math.inf, 0.0
        self._beats, self._next = 0, -1  # beats so far, and the number of the one that would go on with the run

    @property
    def ongoing(self) -> Episode | None:
        """The episode so far, once it is sustained."""
        return self._episode() if self._count and self._last_s - self._start_s >= self._kind.sustained_s else None

    def follow(self, beats: Beats, known_s: float) -> tuple[Episode, ...]:
        """The episodes that have ended, given that these are all further beats before ``known_s``."""
        # Only streaks that are long enough count, and those that may go on beyond these beats.
        padded = np.pad(beats.aami == self._kind.run_of, RUN_BEATS, constant_values=True)
        starts = reduce(np.logical_and, (padded[k : k + len(beats) + RUN_BEATS] for k in range(RUN_BEATS)))
        rows = np.flatnonzero(reduce(np.logical_or, (starts[k + 1 : k + 1 + len(beats)] for k in range(RUN_BEATS))))
        columns = self._beats + rows, beats.time_s[rows], beats.rr_s[rows] < PAUSE_S, beats.confidence[rows]
        for number, time_s, is_linked, confidence in zip(*(column.tolist() for column in columns), strict=True):
            if number != self._next or not is_linked:
                self._close()
            self._add(time_s, confidence)
            self._next = number + 1
        self._beats += len(beats)
        if self._beats != self._next or known_s - self._last_s >= PAUSE_S:
            self._close()
        ended, self._ended = tuple(self._ended), []
        return ended

    def _add(self, time_s: float, confidence: float) -> None:
        if self._count >= RUN_BEATS - 1 and time_s - self._start_s > self._count * SLOWEST_RR_S + 1e-6:
            if self._count >= RUN_BEATS:
                self._close()
            else:
                self._count, self._start_s, self._sum = 1, self._last_s, self._last_confidence
        if not self._count:
            self._start_s, self._sum = time_s, 0.0
        self._count, self._sum = self._count + 1, self._sum + confidence
        self._last_s, self._last_confidence = time_s, confidence

    def _episode(self) -> Episode:
        return Episode(self._kind.name, self._start_s, self._last_s, self._sum / self._count)

    def _close(self) -> None:
        if self._count >= RUN_BEATS:
            self._ended.append(self._episode())
        self._count = 0


def run_finders(looked_for: Iterable[str]) -> list[RunFinder]:
    return [RunFinder(KINDS[name]) for name in looked_for if KINDS[name].run_of and not KINDS[name].is_slow]


def streaks(is_member: np.ndarray, is_linked: np.ndarray) -> list[slice]:
    """Each three or more members in a row, of which all but the first are linked to the beat before them."""
    goes_on = is_member[:-1] & is_member[1:] & is_linked[1:]
    edges = stretches(goes_on)
    return [slice(first, last + 1) for first, last in edges[np.diff(edges)[:, 0] >= RUN_BEATS - 1].tolist()]


def _slow_runs(beats: Beats, kind: Kind) -> Iterator[Episode]:
    """Those beats of a run that are in no fast one. An escape rhythm may be so slow that each interval is a pause."""
    fast_s = np.reshape([each[1:3] for each in RunFinder(kind).follow(beats, math.inf)], (-1, 2))
    time_s, confidence = beats.time_s, beats.confidence
    is_member = (beats.aami == kind.run_of) & ~overlaps(fast_s, time_s - 1e-6, time_s)
    for rows in streaks(is_member, beats.rr_s < KINDS["asystole"].shortest_s):
        yield Episode(kind.name, float(time_s[rows][0]), float(time_s[rows][-1]), float(confidence[rows].mean()))


def with_runs(beats: Beats) -> Beats:
    """The same beats, with the runs that their labels now show, of those kinds that are looked for."""
    runs = [episode for finder in run_finders(beats.looked_for) for episode in finder.follow(beats, math.inf)]
    runs += [episode for name in beats.looked_for if KINDS[name].is_slow for episode in _slow_runs(beats, KINDS[name])]
    others = (episode for episode in beats.episodes if not KINDS[episode.kind].run_of)
    return replace(beats, episodes=in_time_order([*others, *runs]))
