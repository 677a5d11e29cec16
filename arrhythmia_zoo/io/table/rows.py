"""Blocks of lines as blocks of numbers."""

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.io.dates import days_between
from arrhythmia_zoo.io.table import cells
from arrhythmia_zoo.io.table.layout import NO_SEPARATOR, SPACES, Kind, Layout

_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)? ?(Z|[+-]\d\d(:?\d\d)?)?")
_DATE_CELL = re.compile(r"\[?\d{1,4}([-/. ])\w{1,9}\1\d{1,4}\]?")
_MAX_MARK_CELLS = 20_000


@dataclass(frozen=True)
class Rows:
    """One block of a table.

    Attributes
    ----------
    values
        Shape (lines, columns). Times are in seconds. Text, and whatever is missing, is NaN.
    is_blank
        Lines with nothing in them, not even a NaN.
    is_text
        Shape (lines, columns): text where a value belongs.
    """

    values: np.ndarray
    is_blank: np.ndarray
    is_text: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "Rows":
        """Numbers that never were text."""
        values = np.where(np.isinf(values), np.nan, values)
        return cls(values, np.zeros(len(values), bool), np.zeros(values.shape, bool))


def _convert(column: pd.Series, convert: Callable[[str], float]) -> np.ndarray:
    """Each distinct cell is converted once: a signal repeats its values all the time."""
    codes, distinct = pd.factorize(column)
    return np.array([*(convert(cells.clean(str(cell))) for cell in distinct.tolist()), np.nan])[codes]


class ClockColumn:
    """Times as seconds, block after block. A time may have a date, in its cell or in ``dates``."""

    def __init__(self) -> None:
        self._first: str | None = None
        self._date, self._clock_s, self._offset_s = "", np.nan, 0.0  # of the last time so far

    def __call__(self, column: pd.Series, dates: pd.Series | None = None) -> np.ndarray:
        self._first = self._first or next(filter(cells.is_clock, map(cells.clean, column.dropna())), None)
        if self._first is None:
            return np.full(len(column), np.nan)
        if _ISO_TIME.fullmatch(self._first) and pd.notna(
            origin := pd.to_datetime(self._first, utc=True, errors="coerce")
        ):
            times = pd.to_datetime(column.str.strip(" '"), format="ISO8601", utc=True, errors="coerce")
            return (times - origin).dt.total_seconds().to_numpy()
        seconds = _convert(column, cells.to_clock_s)
        rows = np.flatnonzero(~np.isnan(seconds))
        texts = (column if dates is None else dates).fillna("").to_numpy(object)[rows]
        # A clock starts again after a day, or after an hour if it shows only minutes and seconds.
        period_s = 86_400 if cells.has_hours(self._first) else 3600
        steps_s = np.diff(seconds[rows], prepend=self._clock_s)
        turns = (steps_s < -period_s / 20).astype(float)  # the hour that a clock loses in autumn is not a new day
        has_dates = dates is not None or cells.date_of(self._first)
        found = np.array([self._date, *(map(cells.date_of, texts) if has_dates else ())], object)
        for k in np.flatnonzero(found[1:] != found[:-1]):
            if found[k] and found[k + 1] and (days := days_between(found[k], found[k + 1])) is not None:
                turns[k] = days * 86_400 / period_s
        offsets_s = self._offset_s + np.cumsum(turns) * period_s
        if len(rows):
            self._date, self._clock_s, self._offset_s = found[-1], seconds[rows[-1]], offsets_s[-1]
        seconds[rows] += offsets_s
        return seconds


def _dates_beside(frame: pd.DataFrame, kinds: tuple[Kind, ...], i: int) -> pd.Series | None:
    """The column of dates that goes with a column of times."""
    for column in (frame[k] for k in (i - 1, i + 1) if 0 <= k < len(kinds) and kinds[k] == "text"):
        if _DATE_CELL.fullmatch(cells.clean(str(next(iter(column.dropna()), "")))):
            return column.astype(str)
    return None


class RowParser:
    """Parses a table's blocks in order. pandas takes the plain numbers; the rest go cell by cell."""

    def __init__(self, name: str, layout: Layout) -> None:
        self._name, self._layout = name, layout
        self._clocks = {i: ClockColumn() for i, kind in enumerate(layout.kinds) if kind == "clock"}
        self._marks: dict[int, str] = {}
        self._next_line = layout.first_line + 1

    def _frame(self, text: str, decimal: str, as_text: list[int]) -> pd.DataFrame:
        # One column more than the table has, to notice rows that are too wide.
        columns, separator = range(len(self._layout.kinds) + 1), self._layout.separator
        try:
            return pd.read_csv(
                io.StringIO(separator.join(map(str, columns)) + "\n" + text),
                sep=r"\s+" if separator == SPACES else separator,
                header=0,
                names=columns,
                usecols=columns,
                index_col=False,
                decimal=decimal,
                dtype=dict.fromkeys(as_text, str),
                keep_default_na=False,
                na_values=[""],
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
            )
        except (ValueError, OverflowError) as error:
            raise InputError(
                f"{self._name} is not a valid table after line {self._next_line} ({str(error).strip()}). "
                "Look for a quotation mark that is never closed, or export it again."
            ) from error

    def _numbers(self, text: str, column: pd.Series, i: int, decimal: str) -> np.ndarray:
        if column.dtype.kind in "iuf":
            values = column.to_numpy(np.float64)
            if i in self._marks or not np.any(values % 1 > 0):
                return values
            column = self._frame(text, decimal, [i])[i]  # the spelling tells 1.234 from 1,234
        if i not in self._marks:
            distinct = column.dropna().unique()
            distinct = distinct[:: len(distinct) // _MAX_MARK_CELLS + 1].tolist()
            if mark := cells.decimal_mark(cells.clean(str(cell)) for cell in distinct):
                self._marks[i] = mark
        mark = self._marks.get(i, decimal)
        if mark == "." and column.dtype.kind != "b":
            values = pd.to_numeric(column, errors="coerce").to_numpy(np.float64, copy=True)
        else:
            values = np.full(len(column), np.nan)
        rest = np.isnan(values)
        values[rest] = _convert(column[rest], lambda cell: cells.to_number(cell, mark))
        return values

    def __call__(self, text: str) -> Rows:
        text, kinds = self._layout.prepare(text), self._layout.kinds
        if self._layout.separator == NO_SEPARATOR and '""' in text:  # how pandas writes a lone NaN
            text = re.sub('(?m)^""$', "nan", text)
        if "#" in text:
            text = re.sub(r"(?m)^#(?![\w/]{2,9}[!?]?(?:[,;\t]|$)).*", "", text)  # comments, but not #N/A
        decimal = "," if "," in self._marks.values() and self._layout.separator != "," else "."
        frame = self._frame(text, decimal, [*self._clocks, *(i for i, m in self._marks.items() if m != decimal)])
        values = np.full((len(frame), len(kinds)), np.nan)
        is_text = np.zeros(values.shape, bool)
        is_blank = np.ones(len(frame), bool)
        for i, kind in enumerate(kinds):
            if kind == "text":
                continue
            column = frame[i]
            with np.errstate(invalid="ignore"):
                if kind == "clock":
                    found = self._clocks[i](column, _dates_beside(frame, kinds, i))
                else:
                    found = self._numbers(text, column, i, decimal)
            values[:, i] = np.where(np.isinf(found), np.nan, found)
            odd = np.isnan(found) & column.notna().to_numpy()
            # 0: only padding, 1: the mark of a missing value, 2: other text
            sort = _convert(column[odd], lambda cell: bool(cell) + bool(cell and not cells.is_missing(cell)))
            is_text[odd, i] = sort == 2
            is_blank &= np.isnan(found)
            is_blank[odd] &= sort == 0
        self._check_shape(text, frame, values)
        self._next_line += text.count("\n")
        return Rows(values, is_blank, is_text)

    def _check_shape(self, text: str, frame: pd.DataFrame, values: np.ndarray) -> None:
        width = values.shape[1]
        too_wide = np.flatnonzero(_convert(frame[width], cells.is_number) == 1)
        if len(too_wide) > max(len(frame) // 100, 3):
            raise InputError(
                f"Line {self._next_line + too_wide[0]} of {self._name} has more than the {width} "
                "columns of the lines before it. Give one table, and quote any numbers that have commas."
            )
        values[too_wide] = np.nan  # two lines run together, as serial loggers write now and then
        if (n_lost := text.count("\n") - len(frame)) > 20:
            warnings.warn(
                f"{n_lost:,} lines of {self._name} after line {self._next_line} are inside quotation marks "
                "and were not read as samples.",
                InputWarning,
                stacklevel=2,
            )
