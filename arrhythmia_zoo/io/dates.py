"""When a recording began. A start is the time on the recorder's clock, so it carries no time zone."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from arrhythmia_zoo.errors import InputError

_FIRST_YEAR = 1971  # 1900 and 1970 are clocks that were never set
_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:n]: str(i) for i, name in enumerate(_MONTH_NAMES.split(), 1) for n in (3, 9)}
_FIELD = "|".join([r"\d{4}", r"\d\d?", *_MONTHS])
_DATE = re.compile(
    rf"(?<![\w.:/-])(?=\d{{4}}[-/.]\w+[-/.]|\d\d?([-/.])\w+\1\d{{4}}|(?:\d\d? [a-z]+|[a-z]+ \d\d?),? \d{{4}})"
    rf"(?P<first>{_FIELD})[-/. ](?P<second>{_FIELD}),?[-/. ](?P<third>\d{{4}}|\d\d?)(?!\d)",
    re.I,
)
_TIME = re.compile(r"(?<![\d+])(\d\d?):(\d\d)(?::(\d\d?)(?:[.,:](\d+))?)?(?:\s?([ap])\.?m\b)?", re.I)
# Day zero, the units that count from it, and the years in which such a count is believed.
_EPOCHS = (
    (datetime(1970, 1, 1), (1.0, 1e-3, 1e-6, 1e-9), datetime(2010, 1, 1), datetime(2050, 1, 1)),
    (datetime(2000, 1, 1), (1e-9,), datetime(2020, 1, 1), datetime(2040, 1, 1)),  # Polar's restarts at 2019
    (datetime(1899, 12, 30), (86_400.0,), datetime(1990, 1, 1), datetime(2050, 1, 1)),  # spreadsheets
)
_OTHER_DATE = re.compile(
    r"birth|\bdob\b|born|geb(?:urt|oorte|\.)|naiss|nacim|nasc|f[öø]d[se]|urodz|рожд|生年|出生|생년|"
    r"export|print|modif|saved|generat|creat|calib|\bend|stop|finish",
    re.I,
)
_DAY_KEY = re.compile(r'(?:^\W*(?:(?:start|record\w*)[ _]?)?|")(?:date|datum)\W+(\w[^"]{5,20})', re.I)
_CLOCK_KEY = re.compile(r'(?:^\W*(?:(?:start|record\w*)[ _]?)?|")(?:time|(?:uhr)?zeit)\W+(\d\d?:\d[^"]{1,16})', re.I)


def check_start(start: datetime | str) -> datetime:
    """The user's start as a datetime. Text must be ISO 8601, since 03/09/2024 has two readings."""
    text = str(start).strip()
    try:
        if re.fullmatch(r"\d{4}-?\d\d-?\d\d[Tt ]+\d.*", text):  # a date alone would pass for midnight
            text = re.sub(r"[Tt ]+(\d)(?=:)", r" 0\1", text, count=1)
            return datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        pass
    raise InputError(
        f'The start (--start) must be a date and a time, year first, but is {start}. Write it as "2024-03-09 22:15:00".'
    )


def _day(match: re.Match[str]) -> date | None:
    """None for 03/09/2024, which is March in some countries and September in others."""
    first, second, third = (part.lower() for part in match.group("first", "second", "third"))
    if first in _MONTHS or second in _MONTHS:
        month, rest = (_MONTHS[first], second) if first in _MONTHS else (_MONTHS[second], first)
        readings = {(rest, month, third) if len(rest) == 4 else (third, month, rest)}
    elif len(first) == 4:
        readings = {(first, second, third)}
    else:
        readings = {(third, second, first)} | (set() if "." in match[0] else {(third, first, second)})
    days = set()
    for year, month, day in readings:
        with suppress(ValueError):
            days.add(date(int(year), int(month), int(day)))
    return days.pop() if len(days) == 1 and min(days).year >= _FIRST_YEAR else None


def find_start(text: str) -> datetime | None:
    """The date and time in a line of text, if it has both and they have one reading."""
    # Java writes the year last: Sat Mar 09 22:15:00 UTC 2024.
    text = re.sub(r"(\d\d) (\d\d:\d\d:\d\d) (?:\S+ )?(\d{4})\b", r"\1 \3 \2", text[:500])
    match = _DATE.search(text)
    day = _day(match) if match else None
    clock = (_TIME.search(text, match.end()) or _TIME.search(text, 0, match.start())) if match else None
    if day is None or clock is None:
        return None
    hours, minutes, seconds, fraction, half = clock.groups("")
    hour = int(hours) % 12 + 12 * (half.lower() == "p") if half else int(hours)
    try:
        return datetime.combine(day, time(hour, int(minutes), int(seconds or 0), int(fraction[:6].ljust(6, "0"))))
    except ValueError:
        return None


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
    """From the first row's time, with a date in that cell or the one before; else from the lines above the data."""
    texts = []
    for i, kind in enumerate(kinds[: len(row)]):
        if kind == "clock" and not _OTHER_DATE.search(names[i]):
            has_day = i and kinds[i - 1] == "text" and not _OTHER_DATE.search(names[i - 1])
            texts += [row[i], f"{row[i - 1]} {row[i]}" if has_day else ""]
    # A line is cut where it turns to another date. Midnight sharp is how a spreadsheet writes a day without a time.
    lines = [_OTHER_DATE.split(line[:2000])[0] for line in preamble]
    texts += [line for line in lines if "{" not in line and "T00:00:00.000" not in line]
    days, clocks = ([match[1] for line in lines if (match := key.search(line))] for key in (_DAY_KEY, _CLOCK_KEY))
    texts += [f"{re.sub('T00:00:00.*', '', day)} {clock}" for day, clock in zip(days, clocks[:1], strict=False)]
    return next(filter(None, map(find_start, texts)), None)
