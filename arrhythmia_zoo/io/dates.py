"""When a recording began. A start is the time on the recorder's clock, so it carries no time zone."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta

from dateutil import parser

from arrhythmia_zoo.errors import InputError

_FIRST_YEAR = 1971  # 1900 and 1970 are clocks that were never set
# These two only find a date and a time among other words. dateutil reads them.
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DAY_AND_MONTH = rf"\d\d?[-/. ]{_MONTH}|{_MONTH} \d\d?|\d\d?[-/.]\d\d?(?![ ,])"
_DATE = re.compile(rf"(?<![\w.:/-])(?:\d{{4}}[-/.]\w+[-/.]\d\d?|(?:{_DAY_AND_MONTH}),?[-/. ]\d{{4}})(?!\d)", re.I)
_TIME = re.compile(r"(?<![\d+])(\d\d?:\d\d(?::\d\d?)?)(?:[.,:](\d+))?(\s?[ap]\.?m\b)?", re.I)
# Day zero, the units that count from it, and the years in which such a count is believed.
_EPOCHS = (
    (datetime(1970, 1, 1), (1.0, 1e-3, 1e-6, 1e-9), datetime(2010, 1, 1), datetime(2050, 1, 1)),
    (datetime(2000, 1, 1), (1e-9,), datetime(2020, 1, 1), datetime(2040, 1, 1)),  # Polar's restarts at 2019
    (datetime(1899, 12, 30), (86_400.0,), datetime(1990, 1, 1), datetime(2050, 1, 1)),  # spreadsheets
)
_OTHER_DATE = re.compile(
    r"birth|\bdob\b|born|geb(?:urt|oorte|\.)|naiss|nacim|nasc|f[öø]d[se]|urodz|рожд|生年|出生|생년|"
    r"export|print|modif|saved|generat|creat(?!ed time)|calib|\bend|stop|finish",
    re.I,
)
_DAY_KEY = re.compile(r'(?:^\W*(?:(?:start|record\w*)[ _]?)?|")(?:date|datum)\W+(\w[^"]{5,20})', re.I)
_CLOCK_KEY = re.compile(r'(?:^\W*(?:(?:start|record\w*)[ _]?)?|")(?:time|(?:uhr)?zeit)\W+(\d\d?:\d[^"]{1,16})', re.I)


def check_start(start: datetime | str) -> datetime:
    """The user's start as a datetime. Text must be ISO 8601, since 03/09/2024 has two readings."""
    text = str(start).strip()
    if re.fullmatch(r"\d{4}-?\d\d-?\d\d[Tt ]+\d.*", text):  # a date alone would pass for midnight
        with suppress(ValueError):
            return datetime.fromisoformat(re.sub(r"[Tt ]+(\d)(?=:)", r" 0\1", text, count=1)).replace(tzinfo=None)
    raise InputError(
        f'The start (--start) must be a date and a time, year first, but is {start}. Write it as "2024-03-09 22:15:00".'
    )


def _readings(text: str) -> list[datetime]:
    """With the day first, the month first and the year first: 03/09/24 has three readings. Empty if it is no date."""
    if re.match(r"\D*\d{4}", text):
        orders = [(False, True)] * 3
    elif re.match(r"\D*\d\d?\.\d", text):  # no country writes points with the month first
        orders = [(True, False)] * 3
    else:
        orders = [(True, False), (False, False), (False, True)]
    with suppress(ValueError, OverflowError):
        return [parser.parse(text, dayfirst=day, yearfirst=year, ignoretz=True) for day, year in orders]
    return []


def days_between(earlier: str, later: str) -> int | None:
    """For two dates of one recording, in the reading that puts them closest. None if only one is a date.

    Two that dateutil cannot read, as in another language, count as a day apart.
    """
    first, second = _readings(earlier), _readings(later)
    if not first and not second:
        return 1
    return min(((b - a).days for a, b in zip(first, second, strict=False)), key=abs, default=None)


def find_start(text: str) -> datetime | None:
    """The date and time in a line of text, if it has both and they have one reading."""
    # Java writes the year last: Sat Mar 09 22:15:00 UTC 2024.
    text = re.sub(r"(\d\d) (\d\d:\d\d:\d\d) (?:\S+ )?(\d{4})\b", r"\1 \3 \2", text[:500])
    day = _DATE.search(text)
    if not day or not (clock := _TIME.search(text, day.end()) or _TIME.search(text, 0, day.start())):
        return None
    time, fraction, half = clock.groups("")
    readings = set(_readings(f"{day[0]} {time}{f'.{fraction}' * (bool(fraction) and time.count(':') == 2)}{half}"))
    return min(readings) if len(readings) == 1 and min(readings).year >= _FIRST_YEAR else None


def compact_start(text: str) -> datetime | None:
    """HL7's and DICOM's 20240309221500.000, with any offset. None without the minutes."""
    match = re.match(r"\s*(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d(?:\.\d+)?)?", text)
    return find_start("{}-{}-{} {}:{}:{}".format(*match.groups("00"))) if match else None


def epoch_start(stamp: float, unit_s: float) -> datetime | None:
    """The time, in UTC, of a stamp that evidently counts from a known day. Most count from switching on."""
    for epoch, units_s, first, last in _EPOCHS:
        seconds = stamp * unit_s
        if unit_s in units_s and (first - epoch).total_seconds() < seconds < (last - epoch).total_seconds():
            return epoch + timedelta(milliseconds=round(seconds * 1000))
    return None


def shifted(start: datetime | None, seconds: float) -> datetime | None:
    """None where a damaged file leaves the calendar."""
    try:
        return start and start + timedelta(seconds=round(seconds, 3))
    except (OverflowError, ValueError):
        return None


def table_start(preamble: list[str], names: Sequence[str], row: list[str], kinds: Sequence[str]) -> datetime | None:
    """From the first row's time, with a date in that cell or beside it; else from the lines above the data."""
    texts = []
    for i, kind in enumerate(kinds[: len(row)]):
        if kind == "clock" and not _OTHER_DATE.search(names[i]):
            beside = [k for k in (i - 1, i + 1) if 0 <= k < min(len(row), len(kinds)) and kinds[k] == "text"]
            texts += [row[i], *(f"{row[k]} {row[i]}" for k in beside if not _OTHER_DATE.search(names[k]))]
    # A line is cut where it turns to another date. Midnight sharp is how a spreadsheet writes a day without a time.
    lines = [_OTHER_DATE.split(line[:2000])[0] for line in preamble]
    lines.sort(key=lambda line: "created time" in line.lower())  # Samsung's start, where there is no other
    texts += [line for line in lines if "{" not in line and "T00:00:00.000" not in line]
    days, clocks = ([match[1] for line in lines if (match := key.search(line))] for key in (_DAY_KEY, _CLOCK_KEY))
    texts += [f"{re.sub('T00:00:00.*', '', day)} {clock}" for day, clock in zip(days, clocks[:1], strict=False)]
    return next(filter(None, map(find_start, texts)), None)
