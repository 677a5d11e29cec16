"""A review on disk: the beats at its start, and a line for each edit, undo and redo. Nothing is rewritten."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import filelock
import numpy as np
import platformdirs

from arrhythmia_zoo.beats import Beats, Corrections, Origin
from arrhythmia_zoo.episodes import Episode
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.atomic import atomic_file
from arrhythmia_zoo.labels import Label, LabelScheme
from arrhythmia_zoo.recording import Recording

FORMAT_VERSION = 1
_ARRAYS = ("sample", "label", "probabilities", "rr_s", "unreadable_s", "gaps_s", "silent_s", "regular_s")
_PROBES, _PROBE_BYTES = 16, 1 << 16


def reviews_home() -> Path:
    """Where a review goes that cannot lie beside its recording."""
    return Path(os.environ.get("ARRHYTHMIA_ZOO_REVIEWS") or platformdirs.user_data_path("arrhythmia-zoo") / "reviews")


def fingerprint(files: Iterable[Path], *facts: object) -> str:
    """A name for the review of these files with these settings. Stored reviews go by it, so it must not change."""
    digest = hashlib.sha256(json.dumps(facts).encode())
    for path in filter(os.path.isfile, files):
        size = path.stat().st_size
        digest.update(str(size).encode())
        with path.open("rb") as file:
            for start in range(0, size, max(size // _PROBES, _PROBE_BYTES)):
                file.seek(start)
                digest.update(file.read(_PROBE_BYTES))
    return digest.hexdigest()[:16]


class Journal:
    """The files of one review. Only one program at a time can have them open."""

    def __init__(self, folder: Path, name: str) -> None:
        self.folder, self._name = folder, name
        folder.mkdir(parents=True, exist_ok=True)
        self._path("edits").touch()
        self._lock = filelock.FileLock(self._path("lock"), thread_local=False)
        try:
            self._lock.acquire(timeout=0)
        except filelock.Timeout:
            raise InputError(f"The review in {folder} is already open. Use its page, or close it first.") from None

    @classmethod
    def of(cls, recording: Recording, name: str) -> "Journal":
        """Beside the recording if that folder can be written, or else in `reviews_home`."""
        away = reviews_home() / name
        if recording.files and not (away / f"{name}.beats").exists():
            beside = recording.files[0].absolute().with_name(f"{recording.files[0].name}.review")
            with suppress(OSError):
                if beside.parent.stat().st_mode & 0o222:
                    return cls(beside, name)
            with suppress(OSError):  # it may have been begun when the folder could still be written
                for path in filter(os.path.isfile, (beside / f"{name}.{end}" for end in ("edits", "groups", "beats"))):
                    with atomic_file(away / path.name) as draft:
                        shutil.copyfile(path, draft)
        try:
            return cls(away, name)
        except OSError as error:
            raise InputError(
                f"Cannot keep a review in {away}: {error.strerror}. Set ARRHYTHMIA_ZOO_REVIEWS to another folder."
            ) from error

    def close(self) -> None:
        self._lock.release()

    @property
    def is_begun(self) -> bool:
        return self._path("beats").exists()

    def begin(self, beats: Beats, warnings: list[str]) -> None:
        if self._path("edits").stat().st_size:
            raise self._damaged("beats")
        facts = {
            "format_version": FORMAT_VERSION,
            "scheme": [beats.scheme.name, [[each.name, each.symbols, each.aami] for each in beats.scheme.labels]],
            "model": beats.model,
            "channels": list(map(int, beats.channels)),
            "episodes": [[kind, *map(float, numbers)] for kind, *numbers in beats.episodes],
            "looked_for": beats.looked_for,
            "origin": beats.origin and beats.origin._replace(start=None)._asdict(),
            "corrections": None if beats.corrections is None else beats.corrections._asdict(),
            "warnings": warnings,
        }
        arrays: dict[str, Any] = {name: getattr(beats, name) for name in _ARRAYS}
        arrays["label"] = beats.label.astype(str)
        with self._writing("beats") as file:
            np.savez(file, facts=json.dumps(facts), **arrays)

    def original(self, recording: Recording) -> tuple[Beats, list[str]]:
        """The beats before any edit, and the warnings that came with them."""
        try:
            with np.load(self._path("beats")) as stored:
                facts, arrays = json.loads(str(stored["facts"])), {name: stored[name] for name in _ARRAYS}
        except Exception as error:
            raise self._damaged("beats") from error
        if facts["format_version"] > FORMAT_VERSION:
            raise InputError(f"The review in {self.folder} is from a later release. Upgrade arrhythmia-zoo.")
        (scheme, labels), (channel, *others), origin = facts["scheme"], facts["channels"], facts["origin"]
        beats = Beats(
            **arrays,
            scheme=LabelScheme(scheme, tuple(Label(*each) for each in labels)),
            fs_hz=recording.fs_hz,
            duration_s=recording.duration_s,
            model=facts["model"],
            recording=recording,
            channel=channel,
            other_channels=tuple(others),
            episodes=tuple(Episode(*each) for each in facts["episodes"]),
            looked_for=tuple(facts["looked_for"]),
            origin=origin and Origin(**origin | {"leads": tuple(origin["leads"])}),
            corrections=facts["corrections"] and Corrections(**facts["corrections"]),
        )
        return beats, facts["warnings"]

    def groups(self) -> np.ndarray | None:
        with suppress(OSError, ValueError, EOFError):
            return np.load(self._path("groups"))
        return None

    def keep_groups(self, group: np.ndarray) -> None:
        with self._writing("groups") as file:
            np.save(file, group.astype(np.int16))

    def entries(self) -> list[dict[str, Any]]:
        """A last line without its end was cut short, and so was never shown as saved. It is dropped."""
        text = self._path("edits").read_bytes()
        whole = text[: text.rfind(b"\n") + 1]
        try:
            entries = [json.loads(line) for line in whole.splitlines()]
        except ValueError as error:
            raise self._damaged("edits") from error
        os.truncate(self._path("edits"), len(whole))
        return entries

    def append(self, entry: dict[str, Any]) -> None:
        """When this returns, the entry is on the disk. If it raises, no part of the entry is."""
        path, size = self._path("edits"), None
        try:
            size = path.stat().st_size
            with path.open("ab") as file:
                file.write(json.dumps(entry, separators=(",", ":"), default=np.ndarray.tolist).encode() + b"\n")
                _flush(file)
        except OSError as error:
            if size is not None:
                with suppress(OSError):
                    os.truncate(path, size)
            raise InputError(
                f"The edit is not saved in {self.folder}: {error.strerror}. Mend that, and redo it."
            ) from error

    def _path(self, ending: str) -> Path:
        return self.folder / f"{self._name}.{ending}"

    @contextmanager
    def _writing(self, ending: str) -> Iterator[IO[bytes]]:
        with atomic_file(self._path(ending)) as draft, draft.open("wb") as file:
            yield file
            _flush(file)

    def _damaged(self, ending: str) -> InputError:
        problem = f"{self._path(ending)} is damaged or missing"
        return InputError(f"{problem}. Restore it from a backup, or move its folder away to begin the review again.")


def _flush(file: IO[bytes]) -> None:
    file.flush()
    os.fsync(file.fileno())
