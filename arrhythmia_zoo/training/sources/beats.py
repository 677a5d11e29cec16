"""Examples for the papers' classifiers: a fixed table of annotated beats."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from sklearn.decomposition import PCA
from sklearn.neighbors import NearestNeighbors

from arrhythmia_zoo.augment.distortion import distort, warp
from arrhythmia_zoo.augment.methods import METHODS
from arrhythmia_zoo.datasets.beats import labelled_beats
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.splits import split_beats
from arrhythmia_zoo.dsp.inputs import BeatWindow
from arrhythmia_zoo.training.job import Job, Source

_REFERENCE_BEATS = 20_000


def beat_table(job: Job) -> Source:
    """Split first and augment after, so that no synthetic beat is validated or tested on."""
    assert job.preset.scheme is not None
    train, test = labelled_beats(job.preset, job.records), None
    if job.beat_split:
        parts = split_beats(len(train), job.fold, job.beat_split.folds, job.beat_split.validation_share)
        train, validation, test = (train.select(rows) for rows in parts)
    else:
        validation = labelled_beats(job.preset, job.validation)
    grown = METHODS[job.augment].apply(train, job.preset, np.random.default_rng(job.seed))
    strata = 2 * grown.y + is_borderline(grown)
    before, after = (np.bincount(part.y, minlength=len(job.preset.scheme.names)).clip(1) for part in (train, grown))
    source = Source(
        lambda rng, progress: draw(grown, strata, job.schedule.per_class, rng), validation, test, after / before
    )
    return _changing_beats(source, job, partial(warp, strength=job.warp)) if job.warp else source


def distorted_beat_table(job: Job) -> Source:
    """`beat_table`, with the training beats distorted afresh in each epoch."""
    return _changing_beats(beat_table(job), job, distort)


def _changing_beats(
    source: Source, job: Job, change: Callable[[np.ndarray, BeatWindow, np.random.Generator], np.ndarray]
) -> Source:
    [window] = (recipe for recipe in job.preset.inputs if isinstance(recipe, BeatWindow))

    def epoch(rng: np.random.Generator, progress: float) -> Examples:
        drawn = source.epoch(rng, progress)
        inputs = drawn.x
        beats = change(inputs["beat"], window, rng).astype(np.float32)
        return Examples.of(inputs | {"beat": beats}, drawn.y, drawn.weights)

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
    counts = np.bincount(strata)
    drawn = np.concatenate([rng.permutation(np.flatnonzero(strata == each))[:limit] for each in range(len(counts))])
    weights = np.maximum(counts / limit, 1)[strata[drawn]]
    return replace(examples.select(drawn), weights=(weights / weights.mean()).astype(np.float32))
