"""Other leads and worse signal, made from good recordings. Amplitudes are in units of beat height."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, lfilter, sosfilt
from scipy.signal.windows import tukey

from arrhythmia_zoo.datasets.tracks import TRACK_HZ, N, Track, read_noise

_BEAT = np.arange(-round(0.25 * TRACK_HZ), round(0.42 * TRACK_HZ))
_LEAST_ARTEFACT = 0.8


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_lead(signal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The first lead, any lead, or a mix of two: the heart as another electrode would see it."""
    kind = rng.random()
    first, second = rng.permutation(signal.shape[1])[[0, -1]]
    if kind < 0.7 or first == second:
        return signal[:, 0 if kind < 0.35 and signal.shape[1] == 2 else first]
    return signal[:, first] + rng.uniform(-0.8, 0.8) * signal[:, second]


def random_pair(signal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Two of several leads, or two mixes of them."""
    pair = signal[:, rng.permutation(signal.shape[1])[:2]]
    return pair if rng.random() < 0.65 else pair + rng.uniform(-0.7, 0.7, 2).astype(np.float32) * pair[:, ::-1]


def bursts(length: int, rng: np.random.Generator, share: float = 0.4, longest_s: float = 6) -> np.ndarray:
    """A gain that is 1 in about this share of some equal blocks, and 0 in the others."""
    block = int(rng.uniform(0.3, longest_s) * TRACK_HZ)
    return uniform_filter1d(np.repeat(rng.random(length // block + 1) < share, block)[:length].astype(float), 20)


def clip(signal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """What an amplifier with too small a range leaves of one lead."""
    centred, reach = signal - np.median(signal[::8]), log_uniform(rng, 0.09, 0.6)
    return centred.clip(-reach * log_uniform(rng, 0.4, 2.5), reach)


def high_pass(signal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """As in a chest strap, which leaves little of the P and T waves."""
    sections = butter(rng.integers(1, 3), log_uniform(rng, 1.5, 8), "highpass", fs=TRACK_HZ, output="sos")
    return sosfilt(sections, signal - signal[:1], axis=0).astype(signal.dtype)


def tremor(length: int, rng: np.random.Generator) -> np.ndarray:
    """A shaking hand or a toothbrush, which has the rate of ventricular flutter. Its amplitude is about 1."""
    phase = 2 * np.pi * np.cumsum(rng.uniform(3.5, 8) + rng.normal(0, rng.uniform(0, 8), length)) / TRACK_HZ
    wave = np.sin(phase) + rng.uniform(0, 0.4) * np.sin(2 * phase + rng.uniform(0, 7))
    return wave * (1 + uniform_filter1d(rng.normal(0, rng.uniform(0, 4), length), 100)) + rng.normal(
        0, rng.uniform(0, 0.3), length
    )


def artefacts(track: Track) -> np.ndarray:
    """What is left of a strip's first lead without its median beat, in units of that beat's height."""
    signal = track.signal[:, 0].astype(np.float64)
    fine = np.interp(np.arange(4 * len(signal)) / 4, np.arange(len(signal)), signal)
    at = np.rint(4 * track.sample[track.target == N]).astype(np.int64)[:, None] + 4 * _BEAT
    beat = np.median(fine.take(at, mode="clip"), axis=0)
    beat = (beat - np.linspace(beat[0], beat[-1], len(beat))) * tukey(len(beat), 0.2)
    index = np.arange(len(signal))
    for centre in track.sample[track.target == N]:
        near = index[max(int(centre) + _BEAT[0], 0) : int(centre) + _BEAT[-1]]
        signal[near] -= np.interp(near, centre + _BEAT, beat)
        # No beat is quite the median one, and what it leaves must not pass for a beat.
        qrs = near[np.abs(near - centre) < 0.05 * TRACK_HZ]
        signal[qrs] = np.linspace(signal[qrs[0]], signal[qrs[-1]], len(qrs))
    return (signal / np.ptp(beat) * tukey(len(signal), 0.01)).astype(np.float32)


class NoiseBank:
    """Real noise, and the synthetic kinds that it lacks. Each draw has a standard deviation near 1.

    The real noise is nstdb's, and the artefacts of those ``tracks`` that have any: handheld strips.
    """

    def __init__(self, tracks: Iterable[Track] = ()) -> None:
        real = {name: read_noise(name, "train", TRACK_HZ) for name in ("bw", "em", "ma")}
        self._real = {name: (noise / noise.std(axis=0)).astype(np.float32) for name, noise in real.items()}
        left = (artefacts(track) for track in tracks if len(track.artefacts))
        self._handheld = np.concatenate([np.empty(0), *(each for each in left if np.ptp(each) > _LEAST_ARTEFACT)])

    def real(self, name: str, length: int, rng: np.random.Generator) -> np.ndarray:
        noise = self._real[name][:: rng.choice([-1, 1]), rng.integers(2)]
        return rng.choice([-1, 1]) * noise.take(rng.integers(len(noise)) + np.arange(length), mode="wrap")

    def handheld(self, length: int, rng: np.random.Generator) -> np.ndarray:
        """The artefacts of fingers on electrodes, at about their own size. Without strips, bursts of motion."""
        if not len(self._handheld):
            return self.real("em", length, rng) * bursts(length, rng, 0.1, 2) * log_uniform(rng, 0.1, 0.5)
        noise = self._handheld.take(rng.integers(len(self._handheld)) + np.arange(length), mode="wrap")
        return noise * rng.choice([-1, 1]) * log_uniform(rng, 0.4, 1.3)

    def any(self, length: int, rng: np.random.Generator) -> np.ndarray:
        """Something that is not an ECG."""
        kind = rng.choice(["em", "ma", "bw", "coloured", "tone", "steps"], p=[0.4, 0.2, 0.05, 0.22, 0.08, 0.05])
        if kind in self._real:
            return self.real(kind, length, rng)
        white = rng.standard_normal(length)
        if kind == "coloured":
            noise = lfilter([1], [1, log_uniform(rng, 0.003, 1) - 1], white) if rng.random() < 0.7 else white / 2
            return noise / max(noise.std(), 1)
        if kind == "tone":
            wave = np.sin(2 * np.pi * log_uniform(rng, 0.3, 70) * np.arange(length) / TRACK_HZ + rng.uniform(0, 7))
            return (np.sign(wave) if rng.random() < 0.2 else wave) + white * log_uniform(rng, 1e-4, 0.3)
        steps = np.cumsum(white * (rng.random(length) < log_uniform(rng, 0.1, 2) / TRACK_HZ))
        return lfilter([1, -1], [1, log_uniform(rng, 1e-3, 0.2) - 1], 2 * steps) + white * 0.01

    def mild(self, length: int, fs_hz: float, rng: np.random.Generator) -> np.ndarray:
        """What an ordinary recording carries: wander, some muscle and motion, hum and converter noise."""
        noise = rng.standard_normal(length) * log_uniform(rng, 1e-3, 0.02)
        for name, most in (("bw", 0.4), ("ma", 0.08), ("em", 0.1)):
            if rng.random() < 0.35:
                noise += self.real(name, length, rng) * log_uniform(rng, most / 10, most)
        if rng.random() < 0.1:
            noise += np.sin(2 * np.pi * rng.choice([50, 60]) / fs_hz * np.arange(length)) * rng.uniform(0, 0.5)
        return noise


def with_lead_changes(signal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Now and then the gain jumps, the leads change places or turn over, or the patient does."""
    edges = np.cumsum(rng.uniform(5, 120, 1 + len(signal) // round(5 * TRACK_HZ)) * TRACK_HZ).astype(int)
    changed = signal.copy()
    for first, last in pairwise([*edges[edges < len(signal)], len(signal)]):
        part, kind = signal[first:last], rng.random()
        if kind < 0.3:
            changed[first:last] = part * log_uniform(rng, 0.1, 10)
        elif kind < 0.7:
            changed[first:last] = part[:, ::-1] * rng.choice([1, 1, -1], signal.shape[1])
        elif kind < 0.9:
            changed[first:last] = part * log_uniform(rng, 0.5, 1.5) + part[:, ::-1] * rng.uniform(-1, 1)
    return changed
