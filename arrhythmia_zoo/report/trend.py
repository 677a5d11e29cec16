"""The chart of heart rate, ectopic beats and unusable signal over the whole recording."""

import math
from dataclasses import dataclass

import numpy as np

from arrhythmia_zoo.io.beats import Beats
from arrhythmia_zoo.io.rhythm import Rhythm
from arrhythmia_zoo.io.strip import COLOURS
from arrhythmia_zoo.io.wording import format_duration, format_time
from arrhythmia_zoo.report import svg
from arrhythmia_zoo.report.events import RATE_WINDOW_S

WIDTH_MM, RATE_HEIGHT_MM, LANE_HEIGHT_MM = 162, 36, 7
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
    for aami in classes:
        count, _ = np.histogram(rhythm.time_s[rhythm.readable & (beats.aami == aami)], edges_s)
        top = max(count.max(), 1)
        lanes.append(Lane(f"{aami} beats", f"{top:,}", COLOURS[aami], _bars(edges_mm, count / top)))
    unusable_s = _covered_s(beats.unreadable_s, edges_s) + _covered_s(beats.gaps_s, edges_s)
    lanes.append(Lane("Unusable", "100%", "#64748b", _bars(edges_mm, unusable_s / np.diff(edges_s))))

    tick_s = _round_time_s(total_s / _MAX_TIME_TICKS)
    label = format_time if tick_s < _HOUR_S else format_duration
    return Trend(
        bin_s=bin_s,
        rate=svg.line((edges_mm[:-1] + edges_mm[1:]) / 2, height_mm(mean_bpm)),
        rate_range=svg.band(edges_mm, height_mm(low_bpm), height_mm(high_bpm)),
        rate_ticks=list(zip(height_mm(ticks_bpm), map(str, ticks_bpm), strict=True)),
        time_ticks=[(s / total_s * WIDTH_MM, label(s) if s else "0") for s in range(0, int(total_s) + 1, tick_s)],
        lanes=lanes,
    )


def _round_time_s(at_least_s: float) -> int:
    return next((time_s for time_s in _ROUND_TIMES_S if time_s >= at_least_s), _ROUND_TIMES_S[-1])


def _rate_range_bpm(rhythm: Rhythm, n_bins: int, bin_s: int) -> tuple[np.ndarray, np.ndarray]:
    """The slowest and fastest 10 s in each bin, which a mean over minutes or hours would hide."""
    if bin_s <= RATE_WINDOW_S:
        return np.full(n_bins, np.nan), np.full(n_bins, np.nan)
    edges_s = np.arange(0, n_bins * bin_s + 1, RATE_WINDOW_S)
    rate_bpm = rhythm.heart_rate_bpm(edges_s, min_readable=0.999).reshape(n_bins, -1)
    return np.fmin.reduce(rate_bpm, axis=1), np.fmax.reduce(rate_bpm, axis=1)


def _rate_ticks_bpm(rate_bpm: np.ndarray) -> np.ndarray:
    # Always wide enough for 60 to 100 bpm, so that a steady rate looks steady.
    low, high = np.nanmin(rate_bpm, initial=60), np.nanmax(rate_bpm, initial=100)
    step = 20 * math.ceil((high - low) / 140)
    return step * np.arange(math.floor(low / step), math.ceil(high / step) + 1)


def _covered_s(spans_s: np.ndarray, edges_s: np.ndarray) -> np.ndarray:
    """How much of each bin the spans cover."""
    if not len(spans_s):
        return np.zeros(len(edges_s) - 1)
    spans_s = np.sort(spans_s, axis=0)
    so_far_s = np.repeat(np.r_[0, np.cumsum(np.diff(spans_s))], 2)[1:-1]
    return np.diff(np.interp(edges_s, spans_s.ravel(), so_far_s))


def _bars(edges_mm: np.ndarray, share: np.ndarray) -> str:
    # A floor on the height keeps a single beat, or a few seconds of noise, visible in a long recording.
    top_mm = LANE_HEIGHT_MM * (1 - np.where(share > 0, np.clip(share, 0.06, 1), np.nan))
    return svg.band(edges_mm, top_mm, np.full(len(share), LANE_HEIGHT_MM))
