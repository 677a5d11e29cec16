"""Beat windows as other patients and electrodes might give them. Amplitudes are in units of beat height."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.preprocessing.inputs import BeatWindow

LOG_STRETCH, SHIFT_S, LOG_GAIN = 0.15, 0.011, 0.4
_HISS = 0.04
# A beat's width and height beside the patient's others tell V from N, so a lone window bears little change.
_GENTLE = 0.3
_BLURS_S = (0.002, 0.004)
_WAVES = ((0.3, 2.0, 0.3), (2.0, 10.0, 0.08))  # wander and motion: from Hz, to Hz, greatest amplitude


def distort(beats: np.ndarray, window: BeatWindow, rng: np.random.Generator) -> np.ndarray:
    """Each beat warped and noisy in its own way, and then without its median, as an unfiltered window is."""
    noisy = warp(beats, window, rng) + _noise(beats.shape, window.fs_hz, rng)
    return (noisy - np.median(noisy, axis=1, keepdims=True)).astype(np.float32)


def vary(beats: np.ndarray, window: BeatWindow, rng: np.random.Generator) -> np.ndarray:
    """`distort` for windows without a baseline, in any unit. Some are blurred, as by a recorder with a low rate."""
    varied = warp(beats, window, rng, _GENTLE)
    for blur_s in _BLURS_S:
        chosen = rng.random(len(beats)) < 0.25
        varied[chosen] = gaussian_filter1d(varied[chosen], blur_s * window.fs_hz, axis=1)
    return add_noise(varied, window, rng, _GENTLE)


def vary_segments(inputs: Arrays, fs_hz: float, rng: np.random.Generator) -> Arrays:
    """The same for Zhang and Li's inputs. A picture is as wide as its segment is long, so a stretch leaves it alone."""
    count, length, _ = inputs["sequence"].shape
    stretch, gain = np.exp(_GENTLE * np.array([[[LOG_STRETCH]], [[LOG_GAIN]]]) * rng.uniform(-1, 1, (2, count, 1)))
    source = np.rint(np.arange(length) / stretch).astype(int).clip(max=length - 1)
    sequence = np.take_along_axis(inputs["sequence"], source[..., None], axis=1) * gain[..., None]
    sequence += _GENTLE * (sequence != 0) * _noise(sequence.shape, fs_hz, rng)
    varied = {"sequence": sequence.astype(np.float16), "lengths": (inputs["lengths"] * stretch).astype(np.float32)}
    for name in sorted(inputs.keys() - varied.keys()):
        middle = (inputs[name].shape[1] - 1) / 2
        rows = (inputs[name] - middle) * gain + rng.standard_normal(inputs[name].shape) * rng.random((count, 1))
        varied[name] = np.rint(middle + rows.clip(-middle, middle)).astype(np.uint8)
    return varied


def warp(beats: np.ndarray, window: BeatWindow, rng: np.random.Generator, strength: float = 1.0) -> np.ndarray:
    """Stretch each beat about its R peak, shift it a little, and change its height."""
    count, length, _ = beats.shape
    stretch, shift, gain = strength * rng.uniform(-1, 1, (3, count, 1, 1))
    from_r = np.arange(length)[:, None] - window.before
    position = window.before + from_r * np.exp(LOG_STRETCH * stretch) + SHIFT_S * window.fs_hz * shift
    position = position.clip(0, length - 1)
    left, right = (np.take_along_axis(beats, side(position).astype(int), axis=1) for side in (np.floor, np.ceil))
    return (left + (right - left) * (position % 1)) * np.exp(LOG_GAIN * gain)


def add_noise(beats: np.ndarray, window: BeatWindow, rng: np.random.Generator, strength: float = 1.0) -> np.ndarray:
    """Add hiss, wander and motion to each lead of each beat, in proportion to its height."""
    return beats + strength * np.ptp(beats, axis=1, keepdims=True) * _noise(beats.shape, window.fs_hz, rng)


def _noise(shape: tuple[int, ...], fs_hz: float, rng: np.random.Generator) -> np.ndarray:
    each, time_s = (shape[0], 1, shape[2]), np.arange(shape[1])[:, None] / fs_hz
    noise = rng.standard_normal(shape) * rng.uniform(0, _HISS, each)
    for low_hz, high_hz, most in _WAVES:
        cycles = rng.uniform(low_hz, high_hz, each) * time_s + rng.random(each)
        noise += np.sin(2 * np.pi * cycles) * most * rng.random(each) ** 2
    return noise
