"""From a recording to its review: the stored one if there is one, or else a new one of freshly labelled beats."""

import hashlib
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from arrhythmia_zoo.analysis.corrections import read_beats
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.errors import InputError, collected_warnings
from arrhythmia_zoo.inference.classify import classify
from arrhythmia_zoo.io.leads import Lead, rank_leads
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.report.strip import require_recording
from arrhythmia_zoo.review.journal import Journal, fingerprint
from arrhythmia_zoo.review.state import Review
from arrhythmia_zoo.zoo.folder import open_model
from arrhythmia_zoo.zoo.presets import DEFAULT_MODEL, PRESETS

Progress = Callable[[float], object]


def open_review(
    recording: Recording,
    lead: Lead = None,
    model: str = DEFAULT_MODEL,
    beats_file: Path | None = None,
    progress: Progress = float,
) -> Review:
    """Other leads, another model or another beat file make another review. ``progress`` hears the share done."""

    def label() -> Beats:
        watched = _watched(recording, progress)
        return read_beats(beats_file, watched, lead=lead) if beats_file else classify(watched, model=model, lead=lead)

    # A shipped model goes by its name, so that a review outlasts a release with new weights.
    source = model if model in PRESETS else open_model(model).fingerprint
    if beats_file:
        if not os.path.isfile(beats_file):
            raise InputError(f"There is no beat file {beats_file}. Check the path.")
        with beats_file.open("rb") as file:
            source = hashlib.file_digest(file, "sha256").hexdigest()
    leads = None if lead is None else rank_leads(recording, lead)
    name = fingerprint(recording.files, recording.name, round(recording.fs_hz, 2), leads, source)
    return _resume_or_begin(recording, name, label)


def review_name(beats: Beats) -> str:
    """For beats that are in memory already."""
    recording, digest = require_recording(beats), hashlib.sha256()
    for column in (beats.sample.astype("<i8"), beats.label.astype("S8"), beats.unreadable_s.astype("<f8")):
        digest.update(column.tobytes())
    digest.update(recording.samples(beats.channels, 0, 1 << 14).astype("<f4").tobytes())
    episodes = [[each.kind, float(each.start_s), float(each.end_s)] for each in beats.episodes]
    return fingerprint(recording.files, recording.n_samples, episodes, digest.hexdigest())


def review_of(beats: Beats) -> Review:
    return _resume_or_begin(require_recording(beats), review_name(beats), lambda: beats)


def _resume_or_begin(recording: Recording, name: str, label: Callable[[], Beats]) -> Review:
    journal = Journal.of(recording, name)
    try:
        if not journal.is_begun:
            with collected_warnings() as messages:
                beats = label()
            journal.begin(beats, messages)
            del beats  # a long recording has no room for two copies
        return Review(journal, recording)
    except BaseException:
        journal.close()
        raise


def _watched(recording: Recording, progress: Progress) -> Recording:
    """Labelling reads the recording once from start to end, and takes most of its time over that."""
    reached = 0

    def load(start: int, stop: int, channels: Sequence[int]) -> np.ndarray:
        nonlocal reached
        if start <= reached < stop:
            progress(reached / recording.n_samples)
            reached = next((max(end, stop) for first, end in recording.holes if first <= stop < end), stop)
        return recording.loader(start, stop, channels)

    return replace(recording, loader=load)
