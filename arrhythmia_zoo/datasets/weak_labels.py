"""Model-labelled beats for records that have only a rhythm label. For training only.

A detector proposes the beats. What the experts said of the whole record then tells which to believe.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import binary_opening, gaussian_filter1d, median_filter
from scipy.signal import butter, correlate, find_peaks, sosfiltfilt

from arrhythmia_zoo.datasets.ptbxl import Statements
from arrhythmia_zoo.datasets.tracks import ALWAYS, TRACK_HZ, N, Q, S, Track, V, track_signal
from arrhythmia_zoo.evaluation.alarms import ALARM_S, Alarm
from arrhythmia_zoo.inference.pipelines.choice import find_beats
from arrhythmia_zoo.io.leads import is_ecg
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.labels import UNLABELLED
from arrhythmia_zoo.preprocessing.spans import merge, no_spans, overlaps
from arrhythmia_zoo.preprocessing.windows import cut_windows
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.wearable.front_end.conditioning import LiveSignal
from arrhythmia_zoo.wearable.front_end.shapes import REACH, measure_beats

_PROPOSER = "qrsnet_v2"  # a detector that is never retrained, so that the labels stay the same
_ALIKE = 0.85
_ON_TIME = (0.72, 1.35)  # of the typical interval
_GUARD = 0.1 * TRACK_HZ
_VT_RR_S, _PACED_QRS_S = (0.24, 0.65), 0.085
_CART_LEADS = ("II", "V1", "V5", "I", "V2")
_ALARM_LEAD_IN_S = 60


def proposed_track(recording: Recording, target: int = UNLABELLED) -> Track:
    """The beats that look like most others are trusted, and get the ``target``. So is the time between two such."""
    track, likeness = _propose(recording)
    alike = likeness > _ALIKE
    unmarked = _between(track.sample, ~(alike[:-1] & alike[1:]), alike)
    return replace(track, target=np.where(alike, target, UNLABELLED), unmarked=unmarked)


def normal_track(recording: Recording) -> Track:
    """A strip in normal rhythm: what is neither like the other beats nor on time is an artefact, as is any extra."""
    track, likeness = _propose(recording)
    alike, rr = likeness > _ALIKE, np.diff(track.sample)
    if np.count_nonzero(alike[:-1] & alike[1:]) < 4:
        return track
    typical = np.median(rr[alike[:-1] & alike[1:]])
    kept = np.arange(len(likeness))
    while len(extra := kept[1:-1][track.sample[kept[2:]] - track.sample[kept[:-2]] < _ON_TIME[1] * typical]):
        kept = kept[kept != extra[likeness[extra].argmin()]]
    sample, alike = track.sample[kept], alike[kept]
    on_time = (np.diff(sample) > _ON_TIME[0] * typical) & (np.diff(sample) < _ON_TIME[1] * typical)
    trusted = alike | (np.r_[True, on_time] & np.r_[on_time, True])
    return replace(
        track,
        sample=sample[trusted],
        target=np.full(np.count_nonzero(trusted), N),
        artefacts=np.delete(track.sample, kept[trusted]),
        unmarked=_between(sample, ~(on_time & trusted[:-1] & trusted[1:]), alike),
    )


def tachycardia_beats(signal: np.ndarray, spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The beats in spans that experts call VT, wherever one cycle is like the next; and the spans that they fill."""
    filtered = sosfiltfilt(butter(2, [1, 30], "bandpass", fs=TRACK_HZ, output="sos"), signal, axis=0)
    pairs = [np.empty((0, 2))]
    for first, last in spans.clip(0, len(signal)).astype(int):
        edges = np.linspace(first, last, 2 + (last - first) // round(20 * TRACK_HZ)).astype(int)
        pairs += [a + _cycles(filtered[a:b]) for a, b in pairwise(edges) if b - a > 1.4 * TRACK_HZ]
    intervals = np.concatenate(pairs)
    return np.unique(intervals), merge(intervals + np.array([-0.1, 0.1]) * TRACK_HZ)


def _cycles(signal: np.ndarray) -> np.ndarray:
    """Each interval from one beat to the next in which both are like the mean cycle and on time."""
    signal = signal / (signal.std(axis=0) + 1e-9)
    echo = sum(correlate(lead, lead)[len(lead) - 1 :] for lead in signal.T) / np.square(signal).sum().clip(1e-9)
    lags = find_peaks(np.asarray(echo)[: round(_VT_RR_S[1] * TRACK_HZ)], height=0.35)[0]
    if not len(lags) or (period := lags[echo[lags] > 0.8 * echo[lags].max()][0]) < _VT_RR_S[0] * TRACK_HZ:
        return np.empty((0, 2))
    windows = sliding_window_view(signal, period, axis=0).reshape(-1, signal.shape[1] * period)
    windows = windows / (np.linalg.norm(windows, axis=1, keepdims=True) + 1e-9)
    tried = windows[:: max(len(windows) // 20, 1)]
    template = tried[np.square((windows @ tried.T).clip(0)).sum(axis=0).argmax()]
    for _ in range(2):
        starts = find_peaks(windows @ template, height=0.75, distance=0.7 * period)[0]
        template = windows[starts].sum(axis=0)
        template /= np.linalg.norm(template) + 1e-9
    sample = starts + steepest_phase(signal, starts + period // 2, period) + period // 2
    return np.c_[sample[:-1], sample[1:]][np.abs(np.diff(sample) / period - 1) < 0.25].astype(float)


def steepest_phase(signal: np.ndarray, sample: np.ndarray, period: int) -> int:
    """How far from these beats, within half a period, the mean cycle has most of its slope."""
    if not len(sample):
        return 0
    cycle = cut_windows(signal, np.rint(sample).astype(int), period // 2, period // 2 + 1).mean(axis=0)
    energy = np.square(np.diff(cycle, axis=0)).sum(axis=1)
    return int(gaussian_filter1d(energy, 0.035 * TRACK_HZ, mode="wrap").argmax()) - period // 2


def beats_around(recording: Recording, holes: np.ndarray, conducted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The beats outside the holes, and their classes: N for the usual beat of each span of conducted rhythm."""
    track, _ = _propose(recording, range(len(recording.leads)), leads=len(recording.leads))
    sample = track.sample[~overlaps(holes, track.sample - _GUARD, track.sample + _GUARD)]
    target = np.full(len(sample), UNLABELLED)
    for first, last in conducted.astype(int):
        if len(rows := np.flatnonzero((sample >= first) & (sample < last))) > 8:
            likeness = _likeness(track.signal[first:last], sample[rows] - first, leads=2)[1]
            on_time = np.diff(sample[rows], prepend=-np.inf) > 0.9 * np.median(np.diff(sample[rows]))
            target[rows[(likeness > _ALIKE) & on_time]] = N
    return sample, target


def resting_track(recording: Recording, statements: Statements) -> Track:
    """Ten seconds of PTB-XL. Its statements say which classes there are, and the timing and the shapes say where."""
    channels, codes = [[name.upper() for name in recording.leads].index(name) for name in _CART_LEADS], statements.codes
    if "PACE" in codes:
        sample, is_wide = _paced_beats(recording)
        track, likeness = _likeness(track_signal(recording, channels), sample, leads=3)
        target = np.where(is_wide & (likeness > 0.7), Q, UNLABELLED)
        unmarked = _between(sample, np.minimum(likeness[:-1], likeness[1:]) < _ALIKE, likeness > _ALIKE)
        return replace(track, target=target, unmarked=unmarked, doubtful=ALWAYS, source="cart")
    track, likeness = _propose(recording, channels, leads=3)
    rr = np.diff(track.sample, prepend=np.nan)
    timing = rr / np.nanquantile(rr, 0.65) if len(rr) > 3 else np.full(len(rr), np.nan)
    alike, in_af = likeness > _ALIKE, bool(codes & {"AFIB", "AFLT"})
    target = np.where(alike, N, UNLABELLED)
    if statements.pacemaker or codes & {"SVTAC", "PSVT", "SVARR"}:
        target[:] = UNLABELLED
    elif not in_af and (statements.extra_beats or codes & {"PAC", "PRC(S)", "BIGU", "TRIGU"}):
        target[~(timing > 0.93)] = UNLABELLED
    if "PAC" in codes and not in_af:
        target[(likeness > (_ALIKE if "PVC" in codes else 0.7)) & (timing < 0.86) & (rr < 0.92 * np.roll(rr, 1))] = S
    if "PVC" in codes:
        target[(likeness < 0.65) & (timing < 0.95)] = V
    doubtful = ALWAYS if codes & {"SVTAC", "PSVT", "SVARR"} else no_spans()
    unmarked = _between(track.sample, ~(alike[:-1] & alike[1:]), alike)
    return replace(
        track, target=target, unmarked=unmarked, af=ALWAYS if in_af else no_spans(), doubtful=doubtful, source="cart"
    )


def _paced_beats(recording: Recording) -> tuple[np.ndarray, bool]:
    """The peaks of all leads' slope, without the spikes; and whether they are as wide as a paced ventricle's."""
    despiked = median_filter(recording.samples(range(len(recording.leads))), (round(0.05 * recording.fs_hz) | 1, 1))
    slope = np.linalg.norm(np.gradient(np.nan_to_num(despiked), axis=0), axis=1)
    smooth = gaussian_filter1d(np.square(slope), 0.035 * recording.fs_hz)
    peaks = find_peaks(smooth, height=0.4 * np.quantile(smooth, 0.96), distance=0.36 * recording.fs_hz)[0]
    if not len(peaks):
        return np.empty(0), False
    usual = np.median(cut_windows(slope, peaks, half := round(0.13 * recording.fs_hz), half), axis=0)
    return peaks * (TRACK_HZ / recording.fs_hz), np.sum(usual > 0.3 * usual.max()) > _PACED_QRS_S * recording.fs_hz


def alarm_track(recording: Recording, alarm: Alarm) -> Track:
    """The minute before a monitor's alarm. A fast run of unusual beats is V if experts confirmed VT, and else noise."""
    first = round((ALARM_S - _ALARM_LEAD_IN_S) * recording.fs_hz)
    channels = [index for index, name in enumerate(recording.leads) if is_ecg(name)]
    samples = recording.samples(channels, first, round(ALARM_S * recording.fs_hz))
    track, likeness = _propose(read(samples, recording.fs_hz), range(len(channels)), leads=len(channels))
    alike, late = likeness > _ALIKE, track.sample > (_ALARM_LEAD_IN_S - 16) * TRACK_HZ
    quick = np.diff(track.sample, prepend=-np.inf) < _VT_RR_S[1] * TRACK_HZ
    target = np.full(len(alike), UNLABELLED)
    if alarm.kind == "VT" and alarm.is_true and alike[~late].mean() > 0.5:
        target[binary_opening(late & (likeness < 0.7) & (quick | np.roll(quick, -1)), np.ones(4))] = V
    elif not alarm.is_true and alarm.kind in ("VT", "VF"):
        target[binary_opening(late & (likeness < 0.7) & quick, np.ones(2))] = Q
        target[alike & quick] = N
    elif alarm.kind == "tachycardia" and alarm.is_true:
        target[alike & ~late & (np.median(np.diff(track.sample)) > 0.45 * TRACK_HZ)] = N
    unmarked = _between(track.sample, ~(alike[:-1] & alike[1:]), alike)
    # Only VF is known to be absent, and only where the experts looked.
    end = len(track.signal) if alarm.is_true and alarm.kind in ("VT", "VF") else (_ALARM_LEAD_IN_S - 16) * TRACK_HZ
    return replace(track, target=target, unmarked=unmarked, doubtful=np.array([[-np.inf, end]]), source="monitor")


def _propose(recording: Recording, channels: Sequence[int] | None = None, leads: int = 1) -> tuple[Track, np.ndarray]:
    """An unlabelled track of the beats that the detector finds in so many of its first leads, and their `_likeness`."""
    found = find_beats(recording, (channels or [0])[:leads], _PROPOSER)
    return _likeness(track_signal(recording, channels), found.sample * (TRACK_HZ / recording.fs_hz), leads)


def _likeness(signal: np.ndarray, sample: np.ndarray, leads: int) -> tuple[Track, np.ndarray]:
    """An unlabelled track, and each beat's likeness to the median beat in shape and size: 1 at best."""
    track = Track(signal, sample, np.full(len(sample), UNLABELLED), unmarked=ALWAYS)
    if not len(sample):
        return track, np.empty(0)
    each = []
    for lead in signal.T[:leads]:
        live = LiveSignal(TRACK_HZ)
        live.push(lead.astype(np.float64))
        live.finish(2 * REACH)
        beats = measure_beats(live, sample / live.samples_per_tick)
        usual = np.median(beats["qrs"], axis=0)
        size = np.abs(beats["log_size"] - np.median(beats["log_size"]))
        each.append(beats["qrs"] @ usual / (np.linalg.norm(usual) + 1e-9) - 0.5 * np.maximum(size - 0.25, 0))
    return track, np.mean(each, axis=0)


def _between(sample: np.ndarray, doubted: np.ndarray, sure: np.ndarray) -> np.ndarray:
    """The doubted intervals and the two ends, with the beats that bound them unless those are sure."""
    if not len(sample):
        return ALWAYS
    guard = np.where(sure, _GUARD, -_GUARD)
    spans = np.stack([np.r_[-np.inf, sample + guard], np.r_[sample - guard, np.inf]], axis=1)
    return merge(spans[np.r_[True, doubted, True] & (spans[:, 1] > spans[:, 0])])
