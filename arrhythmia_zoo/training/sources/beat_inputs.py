"""What ectopynet and rhythmnet learn from: real and synthetic tracks, in other leads, at other rates and in noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import find_peaks

from arrhythmia_zoo.augment.beats import with_spikes
from arrhythmia_zoo.augment.noise import (
    NoiseBank,
    bursts,
    clip,
    high_pass,
    log_uniform,
    random_lead,
    random_pair,
    with_lead_changes,
)
from arrhythmia_zoo.augment.not_ecg import not_ecg
from arrhythmia_zoo.augment.rhythms import random_script, recorded_script
from arrhythmia_zoo.augment.synthesis import donor_beats, play_script, ventricular_beats
from arrhythmia_zoo.datasets.tracks import TRACK_HZ, Q, S, Track, V
from arrhythmia_zoo.labels import UNLABELLED
from arrhythmia_zoo.preprocessing.arrays import Arrays, concatenate
from arrhythmia_zoo.preprocessing.live.context import describe_beats
from arrhythmia_zoo.preprocessing.spans import overlaps

SCRIPTS_PER_DONOR = 4
_SCRIPT_BEATS = 160
_EXCERPT_S = (8, 30)


@dataclass(frozen=True)
class BeatInputs:
    """A track's beats as the networks' inputs, with their classes and whether each is in fibrillation."""

    inputs: Arrays
    target: np.ndarray
    af: np.ndarray


def synthetic_tracks(
    tracks: list[Track], made_up: int, recorded: int, rng: np.random.Generator, per_donor: int = SCRIPTS_PER_DONOR
) -> Iterator[Track]:
    """So many synthetic tracks from made-up scripts, and from those tracks that have timing but no signal."""
    donors = [track for track in tracks if not track.source and len(donor_beats(track)) >= 4]
    timed, ventricular = [track for track in tracks if not len(track.signal)], ventricular_beats(tracks)
    # Strips have one lead and few beats, and are so many that they would crowd out all other donors.
    weights = np.sqrt([min(len(track.sample), 500) for track in donors]) * [0.1 if t.is_strip else 1 for t in donors]
    count = min(made_up + recorded * bool(timed), per_donor * len(donors))
    for index, pick in enumerate(rng.choice(len(donors), count, p=weights / weights.sum()) if donors else []):
        beats = _SCRIPT_BEATS if rng.random() < 0.75 else int(rng.integers(12, 45))
        if index < made_up:
            script = random_script(beats, rng)
        else:
            script = recorded_script(timed[rng.integers(len(timed))], beats, rng)
        track = play_script(script, donors[pick], ventricular, rng)
        is_paced = bool((track.target == Q).any())
        yield with_spikes(track, rng.random() < (0.5 if is_paced else 0.07), is_paced, rng)


def excerpt(track: Track, rng: np.random.Generator) -> Track:
    """A strip's length around an ectopic beat, in which the baseline has no time to settle."""
    length = int(rng.uniform(*_EXCERPT_S) * TRACK_HZ)
    ectopic = track.sample[np.isin(track.target, (S, V))]
    return track.cut(max(int(rng.choice(ectopic if len(ectopic) else track.sample) - rng.integers(length)), 0), length)


def plain_inputs(track: Track) -> BeatInputs:
    return _inputs(replace(track, signal=track.signal[:, :2]), TRACK_HZ, np.ones((len(track.signal), 2), dtype=bool))


def degraded_inputs(track: Track, bank: NoiseBank, rng: np.random.Generator) -> BeatInputs:
    """Other leads, rate and noise, and a detector's errors: jitter, missed beats and false ones."""
    fs_hz, length = round(TRACK_HZ * log_uniform(rng, 0.85, 1.2)), len(track.signal)
    if rng.random() < 0.12:
        track = replace(track, signal=with_lead_changes(track.signal, rng))
    two_leads = track.signal.shape[1] > 1 and rng.random() < 0.55
    signal = random_pair(track.signal, rng).copy() if two_leads else random_lead(track.signal, rng)[:, None].copy()
    signal = high_pass(signal, rng) if rng.random() < (0.05 if two_leads else 0.14) else signal
    usable, artefacts = np.ones(signal.shape, dtype=bool), track.artefacts
    for lead, ecg in enumerate(signal.T):
        ecg += bank.mild(length, fs_hz, rng) * (0.3 if track.is_strip or track.source else 1)
        kind = 1.0 if track.is_strip or track.source else rng.random()
        if kind < (0.06 if two_leads else 0.12):
            noise = bank.handheld(length, rng) * bursts(length, rng, 0.5, 30)
            ecg += noise
            artefacts = np.r_[artefacts, _false_beats(noise, 0.05 if two_leads else 0.3, rng)]
        elif 0.12 < kind < 0.2:
            ecg[:] = clip(ecg, rng)
        elif 0.2 < kind < 0.38 and lead:  # one lead fails, and the detector may or may not notice
            failing = bursts(length, rng, 0.4, 60)
            ecg += failing * (
                log_uniform(rng, 0.1, 1) * bank.any(length, rng) if kind < 0.33 else not_ecg(length, rng) / 4 - ecg
            )
            usable[:, lead] = (failing < 0.5) | (rng.random() < 0.25)
    if rng.random() < 0.15:
        usable &= bursts(length, rng, 0.05, 4)[:, None] < 0.5

    jitter = rng.normal(rng.normal(0, 1.5), np.where(np.isin(track.target, (V, Q)), 3, 1.2))
    kept = rng.random(len(jitter)) > 0.001
    artefacts = np.r_[artefacts, rng.uniform(0, length, rng.poisson(0.0005 * len(jitter)))]
    artefacts = artefacts[~overlaps(track.sample[:, None] + np.array([-0.18, 0.18]) * TRACK_HZ, artefacts, artefacts)]
    changed = replace(
        track, signal=signal, sample=(track.sample + jitter)[kept], target=track.target[kept], artefacts=artefacts
    )
    return _inputs(changed, fs_hz, usable)


def _false_beats(noise: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    steep = find_peaks(np.abs(noise[4:] - noise[:-4]), height=0.35, distance=0.3 * TRACK_HZ)[0] + 2
    return steep[rng.random(len(steep)) < share]


def _inputs(track: Track, fs_hz: float, usable: np.ndarray) -> BeatInputs:
    sample = np.clip(np.r_[track.sample, track.artefacts], 0, len(track.signal) - 1)
    order = np.argsort(sample)
    sample, target = sample[order], np.r_[track.target, np.full(len(track.artefacts), Q)][order].astype(np.int64)
    usable = usable[sample.astype(np.int64), : track.signal.shape[1]]
    inputs = concatenate(list(describe_beats([track.signal.astype(np.float64)], fs_hz, sample, 2, usable)))
    af = np.where(
        track.noisy | overlaps(track.doubtful, sample, sample), UNLABELLED, overlaps(track.af, sample, sample)
    )
    return BeatInputs(inputs, np.where(usable.any(axis=1), target, Q), af)
