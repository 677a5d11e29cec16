"""What holternet's labeller sees in each beat, and what one beat's label rests on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import comb

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.classify import classify
from arrhythmia_zoo.inference.pipelines.holter import HolterPipeline
from arrhythmia_zoo.inference.skips import Shortened
from arrhythmia_zoo.io.leads import Lead
from arrhythmia_zoo.preprocessing.arrays import Arrays, concatenate, take
from arrhythmia_zoo.preprocessing.holter import (
    BEAT_LAGS,
    FRAME,
    FS_HZ,
    LONGEST_RR_S,
    TRACE_LAGS,
    TRACES,
    beat_inputs,
    intervals_s,
)
from arrhythmia_zoo.preprocessing.pieces import whole_rate_hz
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.zoo.folder import ModelFolder

WAVE_S = BEAT_LAGS / FS_HZ
WAVE_PARTS_S = {"P wave": (WAVE_S[0], -0.08), "QRS": (-0.08, 0.12), "T wave": (0.12, WAVE_S[-1])}
PARTS = (*WAVE_PARTS_S, "interval before", "interval after")
_AROUND_S, _NEARBY = 180, 30  # no label depends on signal that is further away; and beats that show the usual one
_AT_S, _NEAR_S = 0.1, 1.0
_BEAT_TRACE, _P_TRACE = slice(len(TRACE_LAGS)), slice(len(TRACE_LAGS), 2 * len(TRACE_LAGS))


@dataclass(frozen=True)
class Reasons:
    """Why the network gives a class its probability at ``beats[row]``.

    Attributes
    ----------
    wave, usual
        The beat and the patient's usual one, as (leads, `WAVE_S`).
    shares
        By `PARTS`: what it adds to the log-odds, as its Shapley value. They add up from ``usual_log_odds``, which a
        usual beat would get in this place, to ``log_odds``.
    """

    beats: Beats
    row: int
    wave: np.ndarray
    usual: np.ndarray
    shares: dict[str, float]
    usual_log_odds: float
    log_odds: float


def beat_features(folder: ModelFolder, recording: Recording, lead: Lead) -> np.ndarray:
    """A row for each beat of `classify`, which leaves out some that the detector finds."""
    pipeline, recording = HolterPipeline(folder.preset, folder), Shortened(recording).recording
    beats, times_s = pipeline.run(recording, channels := pipeline.channels(recording, lead)), []

    def noted(rows: Arrays) -> Arrays:
        times_s.append(rows["time_s"])
        return rows

    parts = [each["features"].copy() for each in pipeline.label(map(noted, pipeline.beat_rows(recording, channels)))]
    if not len(beats):
        return np.empty((0, _width(pipeline)), np.float32)
    return np.concatenate(parts)[
        np.searchsorted(np.rint(np.concatenate(times_s) * whole_rate_hz(recording)), beats.sample)
    ]


def beat_reasons(folder: ModelFolder, recording: Recording, lead: Lead, column: int, time_s: float | None) -> Reasons:
    """Of the beat at ``time_s``, or of the one that is likeliest of this class."""
    beats, pipeline = classify(recording, model=folder, lead=lead), HolterPipeline(folder.preset, folder)
    if len(beats) < 3:
        raise InputError(f"{recording.name} has too few beats to explain one. Check its lead and its sampling rate.")
    row = int(beats.probabilities[:, column].argmax()) if time_s is None else _meant(beats, column, time_s)
    rows, at = _rows_around(pipeline, beats, row)
    logits = concatenate(list(pipeline.label([rows])))["beat_class"]
    near = np.flatnonzero(np.abs(np.arange(len(logits)) - at) <= _NEARBY)
    is_n = (beats.scheme.to_aami(beats.scheme.names) == "N")[logits.argmax(axis=1)]
    # A usual beat follows another, if any does, so that its interval is no pause.
    usual_rows = next(each for each in (near[is_n[near] & np.roll(is_n, 1)[near]], near[is_n[near]], near) if len(each))
    usual = {name: np.median(each[usual_rows], axis=0) for name, each in rows.items()}

    def log_odds(kept: np.ndarray) -> float:
        own = concatenate(list(pipeline.label([_swapped(rows, at, usual, ~kept)])))["beat_class"][at]
        return float(own[column] - np.logaddexp.reduce(np.delete(own, column)))

    choices = (np.arange(2 ** len(PARTS))[:, None] >> np.arange(len(PARTS))) % 2 == 1
    values = np.array([log_odds(kept) for kept in choices])
    weights = np.array([1 / (len(PARTS) * comb(len(PARTS) - 1, max(size - 1, 0))) for size in choices.sum(axis=1)])
    shares = {
        part: float(weights[has] @ (values[has] - values[~has])) for part, has in zip(PARTS, choices.T, strict=True)
    }
    return Reasons(beats, row, rows["wave"][at], usual["wave"], shares, values[0], values[-1])


def _meant(beats: Beats, column: int, time_s: float) -> int:
    """The beat at this time. Between two beats, one of this class comes first."""
    apart_s = np.abs(beats.time_s - time_s)
    is_near = (beats.label == beats.scheme.names[column]) & (apart_s < _NEAR_S)
    return int(np.argmin(apart_s - _NEAR_S * is_near * (apart_s.min() > _AT_S)))


def _rows_around(pipeline: HolterPipeline, beats: Beats, row: int) -> tuple[Arrays, int]:
    """The labeller's inputs for the beats near this one, and its place among them."""
    whole = beats.recording
    assert whole
    rate_hz = whole_rate_hz(whole)
    first = max(int(beats.sample[row]) // rate_hz - _AROUND_S, 0) * rate_hz

    def load(start: int, stop: int, channels: Sequence[int]) -> np.ndarray:
        return whole.loader(first + start, first + stop, channels)

    part = replace(whole, n_samples=min(whole.n_samples - first, 2 * _AROUND_S * rate_hz), loader=load, skips=())
    rows = concatenate(list(pipeline.beat_rows(part, beats.channels)))
    at = int(np.abs(first + rows.pop("time_s") * rate_hz - beats.sample[row]).argmin())
    start = max(at - 4 * _NEARBY, 0)
    return take(rows, slice(start, at + 2 * _NEARBY)), at - start


def _swapped(rows: Arrays, at: int, usual: Arrays, is_swapped: np.ndarray) -> Arrays:
    """With the usual beat's `PARTS` in place of these, also in what the detector says of P waves and beats."""
    rows, swapped = {name: each.copy() for name, each in rows.items()}, np.array(PARTS)[is_swapped]
    for part in swapped[np.isin(swapped, list(WAVE_PARTS_S))]:
        inside = (WAVE_PARTS_S[part][0] <= WAVE_S) & (WAVE_PARTS_S[part][1] >= WAVE_S)
        rows["wave"][at][:, inside] = usual["wave"][:, inside]
    if "P wave" in swapped:
        rows["trace"][at, _P_TRACE] = usual["trace"][_P_TRACE]
    for part, row in (("interval before", at), ("interval after", at + 1)):
        if part in swapped and row < len(rows["rr_s"]) and rows["rr_s"][row] < LONGEST_RR_S:
            rows["rr_s"][row], rows["trace"][row, _BEAT_TRACE] = usual["rr_s"], usual["trace"][_BEAT_TRACE]
    return rows


def _width(pipeline: HolterPipeline) -> int:
    """Of the features, as the labeller gives them for a beat of zeros."""
    frames = {"ecg": np.zeros((1, 1, FRAME)), "weight": np.zeros((1, 1, 1)), "trace": np.zeros((1, TRACES))}
    rows = beat_inputs(frames, np.zeros(1)) | {"rr_s": intervals_s(np.zeros(1))}
    return next(pipeline.label([{name: each.astype(np.float32) for name, each in rows.items()}]))["features"].shape[1]
