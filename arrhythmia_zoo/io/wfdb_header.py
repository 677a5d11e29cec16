"""WFDB headers, as header(5) of the WFDB library has them.

Read here and not with wfdb, which misreads some valid fields in silence and takes long to import.
"""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path, PureWindowsPath

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.text import decode

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_RECORD = re.compile(
    rf"[^\s/]+(?:/(?P<segments>\d+))?\s+(?P<signals>\d+)"
    rf"(?:\s+(?P<fs>(?!-){_NUMBER})(?:[/(]\S*)?(?:\s+(?P<length>\d+)(?:\s+(?P<time>\S+)(?:\s+(?P<date>\S+).*)?)?)?)?"
)
_SIGNAL = re.compile(
    r"(?P<file>\S+)\s+(?P<fmt>\d+)(?:x(?P<per_frame>\d+))?(?::(?P<skew>\d+))?(?:\+(?P<offset>\d+))?"
    rf"(?:\s+(?P<gain>{_NUMBER})(?:\((?P<baseline>{_NUMBER})\))?(?:/(?P<units>\S*))?"
    rf"(?P<numbers>(?:\s+{_NUMBER}(?!\S)){{0,5}})(?:\s+(?P<name>.*))?)?"
)
_DEFAULT_GAIN = 200.0
NO_SAMPLES = "0"  # the format of a signal that has no file


@dataclass(frozen=True)
class Signal:
    """A signal's line. ``resolution`` is in bits, and ``first`` is its first sample."""

    file: str
    fmt: str
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: float
    unit: str
    resolution: int
    first: int
    name: str


@dataclass(frozen=True)
class Header:
    """A record has signals, or segments: each with its name and its frames. ``n_frames`` is 0 if it is not stated."""

    fs_hz: float | None
    n_frames: int
    start: datetime | None
    signals: tuple[Signal, ...] = ()
    segments: tuple[tuple[str, int], ...] = ()


def read_header(record: Path) -> Header:
    path = Path(f"{record}.hea")
    if not path.is_file():
        raise InputError(f"The header {path} is missing. Copy all of the record's files to one folder.")
    if path.stat().st_size > limits.MAX_HEADER_BYTES:
        raise InputError(f"{path} is too large to be a WFDB header. Give the record's .hea file.")
    lines = [line for line in map(str.strip, decode(path.read_bytes()).split("\n")) if line[:1] not in "#"]
    if not lines or not (fields := _RECORD.fullmatch(lines[0])):
        raise InputError(
            f"{path} is not a WFDB header: it must start with the record's name, "
            "the number of signals, the sampling rate and the length. Copy or download it again."
        )
    limits.check_channels(str(path), n_signals := int(fields["signals"]))
    if not n_signals:
        raise InputError(f"{path} declares no signal, so its record holds beat marks and no ECG. Give one with an ECG.")
    count, what = (int(fields["segments"]), "segments") if fields["segments"] else (n_signals, "signals")
    if not 0 < count < len(lines):
        raise InputError(f"{path} announces {count} {what} and describes {len(lines) - 1}. Give a complete record.")
    own = float(fields["fs"] or 0) or None, int(fields["length"] or 0), _start(fields["time"], fields["date"])
    if fields["segments"]:
        return Header(*own, segments=tuple(_segment(path, line) for line in lines[1 : 1 + count]))
    return Header(*own, signals=tuple(_signal(path, line, i) for i, line in enumerate(lines[1 : 1 + count])))


def _start(time: str | None, date: str | None) -> datetime | None:
    if not time or not date:
        return None
    try:
        day = datetime.strptime(date, "%d/%m/%y" if re.search(r"/\d\d$", date) else "%d/%m/%Y")
        return day + timedelta(seconds=sum(float(part) * 60**i for i, part in enumerate(reversed(time.split(":")))))
    except (ValueError, OverflowError):
        return None


def _within(path: Path, name: str) -> str:
    # Windows' rules see both kinds of slash, and drive letters too.
    if PureWindowsPath(name).anchor or ".." in PureWindowsPath(name).parts:
        raise InputError(
            f"{path} names {name}, which is outside its folder. Put that file beside it, and mend the name."
        )
    return name


def _unreadable(path: Path, line: str) -> InputError:
    return InputError(f"{path} is damaged in the line that starts {line[:24]!r}. Copy or download it again.")


def _segment(path: Path, line: str) -> tuple[str, int]:
    if not (fields := re.match(r"(\S+)\s+(\d+)(?!\S)", line)):
        raise _unreadable(path, line)
    return _within(path, fields[1]), int(fields[2])


def _signal(path: Path, line: str, index: int) -> Signal:
    if not (fields := _SIGNAL.fullmatch(line)):
        raise _unreadable(path, line)
    numbers = [float(word) for word in (fields["numbers"] or "").split()]
    resolution, zero = (*numbers, 0, 0)[:2]
    return Signal(
        _within(path, fields["file"]),
        fields["fmt"],
        int(fields["per_frame"] or 0) or 1,
        int(fields["skew"] or 0),
        int(fields["offset"] or 0),
        float(fields["gain"] or 0) or _DEFAULT_GAIN,
        float(fields["baseline"] or zero),
        fields["units"] or "mV",
        int(resolution),
        int(numbers[2] if len(numbers) > 2 else zero),
        fields["name"] or f"signal {index}",
    )
