"""Fetching databases from PhysioNet, each into one folder."""

import logging
import os
import posixpath
import re
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import NamedTuple

import pooch
import requests
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from arrhythmia_zoo.datasets.catalogue import DATABASES, Database, data_home
from arrhythmia_zoo.datasets.own_copy import adopt, local_path
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.io.atomic import atomic_file

__all__ = ["download"]

CHECKSUMS = "SHA256SUMS.txt"
RETRIES = 3
_CONNECTIONS = 4
_NOTICES = ("LICENSE.txt", "RECORDS")
_EXTENSIONS = (
    "hea",
    "dat",
    "mat",
    "atr",
    "qrs",
    "qrsc",
    "q1c",
    "i",
    "ii",
    "iii",
    "avr",
    "avl",
    "avf",
    *(f"v{n}" for n in range(1, 7)),
)


class _File(NamedTuple):
    """A file on the server. ``path`` is relative to the database's address."""

    path: PurePosixPath
    sha256: str | None
    is_optional: bool = False


class _NotFound(Exception):
    """The server has no such file. Unlike the errors that pooch knows, that is not tried again."""


def find_database(name: str) -> Database:
    if name not in DATABASES:
        raise InputError(f"There is no database named {name!r}. Choose from: {', '.join(DATABASES)}.")
    return DATABASES[name]


def download(
    name: str,
    records: Iterable[str | int] | str | None = None,
    progress: bool = True,
    source: str | os.PathLike[str] | None = None,
) -> Path:
    """Make sure that a database is on disk and intact, and return its folder.

    Only missing and damaged files are fetched, so a call that finds everything in place needs no network.

    Parameters
    ----------
    name
        A key of ``catalogue.DATABASES``, such as "mitdb".
    records
        Record names, such as ``["100", "208"]``. By default, all of them.
    progress
        Whether to show a progress bar on stderr.
    source
        A zip archive or a folder of the database that is already at hand. Its files are copied, with no network.
    """
    database = find_database(name)
    folder = data_home() / name
    wanted = None if records is None else {records} if isinstance(records, str) else set(map(str, records))
    if source is not None:
        adopt(database, Path(os.path.expanduser(source)), folder, wanted)
        for name in (name for name in database.fixed_files if name.endswith(".zip") and (folder / name).is_file()):
            _unpack(database, folder / name, wanted)
        return folder
    with _quiet_pooch():
        files = _choose(database, _list_files(database, folder), None if database.members else wanted)
        missing = [file for file in files if not _is_intact(local_path(database, folder, file.path), file.sha256)]
        if missing:
            _fetch_all(database, missing, folder, progress)
    for file in files:
        if file.path.suffix == ".zip":
            _unpack(database, folder / file.path.name, wanted)
    return folder


def _list_files(database: Database, folder: Path) -> list[_File]:
    """What the checksum file lists. A published version never changes, so our copy of it stays valid."""
    if database.pinned:
        return [_File(PurePosixPath(path), sha256) for path, sha256 in database.pinned]
    kept = folder / CHECKSUMS
    if os.access(kept, os.R_OK) and (files := _parse_checksums(kept.read_bytes(), str(kept))):
        return files
    # Not straight into the folder: after a failure, an empty folder would pass for a database.
    with tempfile.TemporaryDirectory() as scratch:
        if (content := _fetch_list(database, CHECKSUMS, Path(scratch))) is None:
            if not (files := _unlisted_files(database, Path(scratch))):
                raise InputError(f"Cannot list {database.url}: the server answered 404 Not Found. See {database.page}.")
            message = f"{database.url} has no {CHECKSUMS}, so the files of {database.name} cannot be checked."
            warnings.warn(message, InputWarning, stacklevel=3)
            return files
    if not (files := _parse_checksums(content, database.url + CHECKSUMS)):
        raise InputError(
            f"{database.url}{CHECKSUMS} is not a list of checksums. "
            "Check that no proxy or sign-in page stands in the way."
        )
    with atomic_file(kept) as draft:
        draft.write_bytes(content)
    return files


def _fetch_list(database: Database, path: str, scratch: Path) -> bytes | None:
    found = _fetch(database, _File(PurePosixPath(path), None, is_optional=True), Path(tempfile.mkdtemp(dir=scratch)))
    return found.read_bytes() if found else None


def _unlisted_files(database: Database, scratch: Path, within: str = "") -> list[_File]:
    """The files that each name in RECORDS may have. A name that ends in a slash is a folder with such a list."""
    files = [_File(PurePosixPath(name), None) for name in database.fixed_files if not within]
    listed = None if database.members else _fetch_list(database, f"{within}RECORDS", scratch)
    for name in re.findall(r"(?m)^\w[-\w/]*(?=\r?$)", (listed or b"").decode(errors="replace")):
        if not name.endswith("/"):
            files += [_File(PurePosixPath(f"{within}{name}.{each}"), None, each != "hea") for each in _EXTENSIONS]
        elif database.files.startswith(posixpath.dirname((within + name).rstrip("/"))):
            files += _unlisted_files(database, scratch, within + name)
    return files


def _parse_checksums(content: bytes, source: str) -> list[_File]:
    """The files listed, or none if any line is something else."""
    lines = content.decode(errors="replace").strip().splitlines()
    files = []
    for line in lines:
        if not (match := re.fullmatch(r"([0-9a-f]{64}) [ *]?(.+)", line)):
            return []
        # Windows' rules see both kinds of slash, and drive letters too.
        path = PureWindowsPath(match[2])
        if path.anchor or ".." in path.parts:
            raise InputError(
                f"{source} lists {match[2]!r}, which leads out of the database's folder. "
                "Nothing was fetched. Do not trust this copy of the list."
            )
        files.append(_File(PurePosixPath(match[2]), match[1]))
    return files


def _choose(database: Database, listed: list[_File], wanted: set[str] | None) -> list[_File]:
    files = [file for file in listed if re.fullmatch(database.files, str(file.path))]
    _check_flat(database, [file.path for file in files])
    if wanted is None:
        return files + [file for file in listed if str(file.path) in _NOTICES]
    _check_known(database, [file.path for file in files], wanted)
    return [file for file in files if file.path.stem in wanted or str(file.path) in database.fixed_files]


def _unpack(database: Database, path: Path, wanted: set[str] | None) -> None:
    """Put an archive's records beside it. It stays, so that they can be checked again without a network."""
    with zipfile.ZipFile(path) as archive:
        members = {PurePosixPath(each.filename): each for each in archive.infolist()}
        names = [name for name in members if re.fullmatch(database.members, str(name))]
        _check_flat(database, names)
        _check_known(database, names, wanted or set())
        for name in (name for name in names if wanted is None or name.stem in wanted):
            target = path.with_name(name.name)
            if not (os.access(target, os.R_OK) and zlib.crc32(target.read_bytes()) == members[name].CRC):
                with atomic_file(target) as draft:
                    draft.write_bytes(archive.read(members[name]))


def _check_flat(database: Database, paths: list[PurePosixPath]) -> None:
    if not paths or len({path.name for path in paths}) < len(paths):
        raise InputError(
            f"The files of {database.name} are not laid out as expected. Get them from {database.page} "
            f"and put them, without subfolders, in {data_home() / database.name}."
        )


def _check_known(database: Database, paths: list[PurePosixPath], wanted: set[str]) -> None:
    known = sorted({path.stem for path in paths})
    if unknown := sorted(wanted.difference(known)):
        raise InputError(
            f"{database.name} has no record {', '.join(unknown)}. "
            f"Its {len(known):,} records have names such as {', '.join(known[:3])}."
        )


def _is_intact(path: Path, sha256: str | None) -> bool:
    return path.is_file() and os.access(path, os.R_OK) and sha256 in (None, pooch.file_hash(str(path)))


def _fetch_all(database: Database, files: list[_File], folder: Path, progress: bool) -> None:
    console = Console(stderr=True, force_jupyter=False)
    bar = Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console, disable=not progress)
    with bar, ThreadPoolExecutor(_CONNECTIONS) as pool:
        task = bar.add_task(database.name, total=len(files))
        try:
            for _ in pool.map(lambda file: _fetch(database, file, folder), files):
                bar.advance(task)
        finally:
            pool.shutdown(cancel_futures=True)


def _fetch(database: Database, file: _File, folder: Path) -> Path | None:
    """pooch gives the file its name only once it is whole and has the right checksum."""
    name, url = local_path(database, folder, file.path).relative_to(folder).as_posix(), f"{database.url}{file.path}"
    fetcher = pooch.Pooch(folder, "", {name: file.sha256}, {name: url}, retry_if_failed=RETRIES)
    again = "Run the download again: files that arrived are kept."
    try:
        return Path(fetcher.fetch(name, downloader=_http_get))
    except _NotFound:
        if file.is_optional:
            return None
        raise InputError(f"Cannot download {url}: the server answered 404 Not Found. {again}") from None
    except requests.RequestException as error:
        cause = "the connection failed. Check the network"
        if error.response is not None:
            cause = f"the server answered {error.response.status_code} {error.response.reason}"
        raise InputError(f"Cannot download {url}: {cause}. {again}") from error
    except ValueError as error:
        fix = (
            f"Get it from {database.page}, and give it to --from."
            if database.pinned
            else f"Delete {folder / CHECKSUMS}. {again}"
        )
        raise InputError(f"{url} arrived {RETRIES + 1} times with the wrong checksum. {fix}") from error
    except OSError as error:
        raise InputError(
            f"Cannot write {folder / name}: {error.strerror or error}. "
            "Make room, or point ARRHYTHMIA_ZOO_DATA at another folder."
        ) from error


def _http_get(url: str, draft: str, fetcher: pooch.Pooch) -> None:
    # pooch makes the draft readable by its owner alone. A fresh file follows the umask, for shared folders.
    os.unlink(draft)
    try:
        pooch.HTTPDownloader(chunk_size=1 << 16, timeout=60)(url, draft, fetcher)
    except requests.HTTPError as error:
        if error.response is not None and error.response.status_code == 404:
            raise _NotFound from error
        raise


@contextmanager
def _quiet_pooch() -> Iterator[None]:
    """pooch would log a line for each of thousands of files."""
    logger = pooch.get_logger()
    logger.addFilter(keep := lambda record: record.levelno >= logging.WARNING)
    try:
        yield
    finally:
        logger.removeFilter(keep)
