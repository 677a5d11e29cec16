"""Which columns of a table tell the time or count its rows, and which of them to follow."""

import re
from dataclasses import dataclass

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.leads import is_ecg
from arrhythmia_zoo.io.table.header import Header
from arrhythmia_zoo.io.table.layout import Layout
from arrhythmia_zoo.io.table.timing import Pace, find_pace

_TIME_NAME = re.compile(r"time|zeit|temps|tiempo|tempo\b|tijd|elapsed|epoch|время|时间|時[間刻]|^ts?$", re.I)
_COUNTER_NAME = re.compile(r"sample|index|idx|seq|count|packet|frame|\b(?:n|nr|no|id|row)\b|#", re.I)
_UNITS_S = {
    r"s|secs?|se[ck]ond[se]?|sek": 1.0,
    r"ms|msecs?|millis\w*": 1e-3,
    r"[uμ]s|micros\w*": 1e-6,
    r"ns|nanos\w*": 1e-9,
    r"min": 60.0,
    r"h": 3600.0,
}


@dataclass(frozen=True)
class Clock:
    """A column to follow.

    Attributes
    ----------
    unit_s
        Seconds per unit. None for a counter, which shows gaps but no rate.
    is_unit_stated
        False if the unit is only the one that gives a possible rate.
    modulus
        Where a counter starts again from zero, if that was seen.
    """

    column: int
    pace: Pace
    unit_s: float | None
    is_unit_stated: bool = False
    modulus: float | None = None

    @property
    def merit(self) -> tuple[bool, bool, float]:
        gives_rate = self.unit_s is not None and limits.is_plausible_rate(1 / self.unit_s / self.pace.period)
        return (
            gives_rate,
            self.pace.is_even and not self.pace.repeats,
            -self.pace.tolerance / self.pace.period,
        )


def stated_unit_s(name: str, unit: str) -> float | None:
    return next((s for pattern, s in _UNITS_S.items() if re.fullmatch(pattern, unit or name, re.I)), None)


def _implied_unit_s(name: str, values: np.ndarray, pace: Pace) -> float | None:
    """Possible rates span less than a factor of 1,000, so at most one unit gives one."""
    start = values[0]
    counts_packets = pace.repeats and start < 1e9 and not np.any(values % 1)
    if not _TIME_NAME.search(name) and (_COUNTER_NAME.search(name) or counts_packets):
        return None
    units_s = [1.0, 1e-3, 1e-6, 1e-9] + [86_400.0] * bool(2e4 < start < 1e6)  # spreadsheets count days
    return next((s for s in units_s if limits.is_plausible_rate(1 / s / pace.period)), None)


def _clock(column: int, values: np.ndarray, name: str, unit_s: float | None) -> Clock | None:
    known = values[~np.isnan(values)]
    steps = np.diff(known)
    if len(steps) < 2:
        return None
    is_named = unit_s is not None or bool(_TIME_NAME.search(name))
    is_whole = not np.any(known % 1)
    # Steps of one could be milliseconds, but only a unit or a count since 1970 says that they are.
    if unit_s is None and is_whole and np.mean(steps == 1) > 0.7 and not 1e12 < known[0] < 5e12:
        wraps = np.any(steps < -known.max() / 2)
        return Clock(column, Pace(1.0, 0.6, True, False, 1), None, modulus=known.max() + 1 if wraps else None)
    if not is_named and (np.mean(steps < 0) > 0.02 or np.sum(steps > 0) < 4 * np.sum(steps < 0) + 3):
        return None
    pace = find_pace(values)
    if pace is None:
        return None
    return Clock(column, pace, unit_s or _implied_unit_s(name, known, pace), unit_s is not None)


def find_clocks(name: str, head: np.ndarray, header: Header, layout: Layout) -> tuple[Clock | None, list[int]]:
    """The best clock among a table's first rows, if there is one, and the columns that may be signals."""
    clocks, signals = [], []
    for i, (kind, title, unit) in enumerate(zip(layout.kinds, header.names, header.units, strict=True)):
        unit_s = 1.0 if kind == "clock" else stated_unit_s(title, unit)
        is_time = kind == "clock" or bool(_TIME_NAME.search(title))
        if kind == "text":
            continue
        if not is_time and (len(layout.kinds) == 1 or is_ecg(title)):
            signals.append(i)
        elif clock := _clock(i, head[:, i], title, unit_s):
            clocks.append(clock)
        elif is_time and find_pace(-head[:, i]):
            raise InputError(f"The times in {name} run backwards. Sort the rows from oldest to newest.")
        elif kind == "number" and (not is_time or np.any(np.diff(head[:, i]) < 0)):
            signals.append(i)
    # A column that merely rises now and then, such as a count of beats, must not cut the signal up.
    usable = [c for c in clocks if c.merit[0] or c.merit[1] or _TIME_NAME.search(header.names[c.column])]
    return max(usable, key=lambda clock: clock.merit, default=None), signals
