"""A table as a Recording, whether its numbers come from text, from Parquet or from a file's variables."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import chain

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.dates import epoch_start, shifted
from arrhythmia_zoo.io.grid import Grid
from arrhythmia_zoo.io.source import InputFile, warn
from arrhythmia_zoo.io.table.clocks import Clock, find_clocks
from arrhythmia_zoo.io.table.header import Header, read_header
from arrhythmia_zoo.io.table.layout import Layout, check_not_interleaved, find_layout
from arrhythmia_zoo.io.table.not_ecg import check_not_beats, check_not_intervals
from arrhythmia_zoo.io.table.order import find_order
from arrhythmia_zoo.io.table.rows import RowParser, Rows
from arrhythmia_zoo.io.table.samples import Samples
from arrhythmia_zoo.io.table.timing import follow, simplest_rate_hz
from arrhythmia_zoo.io.text import blocks
from arrhythmia_zoo.recording import Recording

_MAX_STEP_BACK_S = 1.0


def _file_rate_hz(name: str, header: Header, clock: Clock | None, period: float, n_rows: int) -> float | None:
    """The rate that the file gives. Its times are measured, so they count for more than its header."""
    stated_hz = next(iter(header.rates_hz)) if len(header.rates_hz) == 1 else None
    if clock is None or clock.unit_s is None:
        return stated_hz
    precision = clock.pace.tolerance / 4 / (period * n_rows)
    timed_hz = simplest_rate_hz(1 / period / clock.unit_s, min(precision, limits.RATE_TOLERANCE), header.rates_hz)
    if stated_hz is None or math.isclose(stated_hz, timed_hz, rel_tol=limits.RATE_TOLERANCE):
        return timed_hz
    rate_hz = timed_hz if clock.is_unit_stated and limits.is_plausible_rate(timed_hz) else stated_hz
    warn(f"The header of {name} says {stated_hz:g} Hz, but its times say {timed_hz:g} Hz. Using {rate_hz:g} Hz.")
    return rate_hz


def _grid(name: str, jumps: dict[int, float], n_rows: int, fs_hz: float, may_step_back: bool) -> Grid:
    back = [row for row, jump in jumps.items() if jump < -_MAX_STEP_BACK_S * fs_hz]
    if back:
        problem = f"The times in {name} go back by {-jumps[back[0]] / fs_hz:g} s at data row {back[0] + 1:,}."
        if not may_step_back:
            raise InputError(f"{problem} Split the file there, or give --fs HZ to take the rows as they come.")
        warn(f"{problem} The rows were taken as they come.")
    jumps = jumps | dict.fromkeys(back, 0.0)
    rows = np.array([0, *jumps])
    positions = np.maximum(rows + np.round(np.cumsum([0, *jumps.values()])), 0)
    limits.check_length(name, int(min(positions.max(), 2**62)) + 1, fs_hz)
    return Grid(rows, positions.astype(np.int64), n_rows)


def _start(header: Header, clock: Clock | None, stamps: np.ndarray, first_stamp: float) -> datetime | None:
    """The written start, which is that of the first row as stored; failing that, the clock's own."""
    if clock is None or clock.unit_s is None:
        return header.start
    early_s = float(np.nan_to_num(first_stamp - stamps[0])) * clock.unit_s
    return shifted(header.start, early_s) or epoch_start(first_stamp, clock.unit_s)


@np.errstate(over="ignore", invalid="ignore")
def assemble(
    source: InputFile, header: Header, layout: Layout, blocks: Iterator[Rows], fs_hz: float | None
) -> Recording:
    """The blocks are gone through once, and the numbers wait in a temporary file."""
    name, first = str(source), next(blocks)
    head = first.values[~np.isnan(first.values).all(axis=1)]
    check_not_beats(name, head)
    clock, columns = find_clocks(name, head, header, layout)
    samples = Samples(name, columns, clock, layout.first_line)
    for rows in chain([first], blocks) if columns else ():
        samples.add(rows)
    channels = np.flatnonzero(~np.isnan(samples.low))
    if not len(channels):
        raise InputError(f"{name} has no column of samples, only times, counters or text. Export the raw ECG.")
    samples.warn()

    period, order, start = 1.0, Grid.unbroken(samples.n_rows), header.start
    jumps: dict[int, float] = {}
    if clock:
        order = find_order(samples.stamps, samples.n_rows, clock)
        stamps = order.spread(samples.stamps.read)
        period, jumps = follow(lambda a, b: stamps(a, b, [0])[:, 0], samples.n_rows, clock.pace)
        start = _start(header, clock, head[:, clock.column], stamps(0, 1, [0])[0, 0])
    file_hz = _file_rate_hz(name, header, clock, period, samples.n_rows)
    named = {header.names[columns[i]] or f"#{i}": head[:, columns[i]] for i in channels}
    check_not_intervals(name, named, samples.n_rows, file_hz, fs_hz)
    if file_hz is None and fs_hz is None and header.rates_hz:
        rates = " and ".join(f"{rate:g}" for rate in sorted(header.rates_hz))
        raise InputError(f"{name} states several sampling rates, {rates} Hz. Give the ECG's with --fs HZ.")
    rate_hz = limits.settle_rate(name, file_hz, fs_hz, " A Polar H10, for one, needs --fs 130." * (len(channels) == 1))
    is_counter = clock is not None and clock.unit_s is None
    grid = _grid(name, jumps, samples.n_rows, rate_hz, may_step_back=fs_hz is not None or is_counter)
    limits.check_length(name, grid.n_samples, rate_hz)

    def load(start: int, stop: int, wanted: Sequence[int]) -> np.ndarray:
        return samples.signals.read(start, stop, [int(channels[i]) for i in wanted])

    is_flag = (samples.high == samples.low) | (samples.is_whole & (samples.high - samples.low <= 3))
    return Recording(
        source.shown.stem,
        rate_hz,
        grid.n_samples,
        tuple(header.names[columns[i]] or f"column {columns[i] + 1}" for i in channels),
        tuple(header.units[columns[i]] for i in channels),
        grid.spread(order.spread(load)),
        auxiliary=frozenset(np.flatnonzero(is_flag[channels]).tolist()),
        start=start,
        skips=grid.skips,
    )


def read_table(source: InputFile, fs_hz: float | None, texts: Iterator[str] | None = None) -> Recording:
    """Read delimited text: the whole file, or those blocks of it."""
    name, texts = str(source), texts or blocks(source)
    lines = next(texts, "").split("\n")
    header, layout = read_header(lines, find_layout(name, lines))
    limits.check_channels(name, len(layout.kinds))
    check_not_interleaved(name, layout, lines)
    rows = map(RowParser(name, layout), chain(["\n".join(lines[layout.first_line :])], texts))
    return assemble(source, header, layout, rows, fs_hz)
