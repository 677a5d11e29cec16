"""Arrests and open electrodes, spliced into annotated records. For the benchmarks and the tests; never trained on."""

from functools import cache

import numpy as np

from arrhythmia_zoo.datasets.tracks import read_noise
from arrhythmia_zoo.preprocessing.windows import cut_windows

OPEN_INPUTS = ("rail", "hum", "drift")
_BEFORE_S, _AFTER_S = 40, 15


def splice_arrest(
    signal: np.ndarray, fs_hz: float, beat_s: np.ndarray, length_s: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """An excerpt of shape (samples, leads) whose beats stop for at least so long, and the two beats around that."""
    first = rng.choice(np.flatnonzero((beat_s > _BEFORE_S) & (beat_s < beat_s[-1] - length_s - 2 * _AFTER_S)))
    last = np.searchsorted(beat_s, beat_s[first] + length_s)
    start_s, (from_s, next_s), (before_s, to_s) = beat_s[first] - _BEFORE_S, beat_s[first:][:2], beat_s[last - 1 :][:2]
    excerpt = signal[round(start_s * fs_hz) : round((to_s + _AFTER_S) * fs_hz)].astype(float)
    # From the end of the last T wave to the start of the next P wave.
    edges_s = from_s + min(0.5, 0.65 * (next_s - from_s)), to_s - min(0.25, 0.33 * (to_s - before_s))
    a, b = (round((time_s - start_s) * fs_hz) for time_s in edges_s)
    excerpt[a:b] = np.linspace(excerpt[a], excerpt[b], b - a)
    return excerpt, np.array([from_s, to_s]) - start_s


def with_lead_off(
    signal: np.ndarray, fs_hz: float, height: float, kind: str, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """An excerpt of one lead whose electrode is off for 5 to 40 s, in one of the `OPEN_INPUTS`; and that stretch."""
    first, length = round(_BEFORE_S * fs_hz), round(rng.uniform(5, 40) * fs_hz)
    start = rng.integers(len(signal) - 3 * first)
    excerpt, time_s = (
        signal[start : start + first + length + round(_AFTER_S * fs_hz)].astype(float),
        np.arange(length) / fs_hz,
    )
    off = {
        "rail": rng.choice([-1, 1]) * rng.uniform(2, 10),
        "hum": rng.uniform(0.2, 2) * np.sin(2 * np.pi * rng.choice([50, 60]) * time_s),
        "drift": rng.uniform(1, 3) * np.sin(2 * np.pi * rng.uniform(0.03, 0.3) * time_s),
    }[kind]
    excerpt[first : first + length] = excerpt[first] + height * (off + rng.normal(0, 0.004, length))
    return excerpt, np.array([first, first + length]) / fs_hz


def beat_height(signal: np.ndarray, fs_hz: float, beat_s: np.ndarray) -> np.ndarray:
    """Of each lead: the median peak-to-peak height of the QRS."""
    half = round(0.05 * fs_hz)
    return np.median(np.ptp(cut_windows(signal, np.rint(beat_s * fs_hz).astype(int), half, half), axis=1), axis=0)


def with_noise(
    signal: np.ndarray, fs_hz: float, height: np.ndarray, name: str, snr_db: float, rng: np.random.Generator
) -> np.ndarray:
    """With the held-out part of one of nstdb's noises, at a ratio defined as in PhysioNet's nst."""
    noise = _noise(name, fs_hz)
    noise = noise.take(rng.integers(len(noise)) + np.arange(len(signal)), axis=0, mode="wrap")[:, : signal.shape[1]]
    return signal + noise * height / np.sqrt(8) / 10 ** (snr_db / 20)


@cache
def _noise(name: str, fs_hz: float) -> np.ndarray:
    noise, second = read_noise(name, "test", fs_hz), round(fs_hz)
    return noise / np.sqrt(noise[: len(noise) // second * second].reshape(-1, second, 2).var(axis=1).mean(axis=0))
