"""A review on disk: what it is of, the beats at its start, and a line for each edit, undo and redo."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, fields
from datetime import datetime
from pathlib import Path
from typing import IO, Any

import filelock
import numpy as np

from arrhythmia_zoo.beats import Beats, Corrections, Origin
from arrhythmia_zoo.episodes import Episode
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.atomic import atomic_file
from arrhythmia_zoo.labels import Label, LabelScheme
from arrhythmia_zoo.recording import Recording

FORMAT_VERSION = 2
_ARRAYS = ("sample", "label", "probabilities", "rr_s", "unreadable_s", "gaps_s", "silent_s", "regular_s")


@dataclass(frozen=True)
class About:
    """What a review is of. Format 1 has none, and gets one when it is resumed.

    Attributes
    ----------
    signal, beats
        The digests of the signal, and of the beats at the review's start.
    source, leads, is_default
        What was asked for: a shipped model's name or the digest of other weights or beats; any leads; and if neither.
    model, channels
        What labelled the beats, and in which leads.
    start
        The time of the first sample as ISO 8601 text, if a person gave it.
    """

    signal: str
    source: str
    leads: list[int] | None = None
    is_default: bool = False
    beats: str = ""
    model: str = ""
    channels: list[int] = field(default_factory=list)
    start: str | None = None


@dataclass(frozen=True)
class ReviewFiles:
    """What can be told of a review without opening it. Damage is named only when it is opened."""

    folder: Path
    name: str

    def path(self, ending: str) -> Path:
        return self.folder / f"{self.name}.{ending}"

    def about(self) -> About | None:
        with suppress(FileNotFoundError, ValueError, LookupError, TypeError):
            stated = json.loads(self.path("about").read_bytes())
            return About(**{each.name: stated[each.name] for each in fields(About)})
        return None

    def model_and_channels(self) -> tuple[str, list[int]]:
        with suppress(Exception), np.load(self.path("beats")) as stored:
            facts = json.loads(str(stored["facts"]))
            return facts["model"], facts["channels"]
        return "an unknown model", []

    def activity(self) -> tuple[int, bool, datetime]:
        """How many edits stand, whether anything was ever entered, and when last."""
        path = self.path("edits")
        lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
        count = sum(line.startswith((b'{"what"', b'{"redo"')) - line.startswith(b'{"undo"') for line in lines)
        return count, bool(lines), datetime.fromtimestamp((path if lines else self.path("beats")).stat().st_mtime)


class Journal:
    """The files of one review. Only one program at a time can have them open."""

    def __init__(self, folder: Path, name: str) -> None:
        self.folder, self.files = folder, ReviewFiles(folder, name)
        self._path = self.files.path
        folder.mkdir(parents=True, exist_ok=True)
        self._path("edits").open("ab").close()
        self._lock = filelock.FileLock(self._path("lock"), thread_local=False)
        try:
            self._lock.acquire(timeout=0)
        except filelock.Timeout:
            raise InputError(f"The review in {folder} is already open. Use its page, or close it first.") from None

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
            "af_doubt_s": float(beats.af_doubt_s),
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
        if arrays["sample"].max(initial=0) > recording.n_samples:
            raise InputError(f"The review in {self.folder} is of a longer recording. Open it with that one.")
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
            af_doubt_s=facts.get("af_doubt_s", 0.0),
            origin=origin and Origin(**origin | {"leads": tuple(origin["leads"])}),
            corrections=facts["corrections"] and Corrections(**facts["corrections"]),
        )
        return beats, facts["warnings"]

    def keep_about(self, about: About) -> None:
        if about != self.files.about():
            with self._writing("about") as file:
                file.write(json.dumps({"format_version": FORMAT_VERSION, **asdict(about)}, indent=1).encode())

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
        if whole != text:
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
