"""The summary table: a row for each input, as a CSV file and as text."""

import csv
from collections.abc import Iterable
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any

from arrhythmia_zoo.analysis.intervals import INTERVALS
from arrhythmia_zoo.analysis.summary import amount_key
from arrhythmia_zoo.cohort.manifest import set_aside
from arrhythmia_zoo.cohort.outcome import Outcome
from arrhythmia_zoo.episodes import KINDS, Kind
from arrhythmia_zoo.io.atomic import atomic_file
from arrhythmia_zoo.io.wording import format_duration, format_percent, format_table, printable
from arrhythmia_zoo.io.write import csv_text

# Keys of `Outcome.summary`, in the order of their columns.
_BEFORE_COUNTS = (
    *("needs_review", "review_reason", "model", "version"),
    *("lead", "leads", "start", "fs_hz", "duration_s", "unreadable_s", "gap_s", "beats"),
)
_AFTER_COUNTS = (
    *("mean_heart_rate_bpm", "min_heart_rate_bpm", "max_heart_rate_bpm"),
    *("s_burden_pct", "v_burden_pct", "v_morphologies", "s_runs", "v_runs", "pauses", "longest_pause_s"),
    *(name for kind in KINDS.values() for name in (amount_key(kind), f"{kind.key}_episodes", f"longest_{kind.key}_s")),
    *(f"sustained_{kind.key}_episodes" for kind in KINDS.values() if kind.can_be_sustained),
    *("mean_nn_ms", "sdnn_ms", "sdann_ms", "rmssd_ms", "pnn50_pct"),
    *INTERVALS,
)
_OF_A_FAILURE: dict[str, Any] = {"needs_review": True, "review_reason": "failed"}
_NOT_LOOKED_FOR = "not looked for"


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        value = ", ".join(value)
    if isinstance(value, str):
        return csv_text(printable(value))
    return "" if value is None else str(round(value, 3) if isinstance(value, float) else value)


def write_summary(outcomes: list[Outcome], path: Path) -> None:
    labels = list(dict.fromkeys(label for outcome in outcomes for label in outcome.summary.get("counts", ())))
    counts = [f"n_{label}" for label in labels]
    rows: list[list[object]] = [["input", "status", "output", *_BEFORE_COUNTS, *counts, *_AFTER_COUNTS, "message"]]
    for outcome in outcomes:
        failed = outcome.error is not None
        summary = _OF_A_FAILURE if failed else outcome.summary
        rows.append(
            [
                str(outcome.job.source),
                "failed" if failed else "ok",
                None if failed else outcome.job.outputs[0].name,
                *map(summary.get, _BEFORE_COUNTS),
                *(None if failed else summary["counts"].get(label, 0) for label in labels),
                *map(summary.get, _AFTER_COUNTS),
                outcome.error or " ".join(outcome.warnings),
            ]
        )
    header, *cells = [list(map(_cell, row)) for row in rows]
    table = _earlier_rows(path)
    earlier_counts = _count_columns(list(next(iter(table.values()), {})))
    for row in (dict(zip(header, each, strict=True)) for each in cells):
        earlier = {name: cell for name, cell in table.get(row["input"], {}).items() if name not in earlier_counts}
        table[row["input"]] = earlier | row
    header = _merged_header(header, earlier_counts, table.values())
    lines = (header, *([row.get(name, "") for name in header] for row in table.values()))
    with atomic_file(path) as draft:
        draft.write_text("".join(",".join(line) + "\n" for line in lines), encoding="utf-8")


def _earlier_rows(path: Path) -> dict[str, dict[str, str]]:
    """By input, with any columns that a person has added. A file that is no such table any more is moved aside."""
    if not path.is_file():
        return {}
    with suppress(UnicodeDecodeError, csv.Error, ValueError), path.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = ([csv_text(cell) for cell in row] for row in csv.reader(file) if row)
        if header[:2] == ["input", "status"]:
            return {row[0]: dict(zip(header, row, strict=True)) for row in rows}
    set_aside(path)
    return {}


def _count_columns(header: list[str]) -> list[str]:
    """They follow the number of beats. A column that a person adds elsewhere may start with n_ too."""
    after = header[header.index(_BEFORE_COUNTS[-1]) + 1 :] if _BEFORE_COUNTS[-1] in header else []
    return list(takewhile(lambda name: name.startswith("n_"), after))


def _merged_header(header: list[str], earlier_counts: list[str], rows: Iterable[dict[str, str]]) -> list[str]:
    """The counts of earlier runs go among the counts, and a person's columns last."""
    others = [name for name in dict.fromkeys(name for row in rows for name in row) if name not in header]
    counts, at = [name for name in others if name in earlier_counts], header.index(_AFTER_COUNTS[0])
    return [*header[:at], *counts, *header[at:], *(name for name in others if name not in counts)]


def _name_leads(leads: list[str]) -> str:
    return ", ".join(leads) if len(leads) <= 3 else f"{len(leads)} leads"


def _amount(summary: dict[str, Any], kind: Kind) -> str:
    if summary.get(f"{kind.key}_episodes") is None:
        return _NOT_LOOKED_FOR
    return (format_percent if kind.has_burden else format_duration)(summary[amount_key(kind)])


def format_outcomes(outcomes: list[Outcome]) -> str:
    """The main columns, lined up for a terminal. A rare kind of episode has a column only if an input has it."""
    kinds = [
        kind
        for kind in KINDS.values()
        if kind.always_shown or any(outcome.summary.get(f"{kind.key}_episodes") for outcome in outcomes)
    ]
    rows = [["Input", "Lead", "Length", "Beats", "Rate", "S", "V", *(kind.name for kind in kinds), "Needs review"]]
    for outcome in outcomes:
        name, summary = printable(outcome.job.outputs[0].stem), outcome.summary
        if outcome.error is not None:
            rows.append([name, "failed", *[""] * (len(rows[0]) - 2)])
            continue
        rate_bpm = summary["mean_heart_rate_bpm"]
        rows.append(
            [
                name,
                printable(_name_leads(summary["leads"])),
                format_duration(summary["duration_s"]),
                f"{summary['beats']:,}",
                "-" if rate_bpm is None else f"{rate_bpm:.0f} bpm",
                format_percent(summary["s_burden_pct"]),
                format_percent(summary["v_burden_pct"]),
                *(_amount(summary, kind) for kind in kinds),
                summary.get("review_reason") or "no",
            ]
        )
    return format_table(rows[0], rows[1:], left=(0, 1, len(rows[0]) - 1))
