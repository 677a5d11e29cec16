"""A patient's signal taken apart: the P wave, the QRS-T complexes, and the rest."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import butter, sosfiltfilt

from arrhythmia_zoo.datasets.tracks import TRACK_HZ, N, Q, V
from arrhythmia_zoo.training.sources.holter.excerpt import COLUMN, Excerpt, around, samples

QRST = np.arange(-samples(0.13), samples(0.58))  # around a beat
P_WAVE = np.arange(-samples(0.085), samples(0.085) + 1)  # around its middle
FAINTEST_P = 0.018  # of the QRS, that can be seen
_CYCLE = np.arange(-samples(0.8), samples(1.2))
_QRS = np.abs(QRST) < samples(0.075)
_WANDER = butter(2, 0.5, "highpass", fs=TRACK_HZ, output="sos")
_MOST_BEATS = 8


@dataclass(frozen=True)
class Waves:
    """The last axis of each array is the lead. What a patient does not show is None.

    Attributes
    ----------
    usual, ventricular
        Some single complexes at the lags of `QRST`. Each starts and ends at the baseline.
    rr_s
        The interval at which the usual ones came.
    p_wave, pr_s
        At the lags of `P_WAVE`, and from its middle to the beat.
    rest
        The signal without its cycle: noise, and in atrial fibrillation the atria's waves.
    """

    usual: np.ndarray
    rr_s: float
    p_wave: np.ndarray | None
    pr_s: float
    rest: np.ndarray | None
    ventricular: np.ndarray | None
    in_af: bool
    is_paced: bool
    is_wide: bool


def take_apart(strip: Excerpt, is_wide: bool = False) -> Waves | None:
    """None unless it has four beats of one shape that stand clear of their neighbours."""
    aami = Q if np.count_nonzero(strip.aami == Q) > len(strip.aami) / 2 else N
    before_s, after_s, is_usual = strip.rr_s, np.roll(strip.rr_s, -1), strip.aami == aami
    clear = is_usual & (before_s > 0.6) & (after_s > 0.6)
    if np.count_nonzero(clear) < 4:
        return None
    signal = sosfiltfilt(_WANDER, strip.signal, axis=0).astype(np.float32)
    cycle = np.median(around(signal, strip.beat[clear], _CYCLE), axis=0)
    rr_s, median = float(np.median(np.minimum(before_s, after_s)[clear])), cycle[QRST - _CYCLE[0]]
    onset, end = _onset(median), min(samples(rr_s - 0.23) - int(QRST[0]), len(QRST))
    # Only the QRS is each beat's own, so that the noise around it is not counted twice.
    beats = around(signal, strip.beat[clear][:_MOST_BEATS], QRST)
    usual = levelled(median[None], onset, end).repeat(len(beats), axis=0)
    usual[:, _QRS] += levelled((beats - median)[:, _QRS], 0, int(_QRS.sum()))
    marks = strip.marks_at(strip.beat[clear])
    in_af, is_sinus = (marks[:, COLUMN["AF"]] == 1).all(), not (marks[:, COLUMN["unreadable"] : -1] == 1).any()
    p_wave, pr_s = _p_wave(cycle, onset, rr_s) if is_sinus and aami == N else (None, 0.0)
    lone = (strip.aami == V) & (before_s > 0.4) & (after_s > 0.7) & np.roll(is_usual, 1)
    ventricular = None
    if lone.any():
        previous = np.rint(before_s[lone][:_MOST_BEATS] * TRACK_HZ).astype(int)[:, None] + QRST - QRST[0]
        t_waves = levelled(median[None], onset, end)[0].take(previous, axis=0, mode="clip")
        ventricular = levelled(around(signal, strip.beat[lone][:_MOST_BEATS], QRST) - t_waves, 0, len(QRST))
    # Artefacts may stay in the rest, but no beat: neither an ectopic one, nor one that was overlooked.
    is_all = is_usual.all() or (marks[:, COLUMN["ectopy"]] == 0).all()
    is_all &= in_af or np.diff(strip.beat[is_usual]).max() < samples(1.4 * rr_s)
    rest = _rest(signal, strip.beat[is_usual], cycle, QRST[end - 1] if in_af else None) if is_all else None
    is_paced = aami == Q
    return Waves(usual, rr_s, p_wave, pr_s, rest, ventricular, bool(in_af), is_paced, is_wide)


def _onset(median: np.ndarray) -> int:
    """The last quiet sample before the QRS."""
    slope = uniform_filter1d(np.linalg.norm(np.gradient(median, axis=0), axis=1), 4)
    early = slope[: -QRST[0] - samples(0.035)]
    quiet = np.flatnonzero(early < 0.05 * slope.max())
    return int(quiet[-1] if len(quiet) else early.argmin())


def levelled(waves: np.ndarray, first: int, last: int) -> np.ndarray:
    """Less the line that joins these two samples, and 0 outside them."""
    levelled, inside = np.zeros_like(waves), waves[:, first:last]
    levelled[:, first:last] = inside - np.linspace(inside[:, 0], inside[:, -3:].mean(axis=1), last - first, axis=1)
    return levelled


def placed(waves: np.ndarray, at: np.ndarray, lags: np.ndarray, length: int) -> np.ndarray:
    """The sum of these waves, each at its position."""
    sample = (at.astype(int)[:, None] + lags + 1).clip(0, length + 1).ravel()
    leads = [np.bincount(sample, waves[..., lead].ravel(), length + 2)[1:-1] for lead in range(waves.shape[2])]
    return np.stack(leads, axis=1).astype(float)


def _p_wave(cycle: np.ndarray, onset: int, rr_s: float) -> tuple[np.ndarray | None, float]:
    """The largest bump between the T wave and the QRS, if it stands out."""
    last = onset + QRST[0] - _CYCLE[0] + 1
    first = -_CYCLE[0] - samples(np.clip(rr_s - 0.44, 0.24, 0.42))
    stretch = levelled(cycle[None], first, last)[0]
    bumps = gaussian_filter1d(stretch, 0.015 * TRACK_HZ, axis=0) - gaussian_filter1d(stretch, 0.05 * TRACK_HZ, axis=0)
    size = gaussian_filter1d(np.square(bumps).sum(axis=1), 0.02 * TRACK_HZ)
    middle = int(size[: last - samples(0.035)].argmax())
    if size[middle] < 0.008**2 or middle < first + samples(0.04):
        return None, 0.0
    wave = levelled(cycle[None], middle + P_WAVE[0], min(middle + P_WAVE[-1] + 1, last))[0, middle + P_WAVE]
    return wave, -_CYCLE[middle] / TRACK_HZ


def _rest(signal: np.ndarray, beat: np.ndarray, cycle: np.ndarray, end: int | None) -> np.ndarray:
    """From the first beat to the last. In fibrillation only the complex is taken out, up to this ``end``."""
    beat = np.rint(beat).astype(int)
    sample = np.arange(beat[0], beat[-1])
    borders = beat[1:] - (np.minimum(0.38 * np.diff(beat), samples(0.45)) if end is None else -QRST[0])
    lag = sample - beat[np.searchsorted(borders, sample)]
    rest = signal[sample] - cycle.take(lag.clip(max=end) - _CYCLE[0], axis=0, mode="clip")
    # No beat is quite the median one, and what it leaves must not pass for a wave.
    kept = np.flatnonzero(np.abs(lag) > samples(0.07))
    return sosfiltfilt(_WANDER, rest[kept], axis=0).astype(np.float16)
