"""What a recording may be at most. Each limit is well above what people really bring."""

import math
import warnings

from arrhythmia_zoo.errors import InputError, InputWarning

MIN_FS_HZ, MAX_FS_HZ = 50.0, 20_000.0
MAX_DAYS = 60
MAX_CHANNELS = 1024
MAX_LINE_CHARS = 1 << 20
MAX_ROW_WISE_CHARS = 1 << 24  # a text file with a whole channel on each line is read in one piece
MAX_ROW_WISE_LINES, MAX_PREAMBLE_LINES = 64, 5000
MAX_HEADER_BYTES = 1 << 24
MAX_ANNOTATION_BYTES = 1 << 27
MAX_WHOLE_BYTES = 1 << 30  # XML, JSON, DICOM and the like are read in one piece
MAX_UNPACKED_BYTES = 1 << 33
MAX_PACKING_RATIO, ANY_RATIO_BYTES = 200, 1 << 26  # a signal packs to a tenth of its size at best
MAX_ARCHIVE_DEPTH = 4
MAX_OUT_OF_ORDER_S = 60.0

RATE_TOLERANCE = 0.005  # real clocks are this close to their nominal rate

ROW_WISE = f"If each line is a channel, the limit is {MAX_ROW_WISE_LINES} lines: export only the ECG leads."


def is_plausible_rate(fs_hz: float) -> bool:
    return MIN_FS_HZ <= fs_hz <= MAX_FS_HZ


def check_rate(fs: float) -> float:
    """The user's sampling rate as a float, if an ECG can have it."""
    try:
        fs_hz = float(fs)
    except (TypeError, ValueError):
        fs_hz = math.nan
    if not is_plausible_rate(fs_hz):
        raise InputError(
            f"The sampling rate (--fs) must be from {MIN_FS_HZ:g} to {MAX_FS_HZ:g} Hz, but is {fs}. "
            "Give the number of samples per second."
        )
    return fs_hz


def settle_rate(name: str, stated_hz: float | None, given_hz: float | None, hint: str = "") -> float:
    """The rate to use: the user's if there is one, else the file's, and never a default."""
    if given_hz is not None:
        if stated_hz is not None and not math.isclose(stated_hz, given_hz, rel_tol=RATE_TOLERANCE):
            warnings.warn(
                f"{name} has a sampling rate of {stated_hz:g} Hz, but --fs says {given_hz:g} Hz. "
                f"Using {given_hz:g} Hz; leave out --fs to use the file's own rate.",
                InputWarning,
                stacklevel=2,
            )
        return given_hz
    if stated_hz is None:
        raise InputError(f"{name} does not state its sampling rate. Give it with --fs HZ (fs= in Python).{hint}")
    if not is_plausible_rate(stated_hz):
        raise InputError(
            f"{name} has a sampling rate of {stated_hz:g} Hz, but an ECG needs {MIN_FS_HZ:g} to "
            f"{MAX_FS_HZ:g} Hz. Give the raw waveform, or its true rate with --fs HZ."
        )
    return stated_hz


def _above(value: float, limit: float) -> str:
    """A figure that is rounded, and still reads as more than the limit."""
    return f"{value:,.0f}" if value >= limit + 1 else f"just over {limit:g}"


def check_channels(name: str, n_channels: int) -> None:
    if n_channels > MAX_CHANNELS:
        raise InputError(f"{name} has {n_channels} channels; the limit is {MAX_CHANNELS}. Export only the ECG leads.")


def check_whole(name: str, n_bytes: int) -> None:
    if n_bytes > MAX_WHOLE_BYTES:
        raise InputError(
            f"{name} would take {_above(n_bytes / 2**30, MAX_WHOLE_BYTES >> 30)} GiB of memory; "
            "the limit for its format is "
            f"{MAX_WHOLE_BYTES >> 30} GiB. Export it as EDF, Parquet or .npy, which are read in pieces."
        )


def check_ratio(name: str, n_bytes: int, packed_bytes: int) -> None:
    if n_bytes > max(MAX_PACKING_RATIO * packed_bytes, ANY_RATIO_BYTES):
        raise InputError(
            f"{name} expands past the limit of {MAX_PACKING_RATIO} times its packed size, which no ECG does. "
            "If you trust the file, unpack it first."
        )


def check_unpacked(name: str, n_bytes: int, packed_bytes: int) -> None:
    check_ratio(name, n_bytes, packed_bytes)
    if n_bytes > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name} expands past the limit of {MAX_UNPACKED_BYTES >> 30} GiB. If you trust the file, unpack it first."
        )


def check_length(name: str, n_samples: int, fs_hz: float) -> None:
    if n_samples <= 0:
        raise InputError(f"{name} holds no samples. Check that the recording was exported completely.")
    days = n_samples / fs_hz / 86_400
    if days > MAX_DAYS:
        raise InputError(
            f"{name} spans {_above(days, MAX_DAYS)} days; the limit is {MAX_DAYS}. "
            "Check its sampling rate and times, or split it."
        )
