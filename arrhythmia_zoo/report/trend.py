"""The chart of heart rate, episodes, ectopic beats and unusable signal over the whole recording."""

import math
from dataclasses import dataclass

import numpy as np

from arrhythmia_zoo.analysis.patterns import RATE_WINDOW_S, Rhythm, covered_s, unusable_s
from arrhythmia_zoo.analysis.tables import round_times_s
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.io.wording import format_clock, format_duration, format_time
from arrhythmia_zoo.preprocessing.spans import merge
from arrhythmia_zoo.report import svg
from arrhythmia_zoo.report.strip import COLOURS
from arrhythmia_zoo.report.tables import shown_kinds

WIDTH_MM, RATE_HEIGHT_MM, LANE_HEIGHT_MM = 162, 32, 5
_NARROWEST_MM = 0.4
_MAX_BINS, _MAX_TIME_TICKS = 300, 9
_MINUTE_S, _HOUR_S, _DAY_S = 60, 3600, 86400
_ROUND_TIMES_S = (
    *(1, 2, 5, 10, 20, 30),
    *(_MINUTE_S * n for n in (1, 2, 5, 10, 20, 30)),
    *(_HOUR_S * n for n in (1, 2, 3, 6, 12)),
    *(_DAY_S * n for n in (1, 2, 7, 14, 28)),
)


@dataclass(frozen=True)
class Lane:
    """A small bar chart under the heart rate. ``top`` is what a bar of full height stands for."""

    name: str
    top: str
    colour: str
    path: str
    note: str = ""


@dataclass(frozen=True)
class Trend:
    """Paths, and ticks as (position in mm, text). ``rate_range`` is empty unless a bin is over 10 s."""

    bin_s: float
    rate: str
    rate_range: str
    rate_ticks: list[tuple[float, str]]
    time_ticks: list[tuple[float, str]]
    lanes: list[Lane]


def build_trend(beats: Beats, rhythm: Rhythm, classes: list[str]) -> Trend:
    """The chart for a recording that lasts more than 0 s, with a lane for each of the AAMI ``classes``."""
    total_s = beats.duration_s
    bin_s = _round_time_s(total_s / _MAX_BINS)
    edges_s = np.append(np.arange(0, total_s, bin_s), total_s)
    edges_mm = edges_s / total_s * WIDTH_MM

    mean_bpm = rhythm.heart_rate_bpm(edges_s)
    low_bpm, high_bpm = _rate_range_bpm(rhythm, len(mean_bpm), bin_s)
    ticks_bpm = _rate_ticks_bpm(np.r_[mean_bpm, low_bpm, high_bpm])

    def height_mm(rate_bpm: np.ndarray) -> np.ndarray:
        return RATE_HEIGHT_MM * (ticks_bpm[-1] - rate_bpm) / (ticks_bpm[-1] - ticks_bpm[0])

    lanes = []
    for kind in (name for name, each in KINDS.items() if each in shown_kinds(beats)):
        spans_s = beats.episodes_s(kind)
        note = "" if len(spans_s) else "none found" if kind in beats.looked_for else "not looked for"
        lanes.append(Lane(kind, "", KINDS[kind].colour, _blocks(spans_s / total_s * WIDTH_MM), note))
    lanes.append(Lane("Pauses", "", "#111827", _blocks(rhythm.pauses_s() / total_s * WIDTH_MM)))
    for aami in classes:
        count, _ = np.histogram(rhythm.time_s[rhythm.readable & (beats.aami == aami)], edges_s)
        top = max(count.max(), 1)
        lanes.append(Lane(f"{aami} beats", f"{top:,}", COLOURS[aami], _bars(edges_mm, count / top)))
    unusable = covered_s(unusable_s(beats), edges_s) / np.diff(edges_s)
    lanes.append(Lane("Unusable", "", "#64748b", _bars(edges_mm, unusable)))

    return Trend(
        bin_s=bin_s,
        rate=svg.line((edges_mm[:-1] + edges_mm[1:]) / 2, height_mm(mean_bpm)),
        rate_range=svg.band(edges_mm, height_mm(low_bpm), height_mm(high_bpm)),
        rate_ticks=list(zip(height_mm(ticks_bpm), map(str, ticks_bpm), strict=True)),
        time_ticks=_time_ticks(beats),
        lanes=lanes,
    )


def _time_ticks(beats: Beats) -> list[tuple[float, str]]:
    tick_s = _round_time_s(beats.duration_s / _MAX_TIME_TICKS)

    def label(time_s: float) -> str:
        if not (moment := beats.clock(time_s)):
            return (format_time if tick_s < _HOUR_S else format_duration)(time_s) if time_s else "0"
        if tick_s < _MINUTE_S:
            return format_clock(moment)
        return f"{moment:%H:%M}" if moment.hour or moment.minute else f"{moment.day} {moment:%b}"

    return [(time_s / beats.duration_s * WIDTH_MM, label(time_s)) for time_s in round_times_s(beats, tick_s)]


def _round_time_s(at_least_s: float) -> int:
    return next((time_s for time_s in _ROUND_TIMES_S if time_s >= at_least_s), _ROUND_TIMES_S[-1])


def _rate_range_bpm(rhythm: Rhythm, n_bins: int, bin_s: int) -> tuple[np.ndarray, np.ndarray]:
    """The slowest and fastest 10 s in each bin, which a mean over minutes or hours would hide."""
    if bin_s <= RATE_WINDOW_S:
        return np.full(n_bins, np.nan), np.full(n_bins, np.nan)
    rate_bpm = np.full((n_bins, bin_s // RATE_WINDOW_S), np.nan)
    rate_bpm.flat[: len(rhythm.window_rate_bpm)] = rhythm.window_rate_bpm
    return np.fmin.reduce(rate_bpm, axis=1), np.fmax.reduce(rate_bpm, axis=1)


def _rate_ticks_bpm(rate_bpm: np.ndarray) -> np.ndarray:
    # Always wide enough for 60 to 100 bpm, so that a steady rate looks steady.
    low, high = np.nanmin(rate_bpm, initial=60), np.nanmax(rate_bpm, initial=100)
    step = 20 * math.ceil((high - low) / 140)
    return step * np.arange(math.floor(low / step), math.ceil(high / step) + 1)


def _blocks(spans_mm: np.ndarray) -> str:
    """A block for each span, widened until it can be seen. Those that then touch are one."""
    start_mm = np.minimum(spans_mm[:, 0], WIDTH_MM - _NARROWEST_MM)
    blocks_mm = merge(np.column_stack([start_mm, np.maximum(spans_mm[:, 1], start_mm + _NARROWEST_MM)]))
    return "".join(_bars(edges_mm, np.ones(1)) for edges_mm in blocks_mm)


def _bars(edges_mm: np.ndarray, share: np.ndarray) -> str:
    # A floor on the height keeps a single beat, or a few seconds of noise, visible in a long recording.
    top_mm = LANE_HEIGHT_MM * (1 - np.where(share > 0, np.clip(share, 0.06, 1), np.nan))
    return svg.band(edges_mm, top_mm, np.full(len(share), LANE_HEIGHT_MM))
