"""A table with named columns, however a spreadsheet saved it."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.source import InputFile
from arrhythmia_zoo.io.table import cells
from arrhythmia_zoo.io.text import blocks
from arrhythmia_zoo.io.workbook import open_workbook

WORKBOOK_MAGIC = b"PK\x03\x04"
_MAX_LINES_ABOVE = 50


@dataclass(frozen=True)
class Sheet:
    """The cells of each column as text, and ``rows``, the number by which a person finds each row."""

    path: Path
    columns: dict[str, Sequence[str]]
    rows: np.ndarray
    row_word: str = "Row"

    def error(self, k: int, problem: str) -> InputError:
        return InputError(f"{self.row_word} {self.rows[k]} of {self.path} {problem}")

    def texts(self, name: str) -> list[str]:
        column = self.columns.get(name, [""] * len(self.rows))
        cleaned = {cell: cells.clean(cell) for cell in set(column)}
        return [cleaned[cell] for cell in column]

    def numbers(self, name: str, is_whole: bool = False, is_strict: bool = True) -> np.ndarray:
        """NaN for an empty cell. Other text is an error if ``is_strict``. A whole number may have thousands marks."""
        texts = self.texts(name)
        values = {text: _to_number(text, is_whole) for text in set(texts)}
        for text, value in values.items():
            if is_strict and math.isnan(value) and text and not cells.is_missing(text):
                raise self.error(texts.index(text), f"has {text[:40]!r} as its {name}. Give a number.")
        return np.array([values[text] for text in texts], float)


def _to_number(text: str, is_whole: bool) -> float:
    if is_whole and re.fullmatch(r"[1-9]\d{0,2}(?:[.,]\d{3})+", text):
        return float(re.sub("[.,]", "", text))
    if re.fullmatch(r"[0-9]{1,15}(?:\.[0-9]*)?", text):
        return float(text)
    if text.endswith("%"):
        return _to_number(text[:-1].strip(), is_whole) / 100
    # Cell by cell, since a person may type a comma among points. The last mark is the decimal one.
    value = cells.to_number(text, "," if text.rfind(",") > text.rfind(".") else ".")
    return value if math.isfinite(value) else math.nan


def _name(cell: str) -> str:
    """A column's name as we write it. The case of a class counts: p_a is not p_A."""
    name = re.sub(r"[\s-]+", "_", cells.clean(cell))
    return f"p_{name[2:]}" if name[:2].lower() == "p_" else name.lower()


def read_sheet(path: Path, key: str) -> Sheet | None:
    """The table of a text file or workbook whose header has the column ``key``. None if there is no such table."""
    with path.open("rb") as file:
        is_workbook = file.read(len(WORKBOOK_MAGIC)) == WORKBOOK_MAGIC
    try:
        tables = _workbook_tables(path) if is_workbook else _text_tables(path, key)
        return next(filter(None, (_as_sheet(path, table, key) for table in tables)), None)
    except csv.Error as error:
        raise InputError(f"{path} is no whole CSV table ({error}). Check its quotes, or save it again.") from error


def _as_sheet(path: Path, table: Iterable[Sequence[str]], key: str) -> Sheet | None:
    numbered = enumerate(table, start=1)
    for number, header in numbered:
        names = list(map(_name, header))
        if key in names and len(set(names) - {""}) > 1:
            break
        if number > _MAX_LINES_ABOVE:
            return None
    else:
        return None
    rows, numbers, n_columns = [], [], len(names)
    for number, row in numbered:
        if (text := "".join(row).strip()) and not text.startswith("#") and row != header:
            rows.append(row if len(row) == n_columns else [*row, *[""] * n_columns][:n_columns])
            numbers.append(number)
    columns = {name: [row[names.index(name)] for row in rows] for name in dict.fromkeys(names)}
    return Sheet(path, dict(columns), np.array(numbers, int))


def _text_tables(path: Path, key: str) -> Iterable[Iterable[Sequence[str]]]:
    lines = [line for block in blocks(InputFile(path)) for line in block.removesuffix("\n").split("\n")]
    for header in (line for line in lines[:_MAX_LINES_ABOVE] if key in line.lower()):
        separator = max(",;\t|", key=header.count)
        separator = separator if separator in header else " "
        rows = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
        if re.fullmatch(r'"[^"]*"', header.strip()):  # opened with the wrong separator, each row became one cell
            rows = csv.reader((line.strip().strip('"') for line in lines), delimiter=separator)
        yield rows


def _workbook_tables(path: Path) -> Iterable[Iterable[Sequence[str]]]:
    source = InputFile(path)  # its file stays open for as long as this lives
    for rows in open_workbook(source):
        yield (["" if cell is None else str(cell) for cell in row] for row in rows())
