"""Text with one Bluetooth packet on each row."""

import re
from dataclasses import dataclass
from datetime import datetime
from itertools import chain, repeat, zip_longest

import numpy as np
import pandas as pd

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.dates import epoch_start, find_start, shifted
from arrhythmia_zoo.io.devices.packets import Packets, lay_out
from arrhythmia_zoo.io.sniff import Head
from arrhythmia_zoo.io.source import InputFile, warn
from arrhythmia_zoo.io.table import cells
from arrhythmia_zoo.io.table.clocks import stated_unit_s
from arrhythmia_zoo.io.table.header import split_unit
from arrhythmia_zoo.io.table.packet_rows import leading_cells, split_cells, split_packet
from arrhythmia_zoo.io.table.rows import ClockColumn
from arrhythmia_zoo.io.table.samples import Store
from arrhythmia_zoo.io.text import open_text
from arrhythmia_zoo.recording import Recording

_OTHER_STREAM = re.compile(r"acc\w*|gyro?\w*|magn?\w*|ppg|ppi|hr|rr", re.I)


@dataclass(frozen=True)
class _Stamps:
    values: np.ndarray
    units_s: tuple[float, ...]  # none for a counter

    @property
    def merit(self) -> tuple[bool, float]:
        """The sensor's clock is steadier than the phone's, and either says more than a counter."""
        steps = np.diff(np.sort(self.values[np.isfinite(self.values)]))
        return bool(self.units_s), -float(np.median(np.abs(steps - np.median(steps))) / (np.median(steps) or 1e-30))


def _stamps(column: pd.Series, title: str) -> _Stamps | None:
    """A column as times or as a count, if it keeps rising. A bad cell is NaN."""
    if column[:20].map(cells.is_clock).mean() > 0.5:
        found = _Stamps(ClockColumn()(column), (1.0,))
    else:
        decimal = cells.decimal_mark(column[:1000]) or "."
        values = np.array([cells.to_number(cell, decimal) for cell in column])
        unit_s = stated_unit_s(*split_unit(title))
        is_counter = not unit_s and values[0] < 1e9 and np.mean(np.diff(values) == 1) > 0.5
        if is_counter and not re.search("time|zeit|sec", title, re.I):
            modulus = 2 ** np.ceil(np.log2(np.nanmax(np.abs(values)) + 1))
            turns = np.nancumsum(np.trunc(-np.diff(values, prepend=values[0]) / (0.75 * modulus)))
            found = _Stamps(values + modulus * turns, ())
        else:
            found = _Stamps(values, (unit_s,) if unit_s else (1.0, 1e-3, 1e-6, 1e-9))
    steps = np.diff(found.values)
    rises = np.sum(steps > 0) > max(1.5 * np.sum(steps < 0), len(steps) / 50)
    return found if rises and np.isfinite(found.values).mean() > 0.9 else None


def _check_not_leads(source: InputFile, samples: Store, sizes: np.ndarray) -> None:
    if len(sizes) > 20 and np.ptp(sizes) == 0 and sizes[0] > 1:
        table = samples.read(0, min(len(sizes), 1000) * sizes[0], [0]).reshape(-1, sizes[0])
        if np.abs(np.diff(table, axis=1)).mean() > 2 * np.abs(np.diff(table, axis=0)).mean():
            raise InputError(
                f"The lists in {source} seem to hold one sample of several channels, not a packet of one. "
                "Give each channel a column."
            )


@np.errstate(all="ignore")
def read_packet_log(source: InputFile, fs_hz: float | None) -> Recording:
    text = Head.of(source).text
    n_leading = None if sum(bool(split_packet(x, None)) for x in text.split("\n")[:99]) > 1 else leading_cells(text)
    samples, sizes, rows, numbers = Store(1), [], [], []
    above, place, bad_lines = "", 0, []
    with open_text(source) as file:
        for number, line in enumerate(map(str.strip, file), 1):
            packet = split_packet(line, n_leading)
            if packet and len(packet[2]) and not any(map(_OTHER_STREAM.fullmatch, packet[0])):
                row, place, values = packet
                samples.append(values[:, None])
                sizes.append(len(values))
                rows.append(row)
                numbers.append(number)
            elif not rows and re.search(r"[^\W\d]", line):
                above = line
            elif not packet and len(re.findall(r"\d+", line)) > 4 and line != above:
                bad_lines.append(number)
    _check_not_leads(source, samples, np.array(sizes))

    names = split_cells(above.lstrip("# "))
    unit = split_unit(names.pop(place))[1].replace("μ", "u") if len(names) > place else ""
    columns = zip(zip_longest(*rows, fillvalue=""), chain(names, repeat("")), strict=False)
    found = [stamps for column, name in columns if (stamps := _stamps(pd.Series(column, dtype=object), name))]
    best = max(found, key=lambda stamps: stamps.merit, default=None)
    if best is None and len(rows) > 1 and any(re.search("time|zeit", name, re.I) for name in names):
        raise InputError(
            f"The times in {source} are incomplete or do not rise. A spreadsheet rounds long stamps, "
            "so give the file as it was logged."
        )
    times, units_s = (best.values, best.units_s) if best else (None, ())
    is_timed = np.ones(len(rows), bool) if times is None else np.isfinite(times)
    if bad_lines := sorted([*bad_lines, *np.array(numbers)[~is_timed]]):
        result = "They count as lost" if best else "Without times, later beats will be early"
        warn(
            f"{source} has a damaged packet on {len(bad_lines):,} of its lines, first on line {bad_lines[0]}. {result}."
        )

    def clock(stamp: float, unit_s: float) -> datetime | None:
        """The phone's date counts for more than the sensor's, which is seldom set."""
        assert times is not None
        first = int(np.argmax(is_timed))
        written = next(filter(None, map(find_start, rows[first])), None)
        return shifted(written, (stamp - times[first]) * unit_s) or epoch_start(stamp, unit_s)

    return lay_out(source, Packets(samples, np.array(sizes), times, units_s, clock, True, unit=unit), fs_hz)
