"""EDF, EDF+ and BDF files.

Read here and not with edfio, which loads a BDF file whole and closes the gaps of a discontinuous one.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.grid import Grid
from arrhythmia_zoo.io.multirate import ecg_samples_per_frame, stretch
from arrhythmia_zoo.io.recording import Recording

EDF_MAGIC, BDF_MAGIC = b"0       ", b"\xffBIOSEMI"
_SIGNAL_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_BLOCK_BYTES = 1 << 23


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
    path: Path
    sample_bytes: int
    n_records: int
    record_s: float
    is_discontinuous: bool
    signals: list[_Signal]

    def blocks(self, signal: _Signal, first: int, last: int) -> Iterator[np.ndarray]:
        """One signal's bytes in the data records ``first:last``, a row for each record."""
        record_bytes = self.signals[-1].place.stop
        step = max(_BLOCK_BYTES // record_bytes, 1)
        for record in range(first, last, step):
            count = min(step, last - record) * record_bytes
            offset = 256 * (len(self.signals) + 1) + record * record_bytes
            data = np.fromfile(self.path, np.uint8, count=count, offset=offset)
            if len(data) < count:
                raise InputError(f"{self.path} became shorter while it was read. Try again on a copy.")
            yield data.reshape(-1, record_bytes)[:, signal.place].copy()

    def physical(self, signal: _Signal, first: int, last: int) -> np.ndarray:
        data = np.concatenate(list(self.blocks(signal, first, last))).reshape(-1, self.sample_bytes)
        digital = data[:, -2:].view("<i2")[:, 0]
        if self.sample_bytes == 3:
            digital = (digital.astype(np.int32) << 8) | data[:, 0]
        return digital * signal.gain + signal.offset


def _text(field: bytes) -> str:
    try:
        return field.decode().strip(" \0")
    except UnicodeDecodeError:
        return field.decode("latin-1").strip(" \0")


def _number(field: bytes) -> float:
    number = float(_text(field).replace(",", "."))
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
        yield _Signal(_text(label) or f"signal {i}", _text(unit) * is_calibrated, gain, offset, per_record, place)


def _open(path: Path) -> _File:
    try:
        with path.open("rb") as file:
            header = file.read(256)
            sample_bytes = 3 if header.startswith(BDF_MAGIC) else 2
            n_records, record_s = int(_number(header[236:244])), _number(header[244:252])
            n_signals = int(_number(header[252:256]))
            limits.check_channels(str(path), n_signals)
            if n_signals < 1:
                raise ValueError("no signals")
            signals = list(_parse_signals(file.read(256 * n_signals), n_signals, sample_bytes))
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path} has no valid EDF or BDF header ({error}). Export it again.") from error
    held = max(path.stat().st_size - 256 * (n_signals + 1), 0) // signals[-1].place.stop
    if held < n_records:
        raise InputError(
            f"{path} is truncated: it holds {held:,} data records, but its header says {n_records:,}. "
            "Copy or export it again."
        )
    # A recorder that was not shut down leaves the count at -1, or at 0.
    n_records = n_records if n_records > 0 else held
    return _File(path, sample_bytes, n_records, record_s, header[195:197] == b"+D", signals)


def _grid(file: _File, per_record: int) -> Grid:
    """Where each data record lies. In EDF+D, its first annotation gives its onset."""
    n_rows = file.n_records * per_record
    clock = next((signal for signal in file.signals if signal.is_annotation), None)
    if not file.is_discontinuous or clock is None or not n_rows:
        return Grid.unbroken(n_rows)
    rows = (row for block in file.blocks(clock, 0, file.n_records) for row in block)
    matches = (re.match(rb"[+-]\d{1,12}(\.\d*)?(?=[\x14\x15])", row.tobytes()) for row in rows)
    onset_s = np.fromiter((float(match[0]) if match else np.nan for match in matches), float)
    position = np.round((onset_s - onset_s[0]) / file.record_s * per_record)
    missing = np.diff(position) - per_record
    if not (np.all(missing >= -1) and position[-1] < 2**53):
        raise InputError(f"The data records of {file.path} have missing or overlapping times. Export it again.")
    starts = np.r_[0, np.flatnonzero(missing > 1) + 1]  # one sample either way is rounding
    return Grid(starts * per_record, position[starts].astype(np.int64), n_rows)


def read_edf(path: Path, fs_hz: float | None) -> Recording:
    """Open an EDF, EDF+ or BDF file at the rate of its ECG."""
    file = _open(path)
    signals = [signal for signal in file.signals if not signal.is_annotation]
    if not signals or file.record_s <= 0:
        raise InputError(f"{path} holds no sampled signal. Give the file that has the ECG.")
    leads, units = tuple(signal.label for signal in signals), tuple(signal.unit for signal in signals)
    per_record = ecg_samples_per_frame(leads, [signal.per_record for signal in signals])
    fs_hz = limits.settle_rate(str(path), round(per_record / file.record_s, 9), fs_hz)
    grid = _grid(file, per_record)
    limits.check_length(str(path), grid.n_samples, fs_hz)

    def load(start: int, stop: int, channels: Sequence[int]) -> np.ndarray:
        first, last = start // per_record, -(-stop // per_record)
        length = (last - first) * per_record
        columns = [stretch(file.physical(signals[channel], first, last), length) for channel in channels]
        return np.column_stack(columns)[start - first * per_record : stop - first * per_record]

    return Recording(path.stem, fs_hz, grid.n_samples, leads, units, grid.spread(load), path, (path,))
