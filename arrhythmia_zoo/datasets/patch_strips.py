"""Strips from a patch, in the layout of iRhythm's test set: raw samples, and each reader's episodes as JSON."""

import json
import re
from dataclasses import dataclass
from glob import escape
from pathlib import Path

import numpy as np

from arrhythmia_zoo.datasets.catalogue import DATABASES, database_folder
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.evaluation.patches import FS_HZ, NAMES_IN_FILES, frame_middles_s

_READER = re.compile(r"_(grp|rev\d+)\d*\.episodes\.json")


@dataclass(frozen=True)
class PatchStrip:
    """The class of each frame, by the committee and by each single cardiologist."""

    signal: np.ndarray
    committee: list[str]
    cardiologists: dict[str, list[str]]


def find_patch_strips(selection: str) -> list[Path]:
    """Of a database, of a folder, or of the folder in it that the archive makes. Empty if it is in another layout."""
    folder = database_folder(selection) if selection in DATABASES else Path(selection).expanduser()
    for pattern in ("*.episodes.json", "CARDIOL_*/*.episodes.json"):
        if labels := next(folder.glob(pattern), None):
            return sorted(path.with_suffix("") for path in labels.parent.glob("[!.]*.ecg"))
    return []


def read_patch_strip(stem: Path) -> PatchStrip:
    data = Path(f"{stem}.ecg").read_bytes()
    middles_s = frame_middles_s(len(data) / 2 / FS_HZ)
    if len(data) % 2 or not len(middles_s):
        raise InputError(f"{stem}.ecg is no strip of 16-bit samples at {FS_HZ} Hz. Copy it again, or remove it.")
    readers = {
        named[1]: _frame_classes(path, middles_s)
        for path in sorted(stem.parent.glob(f"{escape(stem.name)}_*.episodes.json"))
        if (named := _READER.fullmatch(path.name.removeprefix(stem.name)))
    }
    if "grp" not in readers:
        raise InputError(f"{stem}.ecg has no committee's labels. Add {stem.name}_grp0.episodes.json, or remove it.")
    return PatchStrip(np.frombuffer(data, "<i2").astype(np.float32), readers.pop("grp"), readers)


def _frame_classes(path: Path, middles_s: np.ndarray) -> list[str]:
    """An episode lasts until the next one begins. The files count samples from 1."""
    try:
        episodes = json.loads(path.read_bytes())["episodes"]
        onsets, names = zip(
            *sorted((int(each["onset"]), each["rhythm_name"].upper()) for each in episodes), strict=True
        )
    except (OSError, ValueError, TypeError, KeyError, AttributeError) as error:
        raise InputError(f"{path} needs a list of episodes, each with an onset and a rhythm_name ({error}).") from error
    if unknown := sorted(set(names) - NAMES_IN_FILES.keys()):
        raise InputError(f"{path} has the rhythm {unknown[0][:40]!r}. Give one of {', '.join(NAMES_IN_FILES)}.")
    begun = np.searchsorted(np.array(onsets) - 1, np.rint(middles_s * FS_HZ), side="right")
    return [NAMES_IN_FILES[names[max(count - 1, 0)]] for count in begun.tolist()]
