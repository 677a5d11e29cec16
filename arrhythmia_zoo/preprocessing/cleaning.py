"""Whole-excerpt cleaning for the papers' networks: resampling, wavelet denoising and scaling."""

from fractions import Fraction

import numpy as np

from arrhythmia_zoo.preprocessing.gaps import LARGEST_SAMPLE

WAVELET, _WAVELET_TAPS = "db6", 12
_BASELINE_HZ = 0.8
NOISY_LEVELS = 2
HEIGHT_PIECE_S, FLAT_BELOW = 2, 1e-3


def fill_gaps(signal: np.ndarray) -> np.ndarray:
    """Bridge missing samples of a 1-D signal with straight lines, so that filters can cross them."""
    known = np.abs(signal) <= LARGEST_SAMPLE
    if known.all():
        return signal
    if not known.any():
        return np.zeros_like(signal)
    index = np.arange(len(signal))
    return np.interp(index, index[known], signal[known])


def resample(signal: np.ndarray, from_hz: float, to_hz: float) -> np.ndarray:
    """Resample a 1-D signal without delay: output sample k is at time k / to_hz."""
    if from_hz == to_hz:
        return signal
    from scipy.signal import resample_poly  # slow to import

    ratio = Fraction(to_hz / from_hz).limit_denominator(200)
    resampled = resample_poly(signal, ratio.numerator, ratio.denominator, padtype="line")
    reached_hz = from_hz * ratio.numerator / ratio.denominator
    if abs(reached_hz - to_hz) < 1e-9:
        return resampled
    # Take out the drift that the rounded ratio leaves.
    wanted = np.arange(round(len(signal) * to_hz / from_hz)) * reached_hz / to_hz
    return np.interp(wanted, np.arange(len(resampled)), resampled)


def wavelet_levels(fs_hz: float) -> tuple[int, int]:
    """How many levels reach down to the baseline, and the fewest samples that have so many."""
    levels = int(np.ceil(np.log2(fs_hz / 2 / _BASELINE_HZ)))
    return levels, _WAVELET_TAPS * 2**levels


def wavelet_denoise(signal: np.ndarray, fs_hz: float) -> np.ndarray:
    """Drop the baseline band of a Daubechies-6 transform and soft-threshold its finest levels."""
    import pywt

    levels, shortest = wavelet_levels(fs_hz)
    shortfall = max(shortest - len(signal), 0)
    bands = pywt.wavedec(np.pad(signal, (0, shortfall), mode="symmetric"), WAVELET, level=levels)
    # Donoho and Johnstone's universal threshold, with the noise estimated from the finest level.
    threshold = np.median(np.abs(bands[-1])) / 0.6745 * np.sqrt(2 * np.log(max(len(signal), 2)))
    bands[0][:] = 0
    for band in bands[-NOISY_LEVELS:]:
        band[:] = pywt.threshold(band, threshold, "soft") if threshold else band  # it would divide 0 by 0
    return pywt.waverec(bands, WAVELET)[: len(signal)]


def qrs_amplitude(signal: np.ndarray, fs_hz: float) -> float:
    """Typical peak-to-peak height of a beat: the median over the 2 s pieces that are not flat."""
    piece = min(round(HEIGHT_PIECE_S * fs_hz), len(signal))
    heights = np.ptp(signal[: len(signal) // piece * piece].reshape(-1, piece), axis=1)
    alive = heights[heights > FLAT_BELOW * heights.max()]
    return float(np.median(alive)) if len(alive) else 1.0


def clean(signal: np.ndarray, from_hz: float, to_hz: float, denoise: bool) -> np.ndarray:
    """One lead at ``to_hz``, in units of its own beat height."""
    signal = fill_gaps(signal.astype(np.float64))
    signal = resample(signal - np.median(signal), from_hz, to_hz)
    if denoise:
        signal = wavelet_denoise(signal, to_hz)
    return (signal / qrs_amplitude(signal, to_hz)).astype(np.float32)
