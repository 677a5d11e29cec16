"""Which patterns the report counts, and which moments it shows as strips."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from arrhythmia_zoo.io.beats import Beats
from arrhythmia_zoo.io.rhythm import Episodes, Rhythm
from arrhythmia_zoo.io.wording import format_duration

# 180 mm at 25 mm/s, the widest strip that prints at true size on both A4 and Letter.
STRIP_S = 7.2
RATE_WINDOW_S = 10
N_PAUSES, N_UNCERTAIN = 3, 6
_LEAD_IN_S = 1.0
_HALF_BEAT_S = 0.2


@dataclass(frozen=True)
class Event:
    """A moment worth a strip. If ``marked``, the strip underlines ``first_s`` to ``last_s``."""

    title: str
    detail: str
    first_s: float
    last_s: float
    marked: bool = True

    def strip_start_s(self, total_s: float) -> float:
        """Centre the event, or show its onset if it is too long for that."""
        start_s = min((self.first_s + self.last_s - STRIP_S) / 2, self.first_s - _HALF_BEAT_S)
        if self.last_s - self.first_s > STRIP_S - 2 * _HALF_BEAT_S:
            start_s = self.first_s - _LEAD_IN_S
        return max(min(start_s, total_s - STRIP_S), 0)

    @property
    def marked_s(self) -> tuple[float, float]:
        return self.first_s - _HALF_BEAT_S, self.last_s + _HALF_BEAT_S


@dataclass(frozen=True)
class Ectopy:
    """How the beats of one class, S or V, are grouped."""

    singles: Episodes
    couplets: Episodes
    runs: Episodes
    bigeminy: Episodes
    longest_run: Event | None
    fastest_run: Event | None
    longest_bigeminy: Event | None


def find_ectopy(rhythm: Rhythm, aami: str) -> Ectopy:
    runs, bigeminy = rhythm.runs(aami), rhythm.bigeminy(aami)
    rate_bpm = 60 * (runs.n_beats - 1) / np.maximum(rhythm.duration_s(runs), 1e-3)
    longest = fastest = longest_bigeminy = None
    if len(runs):
        longest, fastest = (
            _event(rhythm, runs, k, f"{name} {aami} run", f"{runs.n_beats[k]:,} beats, {rate_bpm[k]:.0f} bpm")
            for name, k in (("Longest", int(runs.n_beats.argmax())), ("Fastest", int(rate_bpm.argmax())))
        )
    if len(bigeminy):
        k = int(rhythm.duration_s(bigeminy).argmax())
        length = format_duration(rhythm.duration_s(bigeminy)[k])
        longest_bigeminy = _event(rhythm, bigeminy, k, f"Longest {aami} bigeminy", length)
    return Ectopy(rhythm.singles(aami), rhythm.couplets(aami), runs, bigeminy, longest, fastest, longest_bigeminy)


def longest_pauses(rhythm: Rhythm) -> list[Event]:
    pauses = rhythm.pauses()
    length_s = rhythm.duration_s(pauses)
    return [
        _event(rhythm, pauses, k, "Pause" if rank else "Longest pause", f"{length_s[k]:.2f} s")
        for rank, k in enumerate(np.argsort(-length_s, kind="stable")[:N_PAUSES])
    ]


def rate_extremes(rhythm: Rhythm, total_s: float) -> list[Event]:
    """The slowest and the fastest 10 s that are readable throughout, or nothing."""
    edges_s = np.arange(0, total_s + 1e-9, RATE_WINDOW_S)
    rate_bpm = rhythm.heart_rate_bpm(edges_s, min_readable=0.999)
    if np.isnan(rate_bpm).all():
        return []
    return [
        Event(f"{name} {RATE_WINDOW_S} s", f"{rate_bpm[k]:.0f} bpm", edges_s[k], edges_s[k + 1], marked=False)
        for name, k in (("Slowest", np.nanargmin(rate_bpm)), ("Fastest", np.nanargmax(rate_bpm)))
    ]


def important_events(beats: Beats, rhythm: Rhythm, ectopy: dict[str, Ectopy]) -> list[Event]:
    """The most important first. An event that an earlier strip already shows gets no strip of its own."""

    def surest(title: str, episodes: Episodes) -> Iterator[Event]:
        if len(episodes):
            k = int(np.minimum(confidence[episodes.first], confidence[episodes.last]).argmax())
            detail = f"the most confident of {len(episodes):,}" if len(episodes) > 1 else "the only one"
            yield _event(rhythm, episodes, k, title, detail)

    confidence = beats.confidence
    candidates = [run for found in ectopy.values() for run in (found.longest_run, found.fastest_run)]
    candidates[2:2] = longest_pauses(rhythm)
    for aami, found in ectopy.items():
        candidates += [*surest(f"{aami} couplet", found.couplets), found.longest_bigeminy]
    for aami in "VSF":
        candidates += surest(f"Single {aami} beat", rhythm.singles(aami))
    candidates += rate_extremes(rhythm, beats.duration_s)

    events: list[Event] = []
    for event in filter(None, candidates):
        if not _is_shown(event, events, beats.duration_s):
            events.append(event)
    return events or [Event("Start of the recording", "", 0, 0, marked=False)]


def uncertain_events(beats: Beats, rhythm: Rhythm) -> list[Event]:
    """The readable beats with the lowest confidence, each on a different strip."""
    doubt = np.where(rhythm.readable, 1 - beats.confidence, 0)
    events: list[Event] = []
    while len(events) < N_UNCERTAIN and doubt.max(initial=0) > 0:
        k = int(doubt.argmax())
        time_s, probabilities = rhythm.time_s[k], beats.probabilities[k]
        best = np.argsort(-probabilities)[:2]
        detail = ", ".join(f"{beats.scheme.names[i]} {probabilities[i]:.0%}" for i in best)
        events.append(Event(f"Labelled {beats.label[k]}", f"({detail})", time_s, time_s))
        doubt[np.abs(rhythm.time_s - time_s) < STRIP_S] = 0
    return events


def unusable_events(beats: Beats) -> list[Event]:
    """The longest unreadable stretch and the longest gap."""
    events = []
    for title, spans_s in (("Longest unreadable stretch", beats.unreadable_s), ("Longest gap", beats.gaps_s)):
        if len(spans_s):
            first_s, last_s = spans_s[np.diff(spans_s).argmax()]
            events.append(Event(title, format_duration(last_s - first_s), first_s, last_s, marked=False))
    return events


def _event(rhythm: Rhythm, episodes: Episodes, k: int, title: str, detail: str) -> Event:
    return Event(title, detail, rhythm.time_s[episodes.first[k]], rhythm.time_s[episodes.last[k]])


def _is_shown(event: Event, shown: list[Event], total_s: float) -> bool:
    starts_s = [other.strip_start_s(total_s) for other in shown]
    return event.strip_start_s(total_s) in starts_s or any(
        start_s <= event.first_s and event.last_s <= start_s + STRIP_S for start_s in starts_s
    )
