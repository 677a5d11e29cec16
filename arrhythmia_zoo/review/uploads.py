"""Recordings that were dropped on the page. Each is kept with its review, so that it can be opened again."""

import json
import os
import re
import shutil
import warnings
from collections.abc import AsyncIterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.atomic import atomic_file
from arrhythmia_zoo.io.contents import list_recordings
from arrhythmia_zoo.io.leads import rank_leads
from arrhythmia_zoo.io.paths import input_files
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.io.wording import printable
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.review.digests import facts_digest, file_digest
from arrhythmia_zoo.review.shelf import reviews_home

_ANSWERS = ".answers.json"
_MAX_FILES = 200
Answers = dict[str, Any]  # "recording" and "lead" by their numbers, and "fs" in Hz


class Question(InputError):
    """Something that the files do not say, and the answers to choose from."""

    def __init__(self, message: str, name: str, choices: list[str] | None = None) -> None:
        super().__init__(message)
        self.name, self.choices = name, choices


class Uploads:
    """The files of the latest drop, until they are opened."""

    def __init__(self) -> None:
        self._home = reviews_home() / "dropped"
        self._folder = self._home / f".incoming-{os.urandom(8).hex()}"

    def begin(self, names: list[str]) -> None:
        """Forget the files so far, unless these belong with them, as the two of a WFDB record do."""
        files = self._files()
        is_partner = {path.stem for path in files} & {Path(name).stem for name in names}
        if not (is_partner and {".hea"} & {Path(name).suffix for name in [*names, *map(str, files)]}):
            self.discard()

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    async def receive(self, name: str, pieces: AsyncIterator[bytes]) -> None:
        if not re.fullmatch(r"[^./\\:\0][^/\\:\0]{0,200}", name):
            raise InputError(f"Cannot keep a file named {printable(name[:80])}. Rename it.")
        files = self._files()
        size = sum(path.stat().st_size for path in files if path.name != name)
        with atomic_file(self._folder / name) as draft, draft.open("wb") as file:
            async for piece in pieces:
                size += len(piece)
                if size > limits.MAX_UNPACKED_BYTES or len(files) > _MAX_FILES:
                    limit = f"{limits.MAX_UNPACKED_BYTES >> 30} GiB in {_MAX_FILES} files"
                    raise InputError(f"The page takes at most {limit}. Give the file to `arrhythmia-zoo review`.")
                file.write(piece)

    def earlier(self) -> list[dict[str, str]]:
        """What was dropped and opened before, the latest first."""
        found = []
        for path in sorted(self._home.glob(f"[!.]*/{_ANSWERS}"), key=os.path.getmtime, reverse=True):
            with suppress(OSError, ValueError, KeyError):
                found.append({"folder": path.parent.name, "name": json.loads(path.read_bytes())["name"]})
        return found

    def open(self, answers: Answers) -> tuple[Recording, int | None]:
        """The dropped recording, or with the answer "folder" an earlier one; and the lead that was chosen."""
        if answers.get("folder") in [each["folder"] for each in self.earlier()]:
            kept = self._home / answers["folder"]
            answers = json.loads((kept / _ANSWERS).read_bytes())
        else:
            with warnings.catch_warnings(action="ignore"):
                _read(self._folder, answers)
            kept = self._home / facts_digest({path.name: file_digest(path) for path in self._files()})
            if not kept.exists():
                self._folder.rename(kept)
            self.discard()
        recording = _read(kept, answers)
        with atomic_file(kept / _ANSWERS) as draft:
            draft.write_text(json.dumps(answers | {"name": printable(recording.name)}), encoding="utf-8")
        return recording, answers.get("lead")

    def without_folders(self, message: str) -> str:
        """A message as someone reads it who knows only the files' own names."""
        return re.sub(re.escape(f"{self._home}{os.sep}") + r"[^/\\]+[/\\]", "", message)

    def _files(self) -> list[Path]:
        return sorted(self._folder.glob("[!.]*"))


def _read(folder: Path, answers: Answers) -> Recording:
    files = sorted(path for path in folder.glob("[!.]*") if path.is_file())
    for header in (path for path in files if path.suffix == ".hea"):
        for part in input_files(header):
            if part.resolve().parent != folder.resolve():
                raise InputError(f"{header.name} names a file in another folder. Give it to `arrhythmia-zoo review`.")
            if not part.exists():
                raise InputError(f"{header.name} needs {printable(part.name)} too. Drop that file here as well.")
    if not files:
        raise InputError("No file has arrived. Drop one here.")
    paths = list_recordings(folder) or files
    if len(paths) > 1 and answers.get("recording") is None:
        names = [printable(str(path.relative_to(folder))) for path in paths]
        raise Question("There are several recordings. Which one do you want to review?", "recording", names)
    path = paths[int(answers.get("recording") or 0)]
    try:
        recording = read(path, answers.get("fs"))
    except InputError as error:
        if "--fs" not in str(error):
            raise
        problem = str(error).replace("--fs HZ (fs= in Python)", "the box below").replace("--fs", "the rate")
        raise Question(problem.replace(" HZ", "").replace(" (the rate)", ""), "fs") from None
    try:
        rank_leads(recording, answers.get("lead"))
    except InputError:
        raise Question("Which channel is the ECG?", "lead", list(map(printable, recording.leads))) from None
    return recording
