"""A script of a rhythm, played with a real patient's beats. Its labels are true by construction."""

from collections.abc import Iterable

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter, sawtooth
from scipy.signal.windows import tukey

from arrhythmia_zoo.augment.noise import log_uniform, random_pair
from arrhythmia_zoo.augment.rhythms import Script
from arrhythmia_zoo.datasets.tracks import TRACK_HZ, N, Q, S, Track, V
from arrhythmia_zoo.preprocessing.spans import merge

BEFORE, _AFTER = round(0.3 * TRACK_HZ), round(0.48 * TRACK_HZ)
_LAGS = np.arange(-BEFORE, _AFTER)
_P_END = BEFORE - round(0.06 * TRACK_HZ)
_TAPER = tukey(len(_LAGS), 0.15)[:, None]
_P_PART = np.r_[np.ones(_P_END - 4), np.linspace(1, 0, 6), np.zeros(len(_LAGS) - _P_END - 2)][:, None]
_AFTER_T = np.clip((_LAGS / TRACK_HZ + 0.16) / 0.05, 0, 1)[:, None]  # a V beat without the T wave before it
_FOCI, _FAST_S = 4, 0.5
_WIDE_SHARE = _FAINT_SHARE = 0.15


def donor_beats(track: Track) -> np.ndarray:
    """Samples of the N beats that stand clear of both neighbours, in a steady sinus rhythm."""
    rr, normal = np.diff(track.sample) / TRACK_HZ, track.target == N
    clear = (np.minimum(rr[:-1], rr[1:]) > 0.68) & (np.abs(rr[:-1] / rr[1:] - 1) < 0.06)
    clear &= normal[:-2] & normal[1:-1] & normal[2:]
    suits = len(clear) and clear.mean() > 0.3 and len(track.signal) and not len(track.af)
    return np.rint(track.sample[1:-1][clear]).astype(np.int64) if suits else np.empty(0, np.int64)


def ventricular_beats(tracks: Iterable[Track]) -> list[np.ndarray]:
    """Some lone V beats of each patient who has any, with shape (beats, samples, leads)."""
    found = []
    for track in tracks:
        rr = np.diff(track.sample) / TRACK_HZ
        lone = track.sample[1:-1][(track.target[1:-1] == V) & (rr[:-1] > 0.42) & (rr[1:] > 0.7)]
        if len(lone) and len(track.signal) and not len(track.vt):
            found.append(_level(_windows(track, np.rint(lone[:: -(-len(lone) // 40)]).astype(np.int64))) * _AFTER_T)
    return found


def play_script(script: Script, donor: Track, ventricular: list[np.ndarray], rng: np.random.Generator) -> Track:
    """A track of one or two leads, with consecutive beats of a donor that has `donor_beats`."""
    usable, count = donor_beats(donor), len(script.rr_s)
    windows = _windows(donor, usable.take(rng.integers(len(usable)) + np.arange(count), mode="wrap"))
    beats = _level(random_pair(windows.reshape(-1, windows.shape[2]), rng).reshape(count, len(_LAGS), -1))
    leads, af, target = beats.shape[2], np.broadcast_to(script.af, count), script.target

    # The P wave is what stands above the line that joins the ends of its stretch.
    mean = beats.mean(axis=0)
    p_wave = (mean - np.arange(len(_LAGS))[:, None] / _P_END * mean[_P_END - 3 : _P_END].mean(axis=0)) * _P_PART
    if rng.random() < _FAINT_SHARE:  # a lead that hardly shows it: then only the timing tells ectopy from AF
        beats, mean, p_wave = beats - 0.8 * p_wave, mean - 0.8 * p_wave, 0.2 * p_wave
    beats[af] -= p_wave
    size = (_FOCI, leads)
    gains = np.where(rng.random(size) < 0.75, rng.uniform(-1.2, 0.6, size), rng.uniform(0.6, 1.5, size))
    foci = np.array([gain * np.roll(p_wave, rng.integers(-4, 8), axis=0) * _P_PART for gain in gains])
    beats[target == S] += foci[rng.integers(_FOCI if script.multifocal else 1, size=(target == S).sum())] - p_wave
    if ventricular:
        fast = np.median(script.rr_s) < _FAST_S  # wide and fast for long is a ventricular tachycardia
        is_wide = rng.random() < _WIDE_SHARE * (not fast)
        aberrant = np.full(count, is_wide) if script.aberrant is None else script.aberrant
        if script.aberrant is not None and rng.random() < 0.5:
            beats[aberrant] += _late_bundle(leads, rng)
        elif aberrant.any():  # a bundle branch block: a V beat's complex behind the P wave
            wide = _some_of(ventricular, 1, leads, rng) * np.exp(rng.normal(0, 0.03, (count, 1, 1)))
            beats[aberrant] += wide[aberrant] - (mean - p_wave)
        lone = _some_of(ventricular, int((target == V).sum()), leads, rng)
        if leads > 1 and rng.random() < 0.3:  # one lead hardly shows them
            lone[..., 0] = 0.25 * lone[..., 0] + 0.75 * (beats[target == V] - p_wave)[..., 0]
        beats[target == V] = lone
        steady = np.exp(rng.normal(0, 0.03, ((target == Q).sum(), 1, 1)))
        beats[target == Q] = _some_of(ventricular, 1, leads, rng) * steady + rng.integers(2) * p_wave
    else:
        target = np.where(target == V, np.where(af, N, S), np.where(target == Q, N, target))
    beats = _at_rate(beats, script.rr_s, target == V, rng)

    sample = BEFORE + np.rint(np.cumsum(script.rr_s) * TRACK_HZ).astype(np.int64)
    length, at = sample[-1] + _AFTER, (sample[:, None] + _LAGS).ravel()
    signal = np.stack([np.bincount(at, beats[..., lead].ravel(), length) for lead in range(leads)], axis=1)
    if af.any():
        during = np.interp(np.arange(length), sample, af)
        signal += np.stack([during * atrial_waves(length, script.flutter_s, rng) for _ in range(leads)], axis=1)
    spans = np.stack([np.r_[0, sample[:-1]], sample], axis=1)[af] + 0.5
    return Track(signal, sample.astype(np.float64), target, af=merge(spans))


def _at_rate(beats: np.ndarray, rr_s: np.ndarray, sudden: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """At a high rate the T and P waves draw closer to the QRS. They take some beats to do so, unless ``sudden``."""
    settled_s = lfilter([0.12], [1, -0.88], rr_s - rr_s[0]) + rr_s[0]
    in_run = sudden & (np.r_[False, sudden[:-1]] | np.r_[sudden[1:], False])
    ratio = np.clip(np.where(in_run, np.r_[rr_s[1:], 1], settled_s) / 0.8, 0.35, 1)[:, None]
    after, before = ratio ** -rng.uniform(0.3, 0.75), ratio ** -rng.uniform(0.1, 0.45)
    outside = _LAGS - _LAGS.clip(-(edge := 0.05 * TRACK_HZ), edge)
    source = (BEFORE + _LAGS + outside * (np.where(_LAGS > 0, after, before) - 1)).clip(0, len(_LAGS) - 1)[..., None]
    left, right = (np.take_along_axis(beats, side(source).astype(int), axis=1) for side in (np.floor, np.ceil))
    return left + (right - left) * (source % 1)


def _late_bundle(leads: int, rng: np.random.Generator) -> np.ndarray:
    """What a right bundle branch block adds to a usual beat: a late, slow wave, and a T wave against it."""
    centres_s, widths_s = rng.uniform([0.04, 0.22], [0.085, 0.32]), rng.uniform([0.014, 0.045], [0.028, 0.07])
    waves = np.exp(-0.5 * np.square((_LAGS[:, None] / TRACK_HZ - centres_s) / widths_s)) @ [1, -rng.uniform(0.1, 0.4)]
    return waves[:, None] * rng.choice([-1, 1], leads) * [log_uniform(rng, 0.2, 3) for _ in range(leads)]


def _some_of(ventricular: list[np.ndarray], count: int, leads: int, rng: np.random.Generator) -> np.ndarray:
    """V beats of one patient, either way up."""
    beats = ventricular[rng.integers(len(ventricular))]
    beats = beats[rng.integers(len(beats), size=count)].take(rng.integers(2) + np.arange(leads), axis=2, mode="wrap")
    return beats * rng.choice([-1, 1], leads) * log_uniform(rng, 0.6, 1.3)


def _windows(track: Track, sample: np.ndarray) -> np.ndarray:
    return track.signal.take(sample[:, None] + _LAGS, axis=0, mode="clip")


def _level(beats: np.ndarray) -> np.ndarray:
    ends = beats[:, :5].mean(axis=1), beats[:, -5:].mean(axis=1)
    return (beats - np.linspace(*ends, len(_LAGS), axis=1)) * _TAPER


def atrial_waves(length: int, flutter_s: float, rng: np.random.Generator) -> np.ndarray:
    if flutter_s:
        phase = 2 * np.pi * (np.arange(length) / TRACK_HZ / flutter_s + rng.random())
        return log_uniform(rng, 0.02, 0.15) * uniform_filter1d(sawtooth(phase, rng.uniform(0.1, 0.9)), 5)
    phase = np.cumsum(rng.normal(rng.uniform(4.5, 8), 12, length)) * 2 * np.pi / TRACK_HZ
    return log_uniform(rng, 0.003, 0.06) * np.sin(phase)
