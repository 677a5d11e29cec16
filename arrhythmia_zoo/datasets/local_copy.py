"""Finding a database's files in an archive or a folder that the user already has."""

import hashlib
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from arrhythmia_zoo.datasets.catalogue import CHECKSUMS, Database
from arrhythmia_zoo.errors import InputError, InputWarning

BAD_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError)

_Found = tuple[PurePosixPath, Callable[[], bytes]]


def files_of_copy(database: Database, source: Path, wanted: set[str] | None) -> Iterator[tuple[PurePosixPath, bytes]]:
    """Each file's path in the database, and its content. It is checked if its checksum is pinned or in the copy."""
    unchecked = 0
    with ExitStack() as stack:
        try:
            found = sorted(_files(database, source, stack), key=lambda each: len(each[0].parts))
            pinned, listed = dict(database.pinned), _listed(found)
            if not (chosen := _choose(database, found, wanted)):
                raise InputError(f"{source} holds no files of {database.name}. Give what {database.page} offers.")
            for own, (path, read) in chosen.items():
                content, sha256 = read(), listed.get(path.as_posix()) or pinned.get(path.name)
                is_damaged = path.suffix == ".zip" and not is_sound_archive(io.BytesIO(content))
                if is_damaged or sha256 not in (None, hashlib.sha256(content).hexdigest()):
                    raise InputError(f"{path.name} in {source} is damaged, or has the wrong checksum. Get it again.")
                unchecked += sha256 is None and path.suffix != ".zip"
                yield own, content
        except (OSError, *BAD_ARCHIVE) as error:
            raise InputError(f"Cannot read {source} ({error}). Give a zip archive or a folder.") from error
    if unchecked:
        message = f"{unchecked:,} files from {source} have no known checksum, and were taken as they are."
        warnings.warn(message, InputWarning, stacklevel=4)


def is_sound_archive(file: Path | IO[bytes]) -> bool:
    """Whether it is a zip archive in which every member has its checksum."""
    with suppress(OSError, ValueError, *BAD_ARCHIVE), zipfile.ZipFile(file) as archive:
        return archive.testzip() is None
    return False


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
    path, read = next((each for each in found if each[0].name == CHECKSUMS), (PurePosixPath(), bytes))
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
        if own and (wanted is None or database.record_of(path) in {None, *wanted}):
            chosen.setdefault(PurePosixPath(own), (path, read))
    return chosen
