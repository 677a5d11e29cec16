"""Examples for ectopynet: every epoch sees each record in another lead, at another rate and in new noise."""

from dataclasses import replace

import numpy as np

from arrhythmia_zoo.augment.methods import METHODS
from arrhythmia_zoo.augment.noise import NoiseBank, log_uniform, random_lead
from arrhythmia_zoo.augment.rhythms import N, S, V, donor_beats, perform, random_script
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.tracks import TRACK_HZ, Track, read_tracks
from arrhythmia_zoo.dsp.inputs import concatenate
from arrhythmia_zoo.dsp.live.context import PAST
from arrhythmia_zoo.dsp.live.frontend import describe_beats
from arrhythmia_zoo.labels import UNLABELLED
from arrhythmia_zoo.training.job import Job, Source

_PLAIN_SHARE = 0.1  # of the N beats that are on time and look like the template
_BEATS_PER_PATIENT, _BEATS_PER_SCRIPT = 300, 30  # more ectopic beats than this count for less each
_ECTOPIC_WEIGHT = 2.0  # of S and V beats against the others
_SCRIPTS, _SCRIPT_BEATS, _SCRIPT_WEIGHT = 150, 160, 0.4
_STRIPS, _STRIP_S = 3, (8, 30)


def beats_in_context(job: Job) -> Source:
    tracks = read_tracks([*job.records, *job.validation])
    bank = NoiseBank()

    def epoch(rng: np.random.Generator, progress: float) -> Examples:
        real = [tracks[record] for record in job.records_at(progress)]
        examples = Examples.join([real_examples(real, bank, rng), synthetic_examples(real, bank, rng)])
        examples = METHODS[job.augment].apply(examples, job.preset, rng)
        examples = replace(examples, weights=examples.weights / examples.weights.mean())
        return examples.select(np.tile(np.arange(len(examples)), 2))  # making them costs more than a pass

    held_out = [tracks[record] for record in job.validation]
    return Source(epoch, Examples.join([_describe(track.signal[:, 0], TRACK_HZ, track) for track in held_out]))


def real_examples(tracks: list[Track], bank: NoiseBank, rng: np.random.Generator) -> Examples:
    """Each record whole, and a few strips of it, in which the baseline has had no time to settle."""
    parts = []
    for track in tracks:
        class_weights = _class_weights(track.target, _BEATS_PER_PATIENT)
        strips = [_strip(track, rng) for _ in range(_STRIPS if len(track.sample) > 100 else 0)]
        parts += [_thin(_degrade(part, bank, rng), class_weights, rng) for part in (track, *strips) if len(part.sample)]
    return Examples.join(parts)


def synthetic_examples(tracks: list[Track], bank: NoiseBank, rng: np.random.Generator) -> Examples:
    donors = [track for track in tracks if len(donor_beats(track)) >= 4]
    if not donors:
        return real_examples(tracks[:1], bank, rng)
    weights = np.sqrt([min(len(track.sample), 500) for track in donors])
    parts = []
    for pick in rng.choice(len(donors), min(_SCRIPTS, 4 * len(donors)), p=weights / weights.sum()):
        script = random_script(_SCRIPT_BEATS if rng.random() < 0.8 else 15, rng)
        examples = _degrade(perform(script, donors[pick], rng), bank, rng)
        parts.append(_thin(examples, _SCRIPT_WEIGHT * _class_weights(script.target, _BEATS_PER_SCRIPT), rng))
    return Examples.join(parts)


def _class_weights(target: np.ndarray, plenty: int) -> np.ndarray:
    weights = np.sqrt(np.minimum(plenty / np.maximum(np.bincount(target[target != UNLABELLED], minlength=5), 1), 1))
    weights[N] = 1
    return weights


def _strip(track: Track, rng: np.random.Generator) -> Track:
    length = int(rng.uniform(*_STRIP_S) * TRACK_HZ)
    ectopic = track.sample[np.isin(track.target, (S, V))]
    start = max(int(rng.choice(ectopic if len(ectopic) else track.sample) - rng.integers(length)), 0)
    inside = (track.sample >= start) & (track.sample < start + length)
    signal = track.signal[start : start + length]
    return replace(track, signal=signal, sample=track.sample[inside] - start, target=track.target[inside])


def _degrade(track: Track, bank: NoiseBank, rng: np.random.Generator) -> Examples:
    """Another lead, rate and noise, and a detector's errors: jitter, missed beats and false ones."""
    fs_hz = round(TRACK_HZ * log_uniform(rng, 0.85, 1.2))
    signal = random_lead(track.signal, rng) + bank.mild(len(track.signal), fs_hz, rng)
    jitter = rng.normal(rng.normal(0, 1.5), np.where(track.target == V, 3, 1.2))
    kept = rng.random(len(jitter)) > 0.001
    false = rng.uniform(0, len(signal), rng.poisson(0.001 * len(jitter)))
    sample = np.clip(np.r_[(track.sample + jitter)[kept], false], 0, len(signal) - 1)
    target, order = np.r_[track.target[kept], np.full(len(false), UNLABELLED)], np.argsort(sample)
    if not len(sample):
        return _describe(signal, fs_hz, track)
    return _describe(signal, fs_hz, replace(track, sample=sample[order], target=target[order]))


def _describe(signal: np.ndarray, fs_hz: float, track: Track) -> Examples:
    inputs = concatenate(list(describe_beats([signal], fs_hz, track.sample)))
    return Examples.of(inputs, track.target).select(track.target != UNLABELLED)


def _thin(examples: Examples, class_weights: np.ndarray, rng: np.random.Generator) -> Examples:
    """Drop most plain N beats, and give their weight to those that stay."""
    own = examples.inputs["neighbours"][examples.rows, PAST]
    early, unlike = np.minimum(own[:, 1], own[:, 3]) < -0.35, own[:, 4] > 0.5
    plain = (examples.y == N) & ~early & ~unlike
    share = np.where(plain, _PLAIN_SHARE if len(examples) > 50 else 0.5, np.where(examples.y == N, 0.6, 1))
    share *= (class_weights / class_weights[N])[examples.y]
    weights = class_weights[examples.y] * np.where(np.isin(examples.y, (S, V)), _ECTOPIC_WEIGHT, 1) / share
    kept = replace(examples, weights=weights.astype(np.float32)).select(rng.random(len(share)) < share)
    return Examples.of(kept.x, kept.y, kept.weights)
