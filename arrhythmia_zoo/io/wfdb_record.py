"""WFDB records: one or many segments, in any signal format that the wfdb package reads."""

import functools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.grid import ecg_samples_per_frame, stretch
from arrhythmia_zoo.io.paths import wfdb_files
from arrhythmia_zoo.io.source import InputFile, Member
from arrhythmia_zoo.io.wfdb_header import Header, is_joined, read_header
from arrhythmia_zoo.recording import Loader, Recording

_BYTES_PER_SAMPLE = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4, "212": 3 / 2}
_BYTES_PER_SAMPLE |= {"310": 4 / 3, "311": 4 / 3}
_INVALID = {"16": -(1 << 15), "212": -(1 << 11)}


@contextmanager
def _blaming(record: Path) -> Iterator[None]:
    """wfdb reports a damaged record with any kind of exception, a bare ``Exception`` included."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"The WFDB record {record} is damaged ({error}). Copy or download it again.") from error


def _count_frames(record: Path, header: Header) -> int:
    """The record's length, checked against the size of each signal file."""
    held = []
    for name in dict.fromkeys(header.file_name):
        path, first = record.parent / name, header.file_name.index(name)
        if not path.is_file():
            raise InputError(f"The signal file {path} is missing. Put it beside {record.name}.hea.")
        if header.fmt[first] not in _BYTES_PER_SAMPLE:  # compressed: the size says nothing
            continue
        width = sum(n for n, file in zip(header.samps_per_frame, header.file_name, strict=True) if file == name)
        n_bytes = max(path.stat().st_size - (header.byte_offset[first] or 0), 0)
        held.append(int(n_bytes / (width * _BYTES_PER_SAMPLE[header.fmt[first]]) + 1e-6))
        if held[-1] < (header.sig_len or 0):
            raise InputError(
                f"{path} is truncated: it holds {held[-1]:,} samples per signal, but its header says "
                f"{header.sig_len:,}. Copy or download it again."
            )
    return header.sig_len or min(held, default=0)


def _unpack_212(data: np.ndarray, first: int, step: int, count: int) -> np.ndarray:
    """Every ``step``-th sample from number ``first``. Three bytes hold two samples of 12 bits."""
    digital = np.empty(count, np.int16)
    for phase in (0, 1):
        pair, is_second = divmod(first + phase * step, 2)
        part = digital[phase::2]
        low = data[3 * pair + 2 * is_second :: 3 * step][: len(part)]
        shared = data[3 * pair + 1 :: 3 * step][: len(part)]
        # Moving the nibble to the top of a signed byte extends its sign.
        high = (shared & 0xF0 if is_second else shared << 4).view(np.int8)
        part[:] = (high.astype(np.int16) << 4) | low
    return digital


def _direct_loader(record: Path, header: Header) -> Loader:
    """Formats 16 and 212, which hold nearly all ECGs. wfdb would decode every channel."""

    def load(start: int, stop: int, channels: Sequence[int]) -> np.ndarray:
        signals = np.empty((len(channels), stop - start))
        for signal, channel in zip(signals, channels, strict=True):
            name, fmt = header.file_name[channel], header.fmt[channel]
            first, width = header.file_name.index(name), header.file_name.count(name)
            even_start = start - start % 2  # so that format 212 starts on a whole byte
            frame_bytes = width * _BYTES_PER_SAMPLE[fmt]
            data = np.fromfile(
                record.parent / name,
                np.uint8,
                count=int(np.ceil((stop - even_start) * frame_bytes)),
                offset=(header.byte_offset[first] or 0) + int(even_start * frame_bytes),
            )
            skip = (start - even_start) * width + channel - first
            count = stop - start
            digital = data.view("<i2")[skip::width] if fmt == "16" else _unpack_212(data, skip, width, count)
            np.subtract(digital, float(header.baseline[channel]), out=signal)
            signal /= header.adc_gain[channel]
            signal[digital == _INVALID[fmt]] = np.nan
        return signals.T

    return load


def _segment_loader(record: Path, header: Header, per_frame: int) -> Loader:
    """A loader for one segment, with ``per_frame`` samples of each channel in a frame."""
    is_plain = {*header.samps_per_frame, per_frame} == {1} and not any(header.skew)
    if is_plain and set(header.fmt) <= set(_INVALID):
        return _direct_loader(record, header)
    import wfdb

    @functools.cache
    def whole() -> list[np.ndarray]:
        return wfdb.rdrecord(str(record), smooth_frames=False).e_p_signal

    def frames(first: int, last: int, channel: int) -> np.ndarray:
        # wfdb cannot seek in a record of unstated length, nor among the differences of format 8.
        if not header.sig_len or "8" in header.fmt:
            return whole()[channel].reshape(-1, header.samps_per_frame[channel])[first:last].ravel()
        return wfdb.rdrecord(str(record), first, last, [channel], smooth_frames=False).e_p_signal[0]

    def load(start: int, stop: int, channels: Sequence[int]) -> np.ndarray:
        first, last = start // per_frame, -(-stop // per_frame)
        signals = [stretch(frames(first, last, channel), (last - first) * per_frame) for channel in channels]
        return np.column_stack(signals)[start - first * per_frame : stop - first * per_frame]

    return load


def _segments(record: Path, header: Header) -> Iterator[tuple[int, Path, Header]]:
    """First frame, path and header of each segment that is not a gap."""
    first = 0
    for name, n_frames in zip(header.seg_name, header.seg_len, strict=True):
        if name != "~":
            segment = read_header(record.parent / name)
            if n_frames and _count_frames(record.parent / name, segment) < n_frames:
                raise InputError(f"Segment {name} is shorter than {record}.hea says. Copy the record again.")
            segment.n_frames = n_frames
            yield first, record.parent / name, segment
        first += n_frames


def _joined_loader(segments: list[tuple[int, Path, Header]], by_name: bool, per_frame: int) -> Loader:
    """Segments end to end. What a segment lacks is NaN."""
    layout = segments[0][2]

    def load(start: int, stop: int, channels: Sequence[int]) -> np.ndarray:
        signals = np.full((stop - start, len(channels)), np.nan)
        for first, path, segment in segments:
            offset = first * per_frame
            low, high = max(start, offset), min(stop, offset + segment.n_frames * per_frame)
            for column, channel in enumerate(channels if low < high else ()):
                name = layout.sig_name[channel]
                if by_name and name not in segment.sig_name:
                    continue
                own = [segment.sig_name.index(name) if by_name else channel]
                piece = _segment_loader(path, segment, per_frame)(low - offset, high - offset, own)
                signals[low - start : high - start, column] = piece[:, 0]
        return signals

    return load


def rates_hz(record: Path) -> tuple[float, float] | None:
    """The rate of a record's frames and of its ECG samples, if it has a header that gives them."""
    try:
        with _blaming(record):
            header = layout = read_header(record)
            if is_joined(header):
                layout = read_header(record.parent / next(name for name in header.seg_name if name != "~"))
    except InputError:
        return None
    per_frame = ecg_samples_per_frame(layout.sig_name, layout.samps_per_frame)
    return (header.fs, header.fs * per_frame) if header.fs else None


def _read_record(record: Path, fs_hz: float | None) -> Recording:
    with _blaming(record):
        header = read_header(record)
        joined = is_joined(header)
        segments = list(_segments(record, header)) if joined else [(0, record, header)]
        layout = segments[0][2]
        per_frame = ecg_samples_per_frame(layout.sig_name, layout.samps_per_frame)
        if joined:
            n_samples = sum(header.seg_len) * per_frame
            loader = _joined_loader(segments, header.layout == "variable", per_frame)
        else:
            n_samples = _count_frames(record, header) * per_frame
            loader = _segment_loader(record, header, per_frame)

    def load(start: int, stop: int, channels: Sequence[int]) -> np.ndarray:
        with _blaming(record):
            return loader(start, stop, channels)

    fs_hz = limits.settle_rate(str(record), float(header.fs * per_frame) if header.fs else None, fs_hz)
    limits.check_length(str(record), n_samples, fs_hz)
    load(n_samples - 1, n_samples, [0])  # an unknown format or a cut compressed file fails now, not later
    leads, units = tuple(layout.sig_name), tuple(unit or "" for unit in layout.units)
    files, start = tuple(wfdb_files(record)), header.base_datetime
    return Recording(record.name, fs_hz, n_samples, leads, units, load, record, files, start=start)


def _read_packed(header: Member, fs_hz: float | None) -> Recording:
    """A record in an archive. Its files are unpacked into the header's temporary folder."""
    folder = header.path.parent
    record = header.path.rename(folder / f"{header.shown.stem}.hea").with_suffix("")
    for _ in ("segments", "their signal files"):
        for file in wfdb_files(record):
            if file.parent == folder and not file.exists() and (member := header.beside(file.name)):
                member.save(file)
    try:
        recording = _read_record(record, fs_hz)
    except InputError as error:
        raise InputError(str(error).replace(str(folder), str(header.shown.parent))) from None

    def load(start: int, stop: int, channels: Sequence[int], keep: Member = header) -> np.ndarray:
        return recording.loader(start, stop, channels)

    return replace(recording, loader=load)


def read_wfdb(header: InputFile, fs_hz: float | None) -> Recording:
    """Open the record that has this header."""
    if isinstance(header, Member):
        return _read_packed(header, fs_hz)
    return _read_record(header.path.with_suffix(""), fs_hz)
