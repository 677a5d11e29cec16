"""Any supported file or array, as a Recording. Each reader is imported only when its format turns up."""

import os
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from numpy.typing import ArrayLike

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.array import read_array
from arrhythmia_zoo.io.contents import chosen_members, inner_paths
from arrhythmia_zoo.io.dates import check_start
from arrhythmia_zoo.io.formats import WFDB, identify
from arrhythmia_zoo.io.paths import input_name, split_inner, wfdb_record
from arrhythmia_zoo.io.source import InputFile
from arrhythmia_zoo.recording import Recording


def _read_source(source: InputFile, inner: str, fs_hz: float | None) -> Recording:
    """The recording at ``inner`` within a file. With no ``inner``, the file's only one."""
    found = identify(source)
    reader = found.load(source)
    if found.holds == "one" and not inner:
        return reader(source, fs_hz)
    if found.holds == "parts":
        parts = reader(source)
        numbered = {str(number + 1): part for number, part in enumerate(parts)}
        if part := numbered.get(inner or "1" * (len(parts) == 1)):
            return part(fs_hz)
    if found.holds == "files":
        members = reader(source)
        for name in (f"{inner}.hea", *(path.as_posix() for path in (Path(inner), *Path(inner).parents))):
            if name in members:
                return _read_source(members[name], inner[len(name) + 1 :], fs_hz)
        if len(names := chosen_members(source, members)) == 1:
            return _read_source(members[names[0]], inner, fs_hz)

    paths = inner_paths(source)
    if inner and paths == [""]:
        raise InputError(f"{source} is one recording, with no {inner} in it. Give the file itself.")
    if not paths:
        raise InputError(f"{source} ({found.name}) holds no ECG recording. Check that the export includes the ECGs.")
    if len(paths) == 1 and paths[0] and not inner:
        return _read_source(source, paths[0], fs_hz)
    problem = f"has no recording {inner}" if inner else f"holds {len(paths):,} recordings"
    raise InputError(
        f"{source} {problem}. Name one as in a folder, such as {source.shown / paths[0]}. "
        "In Python, az.list_recordings gives them all."
    )


def _read_path(path: Path, fs_hz: float | None) -> Recording:
    if record := wfdb_record(path):
        header = InputFile(Path(f"{record}.hea"))
        return WFDB.load(header)(header, fs_hz)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give one of the recordings in it.")
    file, inner = split_inner(path)
    if not file.exists():
        raise InputError(f"There is no file {path}, and no WFDB record of that name. Check the path.")
    if not file.is_file():
        raise InputError(f"{path} is not a regular file. Save the samples to a file, or use `stream`.")
    return replace(_read_source(InputFile(file), inner, fs_hz), name=input_name(path), path=path, files=(file,))


def read(
    source: str | os.PathLike[str] | ArrayLike | Recording,
    fs: float | None = None,
    *,
    start: datetime | str | None = None,
) -> Recording:
    """Open a recording.

    Parameters
    ----------
    source
        A file in any format of docs/inputs.md, a WFDB record, a path from `list_recordings`, or an array of samples.
    fs
        The sampling rate in Hz. Needed when the source does not give it; otherwise it overrides the
        source's rate, with a warning if the two disagree.
    start
        The date and time of the first sample, such as ``"2024-03-09 22:15"``. It overrides the source's own.

    Examples
    --------
    >>> read([0.0] * 500, fs=250, start="2024-03-09 22:15").duration_s
    2.0
    """
    if start is not None:
        start = check_start(start)
        return replace(read(source, fs), start=start)
    fs_hz = None if fs is None else limits.check_rate(fs)
    if isinstance(source, Recording):
        return replace(source, fs_hz=limits.settle_rate(source.name, source.fs_hz, fs_hz))
    if not isinstance(source, str | os.PathLike):
        return read_array(source, fs_hz)
    try:
        return _read_path(Path(os.path.expanduser(source)), fs_hz)
    except OSError as error:
        raise InputError(
            f"Cannot read {source}: {error.strerror or error}. Check the path and its permissions."
        ) from error
