"""A text file as a Recording."""

import math
import warnings
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

import numpy as np

from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.grid import Grid
from arrhythmia_zoo.io.recording import Recording
from arrhythmia_zoo.io.table.clocks import Clock, find_clocks, unwrapper
from arrhythmia_zoo.io.table.header import Header, read_header
from arrhythmia_zoo.io.table.layout import check_not_interleaved, find_layout
from arrhythmia_zoo.io.table.rows import RowParser, Rows
from arrhythmia_zoo.io.table.store import Store
from arrhythmia_zoo.io.table.text import blocks
from arrhythmia_zoo.io.table.timing import follow

_MAX_SPACER_LINES = 2  # without a clock, this many blank lines are layout; more are missing samples
_MAX_STEP_BACK_S = 1.0


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


class _Samples:
    """A table's signal columns and its clock, gathered block by block."""

    def __init__(self, name: str, columns: list[int], clock: Clock | None, first_line: int) -> None:
        self.signals, self.stamps = Store(len(columns)), Store(1)
        self.low, self.high = np.full(len(columns), np.nan), np.full(len(columns), np.nan)
        self.is_whole = np.ones(len(columns), bool)
        self.n_rows = 0  # without any footer
        self._name, self._columns, self._clock = name, columns, clock
        self._unwrap = unwrapper(clock) if clock else None
        self._line = first_line + 1
        self._n_blank = self._n_spacers = self._n_text = self._first_text_line = 0

    def _places(self, filled: np.ndarray, n_lines: int) -> np.ndarray:
        """The row, within this block, of each line that is not blank."""
        blank_before = np.diff(filled, prepend=-1 - self._n_blank) - 1
        self._n_blank = n_lines - 1 - filled[-1] if len(filled) else self._n_blank + n_lines
        is_spacer = (blank_before <= _MAX_SPACER_LINES) | (self._clock is not None)
        self._n_spacers += int(np.count_nonzero(blank_before[is_spacer]))
        return np.cumsum(np.where(is_spacer, 0, blank_before) + 1) - 1

    def add(self, rows: Rows) -> None:
        is_empty = np.isnan(rows.values).all(axis=1)
        filled = np.flatnonzero(~(is_empty if self._clock else rows.is_blank))
        places = self._places(filled, len(is_empty))
        values = np.full((places[-1] + 1 if len(places) else 0, rows.values.shape[1]), np.nan)
        values[places] = rows.values[filled]
        is_data = ~rows.is_text[filled, 0]  # a footer starts with a word
        if is_data.any():
            self.n_rows = self.signals.n_rows + int(places[is_data][-1]) + 1
            lines = filled[: np.flatnonzero(is_data)[-1] + 1]
            with_text = lines[rows.is_text[lines][:, self._columns].any(axis=1)]
            if len(with_text) and not self._n_text:
                self._first_text_line = self._line + with_text[0]
            self._n_text += len(with_text)
        self._line += len(is_empty)
        signals = values[:, self._columns]
        self.signals.append(signals)
        self.low = np.fmin(self.low, np.fmin.reduce(signals, initial=np.nan))
        self.high = np.fmax(self.high, np.fmax.reduce(signals, initial=np.nan))
        self.is_whole &= ~np.any(signals > np.floor(signals), axis=0)
        if self._clock and self._unwrap:
            self.stamps.append(self._unwrap(values[:, self._clock.column]))

    def warn(self) -> None:
        if self._n_text:
            _warn(
                f"{self._name} has text in place of a number on {self._n_text:,} of its lines, "
                f"first on line {self._first_text_line}. Those samples count as missing."
            )
        if self._clock is None and 10 < self._n_spacers < self.n_rows / 2:
            _warn(
                f"{self._name} has {self._n_spacers:,} lone empty lines, which were skipped. "
                "If they are missing samples, write NaN in them, or later beats will be early."
            )


def _simplest(rate_hz: float, precision: float, stated_hz: Iterable[float]) -> float:
    """The stated rate, or the one with the fewest digits, that the stamps cannot tell from this one."""
    candidates = (*stated_hz, *(round(rate_hz, digits) for digits in range(10)))
    return next((rate for rate in candidates if math.isclose(rate, rate_hz, rel_tol=precision)), rate_hz)


def _file_rate_hz(name: str, header: Header, clock: Clock | None, period: float, n_rows: int) -> float | None:
    """The rate that the file gives. Its times are measured, so they count for more than its header."""
    stated_hz = next(iter(header.rates_hz)) if len(header.rates_hz) == 1 else None
    if clock is None or clock.unit_s is None:
        return stated_hz
    precision = clock.pace.tolerance / 4 / (period * n_rows)
    timed_hz = _simplest(1 / period / clock.unit_s, min(precision, limits.RATE_TOLERANCE), header.rates_hz)
    if stated_hz is None or math.isclose(stated_hz, timed_hz, rel_tol=limits.RATE_TOLERANCE):
        return timed_hz
    rate_hz = timed_hz if clock.is_unit_stated and limits.is_plausible_rate(timed_hz) else stated_hz
    _warn(f"The header of {name} says {stated_hz:g} Hz, but its times say {timed_hz:g} Hz. Using {rate_hz:g} Hz.")
    return rate_hz


def _grid(name: str, jumps: dict[int, float], n_rows: int, fs_hz: float, may_step_back: bool) -> Grid:
    back = [row for row, jump in jumps.items() if jump < -_MAX_STEP_BACK_S * fs_hz]
    if back:
        problem = f"The times in {name} go back by {-jumps[back[0]] / fs_hz:g} s at data row {back[0] + 1:,}."
        if not may_step_back:
            raise InputError(f"{problem} Split the file there, or give --fs HZ to take the rows as they come.")
        _warn(f"{problem} The rows were taken as they come.")
    jumps = jumps | dict.fromkeys(back, 0.0)
    rows = np.array([0, *jumps])
    positions = np.maximum(rows + np.round(np.cumsum([0, *jumps.values()])), 0)
    limits.check_length(name, int(min(positions.max(), 2**62)) + 1, fs_hz)
    return Grid(rows, positions.astype(np.int64), n_rows)


def _gather(path: Path) -> tuple[_Samples, Header, Clock | None, list[int]]:
    name, texts = str(path), blocks(path)
    lines = next(texts, "").split("\n")
    header, layout = read_header(lines, find_layout(name, lines))
    limits.check_channels(name, len(layout.kinds))
    check_not_interleaved(name, layout, lines)
    parse = RowParser(name, layout)
    head = parse("\n".join(lines[layout.first_line :]))
    clock, columns = find_clocks(name, head.values[~np.isnan(head.values).all(axis=1)], header, layout)
    samples = _Samples(name, columns, clock, layout.first_line)
    for rows in chain([head], map(parse, texts)) if columns else ():
        samples.add(rows)
    return samples, header, clock, columns


@np.errstate(over="ignore", invalid="ignore")
def read_table(path: Path, fs_hz: float | None) -> Recording:
    """Read delimited text. It is parsed once, and the numbers wait in a temporary file."""
    name = str(path)
    samples, header, clock, columns = _gather(path)
    channels = np.flatnonzero(~np.isnan(samples.low))
    if not len(channels):
        raise InputError(f"{name} has no column of samples, only times, counters or text. Export the raw ECG.")
    samples.warn()

    period = 1.0
    jumps: dict[int, float] = {}
    if clock:
        period, jumps = follow(lambda a, b: samples.stamps.read(a, b, [0])[:, 0], samples.n_rows, clock.pace)
    file_hz = _file_rate_hz(name, header, clock, period, samples.n_rows)
    if file_hz is None and fs_hz is None and header.rates_hz:
        rates = " and ".join(f"{rate:g}" for rate in sorted(header.rates_hz))
        raise InputError(f"{name} states several sampling rates, {rates} Hz. Give the ECG's with --fs HZ.")
    rate_hz = limits.settle_rate(name, file_hz, fs_hz)
    is_counter = clock is not None and clock.unit_s is None
    grid = _grid(name, jumps, samples.n_rows, rate_hz, may_step_back=fs_hz is not None or is_counter)
    limits.check_length(name, grid.n_samples, rate_hz)

    def load(start: int, stop: int, wanted: Sequence[int]) -> np.ndarray:
        return samples.signals.read(start, stop, [int(channels[i]) for i in wanted])

    is_flag = (samples.high == samples.low) | (samples.is_whole & (samples.high - samples.low <= 3))
    return Recording(
        path.stem,
        rate_hz,
        grid.n_samples,
        tuple(header.names[columns[i]] or f"column {columns[i] + 1}" for i in channels),
        tuple(header.units[columns[i]] for i in channels),
        grid.spread(load),
        path,
        (path,),
        frozenset(np.flatnonzero(is_flag[channels]).tolist()),
    )
