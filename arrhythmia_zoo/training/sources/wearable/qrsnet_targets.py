"""What qrsnet should say of each frame, and its loss."""

import numpy as np
import tensorflow as tf
from keras import ops
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from arrhythmia_zoo.augment.noise import log_uniform
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.tracks import TRACK_HZ, Track
from arrhythmia_zoo.preprocessing.spans import overlaps
from arrhythmia_zoo.wearable.front_end.beat_memory import faintness
from arrhythmia_zoo.wearable.front_end.conditioning import TICKS_HZ, LiveSignal
from arrhythmia_zoo.wearable.front_end.scanning import (
    BEAT,
    FAINT_BEAT,
    FAINT_NOISE,
    FAINT_VF,
    FRAME,
    HOP,
    MARGIN,
    NOISE,
    OFFSET,
    VF,
    WINDOW,
    Scanner,
    Windows,
)

IGNORED = -1.0
_FAINTNESS = VF + 1  # the targets' last column
_LARGEST_OUTPUT = 12
_NEAR, _UNSURE = 6, 11  # ticks from a beat within which a frame is that beat, and within which it may be


def detector_loss(target: tf.Tensor, frames: tf.Tensor) -> tf.Tensor:
    """Per frame: cross-entropy of the logits and the offset's error, each where it has a target."""
    faint = target[..., _FAINTNESS]

    def entropy(column: int, faint_column: int) -> tf.Tensor:
        wanted, logit = target[..., column], (1 - faint) * frames[..., column] + faint * frames[..., faint_column]
        # A little smoothing keeps the logits in a range that int8 resolves well.
        loss = ops.softplus(logit) - (0.0005 + 0.999 * wanted) * logit
        return ops.where(wanted == IGNORED, 0.0, loss)

    near = ops.abs(target[..., OFFSET]) <= _UNSURE
    error = ops.where(near, ops.sqrt(ops.square(frames[..., OFFSET] - target[..., OFFSET]) + 1) - 1, 0.0)
    # A column that a window's faintness gives no say must not drift out of that range either.
    drift = ops.mean(ops.square(ops.relu(ops.abs(frames) - _LARGEST_OUTPUT)), axis=-1)
    verdicts = 0.2 * entropy(NOISE, FAINT_NOISE) + 0.2 * entropy(VF, FAINT_VF)
    return entropy(BEAT, FAINT_BEAT) + verdicts + 0.03 * error + 0.002 * drift


def labelled_windows(
    track: Track,
    ecg: np.ndarray,
    fs_hz: float,
    unreadable: np.ndarray,
    rng: np.random.Generator,
    remembered: float | None = None,
    may_fade: bool = True,
) -> Examples:
    """The detector's inputs for ``ecg``, with the track's labels and each sample's target of unreadability.

    ``remembered`` is the slope of the patient's earlier beats over this signal's steepest, if it has none of its own.
    """
    signal = LiveSignal(fs_hz)
    signal.push(ecg)
    signal.finish(WINDOW - MARGIN)
    windows = Scanner().scan(signal)
    ticks = HOP * np.arange(len(windows.scaled))[:, None] - MARGIN + FRAME * (np.arange(WINDOW // FRAME) + 0.5)
    at = ticks * signal.samples_per_tick
    sentinels = np.r_[-1e6, track.sample / signal.samples_per_tick, 1e6]
    offset = sentinels[np.searchsorted((sentinels[1:] + sentinels[:-1]) / 2, ticks)] - ticks
    beat = np.select([np.abs(offset) <= _NEAR, np.abs(offset) <= _UNSURE], [1, IGNORED], 0)
    unreadable, in_vf = unreadable.take(at.astype(np.int64), mode="clip"), overlaps(track.vf, at, at)
    edge = 0.1 * TRACK_HZ  # a beat that is cut off may or may not be found
    unknown = overlaps(track.unmarked, at, at) | in_vf  # a flutter's waves are much like a tachycardia's beats
    beat[unknown | (at < edge) | (at > len(ecg) - edge)] = IGNORED
    beat[(unreadable > 0.98) & (beat == 1)] = IGNORED
    beat[(at < -edge) | (at > len(ecg) + edge)], unreadable[in_vf] = 0, 0
    offset[unknown | (beat == 0)] = 99
    vf = np.where(overlaps(track.doubtful, at, at) | in_vf & ((at < 0) | (at > len(ecg))), IGNORED, in_vf)
    slope = (
        _remembered_slope(windows, beat == 1, may_fade, rng)
        if remembered is None
        else remembered * windows.slopes.max()
    )
    faint = np.broadcast_to([[faintness(each, slope)] for each in windows.slopes.max(axis=1)], beat.shape)
    target = np.stack([beat, np.clip(offset, -99, 99), unreadable, vf, faint], axis=2).astype(np.float32)
    return Examples.of({"signal": windows.scaled * rng.choice([-1, 1]).astype(np.float32)}, target)


def _remembered_slope(windows: Windows, is_beat: np.ndarray, may_fade: bool, rng: np.random.Generator) -> float:
    """About that of the seconds with a beat. Or far more, as after a drop in gain."""
    with_beat = is_beat.reshape(*windows.slopes.shape, -1).any(axis=2)
    slope = np.median(windows.slopes[with_beat] if with_beat.any() else windows.slopes)
    return float(
        slope * (log_uniform(rng, 1.3, 30) if may_fade and rng.random() < 0.14 else log_uniform(rng, 0.75, 1.3))
    )


def noise_ratio(ecg: np.ndarray, noise: np.ndarray, beats: np.ndarray, fs_hz: float) -> np.ndarray:
    """For each sample: the noise's typical steepest slope nearby, over that of the beats."""
    if not ecg.any() or not len(beats):
        return np.full(len(ecg), np.inf)
    lag, second = round(3 * fs_hz / TICKS_HZ), round(fs_hz)

    def slope(values: np.ndarray) -> np.ndarray:
        smooth = uniform_filter1d(values, lag)
        return np.abs(np.pad(smooth[lag:] - smooth[:-lag], (0, lag)))

    at_beats = maximum_filter1d(slope(ecg), second // 6).take(beats.astype(np.int64), mode="clip")
    own = np.interp(np.arange(len(ecg)), beats, median_filter(at_beats, 5, mode="nearest"))
    nearby = uniform_filter1d(maximum_filter1d(slope(noise), second // 2), 2 * second)
    return np.maximum(nearby, 0) / np.maximum(own, 1e-6)
