"""Zip archives and compressed files. No name from an archive decides where anything is written."""

import bz2
import functools
import gzip
import lzma
import re
import weakref
import zipfile
from collections.abc import Callable, Generator
from pathlib import PurePosixPath
from typing import Any

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.source import InputFile, Member, blaming

_CHUNK_BYTES = 1 << 16
_STREAMS: dict[bytes, Callable[..., Any]] = {b"\x1f": gzip.open, b"B": bz2.open, b"\xfd": lzma.open}


def open_zip(source: InputFile) -> zipfile.ZipFile:
    """The archive, if it keeps its files to itself and needs no password."""
    with blaming(source, "as a zip archive"):
        archive = zipfile.ZipFile(source.path)
    weakref.finalize(source, archive.close)
    for entry in archive.infolist():
        if re.search(r"^[/\\]|^[A-Za-z]:|(?:^|[/\\])\.\.(?:[/\\]|$)", entry.filename):
            raise InputError(f"{source} names a path outside itself, which is unsafe. Pack the recordings again.")
        if entry.flag_bits & 1:
            raise InputError(f"{source} is protected by a password. Unpack it first.")
        # zipfile cannot stop the other methods part of the way, so their expansion would have no limit.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{source} is packed by a rare method, such as Deflate64 or bzip2. Unpack it first.")
    return archive


def check_all_unpacked(source: InputFile, archive: zipfile.ZipFile) -> None:
    """For workbooks and arrays, which a library unpacks. It reads no more than the sizes that are stated."""
    limits.check_unpacked(str(source), sum(entry.file_size for entry in archive.infolist()), source.packed_bytes)


def zip_members(source: InputFile) -> dict[str, Member]:
    archive = open_zip(source)

    def chunks(entry: zipfile.ZipInfo) -> Generator[bytes, None, None]:
        with blaming(source, "as a zip archive"), archive.open(entry) as file:
            yield from iter(lambda: file.read(_CHUNK_BYTES), b"")

    entries = {
        PurePosixPath(entry.filename.replace("\\", "/")).as_posix(): entry
        for entry in archive.infolist()
        if entry.filename and not entry.filename.endswith(("/", "\\"))
    }

    def member(name: str) -> Member:
        def beside(other: str) -> Member | None:
            other = (PurePosixPath(name).parent / other).as_posix()
            return member(other) if other in entries else None

        content = functools.partial(chunks, entries[name])
        return Member(source, source.shown / name, content, stated_bytes=entries[name].file_size, beside=beside)

    return {name: member(name) for name in sorted(entries)}


def stream_member(source: InputFile) -> dict[str, Member]:
    def chunks() -> Generator[bytes, None, None]:
        n_bytes = 0
        with blaming(source, "as a compressed file"), source.path.open("rb") as packed:
            file = _STREAMS[source.head(1)](packed)
            while chunk := file.read(_CHUNK_BYTES):
                # The size is not stated, so the ratio so far is what can stop it early.
                limits.check_ratio(str(source), n_bytes := n_bytes + len(chunk), packed.tell())
                yield chunk

    name = source.shown.stem
    return {name: Member(source, source.shown, chunks, suffix=PurePosixPath(name).suffix.lower())}
