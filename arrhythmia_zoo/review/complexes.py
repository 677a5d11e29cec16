"""QRS complexes where the model has no beat, but a person says that there is one."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.report.strip import read_signal

REACH_S = 0.3  # of a click
_AROUND_S, _WINDOW_S, _QRS_S = 3.0, 6.0, 0.12
_SHORTEST_RR_S = 0.16
_WAVY_KURTOSIS = 3  # a sine has 1.5, and sinus rhythm over 5


def nearest_complex(beats: Beats, sample: int) -> int | None:
    """The peak of the nearest complex that has no beat yet, if one is within reach."""
    from scipy.signal import find_peaks  # slow to import

    around, width = round(_AROUND_S * beats.fs_hz), round(_QRS_S * beats.fs_hz)
    steep, whole = (_filtered(beats, sample - around, sample + around, low_hz, 30) for low_hz in (6, 1))
    size = np.sqrt(uniform_filter1d(np.square(steep).sum(axis=1), width).clip(0))
    peaks = find_peaks(size, height=0.2 * size.max(), distance=round(_SHORTEST_RR_S * beats.fs_hz))[0]
    peaks = peaks[np.abs(peaks - around) <= REACH_S * beats.fs_hz]
    taken = beats.sample[np.abs(beats.sample - sample) < around] - sample + around
    peaks = peaks[(np.abs(peaks[:, None] - taken) > width).all(axis=1)]
    if not len(peaks):
        return None
    peaks = peaks[size[peaks] >= 0.6 * size[peaks].max()]  # not its P or T wave
    first = peaks[np.abs(peaks - around).argmin()] - width // 2
    part = np.abs(whole[first : first + width])
    lead = int((part.max(axis=0) >= 0.3 * part.max()).argmax())  # the main one, unless it hardly shows
    return int(sample - around + first + part[:, lead].argmax())


def complexes_in(beats: Beats, start: int, stop: int) -> np.ndarray:
    """A sample for each complex of a stretch, however wide they are, in the first lead that has a signal."""
    edges = np.linspace(start, stop, 1 + max(round((stop - start) / beats.fs_hz / _WINDOW_S), 1)).astype(int)
    margin, found = round(_AROUND_S * beats.fs_hz), [-np.inf]
    for first, end in pairwise(np.unique(edges).tolist()):
        leads = _filtered(beats, first - margin, end + margin, 1, 30).T
        wave = next((lead for lead in leads if np.ptp(lead[margin:-margin]) > 1e-3), None)
        for peak in () if wave is None else _peaks(wave, margin, beats.fs_hz) + first - margin:
            if first <= peak < end and peak - found[-1] >= _SHORTEST_RR_S * beats.fs_hz:
                found.append(peak)
    return np.array(found[1:], np.int64)


def _peaks(wave: np.ndarray, margin: int, fs_hz: float) -> np.ndarray:
    """Pan-Tompkins needs slopes that stand out. Where one complex runs into the next, each cycle is a beat."""
    from scipy.signal import find_peaks

    inner = wave[margin:-margin] - wave[margin:-margin].mean()
    if np.mean(inner**4) > _WAVY_KURTOSIS * np.mean(inner**2) ** 2:
        from sleepecg import detect_heartbeats

        return detect_heartbeats(wave, fs_hz)
    cycle = max(len(wave) / max(int(np.abs(np.fft.rfft(inner, len(wave))).argmax()), 1), _SHORTEST_RR_S * fs_hz)
    return find_peaks(wave * (np.sign(np.sum(inner**3)) or 1), distance=0.65 * cycle, prominence=inner.std())[0]


def _filtered(beats: Beats, start: int, stop: int, low_hz: float, high_hz: float) -> np.ndarray:
    """Each lead as a share of its own range. Missing samples are bridged."""
    from scipy.signal import butter, sosfiltfilt

    signal, places = read_signal(beats, start, stop, beats.channels), np.arange(stop - start)
    for lead in signal.T:
        known = np.isfinite(lead)
        lead[:] = np.interp(places, places[known], lead[known] - lead[known][0]) if known.any() else 0
        lead /= np.ptp(lead) or 1
    band = butter(2, [low_hz, min(high_hz, 0.4 * beats.fs_hz)], "bandpass", fs=beats.fs_hz, output="sos")
    return sosfiltfilt(band, signal, axis=0)
