"""How a table is laid out: its separator, where its data starts, and what its columns hold."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.leads import is_ecg
from arrhythmia_zoo.io.table import cells

Kind = Literal["number", "clock", "text"]
SPACES, NO_SEPARATOR = " ", "\x1f"
_SAMPLE_LINES = 200
_MAX_DAMAGED_ROWS = 8
_NEARLY_A_NUMBER = re.compile(r"[-+~<>]?[.,]?\d[\d.,]*[^\s\d]{0,3}[\d.,]*")
_HEADING = re.compile(r"hz|^(?:value|signal|voltage|amplitude)", re.I)
_FAULT = re.compile(r"!|x+|\?+|#.*!|err(?:or)?\b.*|fehler|invalid|missing|overflow|ovf|leads?[ _-]?off", re.I)


@dataclass(frozen=True)
class Layout:
    """The shape of a table.

    Attributes
    ----------
    first_line
        Index of the first line of data.
    is_paired
        Commas serve as both separator and decimal mark, so that each number takes two fields.
    """

    separator: str
    kinds: tuple[Kind, ...] = ()
    first_line: int = 0
    is_paired: bool = False

    def prepare(self, text: str) -> str:
        """Lines of data as a CSV parser can take them."""
        if self.is_paired:
            return re.sub(r"(?<!\d)(\d+),(\d+)", r"\1.\2", text)
        if self.separator == NO_SEPARATOR:  # a spreadsheet pads every line to the width of the widest
            return re.sub(r"(?m)(?<!,),+$", "", text)
        return text

    def split(self, line: str) -> list[str]:
        """The cleaned cells of a line, without the empty ones at its end."""
        line = self.prepare(line)
        if self.separator == SPACES:
            line = line.replace("\t", " ").strip()
        try:
            fields = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True), [])
        except csv.Error:
            fields = [line]
        row = [cells.clean(field) for field in fields]
        while row and not row[-1]:
            row.pop()
        return row

    def fits(self, row: list[str]) -> bool:
        """Whether a row is data: it has values, and no text where values belong."""
        filled = [cell for cell, kind in zip(row, self.kinds, strict=False) if cell and kind != "text"]
        return bool(filled) and all(map(cells.is_value, filled))


def is_blank(line: str) -> bool:
    return not line.strip(" \t,;|\"'\xa0")


def _sample(lines: list[str]) -> list[str]:
    """Lines spread over the later part of the text, which is past any preamble."""
    filled = [line for line in lines if not is_blank(line)]
    later = filled[min(len(filled) // 2, limits.MAX_PREAMBLE_LINES) :]
    # Thinned twice, so that a long run of NaN does not crowd out the numbers.
    later = later[:: len(later) // (20 * _SAMPLE_LINES) + 1]
    later = [line for line in later if re.search(r"\d", line)] or later
    later = later[:: len(later) // _SAMPLE_LINES + 1]
    return later[: max(limits.MAX_LINE_CHARS // 8 // max(map(len, later), default=1), 1)]


def _separator(sample: list[str]) -> str:
    def value_share(separator: str) -> float:
        if sum(separator in line for line in sample) < 0.8 * len(sample):
            return 0.0
        found = [cell for line in sample for cell in Layout(separator).split(line) if cell]
        return sum(map(cells.is_value, found)) / max(len(found), 1)

    # These three are never part of a value. Commas and spaces can be.
    for separator in ";\t|":
        if value_share(separator):
            return separator
    comma, spaces = value_share(","), value_share(SPACES)
    if comma or spaces:
        return "," if comma >= spaces else SPACES
    # Rows whose last cells are left out have no separator at all.
    return next((mark for mark in ";\t," if sum(mark in line for line in sample) > 2), NO_SEPARATOR)


def _kind(column: list[str]) -> Kind:
    filled = [cell for cell in column if cell and not cells.is_missing(cell)]
    if sum(map(cells.is_clock, filled)) > len(filled) / 2:
        return "clock"
    return "number" if sum(map(cells.is_number, filled)) >= len(filled) / 4 else "text"


def _with_columns(name: str, layout: Layout, lines: list[str], sample: list[str]) -> Layout:
    rows = [layout.split(line) for line in sample]
    widths = Counter(map(len, rows))
    width = max((width for width, count in widths.items() if count * 50 >= len(rows)), default=0)
    if width > limits.MAX_CHANNELS:
        raise InputError(
            f"{name} has {width:,} columns; the limit is {limits.MAX_CHANNELS} channels. {limits.ROW_WISE}"
        )
    layout = replace(layout, kinds=tuple(_kind([row[i] for row in rows if i < len(row)]) for i in range(width)))
    first_line = _first_line(layout, lines)
    if first_line is None and _first_line(layout, lines[-_SAMPLE_LINES:]) is not None:
        limit = f"{limits.MAX_PREAMBLE_LINES:,} lines"
        raise InputError(f"{name} has more than {limit} above its data, which is the limit. Delete some of them.")
    if first_line is None:
        raise InputError(f"{name} holds no table of numbers. Give a text file with one sample on each line.")
    return replace(layout, first_line=first_line)


def _is_numbering(layout: Layout, lines: list[str]) -> bool:
    """Whether the first line only numbers the columns, as pandas does when they have no names."""
    first, second = (layout.split(line) for line in [*lines, ""][:2])
    numbers = first[1:] if first[:1] == [""] else first
    is_counter = first[:1] + second[:1] == ["0", "1"]
    return len(first) > 1 and numbers == [str(i) for i in range(len(numbers))] and not is_counter


def _first_line(layout: Layout, lines: list[str]) -> int | None:
    """The first of four rows of data in a row."""
    run: list[int] = []
    for i in range(_is_numbering(layout, lines), len(lines)):
        if is_blank(lines[i]):
            continue
        if layout.fits(layout.split(lines[i])):
            run.append(i)
        elif i >= limits.MAX_PREAMBLE_LINES:
            return None
        else:
            run.clear()
        if len(run) == 4:
            break
    return run[0] if run else None


def _names_above(layout: Layout, lines: list[str]) -> int:
    """How many names the line right above the data has."""
    row = Layout(",").split(lines[layout.first_line - 1]) if layout.first_line else []
    return 0 if any(map(cells.is_number, row)) else len(row)


def _is_one_column(sample: list[str], n_names: int) -> bool:
    """Whether lines such as -85,057 are one number each, not two."""
    matches = [re.fullmatch(r"\s*([-+−]?\d+)(?:,(\d+)([eE][-+]?\d+)?)?[\s,]*", line) for line in sample]
    pairs = [match.groups("") for match in matches if match]
    if len(pairs) < 0.9 * len(sample):
        return False
    if any(re.match(r"[-+]?0\d", whole) for whole, _, _ in pairs):  # numbers padded with zeros
        return False
    if any(whole == "-0" or power or re.match(r"0\d", fraction) for whole, fraction, power in pairs):
        return True
    fractions = {fraction for _, fraction, _ in pairs}
    if n_names:
        return n_names == 1
    return "" in fractions or (len(fractions) > 2 and all(len(fraction) == 1 for fraction in fractions))


def check_not_interleaved(name: str, layout: Layout, lines: list[str]) -> None:
    """Rows that take turns between leads would pass for one lead at a multiple of the rate."""
    rows = [layout.split(line) for line in lines[layout.first_line :][:_SAMPLE_LINES]]
    for column, kind in enumerate(layout.kinds):
        names = {row[column] for row in rows if column < len(row)} if kind == "text" else set()
        if len(leads := sorted(filter(is_ecg, names))) > 1 and len(leads) > len(names) / 2:
            raise InputError(
                f"The rows of {name} take turns between the leads {', '.join(leads)}. "
                "Give each lead a column, or keep the rows of one lead."
            )


def find_layout(name: str, lines: list[str]) -> Layout:
    """Work out the layout from the first lines of a file."""
    sample = _sample(lines)
    layout = _with_columns(name, Layout(_separator(sample)), lines, sample)
    if layout.separator == ",":
        n_names = _names_above(layout, lines)
        if _is_one_column(sample, n_names):
            return _with_columns(name, Layout(NO_SEPARATOR), lines, sample)
        paired = rf"-?\d+,\d+(?:, ?-?\d+,\d+){{{max(n_names - 1, 1)}}}\s*"
        if n_names > 1 and all(re.fullmatch(paired, line) for line in sample):
            return _with_columns(name, Layout(",", is_paired=True), lines, sample)
    return layout


def _is_like_the_data(row: list[str], below: list[list[str]]) -> bool:
    """Whether a row's numbers are near those below it. A rate or a gain above the data seldom is."""
    for i, cell in enumerate(row):
        column = np.array([cells.to_number(other[i], ".") for other in below if i < len(other)])
        column, value = column[np.isfinite(column)], cells.to_number(cell, ".")
        if len(column) and abs(value - column[0]) > max(np.ptp(column), 1):
            return False
    return True


def with_damaged_rows(lines: list[str], layout: Layout) -> Layout:
    """The layout, beginning at any rows above the first sound ones that are data too, with a bad cell."""
    below = [layout.split(line) for line in lines[layout.first_line :][:20]]
    above = [i for i in range(layout.first_line) if not is_blank(lines[i])][: -_MAX_DAMAGED_ROWS - 1 : -1]
    first, has_text = layout.first_line, False
    for i in above:
        row = layout.split(lines[i][:4096])
        bad = [
            cell for cell, kind in zip(row, layout.kinds, strict=False) if kind != "text" and not cells.is_value(cell)
        ]
        is_full = len(row) == len(layout.kinds)
        if not is_full or any(is_ecg(cell) or _HEADING.search(cell) for cell in bad):
            # One word between a lone column's name and its numbers is a sample, unless it is the unit.
            is_name = is_full and len(row) == 1 and re.fullmatch(r"\w+( ?[(\[]\w+[)\]])?", row[0])
            first = i + 1 if is_name and has_text and first - i == 2 and not row[0][0].isdigit() else first
            break
        if not _is_like_the_data(row, below) or any(
            re.fullmatch(rf"[(\[]?(?:{cells.UNIT})[)\]]?", c, re.I) for c in bad
        ):
            break
        is_evident = all(_NEARLY_A_NUMBER.fullmatch(cell) or _FAULT.fullmatch(cell) for cell in bad)
        if (bad or has_text) and (is_evident or (len(bad) == 1 and cells.is_value(row[0]))):
            first = i
        elif len(bad) != 1 or has_text:
            break
        has_text = True
    return replace(layout, first_line=first)
