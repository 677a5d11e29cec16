"""The boundaries of each beat's waves, joined over the leads, and the intervals PR, QRS and QT."""

import warnings
from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from arrhythmia_zoo.analysis.patterns import Rhythm
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.inference.waves import QRS, P, T, Window, cells_of, read_windows, wave_channels
from arrhythmia_zoo.preprocessing.spans import episode_spans, overlaps
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.statements import MANY_LEADS

BOUNDARIES = ("p_onset_s", "p_offset_s", "qrs_onset_s", "qrs_offset_s", "t_offset_s")
INTERVALS = {"pr_ms": "PR", "qrs_ms": "QRS", "qt_ms": "QT", "qtc_ms": "QTc"}
# For each boundary: the way to the earliest onset or the latest offset, and how far from the leads' median is credible.
_OUTWARDS, _CREDIBLE_S = np.array([-1, 1, -1, 1, 1]), np.array([0.04, 0.04, 0.03, 0.03, 0.05])
_LONGEST_PR_S, _LONGEST_QT_S, _QRS_REACH_S, _PR_SPREAD_S = 0.5, 0.75, 0.1, 0.05
_LEAST_BEATS, _MOST_CELLS, _MOST_HOURLY_CELLS, _MOST_KEPT = 2, 32, 240, 4000

Spans = list[list[np.ndarray]]  # by lead and wave
_kept: WeakKeyDictionary[Any, dict[tuple, Spans]] = WeakKeyDictionary()  # a review measures again after every edit


def wave_boundaries_s(beats: Beats, rows: np.ndarray, channels: Sequence[int] | None = None) -> np.ndarray:
    """A row of `BOUNDARIES` for each of these beats. A wave that is absent, or in unreadable signal, is NaN."""
    if (recording := beats.recording) is None:
        raise InputError("These beats have no signal to measure. Give it to read_beats() as `recording`.")
    channels, time_s = tuple(channels or wave_channels(beats, recording)), beats.time_s
    cells, around_s = cells_of(time_s[rows], recording), np.r_[-np.inf, time_s, np.inf]
    found_s, spans = (
        np.full((len(rows), len(BOUNDARIES)), np.nan),
        _spans(recording, channels, np.unique(cells).tolist()),
    )
    for mine in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(cells)) + 1) if len(rows) else []:
        neighbours_s = around_s[rows[mine, None] + np.arange(3)].T
        found_s[mine] = join_leads(np.stack([_of_lead(waves, *neighbours_s) for waves in spans[cells[mine[0]]]]))
    no_p_s = episode_spans(beats.episodes, lambda kind: kind.hides_p_waves)
    found_s[overlaps(no_p_s, time_s[rows] - 1e-6, time_s[rows]), :2] = np.nan
    for spans_s in (beats.unreadable_s, beats.gaps_s):
        known_s = np.where(np.isnan(found_s), time_s[rows, None], found_s)
        found_s[overlaps(spans_s, np.minimum(known_s, time_s[rows, None]), np.maximum(known_s, time_s[rows, None]))] = (
            np.nan
        )
    return found_s


def join_leads(each_s: np.ndarray) -> np.ndarray:
    """The earliest onset and the latest offset that are credible. The shape is (leads, beats, 5).

    Credible is near the leads' median, and not in their outer fifth, since each lead's own error adds to the extremes.
    For the QRS of many leads it is the median itself: their extremes make it longer than carts do, and than the limit
    of 120 ms is meant for. A third of the leads must show a wave.
    """
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a wave that no lead shows
        median_s = np.nanmedian(each_s, axis=0)
    beyond_s = (each_s - median_s) * _OUTWARDS
    credible_s = _CREDIBLE_S * ([1, 1, 0, 0, 1] if len(each_s) >= MANY_LEADS else 1)
    ranked_s = np.sort(np.where(beyond_s <= credible_s, beyond_s, 0).clip(0), axis=0)
    joined_s = median_s + _OUTWARDS * ranked_s[-1 - len(each_s) // 5]
    return np.where(3 * np.isfinite(each_s).sum(axis=0) >= len(each_s), joined_s, np.nan)


def measure_intervals(beats: Beats) -> dict[str, float | None]:
    """See `Beats.intervals`."""
    rhythm = Rhythm(beats)
    [found] = _medians_ms(beats, rhythm, np.array([0, beats.duration_s]), _MOST_CELLS)
    return {name: None if np.isnan(ms) else round(ms, 1) for name, ms in zip(INTERVALS, found.tolist(), strict=True)}


def known_intervals(beats: Beats) -> dict[str, float | None]:
    """`measure_intervals`, but all None for beats without their signal."""
    return measure_intervals(beats) if beats.recording else dict.fromkeys(INTERVALS)


def describe_intervals(intervals: dict[str, float | None]) -> str:
    """Such as "PR unknown, QRS 92 ms, QT 380 ms, QTc 405 ms"."""
    return ", ".join(f"{INTERVALS[key]} {'unknown' if ms is None else f'{ms:.0f} ms'}" for key, ms in intervals.items())


def hourly_intervals_ms(beats: Beats, rhythm: Rhythm, edges_s: np.ndarray) -> dict[str, np.ndarray]:
    found = np.full((len(edges_s) - 1, len(INTERVALS)), np.nan)
    try:
        if beats.recording:
            found = _medians_ms(beats, rhythm, edges_s, int(np.clip(_MOST_HOURLY_CELLS / len(found), 2, 8)))
    except InputError as error:  # the other columns need no signal
        warnings.warn(f"The intervals are unknown. {error}", InputWarning, stacklevel=2)
    return dict(zip(INTERVALS, found.T, strict=True))


def intervals_of(found_s: np.ndarray, rr_s: np.ndarray, has_pr: np.ndarray) -> np.ndarray:
    """The medians in ms, in the order of `INTERVALS`. One that under half of the beats have is NaN."""
    p_on, _, qrs_on, qrs_off, t_off = found_s.T
    usual_rr_s = np.median(rr_s[np.isfinite(rr_s)]) if np.isfinite(rr_s).any() else np.nan
    each_s = [
        (qrs_on - p_on)[has_pr],
        qrs_off - qrs_on,
        t_off - qrs_on,
        (t_off - qrs_on) / np.cbrt(np.where(np.isnan(rr_s), usual_rr_s, rr_s)),
    ]
    known_s = [each[np.isfinite(each)] for each in each_s]
    medians_s = [
        np.median(known) if len(known) >= max(len(each) / 2, _LEAST_BEATS) else np.nan
        for known, each in zip(known_s, each_s, strict=True)
    ]
    if len(known_s[0]) and np.median(np.abs(known_s[0] - medians_s[0])) > _PR_SPREAD_S:  # these P waves lead nowhere
        medians_s[0] = np.nan
    return 1000 * np.array(medians_s)


def _medians_ms(beats: Beats, rhythm: Rhythm, edges_s: np.ndarray, most_cells: int) -> np.ndarray:
    """A row between each two edges, from the normal beats of evenly spread cells. They must follow a normal beat."""
    is_normal, time_s = (beats.aami == "N") & rhythm.readable, beats.time_s
    usable = np.flatnonzero(
        is_normal & np.r_[True, is_normal[:-1]][: len(beats)] & ~overlaps(beats.episodes_s("paced"), time_s, time_s)
    )
    parts = np.split(usable, np.searchsorted(time_s[usable], edges_s[1:-1]))
    for k, part in enumerate(parts):
        if len(part) and beats.recording:
            cells = cells_of(time_s[part], beats.recording)
            # By time and not by count, so that an edit leaves most of the choice as it was.
            probes_s = edges_s[k] + (edges_s[k + 1] - edges_s[k]) * (np.arange(most_cells) + 0.5) / most_cells
            parts[k] = part[np.isin(cells, cells.take(np.searchsorted(time_s[part], probes_s), mode="clip"))]
    rows = np.concatenate(parts)
    no_pr_s = episode_spans(beats.episodes, lambda kind: kind.hides_p_waves or kind.has_no_pr)
    has_pr = ~overlaps(no_pr_s - [1e-6, -1e-6], time_s[rows], time_s[rows])
    columns = (
        np.split(each, np.cumsum(list(map(len, parts)))[:-1])
        for each in (wave_boundaries_s(beats, rows), rhythm.rr_s[rows], has_pr)
    )
    return np.array(list(map(intervals_of, *columns)))


def _spans(recording: Recording, channels: tuple[int, ...], cells: list[int]) -> dict[int, Spans]:
    def of_window(window: Window) -> Spans:
        alive = [lead for lead, signal in zip(window.probabilities, window.signal, strict=True) if np.ptp(signal)]
        shown = np.where(np.arange(3) == P, window.shows_p_waves(), True)
        return [[window.spans_s(wave) for wave in (lead * shown).T] for lead in alive or np.zeros((1, 1, 3))]

    kept = _kept.setdefault(recording.loader, {})
    if len(kept) > _MOST_KEPT or len(cells) > _MOST_KEPT:
        kept = {}
        del _kept[recording.loader]
    key = channels, recording.fs_hz, recording.n_samples
    wanted = [cell for cell in cells if (key, cell) not in kept]
    kept |= {(key, window.cell): of_window(window) for window in read_windows(recording, channels, wanted)}
    return {cell: kept[key, cell] for cell in cells}


def _of_lead(waves: list[np.ndarray], before_s: np.ndarray, now_s: np.ndarray, after_s: np.ndarray) -> np.ndarray:
    """Each beat's QRS is the one nearest to it, its P wave the last before that, and its T wave the longest after."""

    def best(spans_s: np.ndarray, fits: np.ndarray, merit: np.ndarray) -> np.ndarray:
        chosen = np.c_[np.where(fits, merit, -np.inf), np.full(len(fits), -1e9)].argmax(axis=1)
        found_s = np.r_[spans_s, [[np.nan, np.nan]]][chosen]
        return np.where(np.isfinite(found_s), found_s, np.nan)

    (p_on, p_off), (q_on, q_off), (t_on, t_off) = (waves[wave].T for wave in (P, QRS, T))
    apart_s = np.maximum(q_on - now_s[:, None], now_s[:, None] - q_off)
    qrs_s = best(waves[QRS], apart_s < _QRS_REACH_S, -apart_s)
    onset_s, offset_s = qrs_s[:, :1], qrs_s[:, 1:]
    leads_in = (p_off < onset_s + 0.03) & (p_on > np.maximum(onset_s - _LONGEST_PR_S, before_s[:, None] + 0.1))
    follows = (t_on > offset_s - 0.06) & (t_off < np.minimum(onset_s + _LONGEST_QT_S, after_s[:, None] + 0.05))
    return np.c_[best(waves[P], leads_in, p_on), qrs_s, best(waves[T], follows, t_off - t_on)[:, 1]]
