"""Examples for the papers' classifiers: a fixed table of annotated beats."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
from sklearn.decomposition import PCA
from sklearn.neighbors import NearestNeighbors

from arrhythmia_zoo.augment.distortion import add_noise, distort, vary, vary_segments, warp
from arrhythmia_zoo.augment.methods import METHODS
from arrhythmia_zoo.datasets.beats import labelled_beats
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.patients import patient_beats
from arrhythmia_zoo.datasets.splits import record_id, split_beats
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.preprocessing.inputs import BeatWindow, Segments
from arrhythmia_zoo.training.job import Job, Source
from arrhythmia_zoo.zoo.presets import Preset

_REFERENCE_BEATS = 20_000
_MOST_PER_DATABASE = 18_000  # of each class, shared out among its patients


def beat_table(job: Job) -> Source:
    """Split first and augment after, so that no synthetic beat is validated or tested on."""
    beats = labelled_beats(job.preset, job.records)
    if not job.beat_split:
        return table_source(job, beats, labelled_beats(job.preset, job.validation))
    parts = split_beats(len(beats), job.fold, job.beat_split.folds, job.beat_split.validation_share)
    return table_source(job, *(beats.select(rows) for rows in parts))


def varied_beat_table(job: Job) -> Source:
    """For new patients: no patient weighs much more than another, and the beats change in each epoch.

    A paper's own protocol gets the plain `beat_table`.
    """
    if job.beat_split:
        return beat_table(job)
    assert job.preset.scheme is not None
    rng, patients = np.random.default_rng(job.seed), Counter(record.parent for record in job.records)
    parts, every = [], []
    for record, beats in _usable(job.preset, job.records):
        kept = beats.select(_some_of_each(beats.y, max(_MOST_PER_DATABASE // patients[record.parent], 100), rng))
        parts.append(Examples.of(kept.x, kept.y))
        every.append(beats.y)
    train, classes = Examples.join(parts), len(job.preset.scheme.names)
    source = table_source(job, train, Examples.join([beats for _, beats in _usable(job.preset, job.validation)]))
    after, before = (np.bincount(y, minlength=classes).clip(1) for y in (train.y, np.concatenate(every)))
    source = replace(source, growth=source.growth * after / before)
    if isinstance(spec := job.preset.inputs[0], Segments):
        return _changing(source, lambda inputs, rng: vary_segments(inputs, spec.fs_hz, rng))
    return _changing_beats(source, job, vary)


def _usable(preset: Preset, records: list[Path]) -> Iterator[tuple[Path, Examples]]:
    """Each part of `patient_beats`, with its record."""
    parts = ((record, beats) for record in records for beats in patient_beats(preset, record))
    if not (first := next(parts, None)):
        raise InputError(f"The labels of {', '.join(map(record_id, records))} give no beat a class. Add other records.")
    return chain([first], parts)


def table_source(job: Job, train: Examples, validation: Examples, test: Examples | None = None) -> Source:
    """Augment the training beats, and draw each epoch from them."""
    assert job.preset.scheme is not None
    grown = METHODS[job.augment].apply(train, job.preset, np.random.default_rng(job.seed))
    strata = 2 * grown.y + is_borderline(grown)
    before, after = (np.bincount(part.y, minlength=len(job.preset.scheme.names)).clip(1) for part in (train, grown))
    source = Source(
        lambda rng, progress: draw(grown, strata, job.schedule.per_class, rng), validation, test, after / before
    )
    for change, strength in ((warp, job.warp), (add_noise, job.noise)):
        if strength:
            source = _changing_beats(source, job, partial(change, strength=strength))
    return source


def distorted_beat_table(job: Job) -> Source:
    """`beat_table`, with the training beats distorted afresh in each epoch."""
    return _changing_beats(beat_table(job), job, distort)


def _changing_beats(
    source: Source, job: Job, change: Callable[[np.ndarray, BeatWindow, np.random.Generator], np.ndarray]
) -> Source:
    [window] = (spec for spec in job.preset.inputs if isinstance(spec, BeatWindow))
    return _changing(source, lambda x, rng: x | {"beat": change(x["beat"], window, rng).astype(np.float32)})


def _changing(source: Source, change: Callable[[Arrays, np.random.Generator], Arrays]) -> Source:
    def epoch(rng: np.random.Generator, progress: float) -> Examples:
        drawn = source.epoch(rng, progress)
        return Examples.of(change(drawn.x, rng), drawn.y, drawn.weights)

    return replace(source, epoch=epoch)


def is_borderline(examples: Examples) -> np.ndarray:
    """Whether a beat of another class is among the beats that look most like each one.

    Most beats are easy. Drawing these others more often teaches a network more in the same time.
    """
    rows, position = np.unique(examples.rows, return_inverse=True)
    if "beat" not in examples.inputs or len(rows) < _REFERENCE_BEATS:
        return np.zeros(len(examples), dtype=bool)
    beats, targets = examples.inputs["beat"][rows].reshape(len(rows), -1), examples.targets[rows]
    # The square root keeps the QRS from drowning the P wave.
    points = PCA(24, random_state=0).fit_transform(np.sign(beats) * np.sqrt(np.abs(beats)))
    reference = np.random.default_rng(0).permutation(len(rows))[:_REFERENCE_BEATS]
    search = NearestNeighbors(n_neighbors=15, algorithm="brute").fit(points[reference])
    nearest = search.kneighbors(points, return_distance=False)
    return (targets[reference][nearest] != targets[:, None]).any(axis=1)[position]


def draw(examples: Examples, strata: np.ndarray, limit: int, rng: np.random.Generator) -> Examples:
    """At most ``limit`` fresh examples of each stratum, weighted so that it keeps its share of the loss."""
    drawn = _some_of_each(strata, limit, rng)
    weights = np.maximum(np.bincount(strata) / limit, 1)[strata[drawn]]
    return replace(examples.select(drawn), weights=(weights / weights.mean()).astype(np.float32))


def _some_of_each(groups: np.ndarray, limit: int, rng: np.random.Generator) -> np.ndarray:
    return np.concatenate([rng.permutation(np.flatnonzero(groups == each))[:limit] for each in np.unique(groups)])
