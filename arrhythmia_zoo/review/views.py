"""What the page shows, as plain data. Each view takes the review and the page's arguments."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from arrhythmia_zoo.analysis.editing import labels_of
from arrhythmia_zoo.analysis.groups import prematurity
from arrhythmia_zoo.analysis.intervals import INTERVALS, known_intervals
from arrhythmia_zoo.analysis.patterns import covered_s, unusable_s
from arrhythmia_zoo.analysis.summary import amount_key, describe_label, describe_source, urgent_findings
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.io.twelve_leads import millivolts_per_unit
from arrhythmia_zoo.io.wording import format_duration, format_figure, format_percent, printable
from arrhythmia_zoo.preprocessing.arrays import spread
from arrhythmia_zoo.report.strip import COLOURS, read_signal, require_recording
from arrhythmia_zoo.report.tables import shown_kinds
from arrhythmia_zoo.review.digests import facts_digest
from arrhythmia_zoo.review.findings import count_findings, finding_rows, finding_words, list_findings
from arrhythmia_zoo.review.selection import chosen_rows, interval_points, number
from arrhythmia_zoo.review.state import Review

Data = dict[str, Any]
PAGE = 24  # beats or findings at a time
LONGEST_SCREEN_S = 1800
_OVERLAID, _OVERLAY_S, _CONTEXT_S = 12, (-0.35, 0.5), (-1.6, 1.6)
_MAX_POINTS = 120_000


def recording(review: Review) -> Data:
    """What no edit changes. A lead's ``height`` is that of its usual beat, in its own unit."""
    beats, source = review.original, require_recording(review.original)
    samples = spread(beats.sample, 25).tolist()
    heights = [_heights(_around(beats, sample, (-0.2, 0.4), beats.channels)) for sample in samples]
    usual = np.median(heights or [_heights(read_signal(beats, 0, round(10 * beats.fs_hz), beats.channels))], axis=0)
    return {
        "name": describe_source(beats),
        "model": printable(beats.model),
        "duration_s": beats.duration_s,
        "fs_hz": beats.fs_hz,
        "start": beats.start and beats.start.isoformat(timespec="milliseconds"),
        "leads": [
            {"name": printable(source.leads[k]), "mv": millivolts_per_unit(source.units[k]), "height": height or 1}
            for k, height in zip(beats.channels, usual.tolist(), strict=True)
        ],
        "labels": [
            {"name": name, "aami": aami, "colour": COLOURS[aami], "words": describe_label(beats, name)}
            for name, aami in zip(labels_of(beats), beats.scheme.to_aami(labels_of(beats)).tolist(), strict=True)
        ],
        "kinds": {name: {"words": kind.words, "colour": kind.colour} for name, kind in KINDS.items()},
        "findings": list(finding_words(review.now)),
        "folder": printable(str(review.journal.folder)),
        "usual_kind": next(kind.name for kind in shown_kinds(beats) if kind.has_burden),
        "review": facts_digest(str(review.journal.files)),
        "others": [
            {"words": each.describe(source), "edits": each.n_edits, "folder": printable(str(each.files.folder))}
            for each in review.others
        ],
        "warnings": list(map(printable, review.warnings)),
    }


def state(review: Review) -> Data:
    """What every screen shows."""
    return {
        "revision": review.revision,
        "beats_revision": review.beats_revision,
        "edits": len(review.done),
        "undo": review.done[-1].what if review.done else None,
        "redo": review.undone[-1].what if review.undone else None,
        "notes": review.notes.texts,
        "findings": count_findings(review),
    }


def overview(review: Review, bins: int) -> Data:
    beats, rhythm, summary = review.now.beats, review.now.rhythm, review.now.beats.summary()
    edges_s = np.linspace(0, beats.duration_s, min(max(int(bins), 1), 2000) + 1)
    low_bpm, high_bpm = rhythm.rate_range_bpm()
    spans_s = {name: beats.episodes_s(name) for name in KINDS} | {"Pauses": rhythm.pauses_s()}
    lanes = {name: covered_s(each, edges_s) > 0 for name, each in spans_s.items() if len(each)}
    lanes |= {f"{aami} beats": np.histogram(rhythm.time_s[beats.aami == aami], edges_s)[0] for aami in "VS"}
    lanes["Unusable"] = covered_s(unusable_s(beats), edges_s) / np.diff(edges_s)
    return {
        "urgent": urgent_findings(beats),
        "figures": {
            "Beats": format_figure(len(beats)),
            "Mean rate": format_figure(summary["mean_heart_rate_bpm"]),
            "Rate range": f"{low_bpm:.0f} to {high_bpm:.0f}" if low_bpm else "-",
            "V (PVC)": f"{np.count_nonzero(beats.aami == 'V'):,} · {format_percent(summary['v_burden_pct'])}",
            "S (PAC)": f"{np.count_nonzero(beats.aami == 'S'):,} · {format_percent(summary['s_burden_pct'])}",
            **{
                kind.name: format_percent(summary[amount_key(kind)])
                if kind.name in beats.looked_for
                else "not looked for"
                for kind in shown_kinds(beats)
                if kind.has_burden
            },
            "Pauses": format_figure(len(spans_s["Pauses"])),
            " · ".join(INTERVALS.values()): " · ".join(map(format_figure, known_intervals(beats).values())),
            "Unusable": format_duration(summary["unreadable_s"] + summary["gap_s"]),
        },
        "rate_bpm": _listed(rhythm.heart_rate_bpm(edges_s), 1),
        "lanes": {name: _listed(each / (each.max() or 1), 3) for name, each in lanes.items()},
    }


def findings(review: Review, kind: str, first: int = 0) -> Data:
    """One page of them, and where the unchecked ones are."""
    listed = list_findings(review, kind)
    unchecked = [k for k, each in enumerate(listed) if each["verdict"] == "unchecked"]
    return {"rows": listed[int(first) : int(first) + PAGE], "count": len(listed), "unchecked": unchecked}


def finding_at(review: Review, span_s: list[float], shown_s: list[float], kind: str | None) -> Data:
    """The finding in view that is the selection, or else is nearest to it: its kind, and its place among those."""
    (first_s, last_s), (left_s, right_s) = map(number, span_s), map(number, shown_s)

    def distance(found: tuple[str, int, Data]) -> tuple[Any, ...]:
        name, _, each = found
        is_same = abs(each["start_s"] - first_s) + abs(each["end_s"] - last_s) < 2e-3
        return not is_same, max(each["start_s"] - last_s, first_s - each["end_s"], 0), name != kind

    listed = (
        (name, k, each) for name in finding_words(review.now) for k, each in enumerate(list_findings(review, name))
    )
    in_view = [found for found in listed if found[2]["start_s"] < right_s and found[2]["end_s"] > left_s]
    return dict(zip(("kind", "index"), min(in_view, key=distance)[:2], strict=True)) if in_view else {}


def signal(review: Review, start_s: float, length_s: float, points: int, leads: list[int]) -> Data:
    """Each lead as about so many values, with the beats, episodes and unusable stretches of that time."""
    now, beats, length_s = review.now, review.now.beats, min(number(length_s), LONGEST_SCREEN_S)
    start_s = min(max(number(start_s), 0), beats.duration_s)
    start, end_s = round(start_s * beats.fs_hz), start_s + length_s
    signals = read_signal(beats, start, round(end_s * beats.fs_hz) + 1, [beats.channels[k] for k in leads])
    values, step = _thinned(signals, min(int(points), _MAX_POINTS))
    rows = now.rows_in(start_s, end_s)

    def cut(named_s: dict[str, np.ndarray]) -> list[list[Any]]:
        inside = ((name, each[(each[:, 0] < end_s) & (each[:, 1] > start_s)]) for name, each in named_s.items())
        return [[name, *span_s] for name, each in inside for span_s in each.tolist()]

    return {
        "start_s": start / beats.fs_hz,
        "step_s": step / beats.fs_hz,
        "leads": [_levelled(lead) for lead in values.T],
        "beats": _beat_columns(review, rows),
        "episodes": cut({name: beats.episodes_s(name) for name in KINDS}),
        "unusable": cut({"unreadable": beats.unreadable_s, "missing or flat": beats.gaps_s}),
    }


def following(review: Review, kind: str, time_s: float, forward: bool) -> Data:
    """The next or the previous beat of a label, finding of a kind, or unusable stretch."""
    now = review.now
    if kind == "beat" or kind in labels_of(now.beats):
        starts_s = ends_s = now.rhythm.time_s[slice(None) if kind == "beat" else now.beats.label == kind]
    elif kind in ("unusable", "any pause"):
        starts_s, ends_s = (unusable_s(now.beats) if kind == "unusable" else now.rhythm.pauses_s()).T
    else:
        rows = finding_rows(now, kind)
        starts_s, ends_s = now.events["start_s"][rows], now.events["end_s"][rows]
    k = np.searchsorted(starts_s, number(time_s) + (1e-4 if forward else -1e-4)) - (not forward)
    return {"span_s": [starts_s[k], ends_s[k]] if 0 <= k < len(starts_s) else None}


def groups(review: Review) -> Data:
    """The doubtful ones first. Their order stays as they are relabelled. None while they are found."""
    if not review.has_groups:
        return {"groups": None}
    now, key, names = review.now, review.groups(), labels_of(review.original)
    count, is_timed = np.bincount(key), np.isfinite(now.rhythm.rr_s)
    doubt = 1 - reduce(np.maximum, now.beats.probabilities.T)
    sums = (doubt, now.is_checked, is_timed, prematurity(now.beats) * is_timed, now.ids)
    doubts, checked, timed, early, stamps = (np.bincount(key, each) for each in sums)
    cards = [
        {
            "group": k,
            "label": names[k % len(names)],
            "count": int(count[k]),
            "doubt": round(doubts[k] / count[k], 4),
            "checked": bool(checked[k] == count[k]),
            "timing": round(float(np.exp(early[k] / timed[k])), 2) if timed[k] else None,
            "stamp": f"{count[k]}-{stamps[k]:.0f}",
        }
        for k in np.flatnonzero(count).tolist()
    ]
    return {"groups": sorted(cards, key=lambda card: -card["doubt"])}


def overlay(review: Review, group: int) -> Data:
    """Some beats from all over a group, in the first two leads, and the time of one of them."""
    beats, channels = review.now.beats, review.original.channels[:2]
    samples = spread(beats.sample[review.groups() == int(group)], _OVERLAID).tolist()
    waves = [_thinned(_around(beats, sample, _OVERLAY_S, channels), 120)[0] for sample in samples]
    return {
        "leads": [[_levelled(wave[:, k]) for wave in waves] for k in range(len(channels))],
        "time_s": samples[len(samples) // 2] / beats.fs_hz if samples else 0,
    }


def members(review: Review, beats: Data, first: int = 0) -> Data:
    """One page of a set of beats, each with the signal around it."""
    now, rows = review.now, chosen_rows(review, beats)
    shown, channel = rows[int(first) : int(first) + PAGE], [now.beats.channel]
    waves = (_around(now.beats, sample, _CONTEXT_S, channel) for sample in now.beats.sample[shown].tolist())
    labels, counts = np.unique(now.beats.label[rows], return_counts=True)
    return {
        "count": len(rows),
        "labels": dict(zip(labels.tolist(), counts.tolist(), strict=True)),
        "beats": _beat_columns(review, shown),
        "waves": [_levelled(_thinned(wave, 400)[0][:, 0]) for wave in waves],
    }


def intervals(review: Review, plot: str, span_s: list[float], size: list[int]) -> Data:
    """For each label, the cells of a grid that hold a beat, row by row from the lower left. The top holds all above."""
    now, (first_s, last_s), (width, height) = review.now, map(number, span_s), (min(max(int(n), 1), 800) for n in size)
    x, y = interval_points(now, plot)
    rows = now.rows_in(first_s, last_s)
    rows = rows[np.isfinite(x[rows] + y[rows])]
    top_s = float(np.clip(np.ceil(2 * np.fmax.reduce(y, initial=0) + 0.1) / 2, 1.5, 3))
    left, right = (first_s, last_s) if plot == "tachogram" else (0, top_s)
    column = ((x[rows] - left) / max(right - left, 1e-6) * width).astype(int).clip(0, width - 1)
    cell = (y[rows] / top_s * height).astype(int).clip(0, height - 1) * width + column
    names = labels_of(now.beats)
    cells = {name: np.flatnonzero(np.bincount(cell[now.label_number[rows] == k])) for k, name in enumerate(names)}
    return {"x": [left, right], "top_s": top_s, "cells": {name: each.tolist() for name, each in cells.items()}}


VIEWS: dict[str, Callable[..., Data]] = {
    view.__name__: view
    for view in (
        recording,
        state,
        overview,
        findings,
        finding_at,
        signal,
        following,
        groups,
        overlay,
        members,
        intervals,
    )
}


def _beat_columns(review: Review, rows: np.ndarray) -> Data:
    beats = review.now.beats
    return {
        "id": review.now.ids[rows].tolist(),
        "time_s": (beats.sample[rows] / beats.fs_hz).tolist(),
        "label": beats.label[rows].tolist(),
        "rr_s": _listed(review.now.rhythm.rr_s[rows], 3),
        "corrected": beats.is_corrected[rows].tolist(),
    }


def _around(beats: Beats, sample: int, reach_s: tuple[float, float], channels: Any) -> np.ndarray:
    start, stop = (sample + round(each_s * beats.fs_hz) for each_s in reach_s)
    return read_signal(beats, start, stop, channels)


def _heights(signals: np.ndarray) -> np.ndarray:
    return np.nan_to_num(np.fmax.reduce(signals) - np.fmin.reduce(signals))


def _thinned(signals: np.ndarray, points: int) -> tuple[np.ndarray, float]:
    """The two extremes of each short stretch, in their order, which keeps every peak; and the samples to a value."""
    if (size := 2 * len(signals) // max(points, 2)) < 4 or size > len(signals):
        return signals, 1
    parts = signals[: len(signals) // size * size].reshape(-1, size, signals.shape[1])
    places = np.sort(np.stack([parts.argmin(axis=1), parts.argmax(axis=1)], axis=1), axis=1)
    return np.take_along_axis(parts, places, axis=1).reshape(-1, signals.shape[1]), size / 2


def _levelled(values: np.ndarray) -> Data:
    """Whole numbers around the median, which are short to send, and the size of their unit."""
    known = values[np.isfinite(values)]
    level = np.median(known) if len(known) else 0
    unit = float(np.quantile(np.abs(known - level), 0.9) or np.ptp(known)) / 200 if len(known) else 0
    whole = np.nan_to_num(np.rint((values - level) / (unit or 1))).clip(-1e9, 1e9).astype(np.int64)
    return {"unit": unit, "values": np.ma.masked_array(whole, ~np.isfinite(values)).tolist()}


def _listed(values: np.ndarray, decimals: int) -> list[float | None]:
    return np.ma.masked_invalid(values.round(decimals)).tolist()
