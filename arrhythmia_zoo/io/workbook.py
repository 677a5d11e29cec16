"""Excel workbooks. Each sheet becomes text, so that it is read as it would be if it were saved as CSV."""

import functools
import re
import warnings
import weakref
from collections.abc import Callable, Generator, Iterator
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.archive import check_all_unpacked, open_zip
from arrhythmia_zoo.io.source import InputFile, Member, blaming

_BLOCK_ROWS = 1000
_MIN_NUMBERS = 200  # a sheet with fewer holds notes

Worksheet = Callable[[], Iterator[tuple[object, ...]]]


def _text(value: object) -> str:
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="milliseconds")
    if isinstance(value, timedelta):
        minutes, milliseconds = divmod(round(value.total_seconds() * 1000), 60_000)
        return f"{minutes // 60}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"
    if isinstance(value, str):
        return re.sub(r"[\t\r\n]+", " ", value)
    return "" if value is None else str(value)


def _rows(source: InputFile, sheet: Any) -> Iterator[tuple[object, ...]]:
    sheet.reset_dimensions()  # some writers state too few rows
    rows = sheet.iter_rows(values_only=True)
    while True:
        with blaming(source, "as a workbook"), warnings.catch_warnings(action="ignore"):
            block = list(islice(rows, _BLOCK_ROWS))
        if not block:
            return
        yield from block


def open_workbook(source: InputFile) -> list[Worksheet]:
    """For each sheet, a function that gives its rows of values from the top. An empty cell is None."""
    try:
        import openpyxl
    except ImportError as error:
        raise InputError(f"{source} is a workbook. Save it as CSV, or install: pip install openpyxl") from error
    check_all_unpacked(source, open_zip(source))
    file = source.path.open("rb")  # given a path, openpyxl insists on the extension
    weakref.finalize(source, file.close)
    with blaming(source, "as a workbook"), warnings.catch_warnings(action="ignore"):
        workbook = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    return [functools.partial(_rows, source, sheet) for sheet in workbook.worksheets]


def _chunks(sheet: Worksheet) -> Generator[bytes, None, None]:
    rows = sheet()
    while text := "".join("\t".join(map(_text, row)).rstrip("\t") + "\n" for row in islice(rows, _BLOCK_ROWS)):
        yield text.encode(errors="replace")


def sheets(source: InputFile) -> dict[str, Member]:
    """The sheets that hold samples. They go by number, since a sheet is often named after its patient."""
    found, worksheets = {}, open_workbook(source)
    for number, sheet in enumerate(worksheets, 1):
        shown = source.shown / f"sheet{number}" if len(worksheets) > 1 else source.shown
        member = Member(source, shown, functools.partial(_chunks, sheet), suffix=".tsv")
        if len(re.findall(rb"\d[\d.:]*", member.head(1 << 14))) >= _MIN_NUMBERS:
            found[f"sheet{number}"] = member
    return found
