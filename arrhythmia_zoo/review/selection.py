"""The ways in which the page names a set of beats, and the checks on what else it sends."""

import math
from typing import Any

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.review.state import Review
from arrhythmia_zoo.review.steps import Corrected


def number(value: Any) -> float:
    if not math.isfinite(result := float(value)):
        raise ValueError(value)
    return result


def span_in(now: Corrected, span_s: Any) -> list[float]:
    """A stretch, cut to the recording."""
    start_s, end_s = (min(max(number(each), 0), now.beats.duration_s) for each in span_s)
    if end_s <= start_s:
        raise InputError("That is no stretch of this recording. Give a start within it, and a later end.")
    return [start_s, end_s]


def interval_points(now: Corrected, plot: str) -> tuple[np.ndarray, np.ndarray]:
    """Each beat's place in s: its interval over time in the tachogram, or over the interval before. NaN if unknown."""
    rr_s = now.rhythm.rr_s
    return {"tachogram": now.rhythm.time_s, "poincare": np.r_[np.nan, rr_s][:-1]}[plot], rr_s


def chosen_rows(review: Review, choice: dict[str, Any]) -> np.ndarray:
    """By ``ids``, by ``group``, by ``span_s``, or by a ``box`` in a ``plot``, perhaps of only one ``label``.

    The ids under ``but`` are left out.
    """
    now = review.now
    if but := choice.get("but"):
        return np.setdiff1d(chosen_rows(review, choice | {"but": None}), chosen_rows(review, {"ids": but}))
    if "ids" in choice:
        return np.flatnonzero(np.isin(now.ids, [int(each) for each in choice["ids"]]))
    if "group" in choice:
        return np.flatnonzero(review.groups() == int(choice["group"]))
    if "plot" not in choice:
        return now.rows_in(*map(number, choice["span_s"]))
    (x, y), (left, low, right, high) = interval_points(now, choice["plot"]), map(number, choice["box"])
    first_s, last_s = map(number, choice["span_s"])
    y = y.clip(max=number(choice["top_s"]))  # as they are drawn
    x = x if choice["plot"] == "tachogram" else x.clip(max=number(choice["top_s"]))
    is_inside = (left <= x) & (x <= right) & (low <= y) & (y <= high)
    is_inside &= (first_s <= now.rhythm.time_s) & (now.rhythm.time_s <= last_s)
    return np.flatnonzero(is_inside & (now.beats.label == choice["label"]) if choice.get("label") else is_inside)
