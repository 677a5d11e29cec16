"""Figures, names and plain tables as people read them, the same in the summary, the picture and the report."""

import math
import re
from collections.abc import Container, Sequence
from datetime import datetime

# Control characters, line and paragraph separators, marks of direction, and stray bytes.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def count_of(count: int, noun: str) -> str:
    """1 beat, 2,048 beats."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def format_duration(seconds: float) -> str:
    """The two largest units: 8.5 s, 30 min 6 s, 24 h, 13 d 22 h."""
    if round(seconds, 1) < 60:
        return f"{round(seconds, 1):g} s"
    for large, large_s, small, small_s, limit in (
        ("min", 60, "s", 1, 60),
        ("h", 3600, "min", 60, 48),
        ("d", 86400, "h", 3600, float("inf")),
    ):
        whole, rest = divmod(round(seconds / small_s), large_s // small_s)
        text = f"{whole} {large} {rest} {small}" if rest else f"{whole} {large}"
        if whole < limit:
            break
    return text


def format_time(seconds: float) -> str:
    """Time since the start of the recording: 0:04:31, or 2 d 03:04:31."""
    minutes, second = divmod(int(seconds), 60)
    hours, minute = divmod(minutes, 60)
    days, hour = divmod(hours, 24)
    return f"{days} d {hour:02}:{minute:02}:{second:02}" if days else f"{hour}:{minute:02}:{second:02}"


def format_clock(moment: datetime, with_day: bool = False) -> str:
    """The time of day: 03:04:31, or 10 Mar 03:04:31."""
    return f"{moment.day} {moment:%b %H:%M:%S}" if with_day else f"{moment:%H:%M:%S}"


def format_figure(value: float | None, decimals: int = 0) -> str:
    """1,234 or 0.87, and a dash for what is unknown."""
    return "-" if value is None or math.isnan(value) else f"{value:,.{decimals}f}"


def format_percent(percent: float | None) -> str:
    """One decimal, but a few beats in a long recording never read as none."""
    if percent is None:
        return "-"
    return "<0.1%" if 0 < percent < 0.05 else f"{percent:.1f}%"


def printable(text: str) -> str:
    """A name from a file, without what breaks terminals and encoders, or turns the text after it around."""
    return _UNPRINTABLE.sub("\ufffd", text)


def format_table(header: Sequence[str], rows: Sequence[Sequence[object]], left: Container[int] = (0,)) -> str:
    """Plain columns. Those with a number in ``left`` are aligned left, the others right. The header may be empty."""
    from rich.console import Console
    from rich.table import Table

    table = Table(box=None, pad_edge=False, show_header=False)
    for row in filter(None, (header, *rows)):
        table.add_row(*map(str, row))
    for index, column in enumerate(table.columns):
        column.justify = "left" if index in left else "right"
    lines = Console(width=10_000, markup=False, emoji=False).render_lines(table, pad=False)
    return "\n".join("".join(segment.text for segment in line).rstrip() for line in lines)


def percent(value: float | None, digits: int = 1) -> str:
    return "-" if value is None else f"{value:.{digits}f}"
