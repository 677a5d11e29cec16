"""Examples for ectopynet: mostly the beats that are ectopic, or look as if they might be."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from arrhythmia_zoo.augment.methods import METHODS
from arrhythmia_zoo.augment.noise import NoiseBank
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.labelled import read_tracks
from arrhythmia_zoo.datasets.tracks import N, Q, S, Track, V
from arrhythmia_zoo.labels import UNLABELLED
from arrhythmia_zoo.training.job import Job, Source
from arrhythmia_zoo.training.sources.wearable.beat_inputs import (
    SCRIPTS_PER_DONOR,
    BeatInputs,
    degraded_inputs,
    excerpt,
    plain_inputs,
    synthetic_tracks,
    wide_tracks,
)
from arrhythmia_zoo.wearable.front_end.features import FEATURES, PAST, column, unsquashed

# Of the N beats that are on time and look like the template. More are kept where they may pass for V, S or paced.
_PLAIN_SHARE, _LOOK_ALIKE_SHARE = 0.08, 0.45
_BEATS_PER_PATIENT, _BEATS_PER_SCRIPT = 300, 30  # more ectopic beats than this count for less each
_CLASS_WEIGHTS = np.array([1, 3, 2, 1, 1])
# A network that is never told of AF must learn to hold back in it.
_UNTOLD_WEIGHTS, _AF_WEIGHT = np.array([1, 2, 2, 1, 1]), 3
_SCRIPTS, _RECORDED_SCRIPTS = 320, 180
_WIDE_SCRIPTS, _WIDE_WEIGHTS = 400, np.array([1, 1, 0.4, 1, 1])
_EXCERPTS, _WIDE_SHARPNESS = 2, 0.15
# By source: how many to draw, and each class's weight. Q is a strip's artefacts, and a cart's paced beats.
_SHORT_TRACKS = {"": (1200, (1, 1, 1, 1, 2)), "cart": (1300, (1, 0.6, 1, 1, 4)), "monitor": (300, (1, 1, 1, 1, 1))}


class Weighted(NamedTuple):
    """A track's beats, with a weight for each class."""

    beats: BeatInputs
    class_weights: np.ndarray
    plain_share: float = _PLAIN_SHARE


def beats_in_context(job: Job, scripts_per_donor: int = SCRIPTS_PER_DONOR, script_weight: float = 1.25) -> Source:
    """Real beats, and synthetic rhythms whose beats each weigh ``script_weight`` times as much."""
    tracks = read_tracks([*job.records, *job.validation])
    bank = NoiseBank(tracks[record] for record in job.records)

    def epoch(rng: np.random.Generator, progress: float) -> Examples:
        chosen = [tracks[record] for record in job.records_at(progress)]
        parts = chain(
            real_inputs(chosen, bank, rng), synthetic_inputs(chosen, bank, rng, scripts_per_donor, script_weight)
        )
        examples = Examples.join([_thin(part, bool(job.preset.rhythm), rng) for part in parts])
        examples = METHODS[job.augment].apply(examples, job.preset, rng)
        examples = _with_sudden_onsets(
            Examples.of(examples.x, examples.y, examples.weights / examples.weights.mean()), rng
        )
        return examples.select(np.tile(np.arange(len(examples)), 2))  # making them costs more than a pass

    parts = (plain_inputs(track) for record in job.validation[:40] if _has_classes(track := tracks[record]))
    return Source(epoch, Examples.join([Examples.of(s.inputs, s.target).select(s.target != UNLABELLED) for s in parts]))


def real_inputs(tracks: list[Track], bank: NoiseBank, rng: np.random.Generator) -> Iterator[Weighted]:
    """Each long record whole and in a few excerpts, and some of the short ones."""
    tracks = [track for track in tracks if _has_classes(track)]
    for track in (track for track in tracks if len(track.sample) > 200):
        class_weights = _class_weights(track.target, _BEATS_PER_PATIENT)
        for part in (track, *(excerpt(track, rng) for _ in range(_EXCERPTS))):
            if len(part.sample) > 2:
                yield Weighted(degraded_inputs(part, bank, rng), class_weights)
    for source, (count, by_class) in _SHORT_TRACKS.items():
        if short := [track for track in tracks if len(track.sample) <= 200 and track.source == source]:
            weights = np.array([3.0 if _is_telling(track) else 1.0 for track in short])
            for pick in rng.choice(len(short), min(count, len(short)), replace=False, p=weights / weights.sum()):
                share = _LOOK_ALIKE_SHARE if source == "cart" else _PLAIN_SHARE
                yield Weighted(degraded_inputs(short[pick], bank, rng), np.array(by_class, float), share)


def _is_telling(track: Track) -> bool:
    return bool(len(track.artefacts) or (len(track.af) and not track.source) or (track.target > N).any())


def synthetic_inputs(
    tracks: list[Track], bank: NoiseBank, rng: np.random.Generator, per_donor: int, weight: float
) -> Iterator[Weighted]:
    for track in synthetic_tracks(tracks, _SCRIPTS, _RECORDED_SCRIPTS, rng, per_donor):
        yield Weighted(degraded_inputs(track, bank, rng), weight * _class_weights(track.target, _BEATS_PER_SCRIPT, 0.7))
    for track in wide_tracks(tracks, _WIDE_SCRIPTS, rng):
        yield Weighted(degraded_inputs(track, bank, rng), weight * _WIDE_WEIGHTS, _LOOK_ALIKE_SHARE)


def _with_sudden_onsets(examples: Examples, rng: np.random.Generator) -> Examples:
    """Tell some beats of a steady sinus tachycardia that their rate began with a leap, which makes them S.

    Or V, if they are wide: a wide tachycardia whose onset is out of sight counts as ventricular.

    Late in a long run nothing else tells the two apart, and no synthetic run looks as real as these do.
    """
    patient = dict(zip(FEATURES[2]["patient"], examples.inputs["patient"].T, strict=True))  # views, squashed
    fast = (patient["usual_rr"] < -0.44) & (np.abs(patient["own_rr"] - patient["usual_rr"]) < 0.03)  # over 104 bpm
    sinus = (examples.targets == N) & (patient["racing"] < 0.1) & (patient["in_af"] == 0) & (patient["settled"] == 1)
    rows = np.flatnonzero(fast & sinus & (patient["steadiness"] > 0.6) & (rng.random(len(examples)) < 0.35))
    patient["racing"][rows] = 1
    patient["rr_vs_sinus"][rows] = rng.uniform(-0.72, -0.5, len(rows))
    patient["rr_vs_lasting"][rows] = rng.uniform(-0.6, 0.1, len(rows))
    is_wide = unsquashed(examples.inputs["leads"][rows], "leads", "own_sharpness").max(axis=1) < _WIDE_SHARPNESS
    examples.targets[rows], examples.weights[rows] = np.where(is_wide, V, S), 1
    return examples


def _has_classes(track: Track) -> bool:
    return len(track.signal) > 0 and bool(np.count_nonzero(track.target != UNLABELLED) > 2)


def _class_weights(target: np.ndarray, plenty: int, least_v: float = 0) -> np.ndarray:
    weights = np.sqrt(np.minimum(plenty / np.maximum(np.bincount(target[target != UNLABELLED], minlength=5), 1), 1))
    weights[N], weights[V] = 1, max(weights[V], least_v)
    return weights


def _thin(weighted: Weighted, told_of_af: bool, rng: np.random.Generator) -> Examples:
    """Drop most plain N beats, and give their weight to those that stay."""
    beats, class_weights, plain_share = weighted
    count, own = len(beats.target), beats.inputs["neighbours"][:, PAST]
    # Told of fibrillation, the network says no S. Where it is left to find out, it misses frequent S.
    in_af = rng.random(count) < told_of_af * np.where(beats.af == 1, 0.95, 0.02)
    beats.inputs["patient"][:, column("patient", "in_af")] = in_af
    target = np.where(in_af & (beats.target == S), N, beats.target)

    early = ~in_af & (
        own[:, [column("neighbours", "rr_vs_usual"), column("neighbours", "rr_vs_previous")]].min(axis=1) < -0.35
    )
    unlike = own[:, column("neighbours", "qrs_unlike_template")] > 0.5
    share = np.select([(target == N) & ~early & ~unlike, target == N, target == Q], [plain_share, 0.5, 0.7], 1)
    share *= (class_weights / class_weights[N])[target]
    weights = class_weights[target] / share
    weights *= _CLASS_WEIGHTS[target] if told_of_af else np.where(beats.af == 1, _AF_WEIGHT, _UNTOLD_WEIGHTS[target])
    kept = Examples.of(beats.inputs, target, weights).select((rng.random(count) < share) & (target != UNLABELLED))
    return Examples.of(kept.x, kept.y, kept.weights)
