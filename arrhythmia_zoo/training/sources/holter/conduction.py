"""A real sinus rhythm made into another, by taking its P waves or some of its complexes out.

All else stays real, so the network cannot learn that in real signal a P wave goes with each QRS.
"""

from dataclasses import replace

import numpy as np

from arrhythmia_zoo.augment.noise import log_uniform
from arrhythmia_zoo.datasets.tracks import N
from arrhythmia_zoo.labels import UNLABELLED
from arrhythmia_zoo.preprocessing.holter import BEAT_RHYTHMS
from arrhythmia_zoo.training.sources.holter.excerpt import Excerpt, around, samples
from arrhythmia_zoo.training.sources.holter.waves import FAINTEST_P, P_WAVE, levelled, placed

_QRS = np.arange(-samples(0.075), samples(0.1))
_PLAIN = 2.5 * FAINTEST_P


def with_seen_p_waves(excerpt: Excerpt) -> Excerpt:
    """None is listed if these leads do not show them, or the network would learn to guess them from the QRS."""
    is_seen = len(excerpt.p_wave) < 4 or _p_height(excerpt) > FAINTEST_P
    return excerpt if is_seen else replace(excerpt, p_wave=np.empty(0))


def with_other_conduction(excerpt: Excerpt, rng: np.random.Generator) -> Excerpt:
    """For a spell or throughout. Only a steady sinus rhythm with plain P waves is changed."""
    beat, rr_s = excerpt.beat, excerpt.rr_s[1:]
    if len(beat) < 7 or len(excerpt.p_wave) < len(beat) - 1 or (excerpt.aami != N).any():
        return excerpt
    if rr_s.min() < 0.58 or rr_s.max() > 1.5 * rr_s.min() or _p_height(excerpt) < _PLAIN:
        return excerpt
    pr = round(np.median(beat[np.searchsorted(beat, excerpt.p_wave).clip(max=len(beat) - 1)] - excerpt.p_wave))
    first = rng.integers(1, len(beat) - 3)
    spell = np.arange(len(beat))
    spell = spell[first : first + round(log_uniform(rng, 3, 25))] if rng.random() < 0.6 else spell
    return (_with_dropped_beats if rng.random() < 0.6 else _with_other_p_waves)(excerpt, spell, pr, rng)


def _with_dropped_beats(excerpt: Excerpt, spell: np.ndarray, pr: int, rng: np.random.Generator) -> Excerpt:
    """If their P waves go too, it is the sinus node that pauses, and there is no AV block."""
    beat, signal, ratio = np.rint(excerpt.beat).astype(int), excerpt.signal, rng.choice([2, 2, 3, 4, 30, 30])
    t_wave = np.arange(_QRS[0], min(np.diff(beat).min() - pr + P_WAVE[0], samples(0.6)))
    dropped = spell[1:-1:ratio]
    if len(t_wave) < 2 * len(_QRS):
        return excerpt
    signal -= placed(_median(excerpt, beat, t_wave)[None].repeat(len(dropped), 0), beat[dropped], t_wave, len(signal))
    for at in beat[dropped]:  # no QRS is quite the median one, so the noise behind it takes its place
        noise = levelled(around(signal, np.array([at + len(_QRS)]), _QRS), 0, len(_QRS))[0]
        signal[at + _QRS] = np.linspace(signal[at + _QRS[0]], signal[at + _QRS[-1]], len(_QRS)) + noise
    fewer = replace(excerpt, beat=np.delete(excerpt.beat, dropped), aami=np.delete(excerpt.aami, dropped))
    if rng.random() < 0.45:
        p_waves = _median(excerpt, beat - pr, P_WAVE)[None].repeat(len(dropped), 0)
        signal -= placed(p_waves, beat[dropped] - pr, P_WAVE, len(signal))
        return replace(fewer, p_wave=fewer.beat - pr)
    cycles = np.c_[beat[(dropped - min(ratio - 1, 3)).clip(0)], beat[dropped + 1]] + samples(0.12)
    excerpt.mark("AV block", 1, cycles)
    excerpt.mark("Wenckebach", 0 if ratio == 2 else UNLABELLED, cycles)
    return fewer


def _with_other_p_waves(excerpt: Excerpt, spell: np.ndarray, pr: int, rng: np.random.Generator) -> Excerpt:
    """They are gone, follow the QRS, have a rate of their own, or are upside down."""
    beat, length, kind = excerpt.beat[spell], len(excerpt.signal), rng.random()
    wave, span = _median(excerpt, excerpt.beat - pr, P_WAVE), beat[[0, -1]] + np.array([-samples(0.45), samples(0.12)])
    others, gain, name = np.empty(0), -rng.uniform(0.5, 1.2), "junctional"
    if kind < 0.15:
        others = beat + samples(rng.uniform(0.08, 0.2))
    elif kind < 0.4:
        others, gain, name = np.arange(span[0], span[1], samples(rng.uniform(0.55, 1.1))), 1, ""
    elif kind < 0.65:
        others, name = beat - pr * rng.uniform(0.8, 1), "ectopic atrial"
    gains = np.r_[np.full(len(beat), -1), np.full(len(others), gain)]
    excerpt.signal[:] += placed(gains[:, None, None] * wave, np.rint(np.r_[beat - pr, others]), P_WAVE, length)
    # With no sinus beat beside them, such P waves could be the lead's doing.
    if name and len(spell) < len(excerpt.beat) - 1:
        excerpt.mark(name, 1, span)
    else:
        excerpt.mark(name or BEAT_RHYTHMS, UNLABELLED, span)
    kept = np.delete(excerpt.beat, spell) - pr
    return replace(excerpt, p_wave=np.sort(np.r_[kept, others]))


def _median(excerpt: Excerpt, at: np.ndarray, lags: np.ndarray) -> np.ndarray:
    waves = around(excerpt.signal, at, lags)
    return levelled(np.median(waves - waves.mean(axis=1, keepdims=True), axis=0)[None], 0, len(lags))[0]


def _p_height(excerpt: Excerpt) -> float:
    """As a share of the QRS, in the lead that shows it best."""
    p_wave, qrs = (np.ptp(_median(excerpt, *each), axis=0) for each in ((excerpt.p_wave, P_WAVE), (excerpt.beat, _QRS)))
    return float(np.max(p_wave / (qrs + 1e-6)))
