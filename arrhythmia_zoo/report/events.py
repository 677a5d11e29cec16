"""Which patterns the report counts, and which moments it shows as strips."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from arrhythmia_zoo.analysis.patterns import RATE_WINDOW_S, Groups, Rhythm, narrowest_s
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.io.wording import format_duration

# 180 mm at 25 mm/s, the widest strip that prints at true size on both A4 and Letter.
STRIP_S = 7.2
WHOLE_S = 300
N_PAUSES, N_UNCERTAIN, N_ONSETS = 3, 6, 3
_LEAST_DOUBT = 0.005  # less would read as 100%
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

    singles: Groups
    couplets: Groups
    runs: Groups
    bigeminy: Groups
    trigeminy: Groups
    longest_run: Event | None
    fastest_run: Event | None
    longest_bigeminy: Event | None
    longest_trigeminy: Event | None


def find_ectopy(rhythm: Rhythm, aami: str) -> Ectopy:
    runs, bigeminy, trigeminy = rhythm.runs(aami), rhythm.bigeminy(aami), rhythm.trigeminy(aami)
    rate_bpm = rhythm.rate_bpm(runs)
    longest = fastest = None
    if len(runs):
        longest, fastest = (
            _event(rhythm, runs, k, f"{name} {aami} run", f"{runs.n_beats[k]:,} beats, {rate_bpm[k]:.0f} bpm")
            for name, k in (("Longest", int(runs.n_beats.argmax())), ("Fastest", int(rate_bpm.argmax())))
        )
    groups = rhythm.singles(aami), rhythm.couplets(aami), runs, bigeminy, trigeminy
    cycles = _longest(rhythm, bigeminy, f"{aami} bigeminy"), _longest(rhythm, trigeminy, f"{aami} trigeminy")
    return Ectopy(*groups, longest, fastest, *cycles)


def _longest(rhythm: Rhythm, groups: Groups, name: str) -> Event | None:
    if not len(groups):
        return None
    length_s = rhythm.duration_s(groups)
    return _event(rhythm, groups, int(length_s.argmax()), f"Longest {name}", format_duration(length_s.max()))


def longest_pauses(rhythm: Rhythm) -> list[Event]:
    return [
        Event("Pause" if rank else "Longest pause", f"{end_s - start_s:.2f} s", start_s, end_s)
        for rank, (start_s, end_s) in enumerate(longest_first(rhythm.pauses_s())[:N_PAUSES].tolist())
    ]


def rate_extremes(rhythm: Rhythm) -> list[Event]:
    """The slowest and the fastest 10 s that are readable throughout, or nothing."""
    rate_bpm = rhythm.window_rate_bpm
    edges_s = RATE_WINDOW_S * np.arange(len(rate_bpm) + 1)
    if np.isnan(rate_bpm).all():
        return []
    return [
        Event(f"{name} {RATE_WINDOW_S} s", f"{rate_bpm[k]:.0f} bpm", edges_s[k], edges_s[k + 1], marked=False)
        for name, k in (("Slowest", np.nanargmin(rate_bpm)), ("Fastest", np.nanargmax(rate_bpm)))
    ]


def episode_events(beats: Beats) -> list[Event]:
    """The onsets of the longest episodes of each kind, the most urgent first, and the end of the very longest."""
    events = []
    for kind in KINDS:
        spans_s = narrowest_s(beats, kind)
        for rank, (start_s, end_s) in enumerate(longest_first(spans_s)[:N_ONSETS].tolist()):
            detail = format_duration(end_s - start_s)
            if not rank and len(spans_s) > 1:
                detail += f", the longest of {len(spans_s):,}"
            title = f"Onset of {kind}" if start_s > _LEAD_IN_S else f"{kind} from the start"
            last_s = end_s if KINDS[kind].is_pause or KINDS[kind].run_of else start_s
            events.append(Event(title, detail, start_s, last_s, marked=False))
            if (
                not rank
                and events[-1].strip_start_s(beats.duration_s) + STRIP_S < end_s < beats.duration_s - _LEAD_IN_S
            ):
                events.append(Event(f"End of that {kind}", "", end_s, end_s, marked=False))
    return events


def urgent_events(beats: Beats) -> list[Event]:
    """The strips that the report opens with: the most urgent episode, and the longest unexplained stretches."""
    events = episode_events(beats)[:1]
    for name, spans_s in beats.unexplained_s.items():
        for start_s, end_s in longest_first(spans_s)[:N_ONSETS].tolist():
            events.append(Event(name.capitalize(), format_duration(end_s - start_s), start_s, end_s))
    return events


def whole_recording(beats: Beats) -> list[float]:
    """Where each strip starts, if the recording is short enough to be drawn whole."""
    return np.arange(0, beats.duration_s - 1e-6, STRIP_S).tolist() if beats.duration_s <= WHOLE_S + 1 else []


def longest_first(spans_s: np.ndarray) -> np.ndarray:
    return spans_s[np.argsort(spans_s[:, 0] - spans_s[:, 1], kind="stable")]


def important_events(beats: Beats, rhythm: Rhythm, ectopy: dict[str, Ectopy]) -> list[Event]:
    """The most important first. An event that an earlier strip already shows gets no strip of its own."""

    def surest(title: str, groups: Groups) -> Iterator[Event]:
        if len(groups):
            k = int(np.minimum(confidence[groups.first], confidence[groups.last]).argmax())
            detail = f"the most confident of {len(groups):,}" if len(groups) > 1 else "the only one"
            yield _event(rhythm, groups, k, title, detail)

    confidence = beats.confidence
    candidates = [run for found in ectopy.values() for run in (found.longest_run, found.fastest_run)]
    candidates[2:2] = longest_pauses(rhythm)
    for aami, found in ectopy.items():
        candidates += [*surest(f"{aami} couplet", found.couplets), found.longest_bigeminy, found.longest_trigeminy]
    for aami in "VSF":
        candidates += surest(f"Single {aami} beat", rhythm.singles(aami))
    candidates += rate_extremes(rhythm)

    events: list[Event] = []
    for event in filter(None, candidates):
        if not _is_shown(event, events, beats.duration_s):
            events.append(event)
    return events if events or beats.episodes else [Event("Start of the recording", "", 0, 0, marked=False)]


def uncertain_events(beats: Beats, rhythm: Rhythm) -> list[Event]:
    """The readable beats with the lowest confidence, each on a different strip."""
    doubt = np.where(rhythm.readable, 1 - beats.confidence, 0)
    events: list[Event] = []
    n_strips = N_UNCERTAIN if len(beats.channels) <= 3 else 2  # with more leads, each strip takes a page
    while len(events) < n_strips and doubt.max(initial=0) > _LEAST_DOUBT:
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


def _event(rhythm: Rhythm, groups: Groups, k: int, title: str, detail: str) -> Event:
    return Event(title, detail, rhythm.time_s[groups.first[k]], rhythm.time_s[groups.last[k]])


def _is_shown(event: Event, shown: list[Event], total_s: float) -> bool:
    starts_s = [other.strip_start_s(total_s) for other in shown]
    return event.strip_start_s(total_s) in starts_s or any(
        start_s <= event.first_s and event.last_s <= start_s + STRIP_S for start_s in starts_s
    )
