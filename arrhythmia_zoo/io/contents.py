"""The recordings in a folder, in an archive, or in a file that holds several.

Such a file is treated like a folder, so each recording has a path: ``export.zip/ecg.csv``, or ``signal.csv/2``.
"""

import os
import posixpath
import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.formats import FORMATS, TEXT, identify
from arrhythmia_zoo.io.paths import named_in_header, split_inner, wfdb_record
from arrhythmia_zoo.io.source import InputFile, Member, NoRecording

SUFFIXES = tuple(dict.fromkeys(suffix for row in FORMATS for suffix in row.suffixes.split()))
# Many other files have these names, or none. They count only if their content is that of an ECG format.
_VAGUE = re.compile(r"\.xml|\.jsonl?|\.ecg|\.wav|\.?\d*")
_PAPERWORK = re.compile(r"(readme|licen[cs]e|sha\d+sums|md5sums|records|annotators)(\.txt)?|[.].*|~\$.*", re.I)
_OUR_TABLES = (b"sample,time_s,label,confidence,", b"input,status,", b"kind,start_s,end_s,")
# An account's export has a table for every kind of measurement: a name that shows its folder, and those of its ECGs.
_EXPORTS = (
    (r"(.*/|)(?:raw_tracker_\w+|raw_hr_hr|aggregates_steps)\.csv", r"signal\.csv"),
    (r"(.*/|)(?:respiration_thoracic|acceleration_X)\.wav", r"(?i)(?:.*/.*|ecg.*\.wav)"),  # Hexoskin
    (r"(.*/|)(?:BVP|EDA)\.csv", r"(?!(?:ACC|BVP|EDA|HR|IBI|TEMP|tags)\.csv$|info\.txt$).*"),  # Empatica's E4
    (r"((?:.*/)?digital_biomarkers/).*", r""),  # and its EmbracePlus
    (r"((?:.*/)?(?:Takeout/Fitbit|MyFitbitData)/).*", r"(?i).*ecg[^/]*\.csv"),
)


def _is_recording(name: str, source: InputFile) -> bool:
    *folders, file_name = name.split("/")
    if _PAPERWORK.fullmatch(file_name) or any(folder.startswith((".", "__MACOSX")) for folder in folders):
        return False
    is_vague = bool(_VAGUE.fullmatch(source.suffix))
    try:
        if is_vague:
            return identify(source) is not TEXT
        return source.suffix in SUFFIXES and not source.head(64).removeprefix(b"\xef\xbb\xbf").startswith(_OUR_TABLES)
    except (InputError, OSError):
        return not is_vague  # so that it is reported as failed


def select(files: Mapping[str, InputFile], parts: set[str] | None = None) -> list[str]:
    """The names of those files that are worth opening as recordings. ``parts`` collects what WFDB headers name."""
    names = list(files)
    for mark, ecg in _EXPORTS:
        for root in {match[1] for name in names if (match := re.fullmatch(mark, name))}:
            names = [name for name in names if not name.startswith(root) or re.fullmatch(ecg, name[len(root) :])]
    # Signal files and segments are read through their record's header.
    parts = set() if parts is None else parts
    for name in (name for name in names if name.endswith(".hea")):
        try:
            signals, segments = named_in_header(files[name].head(limits.MAX_HEADER_BYTES))
        except (InputError, OSError):
            continue
        parts |= {posixpath.join(posixpath.dirname(name), part) for part in signals + [f"{s}.hea" for s in segments]}
    return [name for name in names if name not in parts and _is_recording(name, files[name])]


def chosen_members(source: InputFile, members: Mapping[str, Member]) -> list[str]:
    """An archive's only file is taken whatever its name."""
    names = list(members) if len(members) == 1 else select(members)
    limits.check_ratio(str(source), sum(members[name].stated_bytes for name in names), source.packed_bytes)
    return names


def inner_paths(source: InputFile) -> list[str]:
    """Where each recording is within a file: just "" if the file is one, or has only one."""
    found = identify(source)
    if found.holds == "one":
        return [""]
    inside = found.load(source)(source)
    if found.holds == "parts":
        paths = [str(number + 1) for number in range(len(inside))]
    else:
        names = chosen_members(source, inside)
        # Popped, so that no more than one member at a time waits on disk.
        paths = [
            posixpath.join(name * (len(names) > 1), inner).rstrip("/")
            for name in names
            for inner in _listed(inside.pop(name))
        ]
    return [""] if len(paths) == 1 and (found.holds == "parts" or len(names) == 1) else paths


def _listed(source: InputFile) -> list[str]:
    """A file that cannot be looked into counts as one recording. Reading it then says what is wrong."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return inner_paths(source)
    except NoRecording:
        return []
    except (InputError, OSError):
        return [""]


def _in_folder(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"Cannot list {error.filename}: {error.strerror}. Check its permissions.") from error

    parts: set[str] = set()
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = [Path(parent, name) for name in sorted(names)]
        within = Path(parent).relative_to(folder)
        # A broken link is reported as failed; a pipe would never answer.
        files = {
            (within / path.name).as_posix(): InputFile(path) for path in paths if path.is_file() or not path.exists()
        }
        for name in select(files, parts):
            yield from _in_file(files[name].shown)


def _in_file(path: Path) -> list[Path]:
    if wfdb_record(path) or not os.path.isfile(path):
        return [path]
    return [path / inner for inner in _listed(InputFile(path))]


def is_folder(path: Path) -> bool:
    """Whether a path stands for a folder, or for a file with several recordings."""
    return not wfdb_record(path) and (os.path.isdir(path) or len(list_recordings(path)) > 1)


def list_recordings(source: str | os.PathLike[str]) -> list[Path]:
    """The path of each recording in a folder, an archive or a file. `read` and `classify` take these paths.

    Examples
    --------
    >>> for path in az.list_recordings("export.zip"):  # doctest: +SKIP
    ...     print(az.read(path).start, az.classify(path).summary()["counts"])
    """
    path = Path(os.path.expanduser(source))
    if os.path.isdir(path) and not wfdb_record(path):
        return list(_in_folder(path))
    file, inner = split_inner(path)
    if inner and not Path(inner).suffix and not inner.isdecimal():  # perhaps a folder in an archive
        return [each for each in _in_file(file) if each.is_relative_to(path)] or [path]
    return _in_file(path)
