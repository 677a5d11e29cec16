"""From a recording to its review: the stored one if there is one, or else a new one of freshly labelled beats."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from arrhythmia_zoo.analysis.corrections import read_beats
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.errors import InputError, collected_warnings
from arrhythmia_zoo.inference.classify import classify
from arrhythmia_zoo.io.leads import Lead, rank_leads
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.review.digests import beats_digest, file_digest, format_1_name_of
from arrhythmia_zoo.review.journal import About, Journal
from arrhythmia_zoo.review.shelf import Shelf, Stored
from arrhythmia_zoo.review.state import Review
from arrhythmia_zoo.zoo.folder import open_model
from arrhythmia_zoo.zoo.presets import DEFAULT_MODEL, PRESETS

Progress = Callable[[float], object]


def open_review(
    recording: Recording,
    lead: Lead = None,
    model: str | None = None,
    beats_file: Path | None = None,
    progress: Progress = float,
    start: datetime | None = None,
) -> Review:
    """Resume the review of this signal that fits what is asked for, or begin one. What is left open, any review fits.

    ``progress`` hears the share that is labelled. A ``start`` is kept with the review.
    """

    def label() -> Beats:
        watched = _watched(recording, progress)
        if beats_file:
            return read_beats(beats_file, watched, lead=lead)
        return classify(watched, model=model or DEFAULT_MODEL, lead=lead)

    def fits(about: About) -> bool:
        has_leads = leads is None or leads == about.leads or set(leads) == set(about.channels)
        return has_leads and source in (None, about.source)

    source, leads = _source(model, beats_file), None if lead is None else list(rank_leads(recording, lead))
    shelf = Shelf(recording)
    asked = About(shelf.signal, source or DEFAULT_MODEL, leads, is_default=source is None and leads is None)
    return _resume_or_begin(shelf, shelf.reviews(asked), asked, fits, label, start)


def review_of(beats: Beats, shelf: Shelf) -> Review:
    """The review that began with these very beats."""
    asked = About(shelf.signal, digest := beats_digest(beats), beats=digest)
    stored = shelf.reviews(asked, format_1_name_of(beats))
    return _resume_or_begin(shelf, stored, asked, lambda about: about.beats == digest, lambda: beats, beats.start)


def resume_other(review: Review, other: Stored) -> Review:
    """One of a review's ``others``."""
    shelf = Shelf(review.recording)
    return _opened(shelf, shelf.reopen(other.files), other.about, None)


def _source(model: str | None, beats_file: Path | None) -> str | None:
    """A shipped model goes by its name, so that a review outlasts a release with new weights."""
    if beats_file:
        if not os.path.isfile(beats_file):
            raise InputError(f"There is no beat file {beats_file}. Check the path.")
        return file_digest(beats_file)
    return model if model is None or model in PRESETS else open_model(model).fingerprint


def _resume_or_begin(
    shelf: Shelf,
    stored: list[Stored],
    asked: About,
    fits: Callable[[About], bool],
    label: Callable[[], Beats],
    start: datetime | None,
) -> Review:
    def rank(each: Stored) -> tuple[object, ...]:
        """Work comes before a blank review, and then the one that the same command began."""
        return each.is_touched, each.about.is_default == asked.is_default, each.about.leads == asked.leads, each.changed

    if best := max((each for each in stored if each.is_ours and fits(each.about)), key=rank, default=None):
        return _opened(shelf, shelf.reopen(best.files), best.about, start)
    journal = shelf.new(asked)
    try:
        if not journal.is_begun:
            with collected_warnings() as messages:
                beats = label()
            journal.begin(beats, messages)
            start = start or (beats.start if beats.start != shelf.recording.start else None)  # a beat file's
            del beats  # a long recording has no room for two copies
    except BaseException:
        journal.close()
        raise
    return _opened(shelf, journal, asked, start)


def _opened(shelf: Shelf, journal: Journal, about: About, start: datetime | None) -> Review:
    try:
        start = start or (datetime.fromisoformat(about.start) if about.start else None)
        review = Review(journal, replace(shelf.recording, start=start or shelf.recording.start))
        beats = review.original
        about = replace(about, signal=shelf.signal, start=start.isoformat() if start else None, model=beats.model)
        journal.keep_about(replace(about, beats=beats_digest(beats), channels=list(map(int, beats.channels))))
        review.others = [each for each in shelf.reviews() if each.files != journal.files]
        return review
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
            reached = next((max(end, stop) for first, end in recording.skips if first <= stop < end), stop)
        return recording.loader(start, stop, channels)

    return replace(recording, loader=load)
