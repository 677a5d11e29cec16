"""The bytes that a reader is given: a file on disk, or one that is still inside an archive."""

import functools
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.recording import Recording

# The recordings of a file that can hold several. Each is opened with the user's rate, or None.
Parts = list[Callable[[float | None], Recording]]
Chunks = Callable[[], Generator[bytes, None, None]]
ENTITIES = "declares XML entities, which no ECG needs and which can expand without limit. Export it again without them"


class NoRecording(InputError):
    """A sound file that holds something else. The search of a folder passes over it."""


class InputFile:
    """A file on disk. As text, it is the name that messages call it by."""

    def __init__(self, shown: Path) -> None:
        self.shown, self.suffix = shown, shown.suffix.lower()

    def __str__(self) -> str:
        return str(self.shown)

    @property
    def path(self) -> Path:
        """Where the bytes are, for as long as this object lives."""
        return self.shown

    @property
    def packed_bytes(self) -> int:
        """The size of the user's file, which decides how far its contents may expand."""
        return self.shown.stat().st_size

    def head(self, count: int) -> bytes:
        with self.shown.open("rb") as file:
            return file.read(count)

    def whole(self) -> bytes:
        limits.check_whole(str(self), self.path.stat().st_size)
        return self.path.read_bytes()

    def beside(self, name: str) -> "InputFile | None":
        """Another file of its folder."""
        return InputFile(path) if (path := self.shown.parent / name).is_file() else None


class Member(InputFile):
    """A file in an archive. It goes to a temporary folder only when more than its head is needed.

    ``beside(name)`` gives another member of its folder. ``stated_bytes`` is 0 if the archive does not say.
    """

    def __init__(
        self,
        archive: InputFile,
        shown: Path,
        chunks: Chunks,
        suffix: str | None = None,
        stated_bytes: int = 0,
        beside: "Callable[[str], Member | None]" = lambda name: None,
    ) -> None:
        super().__init__(shown)
        self.suffix = self.suffix if suffix is None else suffix
        self.stated_bytes, self._beside = stated_bytes, beside
        self.depth: int = getattr(archive, "depth", 0) + 1
        self._archive, self._chunks = archive, chunks
        if self.depth > limits.MAX_ARCHIVE_DEPTH:
            raise InputError(f"{archive} is one of too many archives inside each other. Unpack the outer ones.")

    @classmethod
    def copy(cls, source: InputFile, data: bytes) -> "Member":
        """A tidied copy that goes by the name of its original."""
        return cls(source, source.shown, lambda: (piece for piece in [data]))

    @functools.cached_property
    def path(self) -> Path:
        folder = tempfile.mkdtemp(prefix="arrhythmia-zoo-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return self.save(Path(folder, f"member{self.suffix if self.suffix[1:].isalnum() else ''}"))

    @property
    def packed_bytes(self) -> int:
        return self._archive.packed_bytes

    def head(self, count: int) -> bytes:
        found = b""
        with closing(self._chunks()) as chunks:
            while len(found) < count and (chunk := next(chunks, b"")):
                found += chunk
        return found[:count]

    def beside(self, name: str) -> "Member | None":
        return self._beside(name)

    def save(self, path: Path) -> Path:
        packed_bytes = self.packed_bytes
        with path.open("wb") as file, closing(self._chunks()) as chunks:
            for chunk in chunks:
                limits.check_unpacked(str(self), max(file.tell() + len(chunk), self.stated_bytes), packed_bytes)
                file.write(chunk)
        return path


def damaged(source: InputFile, cause: str) -> InputError:
    return InputError(f"{source} is damaged: {cause}. Copy or export it again.")


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)


@contextmanager
def blaming(source: InputFile, kind: str) -> Iterator[None]:
    """Libraries fail on a damaged file with any exception, in words that may quote a patient's details."""
    try:
        yield
    except (InputError, InputWarning, ImportError, PermissionError):
        raise
    except Exception as error:
        if "EntitiesForbidden" in repr(error.__cause__ or error):
            raise InputError(f"{source} {ENTITIES}.") from None
        raise damaged(source, f"it is cut short or not valid {kind}") from None
