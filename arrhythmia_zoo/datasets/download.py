"""Fetching databases, each into one folder.

Files gather in a hidden folder beside the database's, and move over only when all have arrived. So no database is ever
half there, and the next download goes on with what a failed one left.
"""

import contextlib
import hashlib
import os
import posixpath
import re
import shutil
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path, PurePosixPath, PureWindowsPath

import filelock
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from arrhythmia_zoo.datasets.catalogue import CHECKSUMS, DATABASES, Database, data_home
from arrhythmia_zoo.datasets.fetch import Fetcher
from arrhythmia_zoo.datasets.local_copy import BAD_ARCHIVE, files_of_copy, is_sound_archive
from arrhythmia_zoo.errors import InputError, InputWarning

__all__ = ["download"]

_CONNECTIONS = 4
_NOTICES = ("LICENSE.txt", "RECORDS")
_EXTENSIONS = "hea dat mat atr qrs qrsc q1c i ii iii avr avl avf v1 v2 v3 v4 v5 v6"
# People correct labels and headers. One of these that has changed is more likely damaged.
_SIGNALS = (".dat", ".mat", ".ecg", ".zip")


@dataclass(frozen=True)
class _File:
    """A file of a database, with what is known to check it by. ``path`` is the one on the server."""

    path: PurePosixPath
    sha256: str | None = None
    crc: int | None = None
    is_optional: bool = False

    def matches(self, local: Path) -> bool:
        if self.sha256:
            return _sha256(local) == self.sha256
        if self.crc is not None:
            return zlib.crc32(local.read_bytes()) == self.crc
        return self.path.suffix != ".zip" or is_sound_archive(local)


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
    """Make sure that a database is on disk, and return its folder.

    Only missing files and damaged signals are fetched, so a call that finds everything in place needs no network.
    Labels and headers that you have edited stay as they are.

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
    wanted = None if records is None else {records} if isinstance(records, str) else set(map(str, records))
    job = _Download(find_database(name), wanted)
    try:
        with job.cleanup:
            files = job.fetch(progress) if source is None else job.copy(Path(os.path.expanduser(source)))
            for archive in (file for file in files if file.path.suffix == ".zip"):
                job.unpack(archive)
            job.move_over()
    except OSError as error:
        raise InputError(
            f"Cannot write {job.folder}: {error.strerror or error}. "
            "Make room, or point ARRHYTHMIA_ZOO_DATA at another folder."
        ) from error
    if job.edited:
        message = (
            f"{job.folder} has files that differ from the published ones, and they were left as they are: "
            f"{_some(job.edited)}. To get an original back, delete your file and download again."
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return job.folder


class _Download:
    def __init__(self, database: Database, wanted: set[str] | None) -> None:
        self.database, self.wanted = database, wanted
        self.folder, self.staging = data_home() / database.name, data_home() / f".{database.name}.partial"
        self.cleanup = contextlib.ExitStack()
        self.edited: list[str] = []
        self._arrived: list[PurePosixPath] = []
        self._fetcher = Fetcher()
        self._lock = filelock.FileLock(self.staging.with_suffix(".lock"))

    def fetch(self, progress: bool) -> list[_File]:
        listed, checksums = _list_files(self.database, self.folder, self._fetcher)
        files = [file for file in listed if re.fullmatch(self.database.files, str(file.path))]
        files = files if self.database.members else self._choose(files)
        files += [file for file in listed if self.wanted is None and str(file.path) in _NOTICES]
        if missing := self._missing(files):
            console = Console(stderr=True, force_jupyter=False)
            bar = Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console, disable=not progress)
            with bar, ThreadPoolExecutor(_CONNECTIONS) as pool:
                task = bar.add_task(self.database.name, total=len(missing))
                try:
                    for _ in pool.map(self._fetch_one, missing):
                        bar.advance(task)
                finally:
                    self._fetcher.stop()
                    pool.shutdown(cancel_futures=True)
        if checksums:
            (self.folder / CHECKSUMS).unlink(missing_ok=True)  # a damaged one
            self._stage(_File(PurePosixPath(CHECKSUMS)), checksums)
        return files

    def _fetch_one(self, file: _File) -> None:
        url, local = f"{self.database.url}{file.path}", self.database.local_path(file.path)
        staged = self.staging / local
        if (staged.is_file() and file.matches(staged)) or self._fetcher.fetch(url, staged, file.matches):
            self._arrived.append(local)
        elif not file.is_optional:
            raise InputError(
                f"Cannot download {url}: the server answered 404 Not Found. "
                f"Get the database from {self.database.page}, and give it to --from."
            )

    def copy(self, source: Path) -> list[_File]:
        files = []
        for path, content in files_of_copy(self.database, source, self.wanted):
            files.append(file := _File(path, hashlib.sha256(content).hexdigest()))
            if self._missing([file]):
                self._stage(file, content)
        names = {file.path.name for file in files}
        tables = [name for name in self.database.fixed_files if name.endswith(".csv") and name not in names]
        if lacking := [name for name in tables if not (self.folder / name).is_file()]:
            message = f"{source} lacks {_some(lacking)}. Get that from {self.database.page}, and give it to --from too."
            warnings.warn(message, InputWarning, stacklevel=3)
        return files

    def unpack(self, archive_file: _File) -> None:
        """Put an archive's records beside it. It stays, so that they can be checked again without a network."""
        local = self.database.local_path(archive_file.path)
        path = (self.staging if local in self._arrived else self.folder) / local
        try:
            with zipfile.ZipFile(path) as archive:
                members = [each for each in archive.infolist() if re.fullmatch(self.database.members, each.filename)]
                for file in self._missing(self._choose([_File(PurePosixPath(m.filename), crc=m.CRC) for m in members])):
                    self._stage(file, archive.read(str(file.path)))
        except BAD_ARCHIVE as error:
            path.unlink()
            raise InputError(f"{local} is damaged ({error}). Run the download again to fetch it anew.") from error

    def move_over(self) -> None:
        replaced = []
        # A record is found by its header, so those come last.
        for local in sorted(self._arrived, key=lambda path: path.suffix == ".hea"):
            new, target = self.staging / local, self.folder / local
            target.parent.mkdir(parents=True, exist_ok=True)
            is_worth_keeping = _is_there(target) and target.stat().st_size and target.suffix != ".zip"
            if is_worth_keeping and (old := _sha256(target)) != _sha256(new):
                replaced.append(target.replace(f"{target}.{old[:8]}.old").name)
            shutil.move(new, target)
        if replaced:
            message = f"Signal files in {self.folder} differed from the published ones, and were set aside as "
            warnings.warn(f"{message}{_some(replaced)}.", InputWarning, stacklevel=3)

    def _choose(self, files: list[_File]) -> list[_File]:
        """Those of the wanted records, and those that serve every record."""
        database = self.database
        if not files or len({file.path.name for file in files}) < len(files):
            raise InputError(
                f"The files of {database.name} are not laid out as expected. Get them from {database.page} "
                f"and put them, without subfolders, in {self.folder}."
            )
        if self.wanted is None:
            return files
        known = sorted({record for file in files if (record := database.record_of(file.path))})
        if unknown := sorted(self.wanted.difference(known)):
            raise InputError(
                f"{database.name} has no record {', '.join(unknown)}. "
                f"Its {len(known):,} records have names such as {', '.join(known[:3])}."
            )
        return [file for file in files if (record := database.record_of(file.path)) is None or record in self.wanted]

    def _missing(self, files: list[_File]) -> list[_File]:
        missing = []
        for file in files:
            local = self.folder / self.database.local_path(file.path)
            if _is_there(local) and file.matches(local):
                continue
            if _is_there(local) and local.stat().st_size and local.suffix not in _SIGNALS:
                self.edited.append(local.name)
            else:
                missing.append(file)
        if missing:
            self._begin_writing()
        return missing

    def _stage(self, file: _File, content: bytes) -> None:
        self._begin_writing()
        staged = self.staging / (local := self.database.local_path(file.path))
        staged.parent.mkdir(parents=True, exist_ok=True)
        staged.write_bytes(content)
        self._arrived.append(local)

    def _begin_writing(self) -> None:
        """No sooner than needed: a database that is all there may lie in a folder that is read-only."""
        if not self._lock.is_locked:
            data_home().mkdir(parents=True, exist_ok=True)
            self.cleanup.enter_context(self._lock)
            self.cleanup.callback(_remove_empty_folders, self.staging)


def _list_files(database: Database, folder: Path, fetcher: Fetcher) -> tuple[list[_File], bytes | None]:
    """The files on the server, and the list of checksums if it was fetched. A published version never changes."""
    if database.pinned:
        return [_File(PurePosixPath(path), sha256) for path, sha256 in database.pinned], None
    kept = folder / CHECKSUMS
    if _is_there(kept) and (files := _parse_checksums(kept.read_bytes(), str(kept))):
        return files, None
    if (content := _fetch_list(database.url + CHECKSUMS, fetcher)) is None:
        if not (files := list(_unlisted_files(database, fetcher))):
            raise InputError(f"Cannot list {database.url}: the server answered 404 Not Found. See {database.page}.")
        message = f"{database.url} has no {CHECKSUMS}, so the files of {database.name} cannot be checked."
        warnings.warn(message, InputWarning, stacklevel=4)
    elif not (files := _parse_checksums(content, database.url + CHECKSUMS)):
        raise InputError(
            f"{database.url}{CHECKSUMS} is not a list of checksums. "
            "Check that no proxy or sign-in page stands in the way."
        )
    return files, content


def _fetch_list(url: str, fetcher: Fetcher) -> bytes | None:
    with tempfile.TemporaryDirectory() as scratch:
        return path.read_bytes() if fetcher.fetch(url, path := Path(scratch, "list")) else None


def _unlisted_files(database: Database, fetcher: Fetcher, within: str = "") -> Iterator[_File]:
    """The files that each name in RECORDS may have. A name that ends in a slash is a folder with such a list."""
    yield from (_File(PurePosixPath(name)) for name in database.fixed_files if not within)
    listed = None if database.members else _fetch_list(f"{database.url}{within}RECORDS", fetcher)
    for name in re.findall(r"(?m)^\w[-\w/]*(?=\r?$)", (listed or b"").decode(errors="replace")):
        if not name.endswith("/"):
            for extension in _EXTENSIONS.split():
                yield _File(PurePosixPath(f"{within}{name}.{extension}"), is_optional=extension != "hea")
        elif database.files.startswith(posixpath.dirname((within + name).rstrip("/"))):
            yield from _unlisted_files(database, fetcher, within + name)


def _parse_checksums(content: bytes, source: str) -> list[_File]:
    """The files listed, or none if any line is something else."""
    files = []
    for line in content.decode(errors="replace").strip().splitlines():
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


def _is_there(path: Path) -> bool:
    return path.is_file() and os.access(path, os.R_OK)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _remove_empty_folders(top: Path) -> None:
    for folder, _, _ in os.walk(top, topdown=False):
        with contextlib.suppress(OSError):
            os.rmdir(folder)


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5:,} more" if len(names) > 5 else "")
