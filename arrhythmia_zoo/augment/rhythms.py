"""Scripts of rhythms, made up or taken from day-long records, for `synthesis.play_script` to play.

Annotated signals hold few patients with runs of S beats or with atrial fibrillation. Scripts give those rhythms
many shapes. They are only ever trained on.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from arrhythmia_zoo.augment.noise import log_uniform
from arrhythmia_zoo.datasets.tracks import TRACK_HZ, N, Q, S, Track, V
from arrhythmia_zoo.preprocessing.spans import overlaps

_SHORTEST_S = 0.25


@dataclass(frozen=True)
class Script:
    """Each beat's class, the interval before it, and whether it is in fibrillation, or in flutter of this cycle.

    ``aberrant`` marks the beats that a bundle branch conducts late. If it is None, that is left to chance.
    """

    rr_s: np.ndarray
    target: np.ndarray
    af: np.ndarray | bool = False
    flutter_s: float = 0.0
    multifocal: bool = False
    aberrant: np.ndarray | None = None


def random_script(beats: int, rng: np.random.Generator) -> Script:
    """One of the rhythms below, at least this many beats long."""
    rhythms = (
        _fibrillation,
        _flutter,
        _sinus,
        _heart_block,
        _ectopy,
        _tachycardia,
        _exercise,
        ventricular_runs,
        pacing,
    )
    script = rhythms[rng.choice(len(rhythms), p=[0.07, 0.04, 0.14, 0.07, 0.3, 0.1, 0.09, 0.13, 0.06])](beats, rng)
    return _with_v_beats(script, rng) if rng.random() < 0.3 else script


def recorded_script(track: Track, beats: int, rng: np.random.Generator) -> Script:
    """Real timing and labels: around an S beat, around the edge of a fibrillation, or from anywhere."""
    kind = rng.random()
    around = np.flatnonzero(track.target == S) if kind < 0.55 else np.searchsorted(track.sample, track.af.ravel())
    centre = rng.choice(around) if kind < 0.7 and len(around) else rng.integers(len(track.sample))
    first = max(min(centre - rng.integers(beats), len(track.sample) - beats - 1), 0)
    sample, target = track.sample[first : first + beats + 1], track.target[first + 1 : first + beats + 1]
    af = overlaps(track.af, sample[1:], sample[1:])
    target = np.where((target == V) | (target == S) & ~af, target, N)
    return Script(np.clip(np.diff(sample) / TRACK_HZ, _SHORTEST_S, 3), target, af, multifocal=rng.random() < 0.3)


def _with_v_beats(script: Script, rng: np.random.Generator) -> Script:
    """Some beats come early from a ventricle, and the next is on time."""
    rr_s, target = script.rr_s.copy(), script.target.copy()
    chosen = np.flatnonzero((rng.random(len(rr_s)) < log_uniform(rng, 0.02, 0.6)) & (target == N))
    chosen = chosen[(chosen % 2 == 1) & (chosen < len(rr_s) - 1)]
    early_s = np.maximum(rr_s[chosen] * (rng.uniform(0.5, 0.85) + rng.normal(0, 0.03, len(chosen))), _SHORTEST_S)
    rr_s[chosen + 1] += np.maximum(rr_s[chosen] - early_s, 0)
    rr_s[chosen], target[chosen] = early_s, V
    return Script(rr_s, target, script.af, script.flutter_s, script.multifocal)


def _fibrillation(beats: int, rng: np.random.Generator) -> Script:
    rr_s = log_uniform(rng, 0.36, 1.25) * np.exp(rng.normal(0, rng.uniform(0.1, 0.28), beats))
    return _paroxysm(rr_s, 0.0, rng)


def _flutter(beats: int, rng: np.random.Generator) -> Script:
    """The ventricles answer every second to every fifth wave, and the ratio changes now and then."""
    cycle_s, ratios = rng.uniform(0.19, 0.27), rng.choice([2, 2, 3, 4, 4, 5], beats)
    held = np.maximum.accumulate(np.arange(beats) * (rng.random(beats) < log_uniform(rng, 0.05, 1)))
    return _paroxysm(cycle_s * ratios[held] + np.diff(rng.normal(0, 0.012, beats + 1)), cycle_s, rng)


def _paroxysm(rr_s: np.ndarray, flutter_s: float, rng: np.random.Generator) -> Script:
    af = np.ones(len(rr_s), dtype=bool)
    if rng.random() < 0.4:
        af = (np.arange(len(rr_s)) < rng.integers(len(rr_s))) == rng.integers(2)
        rr_s = np.where(af, rr_s, _sinus_intervals(rng.uniform(0.65, 1.2), len(rr_s), 0.02, rng))
    return Script(np.maximum(rr_s, _SHORTEST_S), np.full(len(rr_s), N), af, flutter_s)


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
        rr_s = rr_s ** (1 - effort) * _sinus_intervals(rng.uniform(0.28, 0.7), beats, 0.01, rng) ** effort
    return Script(np.maximum(rr_s, _SHORTEST_S), np.full(beats, N))


def _heart_block(beats: int, rng: np.random.Generator) -> Script:
    """Dropped beats, singly or in stretches, are no reason to call the others early."""
    spells = (rng.integers(2) + np.cumsum(rng.random(beats) < log_uniform(rng, 0.008, 0.08))) % 2
    dropped = spells if rng.random() < 0.7 else rng.random(beats) < log_uniform(rng, 0.03, 0.3)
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
    """A sudden, regular run, which may outlast every memory of the patient's own beat and rate."""
    fast_s, length = rng.uniform(0.28, 0.52), int(beats * log_uniform(rng, 0.1, 14))
    sinus_s = _sinus_intervals(max(fast_s * 1.35, log_uniform(rng, 0.55, 1.2)), 20 + beats // 3, 0.02, rng)
    drift = np.linspace(0, rng.uniform(-0.06, 0.12), length)
    run_s = np.maximum(fast_s * np.exp(rng.normal(drift, log_uniform(rng, 0.005, 0.03))), _SHORTEST_S)
    target = np.repeat([N, S, N], [len(sinus_s), len(run_s), 10])
    return Script(np.r_[sinus_s, run_s, sinus_s[:10]], target)


def _exercise(beats: int, rng: np.random.Generator) -> Script:
    """A climb to as much as 200 a minute, with hardly any variation at the top, and perhaps the recovery."""
    count = int(beats * log_uniform(rng, 0.3, 3))
    turns = np.sort(rng.uniform(0, count, 4))
    effort = np.interp(np.arange(count), turns, [rng.choice([0, 0, 0.7]), 1, rng.uniform(0.8, 1), rng.uniform(0, 1)])
    effort = lfilter([share := log_uniform(rng, 0.03, 0.2)], [1, share - 1], effort - effort[0]) + effort[0]
    rest_s = _sinus_intervals(rng.uniform(0.6, 1.1), count, log_uniform(rng, 0.005, 0.06), rng)
    top_s = rng.uniform(0.3, 0.55) * np.exp(rng.normal(0, log_uniform(rng, 0.001, 0.012), count))
    return Script(rest_s ** (1 - effort) * top_s**effort, np.full(count, N))


def ventricular_runs(beats: int, rng: np.random.Generator) -> Script:
    """Ventricular tachycardia: salvos in a sinus rhythm, or one run that may outlast every memory, or nothing else."""
    sinus_s = _sinus_intervals(log_uniform(rng, 0.55, 1.2), 3 * beats, 0.02, rng)
    kind, fast_s, jitter = rng.random(), rng.uniform(0.26, min(0.62, 0.8 * sinus_s[0])), log_uniform(rng, 0.005, 0.12)
    rr_s, target = [sinus_s[: rng.integers(3, 3 + beats // 4) * (kind > 0.12)]], []
    target.append(np.full(len(rr_s[0]), N))
    while sum(map(len, rr_s)) < beats:
        count = int(beats * log_uniform(rng, 0.4, 3) if kind < 0.4 else log_uniform(rng, 2.5, 25))
        run_s = np.maximum(fast_s * np.exp(rng.normal(0, jitter / (1 + 2 * (kind < 0.4)), count)), _SHORTEST_S)
        run_s[0] = max(run_s[0], rng.uniform(0.5, 0.9) * sinus_s[0])
        after_s = sinus_s[: rng.integers(2, 25)].copy()
        after_s[0] *= rng.uniform(0.9, 1.6)
        rr_s += [run_s, after_s]
        target += [np.full(count, V), np.full(len(after_s), N)]
    return Script(np.concatenate(rr_s), np.concatenate(target))


def pacing(beats: int, rng: np.random.Generator) -> Script:
    """Paced ventricles, at the device's own rate or following the atria; always, or whenever the heart is too slow."""
    rr_s = _sinus_intervals(rng.uniform(0.55, 1.1), beats, 0.02, rng)
    rr_s = rr_s if rng.random() < 0.4 else np.full(beats, rr_s[0])
    own = np.cumsum(rng.random(beats) < log_uniform(rng, 0.02, 0.3)) % 2 * (rng.random() < 0.4) > 0
    return Script(np.where(own, rr_s * rng.uniform(0.8, 0.97, beats), rr_s), np.where(own, N, Q))


def bundle_branch_block(beats: int, rng: np.random.Generator) -> Script:
    """A sinus rhythm whose beats are wide, on time and behind their P waves: always, for a while, or never."""
    spells = np.cumsum(rng.random(beats) < rng.choice([0, 0, log_uniform(rng, 0.04, 0.15)]))
    rr_s = _sinus_intervals(rng.uniform(0.55, 1.1), beats, log_uniform(rng, 0.002, 0.04), rng)
    return Script(rr_s, np.full(beats, N), aberrant=(spells + (rng.random() < 0.6)) % 2 > 0)


def bundle_branch_spells(beats: int, rng: np.random.Generator) -> Script:
    """The beats are wide whenever the rate is a little higher, for some beats or for minutes."""
    rr_s = _sinus_intervals(rng.uniform(0.55, 1.0), beats, log_uniform(rng, 0.005, 0.04), rng)
    aberrant = (np.cumsum(rng.random(beats) < log_uniform(rng, 0.015, 0.15)) + (rng.random() < 0.3)) % 2 > 0
    rr_s *= 1 - rng.uniform(0, 0.1) * lfilter([0.4], [1, -0.6], np.roll(aberrant, -1))
    return Script(rr_s, np.full(beats, N), aberrant=aberrant)
