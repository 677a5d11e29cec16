"""From the paths that the user gives to a list of recordings, each with a name of its own."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.paths import first_bytes, wfdb_files, wfdb_record

SUMMARY_NAME = "summary"
_SUFFIXES = (".hea", ".edf", ".bdf", ".npy", ".csv", ".tsv", ".txt", ".dat")
_PAPERWORK = re.compile(r"(readme|licen[cs]e|sha\d+sums|md5sums|records|annotators)\.txt", re.I)
_OUR_TABLES = (b"sample,time_s,label,confidence,", b"input,status,")


def _recordings_in(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"Cannot list {error.filename}: {error.strerror}. Check its permissions.") from error

    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        files = [Path(parent, name) for name in sorted(names) if name.lower().endswith(_SUFFIXES)]
        files = [path for path in files if not path.name.startswith(".") and not _PAPERWORK.fullmatch(path.name)]
        # Signal files and segments are read through their record's header.
        parts = {part for path in files if path.suffix == ".hea" for part in wfdb_files(path.with_suffix(""))[1:]}
        for path in files:
            if path not in parts and not (path.is_file() and first_bytes(path).startswith(_OUR_TABLES)):
                yield path


def is_folder(path: Path) -> bool:
    return os.path.isdir(path) and not wfdb_record(path)


def find_recordings(sources: Iterable[Path]) -> list[Path]:
    """Each recording once, in the order given. Folders are searched, with their subfolders."""
    found: dict[str, Path] = {}
    for source in sources:
        recordings = list(_recordings_in(source)) if is_folder(source) else [source]
        if not recordings:
            raise InputError(f"{source} holds no recordings ({', '.join(_SUFFIXES)}). Name other files one by one.")
        for path in recordings:
            record = wfdb_record(path)
            found.setdefault(os.path.abspath(f"{record}.hea" if record else path), path)
    return list(found.values())


def input_name(source: Path) -> str:
    """The file's name without its extension, or the record's name."""
    record = wfdb_record(source)
    return record.name if record else source.stem


def output_names(sources: list[Path]) -> list[str]:
    """A different name for each input: its own if possible, else with its folder, extension or a number."""

    def clashing(names: list[str]) -> list[bool]:
        # Some file systems do not tell letter cases apart.
        counts = Counter(name.casefold() for name in (SUMMARY_NAME, *names))
        return [counts[name.casefold()] > 1 for name in names]

    names = list(map(input_name, sources))
    for longer in (
        lambda name, path: f"{path.absolute().parent.name}_{name}",
        lambda name, path: f"{name}_{path.suffix[1:] or 'hea'}",
    ):
        names = [
            longer(name, path) if clashes else name
            for name, path, clashes in zip(names, sources, clashing(names), strict=True)
        ]
    taken, unique = {SUMMARY_NAME}, []
    for name in names:
        candidate, number = name, 1
        while candidate.casefold() in taken:
            number += 1
            candidate = f"{name}_{number}"
        taken.add(candidate.casefold())
        unique.append(candidate)
    return unique
