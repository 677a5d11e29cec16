"""Model-labelled beats for strips that have only a label for the whole.

The peaks of the slope propose the beats. What the experts said of the strip then tells which to believe.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, median_filter
from scipy.signal import butter, find_peaks, sosfiltfilt

from arrhythmia_zoo.datasets.ptbxl import Statements
from arrhythmia_zoo.datasets.tracks import TRACK_HZ, N, Q, S, V
from arrhythmia_zoo.labels import UNLABELLED
from arrhythmia_zoo.preprocessing.holter import BEAT_RHYTHMS
from arrhythmia_zoo.training.sources.holter.excerpt import COLUMN, N_OR_S, Excerpt, around, samples

_BAND = butter(2, [4, 28], "bandpass", fs=TRACK_HZ, output="sos")
_QRS = np.arange(-samples(0.1), samples(0.1) + 1)
_ALIKE, _ON_TIME = 0.85, (0.72, 1.35)  # the second of the typical interval
_SVT_RR_S = 0.39
_FIBRILLATION, _FAST, _BLOCK = {"AFIB", "AFLT"}, {"SVTAC", "PSVT"}, {"2AVB", "3AVB"}
_ECTOPY = {"PAC", "PRC(S)", "BIGU", "TRIGU", "SVARR"}
_SINUS = {"SR", "SBRAD", "STACH", "SARRH"}


def propose(signal: np.ndarray, shortest_s: float = 0.25) -> tuple[np.ndarray, np.ndarray]:
    """The beats, and each one's likeness to the median beat in shape and size: 1 at best."""
    band = sosfiltfilt(_BAND, signal, axis=0)
    envelope = np.sqrt(gaussian_filter1d(np.square(band).sum(axis=1), 0.025 * TRACK_HZ))
    height = np.quantile(maximum_filter1d(envelope, samples(1.8)), 0.3)
    beat = find_peaks(envelope, height=0.42 * height, distance=samples(shortest_s))[0]
    beat = beat[(beat > samples(0.08)) & (beat < len(signal) - samples(0.08))]
    if len(beat) < 3:
        return np.empty(0), np.empty(0)
    waves = around(band, beat, _QRS)
    usual = np.median(waves, axis=0)
    shifts = np.arange(-4, 5)
    fits = np.array([np.einsum("bsl,sl->b", around(band, beat + shift, _QRS), usual) for shift in shifts])
    beat = beat + shifts[fits.argmax(axis=0)]
    waves = around(signal, beat, _QRS)
    waves = waves - waves.mean(axis=1, keepdims=True)
    usual, size = np.median(waves, axis=0), np.linalg.norm(waves, axis=(1, 2)) + 1e-9
    likeness = np.einsum("bsl,sl->b", waves, usual) / size / (np.linalg.norm(usual) + 1e-9)
    likeness -= 0.5 * np.maximum(np.abs(np.log(size / np.median(size))) - 0.25, 0)
    # Annotators mark the main peak of the first lead.
    near = np.abs(_QRS) <= samples(0.04)
    return (beat + _QRS[near][np.abs(usual[near, 0]).argmax()]).astype(float), likeness


def proposed_strip(signal: np.ndarray, aami: int = UNLABELLED) -> Excerpt:
    """The beats that look like most others are trusted, and get this class. So is the time between two such."""
    beat, likeness = propose(signal)
    alike = likeness > _ALIKE
    return _trusting(Excerpt.unmarked(signal, beat, np.where(alike, aami, UNLABELLED)), alike[:-1] & alike[1:])


def fast_strip(signal: np.ndarray) -> Excerpt:
    """Of a rhythm that is neither normal nor ventricular. So steady and so fast, it is taken for SVT."""
    strip = proposed_strip(signal, N_OR_S)
    if len(strip.beat) > 20 and np.mean(strip.aami == N_OR_S) > 0.8:
        low_s, middle_s, high_s = np.nanquantile(strip.rr_s, [0.1, 0.5, 0.9])
        if middle_s < _SVT_RR_S and high_s - low_s < 0.1 * middle_s:
            strip.aami[strip.aami == N_OR_S] = S
    return strip


def normal_strip(signal: np.ndarray) -> Excerpt:
    """In a normal rhythm, what is neither like the other beats nor on time is an artefact, as is any extra."""
    beat, likeness = propose(signal)
    alike = likeness > _ALIKE
    if np.count_nonzero(pairs := alike[:-1] & alike[1:]) < 4:
        return proposed_strip(signal)
    shortest, longest = np.median(np.diff(beat)[pairs]) * np.array(_ON_TIME)
    kept = np.arange(len(beat))
    while len(extra := kept[1:-1][beat[kept[2:]] - beat[kept[:-2]] < longest]):
        kept = kept[kept != extra[likeness[extra].argmin()]]
    beat, alike = beat[kept], alike[kept]
    on_time = (np.diff(beat) > shortest) & (np.diff(beat) < longest)
    trusted = alike | (np.r_[False, on_time] & np.r_[on_time, False])
    strip = Excerpt.unmarked(signal, beat, np.where(trusted, N, UNLABELLED))
    strip.mark("ectopy", 0)
    return with_rhythm(_trusting(strip, on_time & trusted[:-1] & trusted[1:]))


def resting_strip(signal: np.ndarray, statements: Statements) -> Excerpt:
    """Ten seconds of PTB-XL. Its statements say which classes there are, and the timing and the shapes say where."""
    codes = statements.codes | statements.hinted
    if "PACE" in codes or statements.pacemaker:
        return _paced_strip(signal)
    beat, likeness = propose(signal)
    rr = np.diff(beat, prepend=np.nan)
    timing = rr / np.nanquantile(rr, 0.65) if len(rr) > 3 else np.full(len(rr), np.nan)
    alike, in_af = likeness > _ALIKE, bool(codes & _FIBRILLATION)
    is_fast = bool(codes & _FAST) and not in_af and len(rr) > 3 and np.nanmedian(rr) < samples(0.45)
    aami = np.where(alike, S if is_fast else N, UNLABELLED)
    if not is_fast and not in_af and (statements.extra_beats or codes & _ECTOPY):
        aami[~(timing > 0.93) & alike] = N_OR_S
    if "PAC" in codes and not in_af:
        aami[(likeness > (_ALIKE if "PVC" in codes else 0.7)) & (timing < 0.86) & (rr < 0.92 * np.roll(rr, 1))] = S
    if "PVC" in codes:
        aami[(likeness < 0.65) & (timing < 0.95)] = V
        if np.count_nonzero(alike) < 2 * np.count_nonzero(~alike):  # the median beat may be the ectopic one
            aami = _bigeminy(signal, beat, timing)
    sure = alike | (aami != UNLABELLED)
    strip = _trusting(Excerpt.unmarked(signal, beat, aami), sure[:-1] & sure[1:])
    if codes & _SINUS and not statements.extra_beats and not codes & {*_ECTOPY, "PVC"}:
        strip.mark("ectopy", 0)
    if in_af or is_fast or codes & _BLOCK:
        if "3AVB" in codes:
            strip.aami[:] = UNLABELLED
        if "2AVB" in codes:
            strip.mark("AV block", 1)
            return strip
        return with_rhythm(strip, *(("AF",) if in_af else ("SVT",) if is_fast else ("AV block", "complete block")))
    if not codes & _SINUS:
        strip.aami[strip.aami == N] = N_OR_S
    return with_rhythm(strip) if codes & _SINUS else strip


def with_rhythm(strip: Excerpt, *kinds: str) -> Excerpt:
    """These kinds throughout, and no other."""
    strip.mark((*BEAT_RHYTHMS, "VF"), 0)
    strip.mark(kinds, 1)
    if "AF" in kinds:
        strip.mark("P waves", 1)
    return strip


def _bigeminy(signal: np.ndarray, beat: np.ndarray, timing: np.ndarray) -> np.ndarray:
    """The beats that end a long interval are N, if they are all alike. Early ones of another shape are V."""
    waves = around(signal, beat, _QRS)
    waves = (waves - waves.mean(axis=1, keepdims=True)).reshape(len(beat), -1)
    waves /= np.linalg.norm(waves, axis=1, keepdims=True) + 1e-9
    if np.count_nonzero(late := timing > 0.95) < 2 or (likeness := waves @ waves[late].mean(axis=0))[late].min() < 0.8:
        return np.full(len(beat), UNLABELLED)
    return np.select([(likeness > 0.8) & ~(timing < 0.95), (likeness < 0.6) & ~late], [N, V], UNLABELLED)


def _paced_strip(signal: np.ndarray) -> Excerpt:
    """The beats are found without their spikes. They are paced if they are as wide as a paced ventricle's."""
    despiked = median_filter(signal, (samples(0.05) | 1, 1))
    beat, likeness = propose(despiked, 0.4)
    alike = likeness > _ALIKE
    strip = _trusting(Excerpt.unmarked(signal, beat, np.full(len(beat), UNLABELLED)), alike[:-1] & alike[1:])
    if not len(beat) or alike.mean() < 0.8:
        return strip
    slope = np.linalg.norm(np.diff(np.median(around(despiked, beat, _QRS), axis=0), axis=0), axis=1)
    if np.count_nonzero(slope > 0.3 * slope.max()) < samples(0.1):
        return strip
    with_rhythm(strip, "paced").mark("AF", UNLABELLED)
    return replace(strip, aami=np.where(alike, Q, UNLABELLED))


def _trusting(strip: Excerpt, trusted: np.ndarray) -> Excerpt:
    """These intervals hold no further beat, unless they are so long that one may have been missed."""
    spans = np.c_[strip.beat[:-1], strip.beat[1:]]
    if len(spans):
        trusted = trusted & (np.diff(strip.beat) < 1.7 * np.median(np.diff(strip.beat)))
    strip.mark("beats", 1, spans[trusted] + np.array([-1, 1]) * samples(0.12))
    strip.marks[strip.marks[:, COLUMN["beats"]] == 1, COLUMN["unreadable"] : COLUMN["asystole"] + 1] = 0
    return strip
