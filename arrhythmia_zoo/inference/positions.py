"""What is known of a recording's beats before they are labelled, whether they were found or given."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from arrhythmia_zoo.episodes import Episode
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.preprocessing.arrays import Arrays, concatenate
from arrhythmia_zoo.preprocessing.gaps import GAP_GUARD_S, GapBridge
from arrhythmia_zoo.preprocessing.inputs import blocks
from arrhythmia_zoo.preprocessing.spans import intersect, merge, no_spans, overlaps
from arrhythmia_zoo.recording import Recording


@dataclass(frozen=True)
class Detections:
    """Consecutive beats, and what was settled about the signal along with them.

    Attributes
    ----------
    beats
        For each: ``sample``, ``rr_s``, ``usable`` (in each lead), ``after_vf``, ``in_af``, and ``is_doubted`` if
        the detector was not much surer of it than of noise.
    inputs
        The classifier's inputs, for the beats that are ``described``. None if there is no such beat.
    noisy_seconds
        The seconds that the detector has just called unreadable. They run ahead of the beats.
    end_s
        The length of the recording, once these are its last detections.
    """

    beats: Arrays
    unreadable_s: np.ndarray = field(default_factory=no_spans)
    gaps_s: np.ndarray = field(default_factory=no_spans)
    episodes: tuple[Episode, ...] = ()
    inputs: Arrays | None = None
    described: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=bool))
    noisy_seconds: np.ndarray = field(default_factory=lambda: np.empty(0))
    end_s: float | None = None

    @property
    def sample(self) -> np.ndarray:
        return self.beats["sample"]

    @property
    def readable(self) -> np.ndarray:
        return np.asarray(self.beats["usable"].any(axis=1))


def beat_rows(sample: np.ndarray, rr_s: np.ndarray, leads: int) -> Arrays:
    """`Detections.beats` for beats of which nothing speaks against reading them."""
    usable = np.ones((len(sample), leads), dtype=bool)
    rhythm = {name: np.zeros(len(sample), bool) for name in ("after_vf", "in_af", "is_doubted")}
    return {"sample": sample.astype(np.int64), "rr_s": rr_s, "usable": usable} | rhythm


def join_detections(parts: Sequence[Detections]) -> Detections:
    """Consecutive detections without inputs, as one."""
    return replace(
        parts[0],
        beats=concatenate([part.beats for part in parts]),
        unreadable_s=merge(np.concatenate([part.unreadable_s for part in parts])),
        gaps_s=merge(np.concatenate([part.gaps_s for part in parts])),
        episodes=tuple(episode for part in parts for episode in part.episodes),
        noisy_seconds=np.concatenate([part.noisy_seconds for part in parts]),
    )


def outside_gaps(recording: Recording, channels: Sequence[int], sample: np.ndarray) -> Detections:
    """What a detector that knows no gaps has found, less the edges of the first channel's gaps."""
    gaps_s = _find_gaps(recording, channels[:1])
    time_s = sample / recording.fs_hz
    return _all_readable(
        recording, sample[~overlaps(gaps_s, time_s - GAP_GUARD_S, time_s + GAP_GUARD_S)], gaps_s, len(channels)
    )


def given_beats(recording: Recording, channels: Sequence[int], beats: str | ArrayLike) -> Detections:
    """Positions from an annotator's file, whose labels are not used, or from a list of samples."""
    if not isinstance(beats, str):
        sample = np.asarray(beats)
        if sample.ndim != 1 or sample.dtype.kind not in "iuf" or (sample != np.rint(sample)).any():
            raise InputError("`beats` must be an annotator's name or a list of whole sample numbers.")
    elif recording.path is None:
        raise InputError(f"An array has no '{beats}' annotation file. Pass the beats' sample numbers instead.")
    else:
        # A WFDB record's path is no file, and its header already gives the rate.
        fs_hz = recording.fs_hz if recording.path.is_file() else None
        sample = read_annotations(recording.path, beats, fs_hz).beats().sample
    if len(sample) and not 0 <= sample.min() <= sample.max() < recording.n_samples:
        raise InputError(
            f"The given beats run from sample {sample.min()} to {sample.max()}, but {recording.name} has "
            f"{recording.n_samples} samples. Check that they belong to this recording."
        )
    return _all_readable(recording, np.sort(sample), _find_gaps(recording, channels), len(channels))


def _all_readable(recording: Recording, sample: np.ndarray, gaps_s: np.ndarray, leads: int) -> Detections:
    time_s = sample / recording.fs_hz
    previous_s = np.r_[np.nan, time_s][:-1]
    rr_s = np.where(overlaps(gaps_s, previous_s, time_s), np.nan, time_s - previous_s)
    return Detections(beat_rows(sample, rr_s, leads), gaps_s=gaps_s)


def _find_gaps(recording: Recording, channels: Sequence[int]) -> np.ndarray:
    """Where every one of the channels has a gap."""
    bridges = [GapBridge(recording.fs_hz) for _ in channels]
    for block in blocks(recording, channels):
        for bridge, samples in zip(bridges, block.T, strict=True):
            bridge.push(samples)
    return reduce(intersect, (bridge.spans for bridge in bridges)) / recording.fs_hz
