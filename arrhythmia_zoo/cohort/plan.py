"""From the paths that the user gives to a job for each recording, with outputs under a name of its own."""

import os
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from arrhythmia_zoo.cohort.job import EPISODES_SUFFIX, ClassifyJob, ClassifyOptions
from arrhythmia_zoo.cohort.outcome import would_destroy
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.io.contents import SUFFIXES, list_recordings
from arrhythmia_zoo.io.paths import input_name, wfdb_record
from arrhythmia_zoo.zoo.presets import PRESETS

SUMMARY_NAME = "summary"


def find_recordings(sources: Iterable[Path]) -> list[Path]:
    """Each recording once, in the order given. Folders and archives are searched, with their subfolders."""
    found: dict[str, Path] = {}
    for source in sources:
        recordings = list_recordings(source) or ([] if source.is_dir() else [source])
        if not recordings:
            raise InputError(f"{source} holds no recordings ({', '.join(SUFFIXES)}). Name other files one by one.")
        for path in recordings:
            record = wfdb_record(path)
            found.setdefault(os.path.abspath(f"{record}.hea" if record else path), path)
    return list(found.values())


def output_names(sources: list[Path]) -> list[str]:
    """A different name for each input: its own if possible, else with its folder, extension or a number."""

    def clashing(names: list[str]) -> list[bool]:
        # Some file systems do not tell letter cases apart.
        counts = Counter(name.casefold() for name in (SUMMARY_NAME, *names))
        return [counts[name.casefold()] > 1 for name in names]

    names = list(map(input_name, sources))
    for longer in (
        lambda name, path: f"{path.absolute().parent.name}_{name}",
        lambda name, path: f"{name}_{path.suffix[1:] or path.parent.suffix[1:] or 'hea'}",
    ):
        names = [
            longer(name, path) if clashes else name
            for name, path, clashes in zip(names, sources, clashing(names), strict=True)
        ]
    taken, unique = {SUMMARY_NAME}, []
    for name in names:
        candidate, number = name, 1
        while candidate.casefold() in taken:
            number += 1
            candidate = f"{name}_{number}"
        taken.add(candidate.casefold())
        unique.append(candidate)
    return unique


def _portable(model: str | None) -> str | None:
    return os.path.abspath(model) if model and model not in PRESETS and os.path.isdir(model) else model


def plan(
    sources: list[Path], options: ClassifyOptions, out: Path, annotator: str | None = None, episodes: Path | None = None
) -> list[ClassifyJob]:
    """A job for each recording. Its paths are absolute, because a cluster's workers run in other folders."""
    recordings, out = find_recordings(sources), out.absolute()
    models: dict[str, Any] = {key: _portable(getattr(options, key)) for key in ("model", "detector", "second_step")}
    options = replace(options, **models)

    def job(path: Path, name: str) -> ClassifyJob:
        annotations = out / f"{name}.{annotator}" if annotator else None
        table = episodes.absolute() / f"{name}{EPISODES_SUFFIX}" if episodes else None
        return ClassifyJob(path.absolute(), options, out / f"{name}.csv", annotations, episodes=table)

    names = output_names(recordings)
    jobs, taken = [], {name.casefold() for name in names}
    for path, name in zip(recordings, names, strict=True):
        if reason := would_destroy(job(path, name)):
            others = (f"{name}_{number}" for number in count(2))
            name = next(each for each in others if each.casefold() not in taken and not would_destroy(job(path, each)))
            taken.add(name.casefold())
            warnings.warn(f"{reason}, and is kept. The beats of {path} are in {name}.csv.", InputWarning, stacklevel=2)
        jobs.append(job(path, name))
    return jobs
