"""A script of a rhythm, played with real patients' waves. Its labels are true by construction."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter, sawtooth
from scipy.signal.windows import tukey
from scipy.stats import norm

from arrhythmia_zoo.augment.noise import log_uniform
from arrhythmia_zoo.datasets.tracks import TRACK_HZ
from arrhythmia_zoo.labels import UNLABELLED
from arrhythmia_zoo.training.sources.holter.excerpt import BLOCKS, CELL, COLUMN, MARKS, Excerpt, samples
from arrhythmia_zoo.training.sources.holter.records import Timing
from arrhythmia_zoo.training.sources.holter.scripts import RHYTHMS, Focus, Rhythm, Script, Shape, random_script
from arrhythmia_zoo.training.sources.holter.waves import FAINTEST_P, P_WAVE, QRST, Waves, placed

_T = TypeVar("_T")
_ST_SEGMENT = np.interp(QRST / TRACK_HZ, [0.02, 0.06, 0.2, 0.36], [0, 1, 0.9, 0])
_TAPER = tukey(len(QRST), 0.12)[:, None]
_QRS_ALONE = np.interp(QRST / TRACK_HZ, [0.05, 0.1], [1, 0])[:, None]
_T_WAVE = norm.pdf(QRST, samples(0.28), samples(0.07))[:, None]  # of unit area
_SPIKE = np.arange(-14, 15)
_AFTER_QRS = np.maximum(QRST - samples(0.06), 0)


def any_of(choices: Sequence[_T], rng: np.random.Generator) -> _T:
    return choices[int(rng.integers(len(choices)))]


def lead_mixes(available: int, leads: int, rng: np.random.Generator) -> np.ndarray:
    """Shape (available, leads): the heart as other electrodes would see it. The first lead is taken most often."""
    order = np.arange(available) if rng.random() < 0.35 else rng.permutation(available)
    mixes = np.eye(available)[:, np.resize(order, leads)]
    if available > 1 and rng.random() < 0.4:
        mixes += rng.uniform(-0.7, 0.7, leads) * np.eye(available)[:, np.resize(np.roll(order, -1), leads)]
    return mixes.astype(np.float32)


class Builder:
    """Holds the waves of many patients."""

    def __init__(self, waves: Sequence[Waves], timings: Sequence[Timing]) -> None:
        self._timings = timings
        self._sinus = [each for each in waves if each.p_wave is not None]
        self._ectopic = [each for each in self._sinus if each.ventricular is not None]
        self._ventricular = [each.ventricular for each in waves if each.ventricular is not None]
        self._wide = [each.usual for each in waves if each.is_wide] or self._ventricular
        self._paced = [each.usual for each in waves if each.is_paced] or self._ventricular
        rests = [each.rest for each in waves if each.rest is not None and not each.in_af]
        self._noise, self._artefacts = (
            [each for each in rests if (np.ptp(each) > 0.8) == big] for big in (False, True)
        )
        self._fibrillating = [each.rest for each in waves if each.rest is not None and each.in_af]

    @property
    def is_complete(self) -> bool:
        return bool(self._ectopic and self._noise)

    def noise(self, length: int, leads: int, rng: np.random.Generator) -> np.ndarray:
        """What a real recording holds beside its beats."""
        return repeated(any_of(self._noise, rng), length, leads, rng)

    def artefacts(self, length: int, leads: int, rng: np.random.Generator) -> np.ndarray:
        """The same from a recording with motion, as of fingers on electrodes. It may spare a lead."""
        noise = repeated(any_of(self._artefacts or self._noise, rng), length, leads, rng)
        return noise * rng.uniform(0.5, 1.2) * rng.permutation([1, *rng.uniform(-1, 1, leads - 1)]).astype(np.float32)

    def build(
        self, rhythms: Mapping[Rhythm, float], duration_s: float, leads: int, rng: np.random.Generator
    ) -> Excerpt:
        patient = any_of(self._ectopic if rng.random() < 0.35 else self._sinus, rng)
        script, length = random_script(rhythms, duration_s, patient, self._timings, rng), samples(duration_s)
        mixes = lead_mixes(patient.usual.shape[2], leads, rng)
        height = np.ptp(patient.usual[0] @ mixes, axis=0)
        mixes, qrs_height = mixes / np.maximum(height, 0.4), np.minimum(height / 0.4, 1)
        time_s, aami, shape = map(np.array, zip(*script.beats, strict=True))
        beat = np.rint(time_s * TRACK_HZ)
        signal = placed(self._complexes(patient, mixes, time_s, shape, rng), beat, QRST, length)
        p_s, focus = np.reshape(sorted(script.p_waves), (-1, 2)).T
        faint = 0.2 if rhythms is RHYTHMS else 0.03
        p_wave, p_waves = np.rint(p_s * TRACK_HZ), self._p_waves(patient, mixes, faint, rng)[focus.astype(int)]
        signal += placed(p_waves, p_wave, P_WAVE, length)
        is_seen = (np.ptp(p_waves, axis=1) > FAINTEST_P * qrs_height).any(axis=1)
        signal *= 1 + rng.uniform(0, 0.15, leads) * _breathing(length, rng)
        if script.spikes_s:
            spikes = np.broadcast_to(_spike(leads, rng), (len(script.spikes_s), len(_SPIKE), leads))
            signal += placed(spikes, np.rint(np.array(script.spikes_s) * TRACK_HZ), _SPIKE, length)
        excerpt = _marked(Excerpt.unmarked(signal.astype(np.float32), beat, aami), script)
        if not is_seen.any():  # a pause alone is no evidence of block
            excerpt.mark(BLOCKS, UNLABELLED, excerpt.spans("AV block"))
        in_af = np.repeat(excerpt.marks[:, COLUMN["AF"]] == 1, CELL)[:length, None]
        noise = self.noise(length, leads, rng) * (rng.uniform(0.5, 1.2) if rng.random() < 0.9 else 0.03)
        excerpt.signal[:] += np.where(in_af, self._atria(script, noise, rng), noise) if in_af.any() else noise
        return Excerpt(excerpt.signal, beat, aami, excerpt.marks, p_wave[is_seen]).cut(0, length)

    def _complexes(
        self, patient: Waves, mixes: np.ndarray, time_s: np.ndarray, shape: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        def foreign(pool: Sequence[np.ndarray]) -> np.ndarray:
            waves = any_of(pool, rng)
            if waves.shape[2] == len(mixes) and rng.random() < 0.7:
                return waves @ mixes * log_uniform(rng, 0.6, 1.5)
            other = lead_mixes(waves.shape[2], mixes.shape[1], rng) * rng.choice([-1, 1], mixes.shape[1])
            return waves @ other * log_uniform(rng, 0.6, 1.3)

        def widest() -> np.ndarray:
            """Widened further, as by a sick muscle."""
            return _widened(max((foreign(self._ventricular)[:1] for _ in range(4)), key=_width), rng.uniform(1, 1.6))

        usual, own = patient.usual @ mixes, patient.ventricular
        ventricular = own @ mixes if own is not None and rng.random() < 0.85 else foreign(self._ventricular)
        if np.mean(shape == Shape.VENTRICULAR) < 0.3 and rng.random() < 0.15:  # they arise near the usual path
            like = rng.uniform(0.5, 0.85)
            ventricular = like * rng.uniform(0.8, 1.4) * usual[:1] + (1 - like) * ventricular
        elif rng.random() < 0.2:  # or take its direction, but slowly, and with the T wave against it
            ventricular = _widened(usual[:1] * _QRS_ALONE, rng.uniform(1.6, 2.6)) * log_uniform(rng, 0.6, 1.6)
            ventricular -= _T_WAVE * ventricular.sum(axis=1, keepdims=True) * rng.uniform(0.3, 1.1)
        if np.mean(shape == Shape.VENTRICULAR) > 0.5:  # with few other beats to compare it with, only its width tells
            ventricular = widest()
        fused = rng.uniform(0.3, 0.6)
        makers = {
            Shape.USUAL: lambda: usual,
            Shape.ABERRANT: lambda: foreign(self._wide) if rng.random() < 0.65 else usual + _late_bundle(usual, rng),
            Shape.VENTRICULAR: lambda: ventricular if rng.random() < 0.3 else ventricular[:1],
            Shape.SECOND_VENTRICULAR: lambda: foreign(self._ventricular)[:1],
            Shape.FUSED: lambda: (1 - fused) * usual + fused * ventricular[0],
            Shape.PACED: lambda: foreign(self._paced) if rng.random() < 0.4 else widest(),
        }
        complexes = np.empty((len(shape), *usual.shape[1:]), np.float32)
        for each in np.unique(shape):
            waves, rows = makers[each](), np.flatnonzero(shape == each)
            complexes[rows] = waves[rng.integers(len(waves), size=len(rows))]
        if rng.random() < 0.4:  # the ST segment sinks or rises with the rate
            strain = np.clip(
                (0.6 - lfilter([0.3], [1, -0.7], np.diff(time_s, prepend=time_s[0] - 1) - 0.8) - 0.8) / 0.25, 0, 1
            )
            shift = _ST_SEGMENT[:, None] * rng.normal(0, 0.15, mixes.shape[1]) * np.ptp(usual[0], axis=0)
            complexes += (strain * (shape < Shape.VENTRICULAR))[:, None, None] * shift
        complexes *= rng.normal(1, log_uniform(rng, 0.01, 0.06), (len(shape), 1, mixes.shape[1]))
        return _at_rate(complexes, time_s, shape, patient.rr_s, rng)

    def _p_waves(self, patient: Waves, mixes: np.ndarray, faint: float, rng: np.random.Generator) -> np.ndarray:
        """One for each `Focus`. In a lead that hardly shows them, only the timing tells the rhythm."""
        assert patient.p_wave is not None
        sinus, waves = patient.p_wave @ mixes, []
        for _ in range(len(Focus) - 2):
            other = np.asarray(any_of(self._sinus, rng).p_wave)
            other = other @ lead_mixes(other.shape[1], mixes.shape[1], rng) * rng.choice([-1, 1], mixes.shape[1])
            other *= np.abs(sinus).max() / (np.abs(other).max() + 1e-6)
            waves.append(sinus * rng.uniform(-1.1, 0.8) + other * rng.uniform(0.2, 0.9))
        gain = rng.uniform(0, 0.5) if rng.random() < faint else log_uniform(rng, 0.7, 1.8)
        return gain * np.array([sinus, *waves, -sinus * rng.uniform(0.5, 1.2)])

    def _atria(self, script: Script, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        length, leads = noise.shape
        if script.flutter_s:
            phase = 2 * np.pi * (np.arange(length)[:, None] / TRACK_HZ / script.flutter_s + rng.random(leads))
            waves = uniform_filter1d(sawtooth(phase, rng.uniform(0.1, 0.9)), rng.integers(3, 12), axis=0)
            waves = waves if rng.random() < 0.6 else np.maximum(waves, rng.uniform(-0.5, 0.3)) * 1.5
            return noise + (waves - waves.mean(axis=0)) * log_uniform(rng, 0.035, 0.18) * rng.uniform(0.6, 1.3, leads)
        if self._fibrillating and rng.random() < 0.85:
            return repeated(any_of(self._fibrillating, rng), length, leads, rng) * log_uniform(rng, 0.35, 1.6)
        phase = np.cumsum(rng.normal(rng.uniform(4.5, 8), 12, (length, leads)), axis=0) * 2 * np.pi / TRACK_HZ
        return noise + log_uniform(rng, 0.005, 0.07) * np.sin(phase)


def _marked(excerpt: Excerpt, script: Script) -> Excerpt:
    excerpt.mark(MARKS[:-1], 0)
    excerpt.mark(("beats", "P waves"), 1)
    for kind, start_s, end_s in script.kinds:
        excerpt.mark(kind, 1, (np.array([start_s, end_s]) + 0.12) * TRACK_HZ)
    intervals = np.c_[excerpt.beat[:-1], excerpt.beat[1:]] + np.array([1, -1]) * samples(0.25)
    excerpt.mark("asystole", -1, intervals[excerpt.rr_s[1:] > 2.5])
    excerpt.mark("asystole", 1, intervals[excerpt.rr_s[1:] > 3.5])
    return excerpt


def _at_rate(
    complexes: np.ndarray, time_s: np.ndarray, shape: np.ndarray, own_s: float, rng: np.random.Generator
) -> np.ndarray:
    """At a high rate the T wave draws closer to the QRS. It takes some beats to do so, except in a ventricular run."""
    rr_s = np.diff(time_s, append=time_s[-1] + own_s).clip(max=1.6)
    settled_s = lfilter([0, 0.2], [1, -0.8], rr_s - rr_s[0]) + rr_s[0]
    ratio = np.clip(np.where(shape >= Shape.VENTRICULAR, np.minimum(rr_s, own_s), settled_s) / own_s, 0.3, 1.6)
    haste = ratio ** -rng.uniform(0.3, 0.7) * rng.uniform(0.88, 1.12)
    source = (np.arange(len(QRST)) + _AFTER_QRS * (haste[:, None] - 1)).clip(0, len(QRST) - 1.001)
    rows, whole = np.arange(len(shape))[:, None], source.astype(int)
    left, right = complexes[rows, whole], complexes[rows, whole + 1]
    return (left + (right - left) * (source - whole)[..., None]) * np.minimum(np.arange(len(QRST))[::-1] / 12, 1)[
        :, None
    ]


def _widened(complexes: np.ndarray, times: float) -> np.ndarray:
    return np.stack([np.interp(QRST / times, QRST, lead) for lead in complexes[0].T], axis=1)[None] * _TAPER


def _width(complexes: np.ndarray) -> float:
    slope = np.diff(complexes[0], axis=0)
    return float(np.abs(slope).sum() / np.abs(np.diff(slope, axis=0)).sum())


def _late_bundle(usual: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """What a right bundle branch block adds to a usual beat: a late, slow wave, and a T wave against it."""
    centres_s, widths_s = rng.uniform([0.04, 0.22], [0.085, 0.32]), rng.uniform([0.014, 0.045], [0.028, 0.07])
    waves = np.exp(-0.5 * np.square((QRST[:, None] / TRACK_HZ - centres_s) / widths_s)) @ [1, -rng.uniform(0.1, 0.4)]
    return waves[:, None] * [rng.choice([-1, 1]) * log_uniform(rng, 0.12, 1.5) for _ in range(usual.shape[2])]


def _spike(leads: int, rng: np.random.Generator) -> np.ndarray:
    """A pacemaker's, with the tail that an amplifier gives it, or the ringing of a monitor's filter."""
    spike = np.r_[np.zeros(14), 1, rng.uniform(-0.3, 1), -rng.uniform(0, 0.2) * rng.uniform(0.4, 0.85) ** np.arange(13)]
    if rng.random() < 0.25:
        spike = np.cos(2 * np.pi * rng.uniform(30, 60) / TRACK_HZ * _SPIKE) * np.exp(
            -np.abs(_SPIKE) / rng.uniform(1, 4)
        )
    return spike[:, None] * [rng.choice([-1, 1]) * log_uniform(rng, 0.25, 3) for _ in range(leads)]


def _breathing(length: int, rng: np.random.Generator) -> np.ndarray:
    return np.sin(np.arange(length) * (2 * np.pi * rng.uniform(0.15, 0.4) / TRACK_HZ) + rng.uniform(0, 7))[:, None]


def repeated(signal: np.ndarray, length: int, leads: int, rng: np.random.Generator) -> np.ndarray:
    """Forwards and backwards in turn, from anywhere."""
    mixed = signal.astype(np.float32) @ lead_mixes(signal.shape[1], leads, rng)
    both = np.concatenate([mixed, mixed[::-1]])
    starts = rng.integers(len(both), size=leads) if signal.shape[1] < leads else [rng.integers(len(both))] * leads
    return np.stack([both[:, at].take(first + np.arange(length), mode="wrap") for at, first in enumerate(starts)], 1)
