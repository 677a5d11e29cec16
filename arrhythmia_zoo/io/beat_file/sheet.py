"""A table with named columns, however a spreadsheet saved it."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count, islice
from pathlib import Path
from typing import Any

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.source import InputFile
from arrhythmia_zoo.io.table import cells
from arrhythmia_zoo.io.text import blocks
from arrhythmia_zoo.io.workbook import open_workbook
from arrhythmia_zoo.io.write import ABOUT

WORKBOOK_MAGIC = b"PK\x03\x04"
TEXT: Any = np.dtypes.StringDType()  # a quarter of the memory of Python's strings
_MAX_LINES_ABOVE, _BLOCK_ROWS = 50, 1 << 14


@dataclass(frozen=True)
class Sheet:
    """The cells of each column as text, and ``rows``, the number by which a person finds each row."""

    path: Path
    columns: dict[str, np.ndarray]
    rows: np.ndarray
    row_word: str = "Row"
    about: str = ""  # see `write_csv`

    @classmethod
    def of(cls, path: Path, names: list[str], rows: Iterable[tuple[int, Sequence[str]]], word: str = "Row") -> "Sheet":
        """From rows with their numbers. Of two columns with one name, the first counts."""
        pieces, numbers, rows = {name: [np.empty(0, TEXT)] for name in names}, [np.empty(0, int)], iter(rows)
        while block := list(islice(rows, _BLOCK_ROWS)):
            numbers.append(np.array([number for number, _ in block]))
            for name, index in ((name, names.index(name)) for name in pieces):
                pieces[name].append(np.array([row[index] for _, row in block], TEXT))
        return cls(
            path, {name: np.concatenate(pieces.pop(name)) for name in list(pieces)}, np.concatenate(numbers), word
        )

    def error(self, k: int, problem: str) -> InputError:
        return InputError(f"{self.row_word} {self.rows[k]} of {self.path} {problem}")

    def texts(self, name: str) -> list[str]:
        return [text for block in self._blocks(name) for text in _cleaned(block)]

    def numbers(self, name: str, is_whole: bool = False, is_strict: bool = True) -> np.ndarray:
        """NaN for an empty cell. Other text is an error if ``is_strict``. A whole number may have thousands marks."""
        numbers = np.empty(len(self.rows))
        for first, block in zip(count(0, _BLOCK_ROWS), self._blocks(name)):
            part = numbers[first : first + len(block)]
            with suppress(ValueError, OverflowError):  # as they were written, which is far quicker
                part[:] = block.astype(np.int64 if is_whole else float)
                if np.isfinite(part).all():
                    continue
            texts = _cleaned(block)
            values = {text: _to_number(text, is_whole) for text in dict.fromkeys(texts)}
            for text, value in values.items():
                if is_strict and math.isnan(value) and text and not cells.is_missing(text):
                    raise self.error(first + texts.index(text), f"has {text[:40]!r} as its {name}. Give a number.")
            part[:] = [values[text] for text in texts]
        return numbers

    def _blocks(self, name: str) -> Iterator[np.ndarray]:
        column = self.columns[name] if name in self.columns else np.full(len(self.rows), "", TEXT)
        return (column[first : first + _BLOCK_ROWS] for first in range(0, len(column), _BLOCK_ROWS))


def _cleaned(block: np.ndarray) -> list[str]:
    cleaned = {cell: cells.clean(cell) for cell in set(block.tolist())}
    return [cleaned[cell] for cell in block.tolist()]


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


def column_name(cell: str) -> str:
    """A column's name as we write it. The case of a class counts: p_a is not p_A."""
    name = re.sub(r"[\s-]+", "_", cells.clean(cell))
    return f"p_{name[2:]}" if name[:2].lower() == "p_" else name.lower()


def read_sheet(path: Path, key: str) -> Sheet | None:
    """The table of a text file or workbook whose header has the column ``key``. None if there is no such table."""
    if not (table := read_rows(path, key)):
        return None
    header, numbered = table
    rows = (
        (number, row if len(row) >= len(header) else [*row, *[""] * len(header)])
        for number, row in numbered
        if not "".join(row).lstrip().startswith("#")
    )
    about = "".join(cell.removeprefix(ABOUT) for cell in header if cell.startswith(ABOUT))
    return replace(Sheet.of(path, list(map(column_name, header)), rows), about=about)


def read_rows(path: Path, key: str) -> tuple[Sequence[str], Iterator[tuple[int, Sequence[str]]]] | None:
    """That table's header, and each row that holds anything, with its number."""
    with path.open("rb") as file:
        is_workbook = file.read(len(WORKBOOK_MAGIC)) == WORKBOOK_MAGIC
    for table in _workbook_tables(path) if is_workbook else _text_tables(path, key):
        numbered = _numbered(path, table)
        for _, header in islice(numbered, _MAX_LINES_ABOVE + 1):
            names = set(map(column_name, header))
            if key in names and len(names - {""}) > 1:
                return header, ((number, row) for number, row in numbered if "".join(row).strip() and row != header)
    return None


def _numbered(path: Path, table: Iterable[Sequence[str]]) -> Iterator[tuple[int, Sequence[str]]]:
    try:
        yield from enumerate(table, start=1)
    except csv.Error as error:
        raise InputError(f"{path} is no whole CSV table ({error}). Check its quotes, or save it again.") from error


def _text_tables(path: Path, key: str) -> Iterable[Iterable[Sequence[str]]]:
    def lines() -> Iterator[str]:
        return (line for block in blocks(InputFile(path)) for line in block.removesuffix("\n").split("\n"))

    for header in (line for line in list(islice(lines(), _MAX_LINES_ABOVE)) if key in line.lower()):
        separator = max(",;\t|", key=header.partition(ABOUT)[0].count)
        separator = separator if separator in header else " "
        rows = csv.reader((f"{line}\n" for line in lines()), delimiter=separator, skipinitialspace=True)
        if re.fullmatch(r'"[^"]*"', header.strip()):  # opened with the wrong separator, each row became one cell
            rows = csv.reader((line.strip().strip('"') for line in lines()), delimiter=separator)
        yield rows


def _workbook_tables(path: Path) -> Iterable[Iterable[Sequence[str]]]:
    source = InputFile(path)  # its file stays open for as long as this lives
    for rows in open_workbook(source):
        yield (["" if cell is None else str(cell) for cell in row] for row in rows())
