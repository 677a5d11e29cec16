"""Taking a database from an archive or a folder that the user already has."""

import hashlib
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path, PurePosixPath

from arrhythmia_zoo.datasets.catalogue import Database
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.io.atomic import atomic_file

_Found = tuple[PurePosixPath, Callable[[], bytes]]


def local_path(database: Database, folder: Path, path: PurePosixPath) -> Path:
    """Where a file goes, given its path on the server."""
    return folder / (path if database.keeps_folders else path.name)


def adopt(database: Database, source: Path, folder: Path, wanted: set[str] | None) -> None:
    """Copy the database's files from any depth. Each is checked if its checksum is pinned, or listed in the copy."""
    with ExitStack() as stack:
        try:
            found = sorted(_files(database, source, stack), key=lambda each: len(each[0].parts))
            checksums = dict(database.pinned) | _listed(found)
            chosen = _choose(database, found, wanted)
            if not chosen:
                raise InputError(f"{source} holds no files of {database.name}. Give what {database.page} offers.")
            for own, (path, read) in chosen.items():
                content, sha256 = read(), checksums.get(path.as_posix()) or dict(database.pinned).get(path.name)
                if sha256 not in (None, hashlib.sha256(content).hexdigest()):
                    raise InputError(f"{path.name} in {source} does not match its checksum. Get it again.")
                with atomic_file(local_path(database, folder, own)) as draft:
                    draft.write_bytes(content)
        except (OSError, zipfile.BadZipFile, RuntimeError) as error:
            raise InputError(f"Cannot read {source} ({error}). Give a zip archive or a folder.") from error
    if unchecked := [path for path, _ in chosen.values() if not {path.as_posix(), path.name} & checksums.keys()]:
        message = f"{len(unchecked):,} files from {source} have no known checksum, and were taken as they are."
        warnings.warn(message, InputWarning, stacklevel=3)
    if lacking := [name for name in database.fixed_files if name.endswith(".csv") and not (folder / name).is_file()]:
        message = f"{source} lacks {', '.join(lacking)}. Get that from {database.page}, and give it to --from too."
        warnings.warn(message, InputWarning, stacklevel=3)


def _files(database: Database, source: Path, stack: ExitStack) -> Iterator[_Found]:
    if source.is_dir():
        paths = (path for path in sorted(source.rglob("*")) if path.is_file())
        yield from ((PurePosixPath(path.relative_to(source).as_posix()), path.read_bytes) for path in paths)
    elif source.name in database.fixed_files:
        yield PurePosixPath(source.name), source.read_bytes
    else:
        archive = stack.enter_context(zipfile.ZipFile(source))
        yield from ((PurePosixPath(name), partial(archive.read, name)) for name in archive.namelist())


def _listed(found: list[_Found]) -> dict[str, str]:
    path, read = next((each for each in found if each[0].name == "SHA256SUMS.txt"), (PurePosixPath(), bytes))
    lines = re.findall(r"(?m)^([0-9a-f]{64}) [ *]?(.+?)\r?$", read().decode(errors="replace"))
    return {(path.parent / name).as_posix(): sha256 for sha256, name in lines}


def _choose(database: Database, found: list[_Found], wanted: set[str] | None) -> dict[PurePosixPath, _Found]:
    """By the end of its path that the database knows. A copy may have lost the server's folders. The topmost counts."""
    pattern = f"{database.files}|{database.members}"
    pattern = pattern if database.keeps_folders else re.sub(r"(?:\([^()]*\)|[^|()/])*/", "", pattern)
    chosen: dict[PurePosixPath, _Found] = {}
    for path, read in found:
        ends = ("/".join(path.parts[-count:]) for count in range(1, len(path.parts) + 1))
        own = next((end for end in ends if re.fullmatch(pattern, end)), None)
        if own and (wanted is None or path.stem in wanted or own in database.fixed_files):
            chosen.setdefault(PurePosixPath(own), (path, read))
    return chosen
