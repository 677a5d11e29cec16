"""Many recordings on one page: a cohort, or a watch's strips over a year. Those that need review are listed first."""

import os
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from arrhythmia_zoo.analysis.summary import amount_key
from arrhythmia_zoo.analysis.triage import URGENT
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.io.atomic import atomic_file
from arrhythmia_zoo.report.page import environment
from arrhythmia_zoo.report.strip import COLOURS

WIDTH_MM, HEIGHT_MM = 156, 14
_N_TICKS = 5
# The summary's key, the words, the colour, and the least that the axis reaches.
_CHARTS = (
    ("mean_heart_rate_bpm", "Rate, bpm", "#0f766e", 100),
    *(
        (amount_key(kind), f"{name}, %", kind.colour, 100)
        for name, kind in KINDS.items()
        if kind.has_burden and kind.always_shown
    ),
    ("v_burden_pct", "V (PVC), %", COLOURS["V"], 10),
    ("s_burden_pct", "S (PAC), %", COLOURS["S"], 10),
)


def write_series(rows: Sequence[dict[str, Any]], path: str | os.PathLike[str]) -> None:
    """Each row has a ``name``, an ``error`` or None, ``warnings``, and a cohort run's ``summary``."""
    starts = (row["summary"].get("start") for row in rows)
    dated = [row | {"start": start and datetime.fromisoformat(start)} for row, start in zip(rows, starts, strict=True)]
    dated.sort(key=lambda row: row["start"] or datetime.max)
    read = [row for row in dated if row["error"] is None]
    # One without a date has no place on a calendar. If most have none, all go by their order.
    by_date = 2 * sum(bool(row["start"]) for row in read) > len(read)
    shown = [row for row in read if row["start"] or not by_date]
    x_mm, ticks = _axis(shown, by_date) if shown else ([], [])
    page = environment().get_template("series.html.j2")
    charts = [chart for each in _CHARTS if (chart := _chart(shown, x_mm, *each))]
    size = {"WIDTH_MM": WIDTH_MM, "HEIGHT_MM": HEIGHT_MM}
    dated.sort(key=_place_in_queue)
    with atomic_file(path) as draft:
        draft.write_text(
            page.render(rows=dated, n_shown=len(shown), by_date=by_date, charts=charts, ticks=ticks, **size),
            encoding="utf-8",
        )


def _place_in_queue(row: dict[str, Any]) -> tuple[bool, int]:
    """Those that need review or failed, by their most urgent finding. All others keep their order."""
    summary = row["summary"]
    urgent = (k for k, kind in enumerate(KINDS.values()) if kind.is_urgent and summary.get(f"{kind.key}_episodes"))
    is_unexplained = summary.get("review_reason", "").startswith(URGENT)
    return not summary.get("needs_review", row["error"] is not None), next(urgent, len(KINDS) - is_unexplained)


def _axis(rows: list[dict[str, Any]], by_date: bool) -> tuple[list[float], list[tuple[float, str]]]:
    first, last = rows[0]["start"], rows[-1]["start"]
    places = np.array([(row["start"] - first).total_seconds() for row in rows] if by_date else range(len(rows)), float)
    shares = np.linspace(0, 1, _N_TICKS if places[-1] else 1)
    if by_date:
        form = "%Y-%m-%d" if (last - first).days >= _N_TICKS else "%Y-%m-%d %H:%M"
        ticks = [(share * WIDTH_MM, f"{first + share * (last - first):{form}}") for share in shares]
    else:
        ticks = [(k / (places[-1] or 1) * WIDTH_MM, f"{k + 1:.0f}") for k in np.unique((shares * places[-1]).round())]
    return (places / (places[-1] or 1) * WIDTH_MM).tolist(), ticks


def _chart(
    rows: list[dict[str, Any]], x_mm: list[float], key: str, name: str, colour: str, least: int
) -> dict[str, Any]:
    known = [(x, value) for x, row in zip(x_mm, rows, strict=True) if (value := row["summary"][key]) is not None]
    top = max([least, *(10 * int(np.ceil(value / 10)) for _, value in known)])
    points = [(x, HEIGHT_MM * (1 - value / top)) for x, value in known]
    return {"name": name, "colour": colour, "top": top, "points": points} if points else {}
