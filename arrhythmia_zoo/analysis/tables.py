"""A recording hour by hour and event by event, as columns and as DataFrames."""

from typing import TYPE_CHECKING

import numpy as np

from arrhythmia_zoo.analysis.intervals import hourly_intervals_ms
from arrhythmia_zoo.analysis.patterns import (
    RATE_WINDOW_S,
    Groups,
    Rhythm,
    counted_s,
    covered_s,
    ectopic_classes,
    unusable_s,
)
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import KINDS, Kind

if TYPE_CHECKING:
    import pandas as pd

HOUR_S = 3600
_EVENT_COLUMNS = ("kind", "start_s", "end_s", "duration_s", "beats", "heart_rate_bpm", "confidence")


def round_times_s(beats: Beats, step_s: int) -> np.ndarray:
    """The times within the recording at which the clock shows a multiple of ``step_s``; without a clock, from 0."""
    start, past_s = beats.start, 0.0
    if start:
        past_s = (start - start.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()
    return np.arange(-past_s % min(step_s, 24 * HOUR_S), beats.duration_s + 1e-9, step_s)


def count_hours(beats: Beats, rhythm: Rhythm) -> dict[str, np.ndarray]:
    """The columns of `Beats.hourly`, but for the time of day. What was not looked for is NaN."""
    edges_s = np.union1d(round_times_s(beats, HOUR_S), [0, beats.duration_s])
    n_hours, known = len(edges_s) - 1, ectopic_classes(beats)
    unknown = np.full(n_hours, np.nan)

    def hour_of(time_s: np.ndarray) -> np.ndarray:
        return np.searchsorted(edges_s[1:-1], time_s, side="right")

    def count(chosen: np.ndarray | slice) -> np.ndarray:
        return np.bincount(hour_of(rhythm.time_s[chosen]), minlength=n_hours)

    def time_in_s(kind: Kind) -> np.ndarray:
        return covered_s(counted_s(beats, kind.name), edges_s) if kind.name in beats.looked_for else unknown

    mean_bpm = rhythm.rate_within_bpm(np.column_stack([edges_s[:-1], edges_s[1:]]))
    window_bpm, low_bpm, high_bpm = rhythm.window_rate_bpm, unknown.copy(), unknown.copy()
    window_hour = hour_of((np.arange(len(window_bpm)) + 0.5) * RATE_WINDOW_S)
    np.fmin.at(low_bpm, window_hour, window_bpm)
    np.fmax.at(high_bpm, window_hour, window_bpm)
    return {
        "start_s": edges_s[:-1],
        "end_s": edges_s[1:],
        "beats": count(slice(None)),
        "min_heart_rate_bpm": np.minimum(low_bpm, mean_bpm),
        "mean_heart_rate_bpm": mean_bpm,
        "max_heart_rate_bpm": np.maximum(high_bpm, mean_bpm),
        **{f"n_{aami}": count(beats.aami == aami) if aami in known else unknown for aami in "SV"},
        **{f"{aami.lower()}_runs": count(rhythm.runs(aami).first) if aami in known else unknown for aami in "SV"},
        "pauses": np.bincount(hour_of(rhythm.pauses_s()[:, 0]), minlength=n_hours),
        **{f"{kind.key}_s": time_in_s(kind) for kind in KINDS.values()},
        "unusable_s": covered_s(unusable_s(beats), edges_s),
        **hourly_intervals_ms(beats, rhythm, edges_s),
    }


def list_events(beats: Beats, rhythm: Rhythm) -> dict[str, np.ndarray]:
    """The columns of `Beats.events`, but for the time of day."""
    so_far = np.r_[0, np.cumsum(beats.confidence, dtype=float)]

    def of_beats(kind: str, groups: Groups) -> tuple[np.ndarray, ...]:
        span_s = rhythm.time_s[groups.first], rhythm.time_s[groups.last], rhythm.duration_s(groups)
        confidence = (so_far[groups.last + 1] - so_far[groups.first]) / groups.n_beats
        return np.full(len(groups), kind), *span_s, groups.n_beats, rhythm.rate_bpm(groups), confidence

    def without_beats(
        kind: str, spans_s: np.ndarray, confidence: list[float] | float = np.nan
    ) -> tuple[np.ndarray, ...]:
        numbers = (np.full(len(spans_s), value) for value in (kind, 0, np.nan, confidence))
        return next(numbers), *spans_s.T, np.diff(spans_s)[:, 0], *numbers

    def of_episodes(kind: Kind) -> tuple[np.ndarray, ...]:
        spans_s = beats.episodes_s(kind.name)
        confidence = [episode.confidence for episode in beats.episodes if episode.kind == kind.name]
        columns = without_beats(kind.name, spans_s, confidence)
        if kind.run_of and len(beats):  # it reaches from its first beat to its last
            first, last = np.searchsorted(rhythm.time_s, spans_s - 1e-3).clip(max=len(beats) - 1).T
            return *columns[:4], last - first + 1, rhythm.rate_bpm(Groups(first, last)), columns[-1]
        inside = np.diff(np.searchsorted(rhythm.time_s, spans_s))[:, 0], rhythm.rate_within_bpm(spans_s)
        return columns if kind.is_pause else (*columns[:4], *inside, columns[-1])

    parts = [*map(of_episodes, KINDS.values()), without_beats("pause", rhythm.pauses_s())]
    parts += [without_beats(name, spans_s) for name, spans_s in beats.unexplained_s.items()]
    for aami in "VS":
        patterns = {"run": rhythm.runs, "bigeminy": rhythm.bigeminy, "trigeminy": rhythm.trigeminy}
        parts += [of_beats(f"{aami} {name}", find(aami)) for name, find in patterns.items()]
    columns = dict(zip(_EVENT_COLUMNS, map(np.concatenate, zip(*parts, strict=True)), strict=True))
    order = np.argsort(columns["start_s"], kind="stable")
    return {name: column[order] for name, column in columns.items()}


def hourly_frame(beats: Beats) -> "pd.DataFrame":
    return _with_clock(beats, count_hours(beats, Rhythm(beats)))


def events_frame(beats: Beats) -> "pd.DataFrame":
    return _with_clock(beats, list_events(beats, Rhythm(beats)))


def _with_clock(beats: Beats, columns: dict[str, np.ndarray]) -> "pd.DataFrame":
    """``start`` is the date and time of ``start_s``, or NaT."""
    import pandas as pd  # only now: the report and the cohort table do without it

    frame = pd.DataFrame(columns)
    start = pd.to_datetime([beats.clock(time_s) for time_s in columns["start_s"]])
    frame.insert(list(columns).index("start_s"), "start", start.round("ms"))
    return frame


def burden_by_rate(beats: Beats, rhythm: Rhythm, aami: str, step_bpm: int = 10) -> dict[str, np.ndarray]:
    """For each range of heart rate that lasted half a minute: its time, and a class's share of its beats."""
    window = (rhythm.time_s // RATE_WINDOW_S).astype(int)
    rate_bpm = np.r_[rhythm.window_rate_bpm, np.nan].take(window, mode="clip")
    counted = rhythm.readable & np.isfinite(rate_bpm)
    step = (rate_bpm[counted] // step_bpm).astype(int)
    count, of_class = np.bincount(step), np.bincount(step, beats.aami[counted] == aami)
    time_s = np.bincount(step, 60 / rate_bpm[counted])
    kept = np.flatnonzero(time_s >= 30)
    return {"from_bpm": kept * step_bpm, "time_s": time_s[kept], "burden_pct": 100 * of_class[kept] / count[kept]}
