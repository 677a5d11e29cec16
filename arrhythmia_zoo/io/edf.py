"""EDF, EDF+ and BDF files.

Read here and not with edfio, which loads a BDF file whole and closes the gaps of a discontinuous one.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.dates import find_start, shifted
from arrhythmia_zoo.io.grid import Grid, ecg_samples_per_frame, stretch
from arrhythmia_zoo.io.source import InputFile, warn
from arrhythmia_zoo.io.text import decode
from arrhythmia_zoo.recording import Recording

_BDF_MAGIC = b"\xffBIOSEMI"
_SIGNAL_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_BLOCK_BYTES = 1 << 23
_JITTER_S = 0.025  # by which two stamps of an unbroken recording can disagree


@dataclass(frozen=True)
class _Signal:
    label: str
    unit: str
    gain: float
    offset: float
    per_record: int
    place: slice  # its bytes within a data record

    @property
    def is_annotation(self) -> bool:
        return self.label.casefold() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class _File:
    source: InputFile
    sample_bytes: int
    n_records: int
    record_s: float
    is_discontinuous: bool
    signals: list[_Signal]
    start: datetime | None

    def blocks(self, signal: _Signal, first: int, last: int) -> Iterator[np.ndarray]:
        """One signal's bytes in the data records ``first:last``, a row for each record."""
        record_bytes = self.signals[-1].place.stop
        step = max(_BLOCK_BYTES // record_bytes, 1)
        for record in range(first, last, step):
            count = min(step, last - record) * record_bytes
            offset = 256 * (len(self.signals) + 1) + record * record_bytes
            data = np.fromfile(self.source.path, np.uint8, count=count, offset=offset)
            if len(data) < count:
                raise InputError(f"{self.source} became shorter while it was read. Try again on a copy.")
            yield data.reshape(-1, record_bytes)[:, signal.place].copy()

    def physical(self, signal: _Signal, first: int, last: int) -> np.ndarray:
        data = np.concatenate(list(self.blocks(signal, first, last))).reshape(-1, self.sample_bytes)
        digital = data[:, -2:].view("<i2")[:, 0]
        if self.sample_bytes == 3:
            digital = (digital.astype(np.int32) << 8) | data[:, 0]
        return digital * signal.gain + signal.offset


def _number(field: bytes) -> float:
    try:
        number = float(field.strip(b" \0").replace(b",", b"."))
    except ValueError:  # whose message quotes the field, and a damaged header can have a name there
        raise ValueError("text in place of a number") from None
    if not math.isfinite(number):
        raise ValueError(f"{number} in place of a number")
    return number


def _parse_signals(header: bytes, n_signals: int, sample_bytes: int) -> Iterator[_Signal]:
    starts = n_signals * np.cumsum((0, *_SIGNAL_FIELD_BYTES[:-1]))
    position = 0
    for i in range(n_signals):
        label, _, unit, *ranges, _, count, _ = (
            header[start + i * size :][:size] for start, size in zip(starts, _SIGNAL_FIELD_BYTES, strict=True)
        )
        low, high, digital_low, digital_high = map(_number, ranges)
        per_record = int(_number(count))
        if per_record < 1:
            raise ValueError(f"signal {i} has {per_record} samples in a data record")
        is_calibrated = low != high and digital_low != digital_high
        gain = (high - low) / (digital_high - digital_low) if is_calibrated else 1.0
        offset = low - gain * digital_low if is_calibrated else 0.0
        place = slice(position, position := position + per_record * sample_bytes)
        name, unit_name = (decode(field.strip(b" \0")) for field in (label, unit))
        yield _Signal(name or f"signal {i}", unit_name * is_calibrated, gain, offset, per_record, place)


def _start(header: bytes) -> datetime | None:
    """None for an anonymised file, which has "Startdate X" or the first moment that EDF can express."""
    recording, stamp = header[88:168].decode("latin-1"), header[168:184].decode("latin-1")
    fields = re.findall(r"\d+|yy", f"{stamp[:8]} {stamp[8:]}")
    if len(fields) != 6 or re.match(r"Startdate X\b", recording) or stamp == "01.01.8500.00.00":
        return None
    day, month, year, *clock = (field.zfill(2) for field in fields)
    stated = re.match(r"Startdate \d\d-\w{3}-(\d{4})", recording)
    year = stated[1] if stated else f"{19 if year >= '85' else 20}{year}"
    return find_start(f"{year}-{month}-{day} {':'.join(clock)}")


def _open(source: InputFile) -> _File:
    try:
        with source.path.open("rb") as file:
            header = file.read(256)
            sample_bytes = 3 if header.startswith(_BDF_MAGIC) else 2
            n_records, record_s = int(_number(header[236:244])), _number(header[244:252])
            n_signals = int(_number(header[252:256]))
            limits.check_channels(str(source), n_signals)
            if n_signals < 1:
                raise ValueError("no signals")
            signals = list(_parse_signals(file.read(256 * n_signals), n_signals, sample_bytes))
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{source} has no valid EDF or BDF header ({error}). Export it again.") from error
    held = max(source.path.stat().st_size - 256 * (n_signals + 1), 0) // signals[-1].place.stop
    if held < n_records:
        problem = f"{source} is truncated: it holds {held:,} data records, but its header says {n_records:,}."
        if not held:
            raise InputError(f"{problem} Copy or export it again.")
        warn(f"{problem} Those were read. Unless the recorder stopped early, copy or export it again.")
    # A recorder that was not shut down leaves the count at -1, or at 0.
    n_records = n_records if 0 < n_records <= held else held
    return _File(source, sample_bytes, n_records, record_s, header[195:197] == b"+D", signals, _start(header))


def _onsets_s(file: _File, n_records: int) -> np.ndarray:
    """In EDF+, the first annotation of a data record gives its onset. Empty for plain EDF."""
    clock = next((signal for signal in file.signals if signal.is_annotation), None)
    rows = (row for block in (file.blocks(clock, 0, n_records) if clock else ()) for row in block)
    matches = (re.match(rb"[+-]\d{1,12}(\.\d*)?(?=[\x14\x15])", row.tobytes()) for row in rows)
    return np.fromiter((float(match[0]) if match else np.nan for match in matches), float)


def _grid(file: _File, per_record: int) -> Grid:
    """Where each data record lies."""
    n_rows = file.n_records * per_record
    onset_s = _onsets_s(file, file.n_records if file.is_discontinuous else 0)
    if not len(onset_s):
        return Grid.unbroken(n_rows)
    position = np.round((onset_s - onset_s[0]) / file.record_s * per_record)
    missing, jitter = np.diff(position) - per_record, max(_JITTER_S / file.record_s * per_record, 1)
    if not (np.all(missing >= -jitter) and position[-1] < 2**53):
        raise InputError(f"The data records of {file.source} have missing or overlapping times. Export it again.")
    # Stamps that are never early are exact. Otherwise a record moves only once the error has added up.
    tolerance, level, starts = jitter * bool(np.any(missing < 0)), 0.0, [0]
    for record, lateness in enumerate(np.cumsum(missing).tolist(), 1):
        if abs(lateness - level) > tolerance:
            level = lateness
            starts.append(record)
    return Grid(np.array(starts) * per_record, position[starts].astype(np.int64), n_rows)


def read_edf(source: InputFile, fs_hz: float | None) -> Recording:
    """Open an EDF, EDF+ or BDF file at the rate of its ECG."""
    file = _open(source)
    signals = [signal for signal in file.signals if not signal.is_annotation]
    if not signals or file.record_s <= 0:
        raise InputError(f"{source} holds no sampled signal. Give the file that has the ECG.")
    leads, units = tuple(signal.label for signal in signals), tuple(signal.unit for signal in signals)
    per_record = ecg_samples_per_frame(leads, [signal.per_record for signal in signals])
    fs_hz = limits.settle_rate(str(source), round(per_record / file.record_s, 9), fs_hz)
    grid = _grid(file, per_record)
    limits.check_length(str(source), grid.n_samples, fs_hz)

    def load(start: int, stop: int, channels: Sequence[int]) -> np.ndarray:
        first, last = start // per_record, -(-stop // per_record)
        length = (last - first) * per_record
        columns = [stretch(file.physical(signals[channel], first, last), length) for channel in channels]
        return np.column_stack(columns)[start - first * per_record : stop - first * per_record]

    start = shifted(file.start, float(np.nansum(_onsets_s(file, 1))))
    return Recording(
        source.shown.stem, fs_hz, grid.n_samples, leads, units, grid.spread(load), start=start, skips=grid.skips
    )
