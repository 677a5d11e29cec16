"""Other leads and worse signal, made from good recordings. Amplitudes are in units of beat height."""

import numpy as np
from scipy.signal import lfilter

from arrhythmia_zoo.datasets.tracks import TRACK_HZ, read_noise


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_lead(signal: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The first lead, any lead, or a mix of two: the heart as another electrode would see it."""
    kind = rng.random()
    first, second = rng.permutation(signal.shape[1])[[0, -1]]
    if kind < 0.7 or first == second:
        return signal[:, 0 if kind < 0.35 and signal.shape[1] == 2 else first]
    return signal[:, first] + rng.uniform(-0.8, 0.8) * signal[:, second]


class NoiseBank:
    """nstdb's real noise, and the synthetic kinds that it lacks. Each draw has a standard deviation near 1."""

    def __init__(self) -> None:
        real = {name: read_noise(name, "train", TRACK_HZ) for name in ("bw", "em", "ma")}
        self._real = {name: (noise / noise.std(axis=0)).astype(np.float32) for name, noise in real.items()}

    def real(self, name: str, length: int, rng: np.random.Generator) -> np.ndarray:
        noise = self._real[name][:: rng.choice([-1, 1]), rng.integers(2)]
        return rng.choice([-1, 1]) * noise.take(rng.integers(len(noise)) + np.arange(length), mode="wrap")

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
