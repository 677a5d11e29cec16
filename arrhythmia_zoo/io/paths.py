"""Which files a path stands for, and whether an output may go there."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.limits import MAX_HEADER_BYTES

# The opening comment of our annotation files. It tells them from labels that cannot be made again.
SIGNATURE = "arrhythmia-zoo"
COMMENT = "# "  # stands before each, so that wfdb does not take it for a mark
_PACKED = (".gz", ".bz2", ".xz", ".zip")


def wfdb_record(path: Path) -> Path | None:
    """The WFDB record, without extension, that a path stands for, if any."""
    if path.suffix == ".hea" and os.path.isfile(path):
        return path.with_suffix("")
    if not os.path.isfile(path) and os.path.isfile(f"{path}.hea"):
        return path
    if path.suffix.lower() in (".dat", ".mat") and os.path.isfile(path.with_suffix(".hea")):
        return path.with_suffix("")
    return None


def named_in_header(header: bytes) -> tuple[list[str], list[str]]:
    """The signal files, and the segments, that a WFDB header names. Quick, and lenient with a damaged header."""
    # The first word of each line that is no comment.
    names = re.findall(r"(?m)^[ \t]*([^\s#~/]\S*)", header.decode("utf-8-sig", "ignore"))
    parts = list(dict.fromkeys(names[1:]))
    return ([], parts) if parts and "/" in names[0] else (parts, [])


def wfdb_files(record: Path, is_segment: bool = False) -> list[Path]:
    """A record's header, then every file that it names."""
    header = Path(f"{record}.hea")
    signals, segments = named_in_header(first_bytes(header, MAX_HEADER_BYTES))
    files = [header, *(record.parent / name for name in signals)]
    for name in () if is_segment else segments:
        files += wfdb_files(record.parent / name, is_segment=True)
    return files


def split_inner(path: Path) -> tuple[Path, str]:
    """``export.zip/a/b.csv`` as the file on disk and the place within it. That is "" for any other path."""
    file = next((parent for parent in path.parents if os.path.isfile(parent)), path)
    return file, "" if file == path else path.relative_to(file).as_posix()


def input_files(source: Path) -> list[Path]:
    """The files on disk that a recording's path stands for."""
    record = wfdb_record(source)
    return wfdb_files(record) if record else [split_inner(source)[0]]


def input_name(source: Path) -> str:
    """The file's name without its extension, or the record's name. ``signal.csv/2`` is ``signal_2``."""
    if record := wfdb_record(source):
        return record.name
    is_part = re.fullmatch(r"(sheet)?\d+", source.name) and split_inner(source)[1]
    if is_part and (source.parent.suffix or source.parent.name.startswith("sheet") or os.path.isfile(source.parent)):
        return f"{input_name(source.parent)}_{source.name}"
    return re.sub(r"(?i)(?<=.)\.[a-z]\w{1,6}$", "", source.stem) if source.suffix.lower() in _PACKED else source.stem


def annotation_path(record: Path, annotator: str) -> Path:
    """``<record>.<annotator>``. For a file such as ``night.edf``, also ``night.<annotator>``."""
    path = Path(f"{record}.{annotator}")
    if os.path.isfile(record) and not os.path.exists(path):
        return record.parent / f"{record.stem}.{annotator}"
    return path


def identity(path: Path) -> tuple[int, int] | None:
    """The same for every name of one file, such as a link to it. None if there is no file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def check_not_inputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    protected = set(map(identity, inputs)) - {None}
    for path in outputs:
        if identity(path) in protected:
            raise InputError(f"{path} is an input and would be overwritten. Choose another place or name.")


def check_writable(path: Path) -> None:
    """Fail now, and not after the work, if a file cannot be written there."""
    folder = next(parent for parent in path.absolute().parents if os.path.exists(parent))
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"Cannot write {path}: it is a folder or a device. Give the name of a file.")
    if not folder.is_dir():
        raise InputError(f"Cannot write {path}: {folder} is a file, not a folder. Choose another place.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write {path}: {folder} is read-only. Choose another place with --out.")


def check_annotator(annotator: str) -> None:
    is_other_format = annotator.lower() in ("hea", "dat", "mat", "edf", "bdf", "npy", "csv", "json", "html")
    if is_other_format or not re.fullmatch(r"\w{1,32}", annotator, re.ASCII):
        raise InputError(
            f"{annotator!r} cannot be an annotator's name. Give --wfdb letters and digits that are not "
            "another format's extension, such as zoo."
        )


def check_annotation_output(record: Path, annotator: str) -> Path:
    """The path for a new annotation file. It may replace only one that we wrote."""
    check_annotator(annotator)
    path = Path(f"{record}.{annotator}")
    if os.path.isfile(path) and (annotator.lower() == "atr" or SIGNATURE.encode() not in first_bytes(path)):
        raise InputError(f"{path} holds other labels, which would be lost. Give --wfdb another name, such as zoo.")
    return path


def first_bytes(path: Path, count: int = 256) -> bytes:
    """The start of a file; empty if it cannot be read."""
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError:
        return b""
