"""``arrhythmia-zoo interpret``."""

import json
import os
import zlib
from pathlib import Path
from typing import Any

import click

from arrhythmia_zoo.analysis.interpretation import interpret, open_interpreter
from arrhythmia_zoo.analysis.intervals import INTERVALS
from arrhythmia_zoo.cli.options import fs_option, lead_option
from arrhythmia_zoo.cohort.plan import find_recordings
from arrhythmia_zoo.errors import InputError, collected_warnings
from arrhythmia_zoo.io.atomic import atomic_file, scratch_folder
from arrhythmia_zoo.io.leads import Lead
from arrhythmia_zoo.io.wording import printable
from arrhythmia_zoo.io.write import csv_text
from arrhythmia_zoo.zoo.presets import BACKBONE

_COLUMNS = (
    *("input", "status", "urgent", "statements", "counts", "strips", "strips_read", "leads"),
    *("heart_rate_bpm", *INTERVALS, "notes"),
)
_CHECKSUM = "checksum"


@click.command()
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@click.option("--model", default=BACKBONE, show_default=True, metavar="NAME|DIR", help="Or one that finetune made.")
@fs_option
@lead_option
@click.option("--out", type=click.Path(path_type=Path), metavar="FILE.csv", help="A table with a row for each input.")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list instead of words.")
def command(inputs: tuple[str, ...], model: str, fs: float | None, lead: Lead, out: Path | None, as_json: bool) -> None:
    """State the rhythm, ectopy and conduction of ECGs, from any of the twelve leads.

    INPUT is a recording, or a folder or archive of them.
    """
    if out := out and out.expanduser():
        _check_table(out)
    folder, paths = open_interpreter(model), find_recordings(Path(os.path.expanduser(each)) for each in inputs)
    paths = [path for path in paths if not (out and path.resolve() == out.resolve())]
    rows: list[dict[str, Any]] = []
    for path in paths:
        try:
            with collected_warnings() as messages:
                reading = interpret(path, fs, lead, folder)
        except InputError as error:
            if len(paths) == 1:
                raise
            rows.append({"input": str(path), "status": "failed", "notes": [str(error)]})
            click.echo(printable(f"Failed: {error}"), err=True)
            continue
        rows.append({"input": str(path), "status": "ok"} | reading.to_dict() | {"notes": [*reading.notes, *messages]})
        for message in messages:
            click.echo(printable(f"Warning: {message}"), err=True)
        if not as_json:
            click.echo(reading)
    if as_json:
        click.echo(json.dumps(rows))
    if out:
        _check_table(out)  # it may have been edited meanwhile
        _write_table(out, rows, folder.preset.statements)
        click.echo(printable(f"Wrote {out}"), err=as_json)
    if n_failed := sum(row["status"] == "failed" for row in rows):
        raise InputError(f"{n_failed} of {len(rows)} inputs failed.")


def _check_table(out: Path) -> None:
    if out.suffix.lower() != ".csv":
        raise InputError(f"Cannot tell what to write to {out}. End --out in .csv.")
    with scratch_folder(out):  # it says why nothing can be written there
        if out.is_dir() or (out.exists() and not os.access(out, os.W_OK)):
            raise InputError(f"Cannot write {out}: it is a folder, or read-only. Choose another --out.")
        if out.exists() and not _is_as_written(out):
            raise InputError(f"{out} has been edited, or `interpret` did not write it. Choose another --out.")


def _with_checksums(lines: list[bytes]) -> bytes:
    """Each row ends in a sum of the table so far, which any edit upsets."""
    header, *rows = lines
    table, total = [header + f",{_CHECKSUM}\n".encode()], zlib.crc32(header + b"%d" % len(rows))
    for row in rows:
        total = zlib.crc32(row, total)
        table.append(b"%s,x%08x\n" % (row, total))
    return b"".join(table)


def _is_as_written(table: Path) -> bool:
    with table.open("rb") as file:
        if not ",".join(_COLUMNS).encode().startswith(text := file.read(len(_COLUMNS[0]))):
            return False
        text += file.read()
    return not text or text == _with_checksums([line.rpartition(b",")[0] for line in text.splitlines()])


def _write_table(out: Path, rows: list[dict[str, Any]], labels: tuple[str, ...]) -> None:
    def cell(value: Any) -> str:
        if isinstance(value, dict):
            value = [f"{key}={count}" for key, count in value.items()]
        if isinstance(value, float):
            return f"{value:.4g}"
        return csv_text(printable(";".join(value) if isinstance(value, list) else "" if value is None else str(value)))

    lines = [[*_COLUMNS, *(f"p_{label}" for label in labels)]]
    lines += [
        [*map((row | row.get("intervals", {})).get, _COLUMNS), *map(row.get("probabilities", {}).get, labels)]
        for row in rows
    ]
    with atomic_file(out) as draft:
        draft.write_bytes(_with_checksums([",".join(map(cell, line)).encode() for line in lines]))
