"""The summary table: a row for each input, as a CSV file and as text."""

import csv
import warnings
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from arrhythmia_zoo.analysis.intervals import INTERVALS
from arrhythmia_zoo.analysis.summary import amount_key
from arrhythmia_zoo.cohort.outcome import Outcome
from arrhythmia_zoo.episodes import KINDS, Kind, first_kinds, later_kinds
from arrhythmia_zoo.errors import InputWarning
from arrhythmia_zoo.io.atomic import atomic_file
from arrhythmia_zoo.io.wording import format_duration, format_percent, printable
from arrhythmia_zoo.io.write import csv_text

_BEFORE_COUNTS = ("model", "lead", "fs_hz", "duration_s", "unreadable_s", "gap_s", "beats")
_AFTER_COUNTS = ("mean_heart_rate_bpm", "s_burden_pct", "v_burden_pct")
# After the message, so that a program that counts columns finds the others in their places.
_HOLTER = (
    *("leads", "start", "af_burden_pct", "af_episodes", "longest_af_s", "vf_s"),
    *("min_heart_rate_bpm", "max_heart_rate_bpm", "s_runs", "v_runs", "pauses", "longest_pause_s"),
    *("mean_nn_ms", "sdnn_ms", "sdann_ms", "rmssd_ms", "pnn50_pct"),
)
_NOT_LOOKED_FOR = "not looked for"


def _cell(value: object) -> str:
    if isinstance(value, list):
        value = ", ".join(value)
    if isinstance(value, str):
        return csv_text(printable(value))
    return "" if value is None else str(round(value, 3) if isinstance(value, float) else value)


def _holter_columns() -> list[str]:
    of_kinds = ((amount_key(kind), f"{kind.key}_episodes", f"longest_{kind.key}_s") for kind in KINDS.values())
    return list(dict.fromkeys([*_HOLTER, *(name for names in of_kinds for name in names), *INTERVALS]))


def write_summary(outcomes: list[Outcome], path: Path) -> None:
    labels = list(dict.fromkeys(label for outcome in outcomes for label in outcome.summary.get("counts", ())))
    counts, holter = [f"n_{label}" for label in labels], _holter_columns()
    rows: list[list[object]] = [
        ["input", "status", "output", *_BEFORE_COUNTS, *counts, *_AFTER_COUNTS, "message", *holter]
    ]
    for outcome in outcomes:
        summary, failed = outcome.summary, outcome.error is not None
        rows.append(
            [
                str(outcome.job.source),
                "failed" if failed else "ok",
                None if failed else outcome.job.outputs[0].name,
                *map(summary.get, _BEFORE_COUNTS),
                *(None if failed else summary["counts"].get(label, 0) for label in labels),
                *map(summary.get, _AFTER_COUNTS),
                outcome.error or " ".join(outcome.warnings),
                *map(summary.get, holter),
            ]
        )
    header, *cells = [list(map(_cell, row)) for row in rows]
    table = _earlier_rows(path)
    for row in (dict(zip(header, each, strict=True)) for each in cells):
        earlier = {name: cell for name, cell in table.get(row["input"], {}).items() if not name.startswith("n_")}
        table[row["input"]] = earlier | row
    header = _merged_header(header, table.values())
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
    aside = next(each for number in count(2) if not (each := path.with_stem(f"{path.stem}_{number}")).exists())
    path.rename(aside)
    warnings.warn(f"{path} was edited or is another table, and is kept as {aside.name}.", InputWarning, stacklevel=3)
    return {}


def _merged_header(header: list[str], rows: Iterable[dict[str, str]]) -> list[str]:
    """The counts of earlier runs go among the counts, and a person's columns last."""
    others = [name for name in dict.fromkeys(name for row in rows for name in row) if name not in header]
    counts, at = [name for name in others if name.startswith("n_")], header.index(_AFTER_COUNTS[0])
    return [*header[:at], *counts, *header[at:], *(name for name in others if name not in counts)]


def _name_leads(leads: list[str]) -> str:
    return ", ".join(leads) if len(leads) <= 3 else f"{len(leads)} leads"


def _amount(summary: dict[str, Any], kind: Kind) -> str:
    if summary.get(f"{kind.key}_episodes") is None:
        return _NOT_LOOKED_FOR
    return (format_percent if kind.has_burden else format_duration)(summary[amount_key(kind)])


def format_table(outcomes: list[Outcome]) -> str:
    """The main columns, lined up for a terminal. Beyond AF and VF, a kind has a column if any input has it."""
    found = (kind for kind in later_kinds() if any(each.summary.get(f"{kind.key}_episodes") for each in outcomes))
    kinds = [*first_kinds(), *found]
    rows = [["Input", "Lead", "Length", "Beats", "Rate", "S", "V", *(kind.name for kind in kinds)]]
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
            ]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    line = "  ".join(f"{{:{'<' if i < 2 else '>'}{width}}}" for i, width in enumerate(widths))
    return "\n".join(line.format(*row).rstrip() for row in rows)
