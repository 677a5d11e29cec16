"""Patterns in a sequence of labelled beats. None of them spans a gap or an unreadable stretch."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from arrhythmia_zoo.io.beats import Beats

PAUSE_S = 2.0
BIGEMINY_CYCLES = 3


@dataclass(frozen=True, eq=False)
class Episodes:
    """Index of the first and of the last beat of each episode, in time order."""

    first: np.ndarray
    last: np.ndarray

    def __len__(self) -> int:
        return len(self.first)

    @property
    def n_beats(self) -> np.ndarray:
        return self.last - self.first + 1

    def select(self, keep: np.ndarray) -> "Episodes":
        return Episodes(self.first[keep], self.last[keep])


class Rhythm:
    """The beats and RR intervals that can be trusted, and what they show.

    Attributes
    ----------
    readable
        Whether each beat lies outside every gap and unreadable stretch.
    rr_s
        Time since the previous beat, or NaN unless all the signal between the two is readable.
    """

    def __init__(self, beats: "Beats") -> None:
        self.time_s, self._aami = beats.time_s, beats.aami
        starts_s, ends_s = np.sort(np.concatenate([beats.unreadable_s, beats.gaps_s]), axis=0).T
        begun = np.searchsorted(starts_s, self.time_s, side="right")
        ended = np.searchsorted(ends_s, self.time_s, side="right")
        self.readable = begun == ended
        self.rr_s = np.full(len(beats), np.nan)
        self.rr_s[1:] = np.where(begun[1:] == ended[:-1], beats.rr_s[1:], np.nan)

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

    def burden_pct(self, aami: str) -> float | None:
        """Share of the readable beats that belong to a class."""
        return 100 * float(np.mean(self._aami[self.readable] == aami)) if self.readable.any() else None

    def singles(self, aami: str) -> Episodes:
        """Beats of a class whose neighbours are of other classes."""
        streaks = self._streaks(aami)
        return streaks.select(streaks.n_beats == 1)

    def couplets(self, aami: str) -> Episodes:
        """Exactly two beats of a class in a row."""
        streaks = self._streaks(aami)
        return streaks.select(streaks.n_beats == 2)

    def runs(self, aami: str) -> Episodes:
        """Three or more beats of a class in a row, at any rate."""
        streaks = self._streaks(aami)
        return streaks.select(streaks.n_beats >= 3)

    def bigeminy(self, aami: str) -> Episodes:
        """Three or more single beats of a class with one N beat between each and the next."""
        single = self.singles(aami).first
        between = single[:-1] + 1
        unbroken = np.isfinite(self.rr_s[between] + self.rr_s[single[1:]])
        chains = _chains(single, (np.diff(single) == 2) & (self._aami[between] == "N") & unbroken)
        return chains.select(chains.n_beats >= 2 * BIGEMINY_CYCLES - 1)

    def pauses(self) -> Episodes:
        """The two beats around each RR interval of 2 s or more."""
        last = np.flatnonzero(self.rr_s >= PAUSE_S)
        return Episodes(last - 1, last)

    def duration_s(self, episodes: Episodes) -> np.ndarray:
        return self.time_s[episodes.last] - self.time_s[episodes.first]

    def _streaks(self, aami: str) -> Episodes:
        member = np.flatnonzero((self._aami == aami) & self.readable)
        return _chains(member, (np.diff(member) == 1) & np.isfinite(self.rr_s[member[1:]]))


def _chains(beat: np.ndarray, joined: np.ndarray) -> Episodes:
    """Group beats, where ``joined[k]`` says that ``beat[k]`` and ``beat[k + 1]`` belong together."""
    if not len(beat):
        return Episodes(beat, beat)
    return Episodes(beat[np.r_[True, ~joined]], beat[np.r_[~joined, True]])
