"""Model-labelled beats for records that have only a rhythm label. For training only.

The default detector proposes the beats. What the experts said of the whole record then tells which to believe.
"""

from dataclasses import replace

import numpy as np

from arrhythmia_zoo.datasets.tracks import ALWAYS, TRACK_HZ, N, Track, track_signal
from arrhythmia_zoo.inference.pipelines.choice import find_beats
from arrhythmia_zoo.labels import UNLABELLED
from arrhythmia_zoo.preprocessing.live.conditioning import LiveSignal
from arrhythmia_zoo.preprocessing.live.shapes import REACH, measure_beats
from arrhythmia_zoo.preprocessing.spans import merge
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.zoo.presets import Preset

_ALIKE = 0.85
_ON_TIME = (0.72, 1.35)  # of the typical interval
_GUARD = 0.1 * TRACK_HZ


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


def _propose(recording: Recording) -> tuple[Track, np.ndarray]:
    """An unlabelled track, and each beat's likeness to the median beat in shape and size: 1 at best."""
    signal = track_signal(recording)
    sample = find_beats(recording, [0], Preset.detector).sample * (TRACK_HZ / recording.fs_hz)
    track = Track(signal, sample, np.full(len(sample), UNLABELLED), unmarked=ALWAYS)
    if not len(sample):
        return track, np.empty(0)
    live = LiveSignal(TRACK_HZ)
    live.push(signal[:, 0].astype(np.float64))
    live.finish(2 * REACH)
    beats = measure_beats(live, sample / live.samples_per_tick)
    usual = np.median(beats["qrs"], axis=0)
    size = np.abs(beats["log_size"] - np.median(beats["log_size"]))
    return track, beats["qrs"] @ usual / (np.linalg.norm(usual) + 1e-9) - 0.5 * np.maximum(size - 0.25, 0)


def _between(sample: np.ndarray, doubted: np.ndarray, sure: np.ndarray) -> np.ndarray:
    """The doubted intervals and the two ends, with the beats that bound them unless those are sure."""
    if not len(sample):
        return ALWAYS
    guard = np.where(sure, _GUARD, -_GUARD)
    spans = np.stack([np.r_[-np.inf, sample + guard], np.r_[sample - guard, np.inf]], axis=1)
    return merge(spans[np.r_[True, doubted, True] & (spans[:, 1] > spans[:, 0])])
