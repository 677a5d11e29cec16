"""ADInstruments LabChart's exports, as text and for MATLAB. A new block begins each time the recorder is started."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import chain, groupby, islice
from typing import NamedTuple

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.dates import epoch_start
from arrhythmia_zoo.io.grid import ecg_samples_per_frame
from arrhythmia_zoo.io.hospital.common import millivolts_per
from arrhythmia_zoo.io.source import InputFile, blaming, damaged, warn
from arrhythmia_zoo.io.table.read import read_table
from arrhythmia_zoo.io.table.timing import simplest_rate_hz
from arrhythmia_zoo.io.text import blocks
from arrhythmia_zoo.io.variables import Variables, rows_of
from arrhythmia_zoo.recording import Recording

_DAY_S = 86_400.0
_MATLAB_TO_SPREADSHEET_DAYS = 693_960
_SLACK_S = 1.0  # by which blocks may overlap, and the gap between two whose times are unknown
_MIN_BLOCK_LINES = 32  # in fewer, the header cannot be told from the data


class _Block(NamedTuple):
    """Channels that begin together. ``time_s`` is their start on a clock that all blocks share, or NaN."""

    time_s: float
    parts: list[Recording]


def _joined(source: InputFile, found: list[_Block], fs_hz: float | None) -> Recording:
    """Each block at its time, with gaps between them. Channels go by name, at the rate of the fastest ECG."""
    if not (found := [block for block in found if block.parts]):
        raise InputError(f"{source} holds no samples. Check that the recording was exported completely.")
    parts = [part for block in found for part in block.parts]
    channels = [(lead, part.fs_hz) for part in parts for lead in part.leads]
    rate_hz = ecg_samples_per_frame(*zip(*channels, strict=True))
    end, untimed, skips, placed = 0, 0, [], []
    leads: dict[tuple[str, int], str] = {}  # the unit of each name, numbered in case a block has it twice
    origin_s = found[0].time_s
    for number, block in enumerate(found):
        is_timed = block.time_s - origin_s >= end / rate_hz - _SLACK_S
        if is_timed:
            first = max(round((block.time_s - origin_s) * rate_hz), end)
        else:
            first = end + round(_SLACK_S * rate_hz) * bool(number)
            origin_s, untimed = block.time_s - first / rate_hz, untimed + bool(number)
        skips += [(end, first)] * (first > end)
        names: list[str] = []
        for part in block.parts:
            for column, (name, unit) in enumerate(zip(part.leads, part.units, strict=True)):
                usual = leads.setdefault(key := (name, names.count(name)), unit)
                names.append(name)
                own_mv, usual_mv = millivolts_per(unit), millivolts_per(usual)
                gain = own_mv / usual_mv if own_mv and usual_mv else 1.0
                placed.append((list(leads).index(key), first, part, column, gain))
            end = max(end, first + round(part.duration_s * rate_hz))
    if untimed:
        warn(
            f"{source} does not say when {untimed} of its blocks began, so each follows the one before after "
            f"{_SLACK_S:g} s. For true times, export it from LabChart with the time."
        )

    def load(start: int, stop: int, wanted: Sequence[int]) -> np.ndarray:
        signals = np.full((stop - start, len(wanted)), np.nan)
        for channel, first, part, column, gain in placed:
            low, high = max(start, first), min(stop, first + round(part.duration_s * rate_hz))
            if channel in wanted and low < high:
                rows = np.minimum(np.arange(low - first, high - first) * (part.fs_hz / rate_hz), part.n_samples - 1)
                own = np.arange(int(rows[0]), math.ceil(rows[-1]) + 1)
                samples = gain * part.loader(int(own[0]), int(own[-1]) + 1, [column])[:, 0]
                piece = samples if part.fs_hz == rate_hz else np.interp(rows, own, samples)
                signals[low - start : high - start, np.equal(wanted, channel)] = piece[:, None]
        return signals

    fs_hz = limits.settle_rate(str(source), rate_hz, fs_hz)
    limits.check_length(str(source), end, fs_hz)
    limits.check_channels(str(source), len(leads))
    titles, units = tuple(name for name, _ in leads), tuple(leads.values())
    return Recording(source.shown.stem, fs_hz, end, titles, units, load, start=parts[0].start, skips=tuple(skips))


def _numbered(source: InputFile) -> Iterator[tuple[int, str]]:
    """The text in pieces, each with the number of its block. Comments, at the ends of rows, are left out."""
    number = 0
    for text in blocks(source):
        for k, piece in enumerate(re.split(r'(?m)^(?=["\ufeff]?Interval=)', text)):
            number += bool(k)
            yield number, re.sub(r"\t#[*\d].*", "", piece)


def read_labchart_text(source: InputFile, fs_hz: float | None) -> Recording:
    found = []
    for number, numbered in groupby(_numbered(source), key=lambda each: each[0]):
        texts = (text for _, text in numbered)
        opening = "".join(islice(texts, 2))
        if not number or opening.count("\n") < _MIN_BLOCK_LINES:
            continue
        part = read_table(source, fs_hz, chain([opening], texts))
        # The date beside it is written in the computer's language. A spreadsheet rounds the count of days.
        days = re.search(r"ExcelDateTime=\W+(\d+[.,]\d{8,}(?:e\+?\d+)?)", opening[:2000], re.I)
        start = epoch_start(float(days[1].replace(",", ".")), _DAY_S) if days else part.start
        stamp = re.search(r'(?ms)^"?TimeFormat=.*?^(\d+(?:[.,]\d+)?)\t', opening[:20_000])
        stamp_s = float(stamp[1].replace(",", ".")) if stamp else math.nan
        time_s = (start - datetime.min).total_seconds() if start else stamp_s
        found.append(_Block(time_s, [replace(part, start=start)]))
    return found[0].parts[0] if len(found) == 1 else _joined(source, found, fs_hz)


def is_labchart_matlab(variables: Variables) -> bool:
    names = variables.keys()
    return names >= {"data", "datastart", "dataend", "samplerate"} or names >= {"data_block1", "ticktimes_block1"}


def _texts(variables: Variables, name: str) -> list[str]:
    return [str(text).strip(" \0") for text in np.ravel(variables.get(name, []))]


def _end_to_end(source: InputFile, variables: Variables) -> Iterator[_Block]:
    """The usual layout: ``data`` has every channel of every block in turn. Tables by channel and block say where."""
    data, titles, units = variables["data"], _texts(variables, "titles"), _texts(variables, "unittext")
    shape = np.reshape(variables["datastart"], (len(titles) or len(variables["datastart"]), -1)).shape

    def table(name: str, default: float) -> np.ndarray:
        values = np.asarray(variables.get(name, default), float)
        return values.reshape(shape) if values.size > 1 else np.full(shape, values.item())

    starts, ends, rates_hz = table("datastart", -1), table("dataend", -1), table("samplerate", 0)
    # Samples that were exported as 16-bit counts have a scale.
    unit_numbers, gains, offsets = table("unittextmap", -1), table("scaleunits", 1), table("scaleoffset", 0)
    if ends.max() > math.prod(data.shape):
        raise damaged(source, "it holds fewer samples than it says")

    def part(at: tuple[int, int], start: datetime | None) -> Recording:
        def load(first: int, stop: int, channels: Sequence[int]) -> np.ndarray:
            return (rows_of(data, before + first, before + stop) + offsets[at]) * gains[at]

        before = int(starts[at]) - 1
        title = titles[at[0]] if titles else f"channel {at[0]}"
        unit = units[int(unit_numbers[at]) - 1] if units and unit_numbers[at] > 0 else ""
        return Recording("", float(rates_hz[at]), int(ends[at]) - before, (title,), (unit,), load, start=start)

    days = np.ravel(variables.get("blocktimes", np.full(shape[1], np.nan))) - _MATLAB_TO_SPREADSHEET_DAYS
    for block, day in enumerate(days.tolist()):
        filled = np.flatnonzero((starts[:, block] > 0) & (rates_hz[:, block] > 0)).tolist()
        yield _Block(day * _DAY_S, [part((channel, block), epoch_start(day, _DAY_S)) for channel in filled])


def _simple(variables: Variables, number: int) -> _Block:
    """The "simple format": a matrix and its times for each block."""
    data, ticks = variables[f"data_block{number}"], variables[f"ticktimes_block{number}"]
    if (n_samples := math.prod(ticks.shape)) <= max(math.prod(data.shape) // n_samples, 1):
        return _Block(math.nan, [])
    first_s, last_s = (rows_of(ticks, row, row + 1).item() for row in (0, n_samples - 1))
    width = math.prod(data.shape) // n_samples
    titles, units = (_texts(variables, f"{name}_block{number}") for name in ("titles", "units"))
    part = Recording(
        "",
        simplest_rate_hz((n_samples - 1) / (last_s - first_s), 1e-5),
        n_samples,
        tuple(titles if len(titles) == width else (f"channel {i}" for i in range(width))),
        tuple(units if len(units) == width else [""] * width),
        lambda start, stop, channels: rows_of(data, start, stop)[:, list(channels)],
        start=epoch_start(first_s, 1.0),
    )
    return _Block(first_s, [part])


def read_labchart_matlab(source: InputFile, variables: Variables, fs_hz: float | None) -> Recording:
    with blaming(source, "as LabChart's export"):
        if "datastart" in variables:
            return _joined(source, list(_end_to_end(source, variables)), fs_hz)
        numbers = sorted(int(match[1]) for name in variables if (match := re.fullmatch(r"data_block(\d+)", name)))
        return _joined(source, [_simple(variables, number) for number in numbers], fs_hz)
