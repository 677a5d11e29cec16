"""Examples for qrsnet: excerpts of annotated records at other rates, in other leads and in noise."""

from pathlib import Path

import numpy as np
import tensorflow as tf
from keras import ops
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from arrhythmia_zoo.augment.noise import NoiseBank, log_uniform, random_lead
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.tracks import TRACK_HZ, Track, read_tracks
from arrhythmia_zoo.dsp.live.conditioning import TICKS_HZ, LiveSignal
from arrhythmia_zoo.dsp.live.scanning import BEAT, FRAME, HOP, MARGIN, NOISE, OFFSET, WINDOW, Scanner
from arrhythmia_zoo.dsp.spans import overlaps
from arrhythmia_zoo.training.job import Job, Source

_EXCERPT = round(30 * TRACK_HZ)
_IGNORED = -1.0
_NEAR, _UNSURE = 6, 11  # ticks from a beat within which a frame is that beat, and within which it may be
# Noise's steepest slope over the beats' own: below the first the signal is readable, above the second not.
_READABLE, _UNREADABLE = 1.0, 1.7


def detector_windows(job: Job) -> Source:
    tracks = read_tracks([*job.records, *job.validation])
    noise = NoiseBank()

    def draw(records: list[Path], count: int, rng: np.random.Generator) -> Examples:
        chosen = [tracks[record] for record in records]
        # Long records count for more than strips, and those with ectopic beats for more again.
        weights = np.sqrt([len(track.sample) + 4 * np.count_nonzero(track.target > 0) for track in chosen])
        picks = rng.choice(len(chosen), count // 8, p=weights / weights.sum())
        return Examples.join([_excerpt(chosen[pick], noise, rng) for pick in picks])

    return Source(
        lambda rng, progress: draw(job.records_at(progress), job.schedule.per_class, rng),
        draw(job.validation, 2000, np.random.default_rng(0)),
    )


def detector_loss(target: tf.Tensor, frames: tf.Tensor) -> tf.Tensor:
    """Per frame: cross-entropy of both logits and the offset's error, each where it has a target."""

    def entropy(column: int) -> tf.Tensor:
        wanted, logit = target[..., column], frames[..., column]
        # A little smoothing keeps the logits in a range that int8 resolves well.
        loss = ops.softplus(logit) - (0.0005 + 0.999 * wanted) * logit
        return ops.where(wanted == _IGNORED, 0.0, loss)

    near = ops.abs(target[..., OFFSET]) <= _UNSURE
    error = ops.where(near, ops.sqrt(ops.square(frames[..., OFFSET] - target[..., OFFSET]) + 1) - 1, 0.0)
    return entropy(BEAT) + 0.3 * entropy(NOISE) + 0.04 * error


def _excerpt(track: Track, bank: NoiseBank, rng: np.random.Generator) -> Examples:
    start = int(rng.integers(max(len(track.signal) - _EXCERPT, 1)))
    ecg = random_lead(track.signal[start : start + _EXCERPT], rng).astype(np.float64)
    ecg, beats = _reshape_beats(ecg, track.sample[(track.sample > start - 99)] - start, rng)
    # Calling the rate something else makes the heart faster or slower, and its complexes narrower or wider.
    fs_hz = round(TRACK_HZ * (log_uniform(rng, 0.75, 1.4) if rng.random() < 0.85 else rng.uniform(1.4, 2)))
    noise, kind = bank.mild(len(ecg), fs_hz, rng), rng.random()
    if kind < 0.45:
        noise += bank.any(len(ecg), rng) * log_uniform(rng, 0.04, 0.9) * _bursts(len(ecg), rng)
    elif kind < 0.57:
        noise = bank.any(len(ecg), rng) + rng.choice([0, 0.5]) * bank.any(len(ecg), rng)
        ecg, beats = np.zeros_like(ecg), beats[:0]

    signal = LiveSignal(fs_hz)
    signal.push(ecg + noise)
    signal.finish(WINDOW - MARGIN)
    windows = Scanner().cut(signal)
    ticks = HOP * np.arange(len(windows))[:, None] - MARGIN + FRAME * (np.arange(WINDOW // FRAME) + 0.5)
    at = ticks * signal.samples_per_tick

    sentinels = np.r_[-1e6, beats / signal.samples_per_tick, 1e6]
    offset = sentinels[np.searchsorted((sentinels[1:] + sentinels[:-1]) / 2, ticks)] - ticks
    beat = np.select([np.abs(offset) <= _NEAR, np.abs(offset) <= _UNSURE], [1, _IGNORED], 0)
    ratio = _noise_ratio(ecg, noise, beats, fs_hz).take(at.astype(np.int64), mode="clip")
    ratio[overlaps(track.flutter, start + at, start + at)] = np.inf
    unreadable = np.select([ratio > _UNREADABLE, ratio > _READABLE], [1, _IGNORED], 0)
    outside = (at < 0) | (at > len(ecg))
    unmarked = ~outside & ((start + at < track.marked[0]) | (start + at > track.marked[1]))
    beat[unmarked | (ratio > 2 * _UNREADABLE) & (beat == 1)] = _IGNORED
    beat[outside & (beat == 1)] = _IGNORED
    offset[beat == 0] = 99
    target = np.stack([beat, np.clip(offset, -99, 99), unreadable], axis=2).astype(np.float32)
    return Examples.of({"signal": windows * rng.choice([-1, 1]).astype(np.float32)}, target)


def _reshape_beats(ecg: np.ndarray, beats: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Sometimes: pauses, T waves taller than the QRS, or a sudden change of gain."""
    beats, index = beats[beats < len(ecg) + 99], np.arange(len(ecg))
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
    return ecg, beats


def _bursts(length: int, rng: np.random.Generator) -> np.ndarray | float:
    if rng.random() < 0.5:
        return 1.0
    block = int(rng.uniform(0.3, 6) * TRACK_HZ)
    return uniform_filter1d(np.repeat(rng.random(length // block + 1) < 0.4, block)[:length].astype(float), 20)


def _noise_ratio(ecg: np.ndarray, noise: np.ndarray, beats: np.ndarray, fs_hz: float) -> np.ndarray:
    """For each sample: the noise's typical steepest slope nearby, over that of the beats."""
    if not ecg.any() or not len(beats):
        return np.full(len(ecg), np.inf)
    lag, second = round(3 * fs_hz / TICKS_HZ), round(fs_hz)

    def slope(values: np.ndarray) -> np.ndarray:
        smooth = uniform_filter1d(values, lag)
        return np.abs(np.pad(smooth[lag:] - smooth[:-lag], (0, lag)))

    at_beats = maximum_filter1d(slope(ecg), second // 6).take(beats.astype(np.int64), mode="clip")
    own = np.interp(np.arange(len(ecg)), beats, median_filter(at_beats, 5, mode="nearest"))
    return uniform_filter1d(maximum_filter1d(slope(noise), second // 2), 2 * second) / np.maximum(own, 1e-6)
