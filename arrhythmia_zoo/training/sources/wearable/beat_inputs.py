"""What ectopynet and rhythmnet learn from: real and synthetic tracks, in other leads, at other rates and in noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import find_peaks

from arrhythmia_zoo.augment.altered_beats import with_spikes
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
from arrhythmia_zoo.augment.rhythms import (
    bundle_branch_block,
    bundle_branch_spells,
    pacing,
    random_script,
    recorded_script,
    ventricular_runs,
)
from arrhythmia_zoo.augment.synthesis import donor_beats, play_script, ventricular_beats
from arrhythmia_zoo.datasets.tracks import TRACK_HZ, Q, S, Track, V
from arrhythmia_zoo.labels import UNLABELLED
from arrhythmia_zoo.preprocessing.arrays import Arrays, concatenate
from arrhythmia_zoo.preprocessing.spans import overlaps
from arrhythmia_zoo.wearable.front_end.context import describe_beats

SCRIPTS_PER_DONOR = 4
_SCRIPT_BEATS = 160
_EXCERPT_S, _PACED_S = (8, 30), (6, 14)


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
    timed, ventricular = [track for track in tracks if not len(track.signal)], ventricular_beats(tracks)
    for index, donor in enumerate(_donors(tracks, made_up + recorded * bool(timed), per_donor, rng)):
        beats = _SCRIPT_BEATS if rng.random() < 0.75 else int(rng.integers(12, 45))
        if index < made_up:
            script = random_script(beats, rng)
        else:
            script = recorded_script(timed[rng.integers(len(timed))], beats, rng)
        yield _with_pacemaker(play_script(script, donor, ventricular, rng), rng)


def wide_tracks(tracks: list[Track], count: int, rng: np.random.Generator) -> Iterator[Track]:
    """Paced beats, and the wide beats that look like them. A track has one such shape, so they are many and short."""
    ventricular = ventricular_beats(tracks)
    for donor in _donors(tracks, count, SCRIPTS_PER_DONOR, rng):
        rhythm = (pacing, bundle_branch_block, ventricular_runs)[rng.choice(3, p=[0.42, 0.46, 0.12])]
        track = play_script(rhythm(int(rng.integers(8, 20 if rhythm is pacing else 40)), rng), donor, ventricular, rng)
        yield _with_pacemaker(track, rng, atrial_share=0.5)
    for donor in _donors(tracks, count // 10, SCRIPTS_PER_DONOR, rng):
        yield play_script(bundle_branch_spells(_SCRIPT_BEATS, rng), donor, ventricular, rng)
    paced = [track for track in tracks if track.source == "cart" and (track.target == Q).any()]
    # A cart filters most of a spike away, and other recorders do not.
    yield from (each for track in paced for each in (track, _with_pacemaker(track, rng)))
    # A tall spike before the P wave alone leaves a beat N, though it then looks like one paced in both chambers.
    for donor in _donors(tracks, 2 * count, 2 * SCRIPTS_PER_DONOR, rng):
        if len((part := excerpt(donor, rng, _PACED_S)).sample) > 2 and not (part.target == Q).any():
            yield with_spikes(part, True, False, rng, least=0.8)


def _donors(tracks: list[Track], count: int, per_donor: int, rng: np.random.Generator) -> list[Track]:
    donors = [track for track in tracks if not track.source and len(donor_beats(track)) >= 4]
    # Strips have one lead and few beats, and are so many that they would crowd out all other donors.
    weights = np.sqrt([min(len(track.sample), 500) for track in donors]) * [0.1 if t.is_strip else 1 for t in donors]
    count = min(count, per_donor * len(donors))
    return [donors[pick] for pick in rng.choice(len(donors), count, p=weights / weights.sum())] if donors else []


def _with_pacemaker(track: Track, rng: np.random.Generator, atrial_share: float = 0.07) -> Track:
    is_paced = bool((track.target == Q).any())
    return with_spikes(track, rng.random() < (0.5 if is_paced else atrial_share), is_paced, rng)


def excerpt(track: Track, rng: np.random.Generator, length_s: tuple[float, float] = _EXCERPT_S) -> Track:
    """A strip's length around an ectopic beat, in which the baseline has no time to settle."""
    length = int(rng.uniform(*length_s) * TRACK_HZ)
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
