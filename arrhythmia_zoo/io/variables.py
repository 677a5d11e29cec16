"""Recordings among named arrays, as MATLAB and NumPy save them. A field of a struct is named ``struct.field``."""

import functools
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.dates import find_start
from arrhythmia_zoo.io.leads import is_ecg
from arrhythmia_zoo.io.source import InputFile, Parts, blaming
from arrhythmia_zoo.io.table.header import Header, is_rate_name, split_unit
from arrhythmia_zoo.io.table.layout import NO_SEPARATOR, Kind, Layout
from arrhythmia_zoo.io.table.read import assemble
from arrhythmia_zoo.io.table.rows import Rows
from arrhythmia_zoo.recording import Recording

# Each has `shape` and `dtype` and can be sliced: an array, or a dataset that stays on disk.
Variables = Mapping[str, Any]

MIN_SAMPLES = 100
_BLOCK_VALUES = 1 << 18
_LEAD_NAMES = r"(?:leads?|channels?|chan|ch|sig(?:nal)?|col(?:umn)?s?)(?:_?(?:names?|labels?))?|labels"


def _is_signal(array: Any) -> bool:
    return array.dtype.kind in "iufM" and max(array.shape, default=0) >= MIN_SAMPLES and min(array.shape) > 0


def _width(array: Any) -> int:
    return math.prod(array.shape) // max(array.shape)


def rows_of(array: Any, start: int, stop: int) -> np.ndarray:
    """Shape (samples, channels). Time is the longest axis."""
    axis = int(np.argmax(array.shape))
    piece = np.moveaxis(array[(slice(None),) * axis + (slice(start, stop),)], axis, 0).reshape(-1, _width(array))
    return (piece - array.flat[0]) / np.timedelta64(1, "s") if piece.dtype.kind == "M" else piece.astype(np.float64)


def _described(variables: Variables, struct: str) -> dict[str, list[Any]]:
    """The small variables by their last name. Those in the signal's own struct come last, and so count."""
    small = [name for name, array in variables.items() if math.prod(array.shape) <= limits.MAX_CHANNELS]
    small.sort(key=lambda name: name.rpartition(".")[0] == struct)
    return {name.rpartition(".")[2]: np.ravel(variables[name]).tolist() for name in small}


def _texts(described: dict[str, list[Any]], pattern: str) -> list[str]:
    for name, values in described.items():
        if re.fullmatch(pattern, name, re.I) and values and isinstance(values[0], str | bytes):
            return [(value.decode("latin-1") if isinstance(value, bytes) else str(value)).strip() for value in values]
    return []


def _rates_hz(described: dict[str, list[Any]]) -> frozenset[float]:
    numbers = {name: v[0] for name, v in described.items() if len(set(v)) == 1 and isinstance(v[0], int | float)}
    rates = {name: float(value) for name, value in numbers.items() if is_rate_name(name) and 0 < value < math.inf}
    if numbers.get("isi") and _texts(described, "isi_units") == ["ms"]:  # BIOPAC gives the interval
        rates["isi"] = 1000 / numbers["isi"]
    return frozenset([rate for name, rate in rates.items() if re.search("e[ck]g", name, re.I)] or rates.values())


def _header(variables: Variables, names: list[str]) -> Header:
    described = _described(variables, names[0].rpartition(".")[0])
    described_as = _texts(described, "desc(?:riptions?)?")  # ecg-kit's names. A lone text may describe the patient
    leads, stated_units = _texts(described, _LEAD_NAMES), _texts(described, "units?")
    leads = leads or described_as * (len(described_as) > 1)
    columns: list[tuple[str, str]] = []
    for name in names:
        width, last = _width(variables[name]), name.rpartition(".")[2]
        is_time = bool(re.match(r"time|t$|ts$|tm$", last, re.I))
        title, unit = split_unit("time" * (last == "tm") or (name if is_ecg(name) and not is_ecg(last) else last))
        titles = [title] if width == 1 else [f"{title} {i}" for i in range(width)]
        units = [unit] * width
        if not is_time and (width > 1 or len(names) <= 2):
            titles = leads if len(leads) == width else titles
            units = stated_units * (width // len(stated_units)) if len(stated_units) in (1, width) else units
        columns += zip(titles, units, strict=True)
    times = [variables[name].flat[0] for name in names if variables[name].dtype.kind == "M"]
    times += [value for name, values in described.items() if name.lower().startswith("start") for value in values[:1]]
    start = next(filter(None, (find_start(str(time)) for time in times)), None)
    return Header(tuple(title for title, _ in columns), tuple(unit for _, unit in columns), _rates_hz(described), start)


def _read(source: InputFile, variables: Variables, names: list[str], fs_hz: float | None) -> Recording:
    arrays = [variables[name] for name in names]
    for name, array in zip(names, arrays, strict=True):
        if sum(size > 1 for size in array.shape) > 2:
            raise InputError(
                f"The array {name} in {source} has shape {array.shape}, like a set of cut-out beats or strips. "
                "Save one recording, as (samples,) or (samples, leads)."
            )
    kinds: list[Kind] = ["clock" if array.dtype.kind == "M" else "number" for array in arrays]
    n_rows, width = max(arrays[0].shape), sum(map(_width, arrays))
    limits.check_channels(str(source), width)
    limits.check_ratio(str(source), n_rows * width, source.packed_bytes)
    step = _BLOCK_VALUES // width

    def blocks() -> Iterator[Rows]:
        for start in range(0, n_rows, step):
            yield Rows.of(np.hstack([rows_of(array, start, start + step) for array in arrays]))

    layout = Layout(NO_SEPARATOR, tuple(kind for kind, a in zip(kinds, arrays, strict=True) for _ in range(_width(a))))
    with blaming(source, "as a file of arrays"):
        return assemble(source, _header(variables, names), layout, blocks(), fs_hz)


def variable_parts(source: InputFile, variables: Variables) -> Parts:
    """Arrays of one length, in one struct, are the channels and the times of one recording."""
    groups: dict[tuple[str, int], list[str]] = defaultdict(list)
    for name, array in variables.items():
        if _is_signal(array):
            groups[name.rpartition(".")[0], max(array.shape)].append(name)
    named = {key: names for key, names in groups.items() if any(map(is_ecg, names))}
    longest = max((length for _, length in named or groups), default=0)
    # What is far shorter than the signal is made from it: beat positions, or a template.
    shortest = min(longest, 10 * MIN_SAMPLES) if named else longest / 10
    chosen = [names for (_, length), names in (named or groups).items() if length >= shortest]
    return [functools.partial(_read, source, variables, names) for names in chosen]
