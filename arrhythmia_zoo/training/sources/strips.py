"""Examples for stripnet: handheld strips for the rhythm, and excerpts of annotated records for the beats.

A target has a row for each frame and a last one for the rhythm. A row marks every class that may be right, with the
row's weight, so that a beat of unknown class still teaches that it is a beat.
"""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import tensorflow as tf
from keras import ops
from scipy.signal import resample_poly

from arrhythmia_zoo.augment.altered_beats import reshape_beats
from arrhythmia_zoo.augment.noise import NoiseBank, bursts, clip, log_uniform, random_lead
from arrhythmia_zoo.augment.not_ecg import not_ecg
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.labelled import read_tracks, strip_label
from arrhythmia_zoo.datasets.tracks import TRACK_HZ, F, N, S, Track, V
from arrhythmia_zoo.errors import InputWarning
from arrhythmia_zoo.inference.classify import classify
from arrhythmia_zoo.labels import STRIP_RHYTHMS, UNLABELLED
from arrhythmia_zoo.preprocessing.inputs import RawSignal
from arrhythmia_zoo.preprocessing.spans import overlaps, union
from arrhythmia_zoo.preprocessing.strips import FRAME, STRIP_S
from arrhythmia_zoo.training.job import Job, Source
from arrhythmia_zoo.zoo.presets import WEARABLE_MODEL

_LENGTH = round(STRIP_S * RawSignal.fs_hz)
_NEAR, _UNSURE = 5, 10  # samples from a beat within which a frame is that beat, and within which it may be
_SURE = 0.75  # of the teacher
_MIX = {"normal": 0.24, "AF": 0.09, "other": 0.22, "noisy": 0.025, "annotated": 0.41, "no ecg": 0.015}
# A frame's row for a beat of each AAMI class, and last for one of unknown class: no beat, N, S and V.
_ROWS = np.array([[0, 1, 0, 0], [0, 0, 2, 0], [0, 0, 0, 2], [0, 1, 0, 1], [0, 1, 0, 0], [0, 1, 1, 1]], np.float32)
_BEAT_WEIGHT = 15  # of a strip's mean frame, beside its rhythm


def strip_loss(target: tf.Tensor, outputs: dict[str, tf.Tensor]) -> tf.Tensor:
    rows = ops.concatenate([outputs["beats"], outputs["rhythm"][:, None]], axis=1)
    losses = -ops.max(target, axis=2) * ops.log(ops.sum(ops.where(target > 0, rows, 0.0), axis=2) + 1e-7)
    return _BEAT_WEIGHT * ops.mean(losses[:, :-1], axis=1) + losses[:, -1]


def raw_strips(job: Job) -> Source:
    tracks = read_tracks([*job.records, *job.validation])
    bank = NoiseBank(tracks[record] for record in job.records)
    kinds = {record: strip_label(record) or "annotated" for record in tracks}
    tracks |= {record: _taught(record, tracks[record]) for record in tracks if kinds[record] in ("AF", "other")}

    def draw(records: list[Path], count: int, rng: np.random.Generator) -> Examples:
        pools = {kind: [tracks[record] for record in records if kinds[record] == kind] for kind in _MIX}
        pools["no ecg"] = [tracks[records[0]]]
        total, made = sum(share for kind, share in _MIX.items() if pools[kind]), []
        for kind, pool in ((kind, pool) for kind, pool in pools.items() if pool):
            weights = np.sqrt([1 if t.is_strip else len(t.sample) + 8 * np.isin(t.target, (S, V)).sum() for t in pool])
            picks = rng.choice(len(pool), int(np.ceil(count * _MIX[kind] / total)), p=weights / weights.sum())
            made += [_example(pool[pick], kind, bank, rng) for pick in picks]
        signals, targets = map(np.stack, zip(*made, strict=True))
        return Examples.of({"signal": signals[..., None].astype(np.float32)}, targets)

    return Source(
        lambda rng, progress: draw(job.records_at(progress), job.schedule.per_class, rng),
        draw(job.validation, 200, np.random.default_rng(0)),
    )


def _taught(record: Path, track: Track) -> Track:
    """The strip with ectopynet's beats, which are model-labelled, and its classes where it is sure."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        beats = classify(record, model=WEARABLE_MODEL)
    target = np.where(beats.confidence > _SURE, beats.probabilities.argmax(axis=1), UNLABELLED)
    target[(target == S) & bool(len(track.af))] = N
    known = target <= F
    doubted_s = beats.time_s[~known, None] + np.array([-0.3, 0.3])
    unmarked = union(beats.unreadable_s, doubted_s) * TRACK_HZ
    return replace(track, sample=beats.time_s[known] * TRACK_HZ, target=target[known], unmarked=unmarked)


def _example(track: Track, kind: str, bank: NoiseBank, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    # Except in AF, a strip's label depends on its heart rate, so it is stretched only a little.
    down = int(rng.integers(76, 108) if kind in ("annotated", "AF") else rng.integers(87, 94))
    length, scale = _LENGTH * down // 64, 64 / down
    ectopic = track.sample[np.isin(track.target, (S, V))]
    start = rng.integers(max(len(track.signal) - length, 1))
    if len(ectopic) and rng.random() < 0.5:
        start = np.clip(rng.choice(ectopic) - rng.integers(length), 0, max(len(track.signal) - length, 0))
    part = track.cut(int(start), length)
    part = replace(part, signal=random_lead(part.signal, rng).astype(np.float64)[:, None])
    rhythms = [kind]
    if kind == "no ecg":
        noise = not_ecg(length, rng) if rng.random() < 0.6 else bank.any(length, rng)
        part, rhythms = Track(noise[:, None], np.empty(0), np.empty(0, np.int64)), ["noisy"]
    elif kind == "annotated":
        part, rhythms = _degraded(part, bank, rng), _possible_rhythms(part)
    else:
        part = _varied(part, bank, rng)
    ecg = part.signal[:, 0] + bank.mild(len(part.signal), TRACK_HZ, rng) * (1 if kind == "annotated" else 0.7)
    ecg = resample_poly(ecg, 64, down, padtype="line")[:_LENGTH]

    centres, sentinels = np.arange(FRAME / 2, _LENGTH, FRAME), np.r_[-1e6, part.sample * scale, 1e6]
    nearest = np.searchsorted((sentinels[1:] + sentinels[:-1]) / 2, centres)
    distance = np.abs(sentinels[nearest] - centres)[:, None]
    rows = np.where(distance <= _NEAR, _ROWS[np.r_[N, part.target, N][nearest]], [1, 0, 0, 0])
    rows = np.where((distance > _NEAR) & (distance <= _UNSURE), 0, rows)
    unknown = overlaps(union(part.unmarked, part.vf), centres / scale, centres / scale)
    rows[unknown | (centres < FRAME) | (np.abs(centres - len(ecg)) < FRAME)] = 0
    target = np.vstack([rows, np.isin(STRIP_RHYTHMS, rhythms)]).astype(np.float32)
    return np.pad(ecg, (0, _LENGTH - len(ecg)), mode="edge"), target


def _possible_rhythms(part: Track) -> list[str]:
    in_af = overlaps(part.af, part.sample, part.sample)
    if in_af.any():
        return ["AF"] if in_af.mean() > 0.8 else ["AF", "other"]
    if overlaps(union(part.doubtful, part.vf), np.array(0), np.array(len(part.signal))):
        return ["normal", "AF", "other"]
    return ["other"] if np.isin(part.target, (S, V)).sum() > 2 else ["normal", "other"]


def _varied(part: Track, bank: NoiseBank, rng: np.random.Generator) -> Track:
    """The same rhythm in other shapes. Without this, the few AF strips are learnt by heart."""
    ecg = part.signal[:, 0]
    if rng.random() < 0.7:
        ecg = ecg + rng.uniform(-0.6, 0.6) * np.roll(ecg, rng.integers(1, 5))
    if rng.random() < 0.5:
        centred = ecg - np.median(ecg)
        height = np.percentile(np.abs(centred), 99) + 1e-6
        ecg = np.sign(centred) * height * (np.abs(centred) / height) ** rng.uniform(0.75, 1.25)
    if rng.random() < 0.25:
        ecg = ecg + 0.5 * bank.handheld(len(ecg), rng)
    return replace(part, signal=ecg[:, None])


def _degraded(part: Track, bank: NoiseBank, rng: np.random.Generator) -> Track:
    reshaped = reshape_beats(part, rng)
    ecg, kind = (reshaped if len(reshaped.sample) == len(part.sample) else part).signal[:, 0], rng.random()
    if kind < 0.2:
        ecg = ecg + log_uniform(rng, 0.05, 0.3) * bank.any(len(ecg), rng) * bursts(len(ecg), rng)
    elif kind < 0.3:
        ecg = ecg + bank.handheld(len(ecg), rng)
    elif kind < 0.34:
        ecg = clip(ecg, rng)
    return replace(part, signal=ecg[:, None])
