"""Tachycardias that follow from the labels: three or more V beats, or S beats, in a row at 100 a minute or more."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import reduce

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import KINDS, PAUSE_S, Episode, Kind, in_time_order

RUN_BEATS, SLOWEST_RR_S = 3, 0.6


class RunFinder:
    """Follows one kind. An episode reaches from its first beat to its last, and goes on while its mean rate holds."""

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
    return [RunFinder(KINDS[name]) for name in looked_for if KINDS[name].run_of]


def with_runs(beats: Beats) -> Beats:
    """The same beats, with the tachycardias that their labels now show, of those kinds that are looked for."""
    runs = (episode for finder in run_finders(beats.looked_for) for episode in finder.follow(beats, math.inf))
    others = (episode for episode in beats.episodes if not KINDS[episode.kind].run_of)
    return replace(beats, episodes=in_time_order([*others, *runs]))
