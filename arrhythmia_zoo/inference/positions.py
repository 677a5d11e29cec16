"""Where a whole recording's beats are: found by any of the detectors, or given."""

import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from arrhythmia_zoo.dsp.cleaning import fill_gaps
from arrhythmia_zoo.dsp.live.conditioning import TICKS_HZ
from arrhythmia_zoo.dsp.live.gaps import GapBridge
from arrhythmia_zoo.dsp.live.scanning import GAP_GUARD
from arrhythmia_zoo.dsp.spans import merge, overlaps
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.delineation import delineate, pieces
from arrhythmia_zoo.inference.detection import LiveDetector
from arrhythmia_zoo.inference.runtime import open_network
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.io.recording import Recording
from arrhythmia_zoo.zoo.folder import ModelFolder, open_detector

PAN_TOMPKINS = "pan-tompkins"


@dataclass(frozen=True)
class Positions:
    """Sorted samples of the beats, which of them are readable, and the stretches without usable signal."""

    sample: np.ndarray
    readable: np.ndarray
    unreadable_s: np.ndarray
    gaps_s: np.ndarray

    def rr_s(self, fs_hz: float) -> np.ndarray:
        time_s = self.sample / fs_hz
        previous_s = np.r_[np.nan, time_s][:-1]
        return np.where(overlaps(self.gaps_s, previous_s, time_s), np.nan, time_s - previous_s)


def find_beats(recording: Recording, channel: int, detector: str | os.PathLike[str] | ModelFolder) -> Positions:
    """Run a detector: ``"pan-tompkins"``, or a model's name or folder. Only qrsnet judges readability."""
    if detector == PAN_TOMPKINS:
        sample = _pan_tompkins(recording, channel)
    elif (folder := open_detector(detector)).preset.live:
        return _run_live(folder, recording, channel)
    else:
        sample = delineate(folder, recording, channel)[1]
    gaps_s = _find_gaps(recording, channel)
    time_s, guard_s = sample / recording.fs_hz, GAP_GUARD / TICKS_HZ
    return _all_readable(sample[~overlaps(gaps_s, time_s - guard_s, time_s + guard_s)], gaps_s)


def given_beats(recording: Recording, channel: int, beats: str | ArrayLike) -> Positions:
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
    return _all_readable(np.sort(sample).astype(np.int64), _find_gaps(recording, channel))


def _all_readable(sample: np.ndarray, gaps_s: np.ndarray) -> Positions:
    return Positions(sample, np.ones(len(sample), dtype=bool), np.empty((0, 2)), gaps_s)


def _find_gaps(recording: Recording, channel: int) -> np.ndarray:
    bridge = GapBridge(recording.fs_hz)
    for chunk in recording.chunks(channel):
        bridge.push(chunk)
    return bridge.spans / recording.fs_hz


def _run_live(folder: ModelFolder, recording: Recording, channel: int) -> Positions:
    detector = LiveDetector(open_network(folder), recording.fs_hz)

    def advance(samples: np.ndarray, last: bool = False) -> tuple[np.ndarray, ...]:
        found = detector.push(samples, last)
        return found.ticks, found.readable, *detector.take_spans(last)

    steps = [*map(advance, recording.chunks(channel)), advance(np.empty(0), last=True)]
    ticks, readable, unreadable_s, gaps_s = map(np.concatenate, zip(*steps, strict=True))
    sample = np.rint(ticks * detector.signal.samples_per_tick).astype(np.int64)
    return Positions(sample, readable, merge(unreadable_s), merge(gaps_s))


def _pan_tompkins(recording: Recording, channel: int) -> np.ndarray:
    from sleepecg import detect_heartbeats

    found = [np.empty(0, dtype=np.int64)]
    for offset, signal, owned in pieces(recording, channel):
        signal = fill_gaps(signal.astype(np.float64))
        moving = np.flatnonzero(np.diff(signal))
        # sleepecg learns its thresholds from the first two seconds that are not flat.
        if len(moving) and len(signal) - moving[0] > 2 * recording.fs_hz:
            sample = offset + detect_heartbeats(signal, recording.fs_hz)
            found.append(sample[(sample >= owned.start) & (sample < owned.stop)])
    return np.concatenate(found)
