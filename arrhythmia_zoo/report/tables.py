"""The rows of the report's longer tables."""

from typing import Any

import numpy as np

from arrhythmia_zoo.analysis.patterns import RATE_WINDOW_S, Rhythm
from arrhythmia_zoo.analysis.tables import HOUR_S, burden_by_rate, count_hours, list_events
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import KINDS, Kind

MAX_EPISODES, MAX_OF_A_KIND = 20, 5
_MAX_LISTED_STRETCHES = 8


def _rows(columns: dict[str, np.ndarray], keep: np.ndarray | slice = slice(None)) -> list[dict[str, Any]]:
    cells = zip(*(column[keep].tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in cells]


def shown_kinds(beats: Beats) -> list[Kind]:
    """Where there is no room for every kind: those that are always shown, and the others that occur."""
    occurring = (kind for kind in KINDS.values() if not kind.always_shown and len(beats.episodes_s(kind.name)))
    return [*(kind for _, kind in sorted(KINDS.items()) if kind.always_shown), *occurring]


def hour_rows(beats: Beats, rhythm: Rhythm) -> list[dict[str, Any]]:
    """Nothing for an hour or less, of which the first page says it all."""
    return _rows(count_hours(beats, rhythm)) if beats.duration_s > HOUR_S else []


def burden_rows(beats: Beats, rhythm: Rhythm) -> list[dict[str, Any]]:
    """V burden against heart rate. Nothing without V beats, or if the rate never changed."""
    columns = burden_by_rate(beats, rhythm, "V")
    return _rows(columns) if len(columns["from_bpm"]) > 1 and columns["burden_pct"].any() else []


def event_rows(beats: Beats, rhythm: Rhythm) -> dict[str, tuple[int, list[dict[str, Any]]]]:
    """For each kind that occurs: how often, and the longest ones in time order. A run's length is its beats."""
    columns, listed = list_events(beats, rhythm), {}
    patterns = "V run", "pause", "S run", *np.unique(columns["kind"]).tolist()[::-1]
    for kind in dict.fromkeys([*KINDS, *beats.unexplained_s, *patterns]):
        if len(found := np.flatnonzero(columns["kind"] == kind)):
            length = columns["beats" if kind.endswith("run") else "duration_s"][found]
            longest = np.argsort(-length, kind="stable")[
                : MAX_EPISODES if kind in (*KINDS, *beats.unexplained_s) else MAX_OF_A_KIND
            ]
            listed[kind] = len(found), _rows(columns, np.sort(found[longest]))
    return listed


def rate_in(beats: Beats, rhythm: Rhythm, kind: str) -> dict[str, float] | None:
    """The mean rate in a kind's episodes and that of their fastest 10 s, in bpm or NaN. None without any."""
    if not len(spans_s := beats.episodes_s(kind)):
        return None
    is_within = np.searchsorted(spans_s.ravel(), rhythm.time_s, side="right") % 2 == 1
    rr_s = rhythm.rr_s[is_within & np.isfinite(rhythm.rr_s)]
    window_s = RATE_WINDOW_S * np.arange(len(rhythm.window_rate_bpm))
    begun = np.searchsorted(spans_s[:, 0], window_s, side="right")
    is_inside = begun > np.searchsorted(spans_s[:, 1], window_s + RATE_WINDOW_S)
    mean_bpm = 60 / rr_s.mean() if len(rr_s) else np.nan
    max_bpm = np.fmax.reduce(rhythm.window_rate_bpm[is_inside], initial=np.nan)
    return {"mean_bpm": mean_bpm, "max_bpm": np.maximum(max_bpm, mean_bpm)}


def longest_stretches(beats: Beats) -> list[tuple[float, float, str]]:
    """Start, end and kind of the longest unusable stretches, in time order."""
    spans_s = np.concatenate([beats.unreadable_s, beats.gaps_s])
    longest = np.argsort(spans_s[:, 0] - spans_s[:, 1], kind="stable")[:_MAX_LISTED_STRETCHES]
    return sorted(
        (spans_s[k, 0], spans_s[k, 1], "Unreadable" if k < len(beats.unreadable_s) else "Missing or flat")
        for k in longest
    )
