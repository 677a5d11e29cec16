"""A one-lead track whose beats are changed in ways that mislead a detector."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

from arrhythmia_zoo.augment.noise import log_uniform
from arrhythmia_zoo.augment.synthesis import BEFORE, atrial_waves
from arrhythmia_zoo.datasets.tracks import TRACK_HZ, N, Q, Track

_P_FROM, _P_TO = round(0.28 * TRACK_HZ), round(0.07 * TRACK_HZ)  # before a beat
_QRS = 0.07 * TRACK_HZ  # on each side of a beat


def retime(track: Track, fs_hz: float, rng: np.random.Generator) -> Track:
    """The same complexes at 20 to 40 or at 140 to 250 a minute, when the track is played at ``fs_hz``."""
    old = track.sample[np.r_[True, np.diff(track.sample) > 2.2 * _QRS]]
    bpm = log_uniform(rng, 20, 40) if rng.random() < 0.25 else rng.uniform(140, 250)
    rr = np.diff(old) / np.median(np.diff(old))
    new_rr = np.maximum(rr ** rng.random() * 60 / bpm, 0.22) * fs_hz
    new = old[0] + np.r_[0, np.cumsum(new_rr)]
    # The complexes keep their width. In a slow rhythm the P and T waves do too, and only the rest is stretched.
    before, after = (0.3 * np.diff(old), 0.55 * np.diff(old)) if bpm < 60 else (_QRS, _QRS)
    before, after = np.minimum(before, 0.45 * new_rr), np.minimum(after, 0.45 * new_rr)

    def knots(at: np.ndarray) -> np.ndarray:
        return np.r_[0, at[0], np.stack([at[:-1] + after, at[1:] - before, at[1:]], axis=1).ravel()]

    def move(sample: np.ndarray) -> np.ndarray:
        return np.interp(sample, knots(old), knots(new), -np.inf, np.inf)

    index = np.arange(len(track.signal))
    source = np.interp(index[: int(new[-1] + _QRS)], knots(new), knots(old))
    signal = np.interp(source, index, track.signal[:, 0])[:, None]
    return Track(signal, new, np.zeros(len(new), np.int64), unmarked=move(track.unmarked)).cut(0, len(signal))


def with_extra_beats(track: Track, ventricular: list[np.ndarray], rng: np.random.Generator) -> Track:
    """Another patient's V beats between two that stay on time, which is where a detector expects only artefacts."""
    rr = np.diff(track.sample)
    chosen = np.flatnonzero((rr > 0.7 * TRACK_HZ) & (rng.random(len(rr)) < rng.uniform(0.05, 0.35)))
    if not ventricular or not len(chosen):
        return track
    shapes = ventricular[rng.integers(len(ventricular))]
    shapes = shapes[rng.integers(len(shapes), size=len(chosen)), :, rng.integers(shapes.shape[2])]
    extra = np.rint(track.sample[chosen] + np.minimum(rr[chosen] * rng.uniform(0.45, 0.6), 0.65 * TRACK_HZ)).astype(int)
    at = (extra[:, None] - BEFORE + np.arange(shapes.shape[1])).clip(0, len(track.signal))
    added = np.bincount(at.ravel(), shapes.ravel(), len(track.signal) + 1)[:-1, None]
    sample = np.sort(np.r_[track.sample, extra])
    signal = track.signal + added * rng.choice([-1, 1]) * log_uniform(rng, 0.6, 1.3)
    return replace(track, signal=signal, sample=sample, target=np.zeros(len(sample), np.int64))


def reshape_beats(track: Track, rng: np.random.Generator) -> Track:
    """Sometimes: pauses, T waves taller than the QRS, or a sudden change of gain."""
    ecg, beats, index = track.signal[:, 0], track.sample, np.arange(len(track.signal))
    if rng.random() < 0.15 and len(beats) > 8:
        first = rng.integers(1, len(beats) - 6)
        last = first + rng.integers(5)
        # From before the first P wave, or, as in a heart block, from just after it.
        start = beats[first] - rng.choice([0.08 * TRACK_HZ, 0.35 * (beats[first] - beats[first - 1])])
        stop = beats[last] + 0.65 * (beats[last + 1] - beats[last])
        outside = (index < start) | (index > stop)
        ecg, beats = np.interp(index, index[outside], ecg[outside]), np.delete(beats, slice(first, last + 1))
    if rng.random() < 0.15 and len(beats) > 1:
        delay = min(rng.uniform(0.2, 0.34) * TRACK_HZ, 0.45 * np.median(np.diff(beats)))
        since = index - beats[np.maximum(np.searchsorted(beats, index) - 1, 0)] - delay
        ecg = ecg + rng.uniform(-1.3, 1.3) * np.exp(-0.5 * np.square(since / (rng.uniform(0.03, 0.06) * TRACK_HZ)))
    if rng.random() < 0.15:
        gain = np.where(index < rng.integers(len(ecg)), 1, log_uniform(rng, 0.15, 5))
        ecg = ecg * uniform_filter1d(gain, int(rng.integers(10, 400)))
    return replace(track, signal=ecg[:, None], sample=beats, target=np.zeros(len(beats), np.int64))


def with_arrest(track: Track, rng: np.random.Generator, longest_s: float = 30) -> tuple[Track, np.ndarray]:
    """The ventricles stop for a beat or more, perhaps for good, and which samples that covers.

    What is left is the baseline: alone, or with the patient's P waves, or with fibrillating atria.
    """
    ecg, beats, index = track.signal[:, 0], track.sample, np.arange(len(track.signal))
    first = rng.integers(1, len(beats) // 2 if longest_s > 10 else len(beats) - 1)
    last = np.searchsorted(beats, beats[first] + log_uniform(rng, longest_s / 30, longest_s) * TRACK_HZ)
    start = beats[first] - min(0.35 * (beats[first] - beats[first - 1]), 0.3 * TRACK_HZ)
    stop = beats[last] - min(0.35 * (beats[last] - beats[last - 1]), 0.3 * TRACK_HZ) if last < len(beats) else np.inf
    inside, kind = (index >= start) & (index <= stop), rng.random()
    silent = np.interp(index, index[~inside], ecg[~inside])
    if kind < 0.45:
        at = np.rint(beats[first:last]).astype(int)[:, None] + np.arange(-_P_FROM, -int(rng.uniform(0.9, 1.3) * _P_TO))
        waves = ecg.take(at, mode="clip")
        waves = (waves - np.linspace(waves[:, 0], waves[:, -1], at.shape[1], axis=1)) * log_uniform(rng, 0.7, 1.6)
        silent += np.bincount(at.clip(0, len(ecg) - 1).ravel(), waves.ravel(), len(ecg)) * inside
    elif kind < 0.55:
        silent += inside * atrial_waves(len(ecg), rng.choice([0, rng.uniform(0.19, 0.27)]), rng)
    kept = np.delete(np.arange(len(beats)), slice(first, last))
    return replace(track, signal=silent[:, None], sample=beats[kept], target=track.target[kept]), inside


def pacing_spikes(length: int, sample: np.ndarray, rng: np.random.Generator, least: float = 0.15) -> np.ndarray:
    """A pacemaker's pulses at these samples, from hardly seen to far taller than a beat, as recorders show them."""
    height, width = rng.choice([-1, 1]) * log_uniform(rng, least, 6), log_uniform(rng, 0.25, 0.8)
    sample = sample[(sample > 3) & (sample < length - 4)]
    near = np.rint(sample).astype(int)[:, None] + np.arange(-3, 4)
    pulses = np.exp(-0.5 * np.square((near - sample[:, None]) / width))
    pulses *= np.exp(rng.normal(0, rng.uniform(0, 0.4), (len(sample), 1))) / pulses.max(axis=1, keepdims=True)
    spikes = np.bincount(near.ravel(), pulses.ravel(), length)
    if rng.random() < 0.5:  # the electrode's charge, which drains the other way
        spikes = spikes - lfilter([0, log_uniform(rng, 0.01, 0.2)], [1, -rng.uniform(0.3, 0.92)], spikes)
    elif rng.random() < 0.3:
        spikes = spikes - rng.uniform(0.3, 1) * np.roll(spikes, rng.integers(1, 3))
    return height * spikes


def with_spikes(track: Track, atrial: bool, ventricular: bool, rng: np.random.Generator, least: float = 0.15) -> Track:
    """A spike before the P wave of most beats, or at the start of their QRS, or both."""
    signal, paced = track.signal.copy(), track.sample[(track.target == Q) | (track.target == N) & (not ventricular)]
    paced = paced[rng.random(len(paced)) < rng.choice([1, 1, rng.uniform(0.3, 1)])]
    for lead_s in [rng.uniform(0.15, 0.3)] * atrial + [rng.uniform(0.035, 0.1)] * ventricular:
        at = paced - lead_s * TRACK_HZ + rng.uniform(-0.5, 0.5, len(paced))
        for lead in signal.T:
            lead += pacing_spikes(len(lead), at, rng, least)
    return replace(track, signal=signal)
