"""Synthetic rhythms: a real patient's beats, laid out in time anew.

Annotated databases hold few patients with runs of S beats or with atrial fibrillation. These tracks give
those rhythms many shapes. Their labels are true by construction, and they are only ever trained on.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.signal.windows import tukey

from arrhythmia_zoo.augment.noise import log_uniform, random_lead
from arrhythmia_zoo.datasets.tracks import TRACK_HZ, Track

N, S, V = range(3)
_SHORTEST_S = 0.3
_BEFORE, _AFTER = round(0.3 * TRACK_HZ), round(0.48 * TRACK_HZ)
_P_END = _BEFORE - round(0.06 * TRACK_HZ)
_TAPER = tukey(_BEFORE + _AFTER, 0.15)
_P_PART = np.r_[np.ones(_P_END - 4), np.linspace(1, 0, 6), np.zeros(_BEFORE + _AFTER - _P_END - 2)]


@dataclass(frozen=True)
class Script:
    """Each beat's class and the interval before it."""

    rr_s: np.ndarray
    target: np.ndarray
    fibrillation: bool = False
    multifocal: bool = False


def random_script(beats: int, rng: np.random.Generator) -> Script:
    """One of the rhythms below, at least this many beats long."""
    rhythms = (_fibrillation, _sinus, _heart_block, _ectopy, _tachycardia)
    return rhythms[rng.choice(len(rhythms), p=[0.22, 0.2, 0.05, 0.43, 0.1])](beats, rng)


def _fibrillation(beats: int, rng: np.random.Generator) -> Script:
    rr_s = log_uniform(rng, 0.42, 1.15) * np.exp(rng.normal(0, rng.uniform(0.1, 0.28), beats))
    if rng.random() < 0.3:  # paroxysmal: it starts from a slower rate
        rr_s[: rng.integers(beats)] *= rng.uniform(1, 1.8)
    return Script(np.maximum(rr_s, _SHORTEST_S), np.full(beats, N), fibrillation=True)


def _sinus_intervals(base_s: float, beats: int, swing: float, rng: np.random.Generator) -> np.ndarray:
    """Breathing, slow drift and a little jitter."""
    breathing = swing * np.sin(np.cumsum(rng.normal(rng.uniform(0.5, 1.8), 0.25, beats)))
    drift = lfilter([1], [1, -0.97], rng.normal(0, log_uniform(rng, 0.003, 0.025), beats))
    return np.maximum(base_s * np.exp(breathing + drift + rng.normal(0, 0.008, beats)), _SHORTEST_S)


def _sinus(beats: int, rng: np.random.Generator) -> Script:
    """Early beats that are not ectopic: marked sinus arrhythmia, arousals, standing up and exercise."""
    rr_s = _sinus_intervals(log_uniform(rng, 0.6, 1.5), beats, log_uniform(rng, 0.02, 0.2), rng)
    if rng.random() < 0.5:
        aroused = np.cumsum(rng.random(beats) < rng.uniform(0.03, 0.2)) % 2
        rr_s *= np.exp(-rng.uniform(0.1, 0.35) * lfilter([0.55], [1, -0.45], aroused))
    else:
        effort = np.clip((np.arange(beats) - rng.integers(beats)) / log_uniform(rng, 6, 100), 0, 1)
        rr_s = rr_s ** (1 - effort) * _sinus_intervals(rng.uniform(0.35, 0.7), beats, 0.01, rng) ** effort
    return Script(np.maximum(rr_s, _SHORTEST_S), np.full(beats, N))


def _heart_block(beats: int, rng: np.random.Generator) -> Script:
    """Dropped beats, singly or in stretches, are no reason to call the others early."""
    dropped = np.cumsum(rng.random(beats) < 0.03) % 2 if rng.random() < 0.5 else rng.random(beats) < 0.07
    return Script(_sinus_intervals(rng.uniform(0.6, 1.1), beats, 0.02, rng) * (1 + dropped), np.full(beats, N))


def _ectopy(beats: int, rng: np.random.Generator) -> Script:
    """S beats from rare to dominant: single, in a pattern or in runs, from one focus or from many."""
    base_s = log_uniform(rng, 0.55, 1.7)
    rr_s, target = _sinus_intervals(base_s, beats, log_uniform(rng, 0.01, 0.08), rng), np.full(beats, N)
    run_length = 1 if rng.random() < 0.45 else log_uniform(rng, 1.2, 20)
    between, regular, multifocal = log_uniform(rng, 1, 30), rng.random() < 0.25, rng.random() < 0.3
    coupling = rng.uniform(0.42, 0.8 if run_length == 1 else 0.72)
    spread = rng.uniform(0.08, 0.18) if multifocal else rng.uniform(0.015, 0.07)
    pause = rng.uniform(1.0, 1.3 if run_length == 1 else 1.6)  # a run suppresses the sinus node
    beat = int(rng.integers(int(1 + between)))
    while beat < beats:
        run = slice(beat, min(beat + rng.geometric(1 / run_length), beats))
        early = np.minimum(coupling * np.exp(rng.normal(0, spread, run.stop - beat)), 0.85)
        rr_s[run], target[run] = np.maximum(early * min(rr_s[beat], 1.1 * base_s), _SHORTEST_S), S
        rr_s[run.stop : run.stop + 1] *= max(pause * np.exp(rng.normal(0, (pause - 1) / 3)), 1)
        beat = run.stop + (int(rng.integers(1, 3)) if regular else rng.geometric(1 / between))
    return Script(rr_s, target, multifocal=multifocal)


def _tachycardia(beats: int, rng: np.random.Generator) -> Script:
    """A sudden, regular run that outlasts the memory of the patient's template."""
    fast_s = rng.uniform(0.33, 0.44)
    sinus_s = _sinus_intervals(fast_s * rng.uniform(1.6, 2.6), 20 + beats // 4, 0.02, rng)
    run_s = np.maximum(fast_s * np.exp(rng.normal(0, log_uniform(rng, 0.005, 0.03), 5 * beats)), _SHORTEST_S)
    target = np.repeat([N, S, N], [len(sinus_s), len(run_s), 10])
    return Script(np.r_[sinus_s, run_s, sinus_s[:10]], target)


def donor_beats(track: Track) -> np.ndarray:
    """Samples of the N beats that stand clear of both neighbours, in a steady rhythm."""
    rr = np.diff(track.sample) / TRACK_HZ
    normal = track.target == N
    clear = (np.minimum(rr[:-1], rr[1:]) > 0.68) & (np.abs(rr[:-1] / rr[1:] - 1) < 0.06)
    clear &= normal[:-2] & normal[1:-1] & normal[2:]
    return np.rint(track.sample[1:-1][clear]).astype(np.int64) if clear.mean() > 0.3 else np.empty(0, np.int64)


def perform(script: Script, donor: Track, rng: np.random.Generator) -> Track:
    """A one-lead track of the script, with consecutive beats of a donor that has `donor_beats`."""
    usable = donor_beats(donor)
    chosen = usable.take(rng.integers(len(usable)) + np.arange(len(script.rr_s)), mode="wrap")
    windows = donor.signal.take(chosen[:, None] + np.arange(-_BEFORE, _AFTER), axis=0, mode="clip")
    beats = random_lead(windows.reshape(-1, windows.shape[2]), rng).reshape(len(chosen), -1)
    ends = beats[:, :5].mean(axis=1), beats[:, -5:].mean(axis=1)
    beats = (beats - np.linspace(*ends, beats.shape[1], axis=1)) * _TAPER

    # The P wave is what stands above the line that joins the ends of its stretch.
    line = np.linspace(0, 1, beats.shape[1]) * (beats.shape[1] / _P_END) * beats[:, _P_END - 3 : _P_END].mean()
    p_wave = (beats.mean(axis=0) - line) * _P_PART
    if script.fibrillation:
        beats -= p_wave
    else:
        gains = np.where(rng.random(4) < 0.75, rng.uniform(-1.2, 0.6, 4), rng.uniform(0.6, 1.5, 4))
        foci = np.array([gain * np.roll(p_wave, rng.integers(-4, 8)) * _P_PART for gain in gains])
        ectopic = np.flatnonzero(script.target == S)
        beats[ectopic] += foci[rng.integers(4 if script.multifocal else 1, size=len(ectopic))] - p_wave

    sample = _BEFORE + np.rint(np.cumsum(script.rr_s) * TRACK_HZ).astype(np.int64)
    length = sample[-1] + _AFTER
    signal = np.bincount((sample[:, None] + np.arange(-_BEFORE, _AFTER)).ravel(), beats.ravel(), length)
    if script.fibrillation:
        phase = np.cumsum(rng.normal(rng.uniform(4.5, 8), 12, length)) * 2 * np.pi / TRACK_HZ
        signal += log_uniform(rng, 0.003, 0.06) * np.sin(phase)
    return Track(signal[:, None], sample.astype(np.float64), script.target, (0, length), np.empty((0, 2)))
