"""Stretches without labelled beats that may be the heart's doing all the same. A reader must see them."""

import math
from dataclasses import replace

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.preprocessing.spans import episode_spans, merge, overlaps, subtract, total_length, union
from arrhythmia_zoo.recording import Recording

_PROBE_S, _MOST_PROBES = KINDS["asystole"].shortest_s, 500
_QUIET = 0.25  # of the beats' height
_HEART_HZ, _CYCLE_S = (1.0, 20.0), (0.14, 1.5)
_REGULAR, _REGULAR_FOR_S = 0.6, 10  # the likeness of one cycle to the next


def with_unexplained(beats: Beats, recording: Recording) -> Beats:
    """Look at the signal wherever the detector gave neither beats nor a verdict on the heart."""
    if "asystole" not in beats.looked_for or not len(cells_s := _cells_s(beats)):
        return beats

    def probe(middle_s: float) -> np.ndarray:
        first = max(round((middle_s - _PROBE_S / 2) * beats.fs_hz), 0)
        return recording.samples(beats.channels, first, first + round(_PROBE_S * beats.fs_hz)).astype(float)

    read_s = beats.time_s[np.isfinite(beats.rr_s) & ~overlaps(beats.unreadable_s, beats.time_s, beats.time_s)]
    heights = [_height(probe(time_s)) for time_s in read_s[:: len(read_s) // 9 + 1]]
    quiet = _QUIET * np.ma.median(np.ma.masked_invalid(heights), axis=0).filled(0) if heights else np.zeros(1)
    is_silent, is_regular = np.array([_judge(probe(at_s), quiet, beats.fs_hz) for at_s in cells_s.mean(axis=1)]).T
    silent_s, regular_s = merge(cells_s[is_silent]), merge(cells_s[is_regular])
    return replace(beats, silent_s=silent_s, regular_s=regular_s[np.diff(regular_s)[:, 0] >= _REGULAR_FOR_S])


def _cells_s(beats: Beats) -> np.ndarray:
    """The stretches in question, cut into a bounded number of pieces."""
    edges_s = np.r_[0, beats.time_s, beats.duration_s]
    broken_s = np.c_[edges_s[:-1], edges_s[1:]][np.isnan(np.r_[beats.rr_s, np.nan])]
    spans_s = union(union(beats.unreadable_s, beats.gaps_s), broken_s[np.diff(broken_s)[:, 0] >= _PROBE_S])
    spans_s = subtract(spans_s, episode_spans(beats.episodes, lambda kind: kind.hides_beats or kind.is_pause))
    spans_s = spans_s[np.diff(spans_s)[:, 0] >= _PROBE_S]
    spans_s = spans_s[np.argsort(spans_s[:, 0] - spans_s[:, 1], kind="stable")[:_MOST_PROBES]]
    cell_s = max(_PROBE_S, total_length(spans_s) / _MOST_PROBES)
    cuts_s = [
        np.linspace(start_s, end_s, max(math.floor((end_s - start_s) / cell_s), 1) + 1) for start_s, end_s in spans_s
    ]
    return np.concatenate([spans_s[:0], *(np.c_[each[:-1], each[1:]] for each in cuts_s)])


def _height(samples: np.ndarray) -> np.ndarray:
    """In each lead, the typical range of a quarter of the probe. NaN if samples are missing."""
    return np.median(np.ptp(samples[: len(samples) // 4 * 4].reshape(4, -1, samples.shape[1]), axis=1), axis=0)


def _judge(samples: np.ndarray, quiet: np.ndarray, fs_hz: float) -> tuple[bool, bool]:
    """Whether every lead that has samples is quiet, and whether any is large and regular."""
    height = _height(np.where(np.isfinite(samples), samples, np.nan))
    is_large = height > quiet
    return bool(np.isfinite(height).any() and not is_large.any()), any(
        _is_regular(x, fs_hz) for x in samples.T[is_large]
    )


def _is_regular(signal: np.ndarray, fs_hz: float) -> bool:
    """Most of its power lies where a heart's does, unlike that of mains hum, and it repeats itself."""
    power = np.square(np.abs(np.fft.rfft((signal - signal.mean()) / np.ptp(signal), 2 * len(signal))))
    hz = np.fft.rfftfreq(2 * len(signal), 1 / fs_hz)
    own = power * ((hz >= _HEART_HZ[0]) & (hz <= _HEART_HZ[1]))
    echo = np.fft.irfft(own)[: round(_CYCLE_S[1] * fs_hz)]
    first = max(round(_CYCLE_S[0] * fs_hz), int(np.argmax(echo < 0)))
    return bool(own.sum() > power[hz > _HEART_HZ[1]].sum() and echo[first:].max() > _REGULAR * echo[0])
