"""What one cell can hold: a number or a time in any common spelling, or the mark of a missing value."""

import functools
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

UNIT = r"[mμun]?v|(?:milli|micro)?volts?|[mμun]?s|m?secs?|(?:milli|micro|nano)?se[ck]ond[se]?|sek|min|h"
_MISSING = re.compile(r"[+-]?(?:nan|inf|infinity|∞)|n/?a|<na>|nat|null|none|-+|—|\.|\?|#[\w/]{2,9}[!?]?", re.I)
_NUMBER = re.compile(
    rf"(?P<before>[-+(]?)(?P<digits>[.,]?\d+(?:[.,]\d+|[ '’]\d{{3}})*\.?)(?P<power>e[+-]?\d+)?"
    rf"(?P<after>[-)]?) ?(?:{UNIT})?",
    re.I,
)
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(r"(?:(\d{1,6}):)?(\d{1,6}):(\d\d?)(?:[.,:](\d+))?(?!\d) ?([AP]M)?", re.I)
_CLOCK_AND_ZONE = re.compile(rf"{_CLOCK.pattern} ?(?-i:[A-Z]{{0,4}})(?:[+-][\d:]+(?![-/.\d]))?", re.I)
_MAX_CELL_CHARS = 64


def clean(cell: str) -> str:
    """Without quotes and padding, and with plain digits, spaces and minus signs."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-")
    return cell.strip(" \t\"'=\ufeff\u200b")


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def _number(cell: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(cell) if len(cell) <= _MAX_CELL_CHARS else None


def is_number(cell: str) -> bool:
    return not (math.isnan(to_number(cell, ".")) and math.isnan(to_number(cell, ",")))


def is_clock(cell: str) -> bool:
    """Whether the cell is a time, with or without a date. Not a bare 09:00: hours or minutes?"""
    match = _CLOCK.search(cell) if len(cell) <= _MAX_CELL_CHARS else None
    if match is None or not (match[1] or match[4]):
        return False
    return not re.search(r"[;|\t]|,\S", cell[: match.start()] + cell[match.end() :])


def is_value(cell: str) -> bool:
    return is_number(cell) or is_clock(cell) or is_missing(cell)


def to_number(cell: str, decimal: str) -> float:
    """The value of a cleaned cell, or NaN."""
    match = _number(cell)
    if match is None or (match["before"] == "(") != (match["after"] == ")"):
        return math.nan
    thousands = "," if decimal == "." else "."
    digits = match["digits"]
    if not digits.startswith("0"):
        digits = re.sub(rf"[{thousands} '’](?=\d{{3}}(?!\d))", "", digits)
    try:
        value = float(digits.replace(",", ".") + (match["power"] or ""))
    except ValueError:
        return math.nan
    return -value if match["before"] == "-" or match["after"] else value


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Whether a column's numbers have a decimal point or a decimal comma. None while they are all whole."""
    numbers = [match["digits"] for cell in cells if (match := _number(cell))]
    marks = Counter(re.sub(r"[^.,]", "", digits) for digits in numbers)
    del marks[""]
    if not marks:
        return None
    other = {".": ",", ",": "."}
    longest = max(marks, key=len)
    if len(longest) > 1 and marks[longest] * 100 >= marks.total():  # 1.234,5 or 1.234.567
        return other[longest[0]]
    mark = marks.most_common(1)[0][0][-1]
    # 1.234 is a thousand and more only where the column climbs to it through whole numbers such as 987.
    could_be_grouped = all(_GROUPED.fullmatch(digits) for digits in numbers if mark in digits)
    climbs = any(len(digits) == 3 and digits.isdecimal() for digits in numbers) and any(
        digits.startswith(f"1{mark}") for digits in numbers
    )
    return other[mark] if could_be_grouped and climbs else mark


def to_clock_s(cell: str) -> float:
    """Seconds since the clock showed zero, or NaN."""
    match = _CLOCK.search(cell[:_MAX_CELL_CHARS])
    if match is None:
        return math.nan
    hours, minutes, seconds, fraction, half = match.groups("")
    hour = int(hours or 0) % 12 + 12 * (half.upper() == "PM") if half else int(hours or 0)
    return 3600 * hour + 60 * int(minutes) + float(f"{seconds}.{fraction}")


def has_hours(cell: str) -> bool:
    return bool((match := _CLOCK.search(cell)) and match[1])


def date_of(cell: str) -> str:
    """What a cell has beside its time and time zone, if that has a digit."""
    return _date(_CLOCK_AND_ZONE.sub(" ", cell[:_MAX_CELL_CHARS], count=1))


@functools.lru_cache(maxsize=64)
def _date(text: str) -> str:
    return re.sub("[年月]", "/", clean(text)).strip(" []()_,日").removesuffix("T") if re.search(r"\d", text) else ""
