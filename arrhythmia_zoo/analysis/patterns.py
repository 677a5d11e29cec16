"""Patterns in labelled beats, and the time that episodes take. No pattern spans a gap, an unreadable stretch or VF."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from arrhythmia_zoo.episodes import KINDS, PAUSE_S
from arrhythmia_zoo.preprocessing.spans import episode_spans, overlaps, subtract

if TYPE_CHECKING:
    from arrhythmia_zoo.beats import Beats

_LEAST_CYCLES = 3
RATE_WINDOW_S = 10
# An artefact between two beats halves the interval; a pacemaker keeps about the heart's own rate.
_CROWDED = 0.7
_NEIGHBOURS, _MAX_ARTEFACTS = 4, 30


@dataclass(frozen=True, eq=False)
class Groups:
    """Index of the first and of the last beat of each group of beats, in time order."""

    first: np.ndarray
    last: np.ndarray

    def __len__(self) -> int:
        return len(self.first)

    @property
    def n_beats(self) -> np.ndarray:
        return self.last - self.first + 1

    def select(self, keep: np.ndarray) -> "Groups":
        return Groups(self.first[keep], self.last[keep])


class Rhythm:
    """The beats and RR intervals that can be trusted, and what they show.

    Attributes
    ----------
    readable
        Whether each beat lies outside every gap, unreadable stretch and VF episode.
    rr_s
        Time since the previous beat, or NaN if there is any of those between the two, or one is an artefact.
    """

    def __init__(self, beats: "Beats") -> None:
        self.time_s, self._aami = beats.time_s, beats.aami
        self._duration_s = beats.duration_s
        self._arrests_s = np.concatenate([beats.episodes_s(name) for name, kind in KINDS.items() if kind.is_pause])
        hidden_s = (beats.episodes_s(name) for name, kind in KINDS.items() if kind.hides_beats)
        breaks_s = np.concatenate([beats.unreadable_s, beats.gaps_s, *hidden_s])
        starts_s, ends_s = np.sort(breaks_s, axis=0).T
        begun = np.searchsorted(starts_s, self.time_s, side="right")
        ended = np.searchsorted(ends_s, self.time_s, side="right")
        self.readable = begun == ended
        self.rr_s = np.full(len(beats), np.nan)
        self.rr_s[1:] = np.where(begun[1:] == ended[:-1], beats.rr_s[1:], np.nan)
        self.rr_s[self._beside_artefacts()] = np.nan

    def mean_heart_rate_bpm(self) -> float | None:
        total_s = float(np.nansum(self.rr_s))
        return 60 * int(np.isfinite(self.rr_s).sum()) / total_s if total_s else None

    def heart_rate_bpm(self, edges_s: np.ndarray, min_readable: float = 0.5) -> np.ndarray:
        """Mean rate between consecutive edges. NaN where RR intervals cover less than ``min_readable`` of it.

        An interval that crosses an edge is shared out, so the rate is right however narrow the bins are.
        """
        if not len(self.time_s):
            return np.full(len(edges_s) - 1, np.nan)
        count, covered_s = (
            np.diff(np.interp(edges_s, self.time_s, np.nancumsum(amount)))
            for amount in (np.isfinite(self.rr_s), self.rr_s)
        )
        return 60 * count / np.where(covered_s >= min_readable * np.diff(edges_s), covered_s, np.nan)

    @cached_property
    def window_rate_bpm(self) -> np.ndarray:
        """The rate in each 10 s from the start, NaN unless RR intervals cover all of it. Rate extremes are of these.

        If those few say too little, as in a strip whose mean lies outside them, half covered ones count too.
        """
        edges_s = np.arange(0, self._duration_s + 1e-9, RATE_WINDOW_S)
        whole_bpm, mean_bpm = self.heart_rate_bpm(edges_s, min_readable=0.999), self.mean_heart_rate_bpm() or np.nan
        known_bpm = whole_bpm[np.isfinite(whole_bpm)]
        is_outside = len(known_bpm) and not known_bpm.min() - 0.01 <= mean_bpm <= known_bpm.max() + 0.01
        return self.heart_rate_bpm(edges_s) if is_outside else whole_bpm

    def rate_range_bpm(self) -> tuple[float, float] | tuple[None, None]:
        """The lowest and the highest of those rates, but wide enough to hold the mean."""
        known_bpm = self.window_rate_bpm[np.isfinite(self.window_rate_bpm)].tolist()
        rates_bpm = [*known_bpm, self.mean_heart_rate_bpm() or np.nan]
        return (min(rates_bpm), max(rates_bpm)) if known_bpm else (None, None)

    def rate_within_bpm(self, spans_s: np.ndarray) -> np.ndarray:
        """Mean rate of the RR intervals that end in each span, or NaN."""
        first, stop = np.searchsorted(self.time_s, spans_s).T
        count, total_s = (np.r_[0, np.nancumsum(amount)] for amount in (np.isfinite(self.rr_s), self.rr_s))
        covered_s = total_s[stop] - total_s[first]
        return 60 * (count[stop] - count[first]) / np.where(covered_s > 0, covered_s, np.nan)

    def burden_pct(self, aami: str) -> float | None:
        """Share of the readable beats that belong to a class."""
        return 100 * float(np.mean(self._aami[self.readable] == aami)) if self.readable.any() else None

    def singles(self, aami: str) -> Groups:
        """Beats of a class whose neighbours are of other classes."""
        streaks = self._streaks(aami)
        return streaks.select(streaks.n_beats == 1)

    def couplets(self, aami: str) -> Groups:
        """Exactly two beats of a class in a row."""
        streaks = self._streaks(aami)
        return streaks.select(streaks.n_beats == 2)

    def runs(self, aami: str) -> Groups:
        """Three or more beats of a class in a row, at any rate."""
        streaks = self._streaks(aami)
        return streaks.select(streaks.n_beats >= 3)

    def bigeminy(self, aami: str) -> Groups:
        """Three or more single beats of a class with one N beat between each and the next."""
        return self._every(2, aami)

    def trigeminy(self, aami: str) -> Groups:
        """Three or more single beats of a class with two N beats between each and the next."""
        return self._every(3, aami)

    def pauses(self) -> Groups:
        """The two beats around each RR interval of 2 s or more."""
        last = np.flatnonzero(self.rr_s >= PAUSE_S)
        return Groups(last - 1, last)

    def pauses_s(self) -> np.ndarray:
        """Start and end of each of those, and of each asystole that no two beats enclose. In time order."""
        between_s = self.spans_s(self.pauses())
        middle_s = self._arrests_s.mean(axis=1)
        return np.sort(np.concatenate([between_s, self._arrests_s[~overlaps(between_s, middle_s, middle_s)]]), axis=0)

    def spans_s(self, groups: Groups) -> np.ndarray:
        return np.column_stack([self.time_s[groups.first], self.time_s[groups.last]])

    def duration_s(self, groups: Groups) -> np.ndarray:
        return self.time_s[groups.last] - self.time_s[groups.first]

    def rate_bpm(self, groups: Groups) -> np.ndarray:
        return 60 * (groups.n_beats - 1) / np.maximum(self.duration_s(groups), 1e-3)

    def _beside_artefacts(self) -> np.ndarray:
        """Which intervals touch Q beats that come much faster than the beats around them, and so are no paced beats."""
        is_q, is_known = self._aami == "Q", np.isfinite(self.rr_s)
        touches = is_q | np.r_[False, is_q][:-1]
        doubted, clean = np.flatnonzero(touches & is_known), np.flatnonzero(~touches & is_known)
        if not len(doubted) or not len(clean):
            return doubted[:0]
        streaks = _chains(doubted, np.diff(doubted) == 1)
        near = np.searchsorted(clean, streaks.first)[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS)
        usual_s = np.median(self.rr_s[clean.take(near, mode="clip")], axis=1)
        mean_s = (self.time_s[streaks.last] - self.time_s[streaks.first - 1]) / streaks.n_beats
        is_crowded = (mean_s < _CROWDED * usual_s) & (streaks.n_beats <= _MAX_ARTEFACTS)
        return doubted[np.repeat(is_crowded, streaks.n_beats)]

    def _every(self, period: int, aami: str) -> Groups:
        single = self.singles(aami).first
        cycle = (single[:-1, None] + np.arange(1, period + 1)).clip(max=len(self.time_s) - 1)
        is_whole = (self._aami[cycle[:, :-1]] == "N").all(axis=1) & np.isfinite(self.rr_s[cycle]).all(axis=1)
        chains = _chains(single, (np.diff(single) == period) & is_whole)
        return chains.select(chains.n_beats > period * (_LEAST_CYCLES - 1))

    def _streaks(self, aami: str) -> Groups:
        member = np.flatnonzero((self._aami == aami) & self.readable)
        return _chains(member, (np.diff(member) == 1) & np.isfinite(self.rr_s[member[1:]]))


def _chains(beat: np.ndarray, joined: np.ndarray) -> Groups:
    """Group beats, where ``joined[k]`` says that ``beat[k]`` and ``beat[k + 1]`` belong together."""
    if not len(beat):
        return Groups(beat, beat)
    return Groups(beat[np.r_[True, ~joined]], beat[np.r_[~joined, True]])


def ectopic_classes(beats: "Beats") -> list[str]:
    """Which of V and S the model can find. One without an S class finds no S beats, which is not a count of zero."""
    return [aami for aami in "VS" if any(label.aami == aami for label in beats.scheme.labels)]


def unusable_s(beats: "Beats") -> np.ndarray:
    """Start and end of the gaps and the unreadable stretches, in time order."""
    return np.sort(np.concatenate([beats.unreadable_s, beats.gaps_s]), axis=0)


def counted_s(beats: "Beats", kind: str) -> np.ndarray:
    """The episodes of a kind. If it has a burden, then without the unusable stretches that they hold."""
    spans_s = beats.episodes_s(kind)
    return subtract(spans_s, unusable_s(beats)) if KINDS[kind].has_burden else spans_s


def narrowest_s(beats: "Beats", kind: str) -> np.ndarray:
    """The episodes of a kind, without the time that a narrower kind names better."""
    narrower_s = episode_spans(beats.episodes, lambda each: each.is_also == kind)
    return subtract(beats.episodes_s(kind), narrower_s) if len(narrower_s) else beats.episodes_s(kind)


def readable_af_s(beats: "Beats") -> np.ndarray:
    return counted_s(beats, "AF")


def covered_s(spans_s: np.ndarray, edges_s: np.ndarray) -> np.ndarray:
    """How much of each bin between consecutive edges the spans cover."""
    if not len(spans_s):
        return np.zeros(len(edges_s) - 1)
    so_far_s = np.repeat(np.r_[0, np.cumsum(np.diff(spans_s))], 2)[1:-1]
    return np.diff(np.interp(edges_s, spans_s.ravel(), so_far_s))
