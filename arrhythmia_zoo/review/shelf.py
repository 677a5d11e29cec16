"""Where reviews are kept, and which of them are of one signal."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import platformdirs

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.atomic import atomic_file
from arrhythmia_zoo.io.paths import input_name
from arrhythmia_zoo.io.wording import count_of, printable
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.review.digests import facts_digest, format_1_name, signal_digest
from arrhythmia_zoo.review.journal import About, Journal, ReviewFiles


def reviews_home() -> Path:
    """Where a review goes that cannot lie beside its recording."""
    return Path(os.environ.get("ARRHYTHMIA_ZOO_REVIEWS") or platformdirs.user_data_path("arrhythmia-zoo") / "reviews")


@dataclass(frozen=True)
class Stored:
    """A review on the shelf.

    ``is_ours`` is False for one that is only offered: it lies beside a copy in another folder, and so may be a second
    reader's, or it is of format 1 and nothing shows that it is of this signal. ``about.signal`` is then empty.
    """

    files: ReviewFiles
    about: About
    is_ours: bool
    n_edits: int
    is_touched: bool
    changed: datetime

    def describe(self, recording: Recording) -> str:
        leads = " and ".join(recording.leads[k] or str(k) for k in self.about.channels)
        words = f"{self.changed:%Y-%m-%d %H:%M}, {self.about.model}, lead {leads}, {count_of(self.n_edits, 'edit')}"
        return printable(words + " (the file may have changed since)" * (not self.about.signal))


class Shelf:
    """The reviews of one signal: beside any file in its recording's folder, in `reviews_home`, or noted there."""

    def __init__(self, recording: Recording) -> None:
        self.recording, self.signal, self._home = recording, signal_digest(recording), reviews_home().absolute()
        self._beside = Path(f"{recording.files[0].absolute()}.review") if recording.files else None
        self._places = self._home / "places" / self.signal

    def reviews(self, asked: About | None = None, name: str = "") -> list[Stored]:
        """The latest first. One of format 1 is also known by what is ``asked`` for now, or by its ``name``."""
        folders, found = dict.fromkeys(self._noted_folders(), False) | dict.fromkeys(self._near_folders(), True), []
        for folder, is_near in folders.items():
            for path in folder.glob("*.beats"):
                files = ReviewFiles(folder, path.stem)
                with suppress(OSError):  # such as another user's
                    about = files.about() or (self._of_format_1(files, asked, name) if is_near else None)
                    if about and about.signal in (self.signal, ""):
                        found.append(Stored(files, about, is_near and bool(about.signal), *files.activity()))
        return sorted(found, key=lambda each: each.changed, reverse=True)

    def new(self, about: About) -> Journal:
        """Beside the recording if that folder can be written, or else in `reviews_home`."""
        name = facts_digest(self.signal, about.source, about.leads)
        if self._beside:
            with suppress(OSError):
                return self._open(self._beside, name)
        with _away(self._home / name) as folder:
            return self._open(folder, name)

    def reopen(self, files: ReviewFiles) -> Journal:
        """One whose folder can no longer be written goes on as a copy in `reviews_home`."""
        with suppress(OSError):
            return self._open(files.folder, files.name)
        with _away(self._home / facts_digest(str(files.folder), files.name, str(files.activity()))) as folder:
            for path in map(files.path, ("edits", "groups", "about", "beats")):
                if path.exists() and not (folder / path.name).exists():
                    with atomic_file(folder / path.name) as draft:
                        shutil.copyfile(path, draft)
            return self._open(folder, files.name)

    def _open(self, folder: Path, name: str) -> Journal:
        if self._home not in folder.parents and not folder.parent.stat().st_mode & 0o222:
            raise PermissionError  # even for the administrator, who could write there
        journal = Journal(folder, name)
        if self._home not in folder.parents and folder not in self._noted_folders():
            with suppress(InputError), atomic_file(self._places) as draft:
                draft.write_bytes(b"\0".join(map(os.fsencode, [*self._noted_folders(), folder])))
        return journal

    def _near_folders(self) -> Iterator[Path]:
        yield from self._beside.parent.glob("*.review") if self._beside else ()
        yield from self._home.glob("*/")
        yield from self._home.glob("dropped/*/*.review")

    def _noted_folders(self) -> list[Path]:
        with suppress(OSError):
            return [Path(os.fsdecode(each)) for each in self._places.read_bytes().split(b"\0")]
        return []

    def _of_format_1(self, files: ReviewFiles, asked: About | None, name: str) -> About | None:
        """Its name is made again, for each way in which it may have been begun."""
        recording, (model, channels) = self.recording, files.model_and_channels()
        about = About(self.signal, model, model=model, channels=channels)
        if asked and files.name == name:
            return replace(about, source=asked.source, beats=asked.beats)
        for called in {recording.name, input_name(files.folder.with_suffix(""))}:
            for source in {model, asked.source if asked else model}:
                for leads in (None, channels):
                    if files.name == format_1_name(recording.files, called, round(recording.fs_hz, 2), leads, source):
                        return replace(about, source=source, leads=leads, is_default=source == model and not leads)
        is_one_of_many = recording.path and set(recording.files) & set(recording.path.parents)  # as in an archive
        fits = files.folder == self._beside and not is_one_of_many and max(channels, default=0) < len(recording.leads)
        return replace(about, signal="") if fits else None


@contextmanager
def _away(folder: Path) -> Iterator[Path]:
    try:
        yield folder
    except OSError as error:
        raise InputError(
            f"Cannot keep a review in {folder}: {error.strerror}. Set ARRHYTHMIA_ZOO_REVIEWS to another folder."
        ) from error
