"""Signals that people take for an ECG: other sensors, and electrodes that are off. They hold no beats."""

import numpy as np
from scipy.signal import butter, lfilter, sosfilt

from arrhythmia_zoo.augment.noise import bursts, log_uniform
from arrhythmia_zoo.datasets.tracks import TRACK_HZ
from arrhythmia_zoo.preprocessing.cleaning import resample


def not_ecg(length: int, rng: np.random.Generator) -> np.ndarray:
    """One of the signals below, with a standard deviation of 1."""
    kinds = (_pulse_wave, _heart_sounds, _rhythmic, electrodes_off, mains_hum)
    signal = kinds[rng.choice(len(kinds), p=[0.2, 0.1, 0.08, 0.37, 0.25])](length, rng)
    signal = signal / (signal.std() + 1e-9)
    return signal + rng.standard_normal(length) * log_uniform(rng, 1e-3, 0.1)


def _cycles(length: int, low_bpm: float, high_bpm: float, rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """A train of impulses, and its mean period in seconds."""
    period_s = 60 / log_uniform(rng, low_bpm, high_bpm)
    count = int(length / TRACK_HZ / period_s) + 2
    at = (np.cumsum(np.exp(rng.normal(0, log_uniform(rng, 0.005, 0.2), count))) - 1) * period_s * TRACK_HZ
    heights = np.exp(rng.normal(0, rng.uniform(0, 0.2), count))
    return np.bincount(at.clip(0).astype(int), heights, length)[:length], period_s


def _bump(time_s: np.ndarray, centre_s: float, width_s: float) -> np.ndarray:
    return np.exp(-0.5 * np.square((time_s - centre_s) / width_s))


def _pulse_wave(length: int, rng: np.random.Generator) -> np.ndarray:
    """A finger's pulse or an artery's pressure: a quick rise, a reflected wave and a slow fall."""
    train, period_s = _cycles(length, 42, 135, rng)
    time_s = np.arange(round(1.5 * TRACK_HZ)) / TRACK_HZ / np.sqrt(period_s)
    pulse = _bump(time_s, 0.3, rng.uniform(0.04, 0.11))
    pulse += rng.uniform(0.1, 0.7) * _bump(time_s, rng.uniform(0.45, 0.65), rng.uniform(0.05, 0.16))
    if rng.random() < 0.5:
        run_off = lfilter([1], [1, 1 / (rng.uniform(0.1, 0.5) * TRACK_HZ) - 1], pulse)
        pulse += rng.uniform(0, 2) * run_off / run_off.max() * np.linspace(1, 0, len(pulse))
    wave = np.convolve(train, pulse)[:length]
    return lfilter([1, -1], [1, log_uniform(rng, 0.003, 0.08) - 1], wave) if rng.random() < 0.6 else wave


def _heart_sounds(length: int, rng: np.random.Generator) -> np.ndarray:
    train, period_s = _cycles(length, 45, 140, rng)
    time_s = np.arange(round(0.8 * TRACK_HZ)) / TRACK_HZ
    sound = np.zeros(len(time_s))
    for centre_s, height in ((0.15, 1), (0.15 + rng.uniform(0.28, 0.4) * np.sqrt(period_s), rng.uniform(0.15, 1.3))):
        pitch_hz = rng.uniform(25, 80)
        envelope = _bump(time_s, centre_s, max(rng.uniform(0.01, 0.035), 0.5 / pitch_hz))
        sound += height * envelope * np.sin(2 * np.pi * pitch_hz * time_s + rng.uniform(0, 7))
    return np.convolve(train, sound)[:length]


def _rhythmic(length: int, rng: np.random.Generator) -> np.ndarray:
    """Breathing or steps, or the bands of an EEG or of a muscle."""
    if rng.random() < 0.5:
        phase = 2 * np.pi * np.cumsum(log_uniform(rng, 0.15, 2.2) * (1 + rng.standard_normal(length))) / TRACK_HZ
        return np.sum([rng.random() ** (k - 1) / k * np.sin(k * phase + rng.uniform(0, 7)) for k in range(1, 5)], 0)
    low_hz = log_uniform(rng, 8, 40)
    band = butter(2, [low_hz, low_hz * rng.uniform(1.2, 2.2)], "bandpass", fs=TRACK_HZ, output="sos")
    slow = lfilter([0.1], [1, -0.97], rng.standard_normal(length))
    return sosfilt(band, rng.standard_normal(length)) + rng.random() * slow


def electrodes_off(length: int, rng: np.random.Generator) -> np.ndarray:
    """An open input drifts, jumps, hums and hits the rails, and every touch is a spike."""

    def events(per_s: float) -> np.ndarray:
        return rng.standard_normal(length) * (rng.random(length) < per_s / TRACK_HZ)

    swings = sosfilt(butter(2, log_uniform(rng, 0.1, 2), fs=TRACK_HZ, output="sos"), rng.standard_normal(length))
    signal = swings / swings.std() * log_uniform(rng, 0.02, 2)
    signal += lfilter([1], [1, log_uniform(rng, 1e-3, 0.1) - 1], events(log_uniform(rng, 0.03, 1)))
    per_s, height = log_uniform(rng, 0.05, 2), log_uniform(rng, 0.3, 4)
    for _ in range(4):  # no two touches are alike
        signal += np.convolve(events(per_s / 4), _spike(rng))[:length] * height
    hum = np.sin(2 * np.pi * rng.uniform(45, 65) / TRACK_HZ * np.arange(length)) * log_uniform(rng, 0.003, 1)
    signal += hum * (bursts(length, rng) if rng.random() < 0.5 else 1)
    if rng.random() < 0.5:
        band = butter(2, [1, log_uniform(rng, 3, 30)], "bandpass", fs=TRACK_HZ, output="sos")
        signal += sosfilt(band, rng.standard_normal(length)) * bursts(length, rng, 0.6) * log_uniform(rng, 0.05, 1.5)
    return signal.clip(*np.quantile(signal, [rng.uniform(0, 0.2), rng.uniform(0.8, 1)]))


def mains_hum(length: int, rng: np.random.Generator) -> np.ndarray:
    """What an open input makes of the mains. It distorts them, and the harmonics fold down below the sampling rate."""
    fs_hz = rng.choice([125, 128, 130, 200, 250, 256, 300, 360, 500, 512]) * rng.normal(1, 0.002)
    count = int(length * fs_hz / TRACK_HZ) + 8
    drift = np.cumsum(rng.normal(0, log_uniform(rng, 1e-4, 0.01), count))
    phase = 2 * np.pi * np.cumsum(rng.choice([50, 60]) + rng.normal(0, 0.05) + drift) / fs_hz
    orders = np.arange(2, 14)
    heights = log_uniform(rng, 0.02, 1) * rng.random(len(orders)) ** 2 / orders ** rng.uniform(0, 1.5)
    wave = np.sin(phase) + heights @ np.sin(orders[:, None] * phase + rng.uniform(0, 7, (len(orders), 1)))
    if rng.random() < 0.4:
        wave = wave.clip(-log_uniform(rng, 0.1, 1.5), log_uniform(rng, 0.1, 1.5))
    swell = sosfilt(butter(2, log_uniform(rng, 0.1, 3), fs=fs_hz, output="sos"), rng.standard_normal(count))
    wave *= 1 + log_uniform(rng, 0.003, 0.4) * swell / swell.std()
    return np.resize(resample(wave, round(fs_hz), TRACK_HZ), length)


def _spike(rng: np.random.Generator) -> np.ndarray:
    """One lobe, two or a short ringing, perhaps with a tail."""
    time_s, width_s = np.arange(80) / TRACK_HZ, log_uniform(rng, 0.003, 0.05)
    spike = _bump(time_s, 0.15, width_s) * np.cos(
        rng.uniform(0, 2) * (time_s - 0.15) / width_s + rng.uniform(-1.5, 1.5)
    )
    spike = lfilter([1], [1, -rng.choice([0, rng.uniform(0.5, 0.95)])], spike)
    return spike / np.abs(spike).max()
