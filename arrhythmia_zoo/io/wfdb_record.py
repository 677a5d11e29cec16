"""WFDB records: one or many segments, in any signal format that the wfdb package reads."""

import functools
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.grid import ecg_samples_per_frame, stretch
from arrhythmia_zoo.io.paths import wfdb_files
from arrhythmia_zoo.io.source import InputFile, Member
from arrhythmia_zoo.io.wfdb_header import NO_SAMPLES, Header, Signal, read_header
from arrhythmia_zoo.recording import Loader, Recording

_BYTES_PER_SAMPLE = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4, "212": 3 / 2}
_BYTES_PER_SAMPLE |= {"310": 4 / 3, "311": 4 / 3}
_INVALID = {"16": -(1 << 15), "212": -(1 << 11)}
# The counts of one of a file's signals, from one frame to another. Invalid ones are NaN.
_Reader = Callable[[int, int, int], np.ndarray]


@contextmanager
def _blaming(record: Path) -> Iterator[None]:
    """wfdb reports a damaged record with any kind of exception, a bare ``Exception`` included."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"The WFDB record {record} is damaged ({error}). Copy or download it again.") from error


def _files(header: Header) -> dict[str, list[Signal]]:
    """The signals that each file holds, in their order."""
    files: dict[str, list[Signal]] = {}
    for signal in (signal for signal in header.signals if signal.fmt != NO_SAMPLES):
        files.setdefault(signal.file, []).append(signal)
    return files


def _count_frames(record: Path, header: Header) -> int:
    """The record's length, checked against the size of each signal file."""
    held = []
    for name, signals in _files(header).items():
        path, first = record.parent / name, signals[0]
        if not path.is_file():
            raise InputError(f"The signal file {path} is missing. Put it beside {record.name}.hea.")
        if first.fmt not in _BYTES_PER_SAMPLE:  # compressed: the size says nothing
            continue
        n_bytes, width = max(path.stat().st_size - first.offset, 0), sum(signal.per_frame for signal in signals)
        held.append(int(n_bytes / (width * _BYTES_PER_SAMPLE[first.fmt]) + 1e-6))
        if held[-1] < header.n_frames:
            raise InputError(
                f"{path} is truncated: it holds {held[-1]:,} samples per signal, but its header says "
                f"{header.n_frames:,}. Copy or download it again."
            )
    return header.n_frames or min(held, default=0)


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


def _direct_reader(path: Path, signals: list[Signal]) -> _Reader:
    """Formats 16 and 212, which hold nearly all ECGs. wfdb would decode every channel."""
    fmt, width = signals[0].fmt, len(signals)
    frame_bytes = width * _BYTES_PER_SAMPLE[fmt]

    def read(first: int, last: int, column: int) -> np.ndarray:
        even = first - first % 2  # so that format 212 starts on a whole byte
        count, offset = int(np.ceil((last - even) * frame_bytes)), signals[0].offset + int(even * frame_bytes)
        data, skip = np.fromfile(path, np.uint8, count, offset=offset), (first - even) * width + column
        digital = data.view("<i2")[skip::width] if fmt == "16" else _unpack_212(data, skip, width, last - first)
        counts = digital.astype(np.float64)
        counts[digital == _INVALID[fmt]] = np.nan
        return counts

    return read


def _library_reader(path: Path, signals: list[Signal], n_frames: int) -> _Reader:
    """Any other format. wfdb decodes it, from a header in the one spelling that it reads rightly."""
    import wfdb

    folder = Path(tempfile.mkdtemp(prefix="arrhythmia-zoo-"))
    lines = (f"x.dat {s.fmt}x{s.per_frame}:{s.skew}+{s.offset} 1(0) {s.resolution} 0 {s.first}\n" for s in signals)
    (folder / "x.hea").write_text(f"x {len(signals)} 250 {n_frames}\n{''.join(lines)}")
    try:
        (folder / "x.dat").symlink_to(path.absolute())
    except OSError:  # Windows allows links only to some users
        shutil.copyfile(path, folder / "x.dat")

    @functools.cache
    def whole() -> list[np.ndarray]:
        return wfdb.rdrecord(str(folder / "x"), smooth_frames=False).e_p_signal

    def read(first: int, last: int, column: int) -> np.ndarray:
        if signals[0].fmt == "8":  # wfdb cannot seek among differences
            return whole()[column].reshape(-1, signals[column].per_frame)[first:last].flatten()
        return wfdb.rdrecord(str(folder / "x"), first, last, [column], smooth_frames=False).e_p_signal[0]

    weakref.finalize(read, shutil.rmtree, folder, ignore_errors=True)
    return read


def _segment_loader(record: Path, header: Header, per_frame: int) -> Loader:
    """A loader for one segment, with ``per_frame`` samples of each channel in a frame."""
    files = _files(header)

    @functools.cache
    def reader(name: str) -> _Reader:
        if all(each.fmt in _INVALID and each.per_frame == 1 and not each.skew for each in files[name]):
            return _direct_reader(record.parent / name, files[name])
        return _library_reader(record.parent / name, files[name], _count_frames(record, header))

    def physical(first: int, last: int, signal: Signal) -> np.ndarray:
        if signal.fmt == NO_SAMPLES:
            return np.full((last - first) * per_frame, np.nan)
        counts = reader(signal.file)(first, last, [each is signal for each in files[signal.file]].index(True))
        counts -= signal.baseline
        counts /= signal.gain
        return stretch(counts, (last - first) * per_frame)

    def load(start: int, stop: int, channels: Sequence[int]) -> np.ndarray:
        first, last = start // per_frame, -(-stop // per_frame)
        signals = np.stack([physical(first, last, header.signals[channel]) for channel in channels])
        return signals.T[start - first * per_frame : stop - first * per_frame]

    return load


def _segments(record: Path, header: Header) -> Iterator[tuple[int, Path, Header]]:
    """First frame, path and header of each segment that is not a gap."""
    first = 0
    for name, n_frames in header.segments:
        if name != "~":
            segment = read_header(record.parent / name)
            if n_frames and _count_frames(record.parent / name, segment) < n_frames:
                raise InputError(f"Segment {name} is shorter than {record}.hea says. Copy the record again.")
            yield first, record.parent / name, replace(segment, n_frames=n_frames)
        first += n_frames


def _joined_loader(segments: list[tuple[int, Path, Header]], per_frame: int) -> Loader:
    """Segments end to end. What a segment lacks is NaN. Behind a first one without frames, signals go by name."""
    layout = segments[0][2]

    def load(start: int, stop: int, channels: Sequence[int]) -> np.ndarray:
        signals = np.full((stop - start, len(channels)), np.nan)
        for first, path, segment in segments:
            offset = first * per_frame
            low, high = max(start, offset), min(stop, offset + segment.n_frames * per_frame)
            for column, channel in enumerate(channels if low < high else ()):
                names, name = _names(segment), layout.signals[channel].name
                if layout.n_frames or name in names:
                    own = [channel if layout.n_frames else names.index(name)]
                    piece = _segment_loader(path, segment, per_frame)(low - offset, high - offset, own)
                    signals[low - start : high - start, column] = piece[:, 0]
        return signals

    return load


def _names(header: Header) -> tuple[str, ...]:
    return tuple(signal.name for signal in header.signals)


def _per_frame(header: Header) -> int:
    return ecg_samples_per_frame(_names(header), [signal.per_frame for signal in header.signals])


def rates_hz(record: Path) -> tuple[float, float] | None:
    """The rate of a record's frames and of its ECG samples, if it has a header that gives them."""
    try:
        with _blaming(record):
            header = layout = read_header(record)
            if header.segments:
                layout = read_header(record.parent / next(name for name, _ in header.segments if name != "~"))
            return (header.fs_hz, header.fs_hz * _per_frame(layout)) if header.fs_hz else None
    except InputError:
        return None


def _read_record(record: Path, fs_hz: float | None) -> Recording:
    with _blaming(record):
        header = read_header(record)
        segments = list(_segments(record, header)) if header.segments else [(0, record, header)]
        layout = segments[0][2]
        per_frame = _per_frame(layout)
        if header.segments:
            n_frames, loader = sum(length for _, length in header.segments), _joined_loader(segments, per_frame)
        else:
            n_frames, loader = _count_frames(record, header), _segment_loader(record, header, per_frame)

    def load(start: int, stop: int, channels: Sequence[int]) -> np.ndarray:
        with _blaming(record):
            return loader(start, stop, channels)

    n_samples = n_frames * per_frame
    fs_hz = limits.settle_rate(str(record), header.fs_hz and header.fs_hz * per_frame, fs_hz)
    limits.check_length(str(record), n_samples, fs_hz)
    load(n_samples - 1, n_samples, [0])  # an unknown format or a cut compressed file fails now, not later
    ends = list(accumulate(length * per_frame for _, length in header.segments))
    skips = tuple(
        (end - n * per_frame, end) for (name, n), end in zip(header.segments, ends, strict=True) if name == "~"
    )
    units, files = tuple(signal.unit for signal in layout.signals), tuple(wfdb_files(record))
    return Recording(
        record.name, fs_hz, n_samples, _names(layout), units, load, record, files, start=header.start, skips=skips
    )


def _read_packed(header: Member, fs_hz: float | None) -> Recording:
    """A record in an archive. Its files are unpacked into the header's temporary folder."""
    folder = header.path.parent
    record = header.path.rename(folder / f"{header.shown.stem}.hea").with_suffix("")
    for _ in ("segments", "their signal files"):
        for file in wfdb_files(record):
            is_new = file.is_relative_to(folder) and ".." not in file.parts and not file.exists()
            if is_new and (member := header.beside(file.relative_to(folder).as_posix())):
                file.parent.mkdir(parents=True, exist_ok=True)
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
