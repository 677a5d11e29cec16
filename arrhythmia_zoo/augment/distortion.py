"""Beat windows as other patients and electrodes might give them. Amplitudes are in units of beat height."""

import numpy as np

from arrhythmia_zoo.dsp.inputs import BeatWindow

LOG_STRETCH, SHIFT_S, LOG_GAIN = 0.15, 0.011, 0.4
_HISS = 0.04
_WAVES = ((0.3, 2.0, 0.3), (2.0, 10.0, 0.08))  # wander and motion: from Hz, to Hz, greatest amplitude


def distort(beats: np.ndarray, window: BeatWindow, rng: np.random.Generator) -> np.ndarray:
    """Each beat warped and noisy in its own way, and then without its median, as an unfiltered window is."""
    noisy = warp(beats, window, rng) + _noise(beats.shape, window.fs_hz, rng)
    return (noisy - np.median(noisy, axis=1, keepdims=True)).astype(np.float32)


def warp(beats: np.ndarray, window: BeatWindow, rng: np.random.Generator, strength: float = 1.0) -> np.ndarray:
    """Stretch each beat about its R peak, shift it a little, and change its height."""
    count, length, _ = beats.shape
    stretch, shift, gain = strength * rng.uniform(-1, 1, (3, count, 1, 1))
    from_r = np.arange(length)[:, None] - window.before
    position = window.before + from_r * np.exp(LOG_STRETCH * stretch) + SHIFT_S * window.fs_hz * shift
    position = position.clip(0, length - 1)
    left, right = (np.take_along_axis(beats, side(position).astype(int), axis=1) for side in (np.floor, np.ceil))
    return (left + (right - left) * (position % 1)) * np.exp(LOG_GAIN * gain)


def _noise(shape: tuple[int, ...], fs_hz: float, rng: np.random.Generator) -> np.ndarray:
    each, time_s = (shape[0], 1, shape[2]), np.arange(shape[1])[:, None] / fs_hz
    noise = rng.standard_normal(shape) * rng.uniform(0, _HISS, each)
    for low_hz, high_hz, most in _WAVES:
        cycles = rng.uniform(low_hz, high_hz, each) * time_s + rng.random(each)
        noise += np.sin(2 * np.pi * cycles) * most * rng.random(each) ** 2
    return noise
