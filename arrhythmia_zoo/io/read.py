"""Any supported file or array, as a Recording. Each reader is imported only when its format turns up."""

import os
from dataclasses import replace
from pathlib import Path

from numpy.typing import ArrayLike

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.array import read_array, read_npy
from arrhythmia_zoo.io.edf import BDF_MAGIC, EDF_MAGIC, read_edf
from arrhythmia_zoo.io.paths import wfdb_record
from arrhythmia_zoo.io.recording import Recording


def _read_path(path: Path, fs_hz: float | None) -> Recording:
    if record := wfdb_record(path):
        from arrhythmia_zoo.io.wfdb_record import read_wfdb

        return read_wfdb(record, fs_hz)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give one of the recordings in it.")
    if not path.exists():
        raise InputError(f"There is no file {path}, and no WFDB record of that name. Check the path.")
    if not path.is_file():
        raise InputError(f"{path} is not a regular file. Save the samples to a file, or use `stream`.")
    with path.open("rb") as file:
        start = file.read(256)
    if not start:
        raise InputError(f"{path} is empty. Check that the recording was exported completely.")
    if start.startswith(b"\x93NUMPY"):
        return read_npy(path, fs_hz)
    is_edf = start.startswith((EDF_MAGIC, BDF_MAGIC)) and b"\n" not in start and b"\r" not in start
    if is_edf or path.suffix.lower() in (".edf", ".bdf"):
        return read_edf(path, fs_hz)
    from arrhythmia_zoo.io.table.read import read_table

    return read_table(path, fs_hz)


def read(source: str | os.PathLike[str] | ArrayLike | Recording, fs: float | None = None) -> Recording:
    """Open a recording.

    Parameters
    ----------
    source
        A WFDB record, an EDF, BDF or .npy file, delimited text, or an array of samples.
    fs
        The sampling rate in Hz. Needed when the source does not give it; otherwise it overrides the
        source's rate, with a warning if the two disagree.
    """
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
