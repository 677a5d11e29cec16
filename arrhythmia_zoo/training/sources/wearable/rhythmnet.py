"""Examples for rhythmnet: beats in atrial fibrillation or flutter, and in everything that might be taken for it."""

import keras
import numpy as np
import tensorflow as tf
from keras import ops

from arrhythmia_zoo.augment.noise import NoiseBank
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.labelled import read_tracks
from arrhythmia_zoo.datasets.tracks import TRACK_HZ, Track
from arrhythmia_zoo.labels import UNLABELLED
from arrhythmia_zoo.training.job import Job, Source
from arrhythmia_zoo.training.sources.wearable.beat_inputs import (
    BeatInputs,
    degraded_inputs,
    plain_inputs,
    synthetic_tracks,
)
from arrhythmia_zoo.wearable.front_end.features import column

_STRIPS, _CARTS, _MADE_UP, _RECORDED = 1500, 300, 340, 150
_FALSE_ALARM_COST = 1.4  # a false episode also hides the S beats in it
NEW_PATIENT_LOGIT = 0.7  # chosen on the two folds
_EXCERPT = round(150 * TRACK_HZ)
_BEATS_PER_STRIP, _BEATS_PER_TRACK = 20, 40


def beats_in_rhythms(job: Job) -> Source:
    tracks = read_tracks([*job.records, *job.validation])
    bank = NoiseBank(tracks[record] for record in job.records)

    def epoch(rng: np.random.Generator, progress: float) -> Examples:
        chosen = [tracks[record] for record in job.records_at(progress)]
        drawn = [*_real(chosen, rng), *synthetic_tracks(chosen, _MADE_UP, _RECORDED, rng)]
        parts = [_some(degraded_inputs(track, bank, rng), track, rng) for track in drawn if len(track.sample) > 2]
        examples = Examples.join(parts)
        return examples.select(np.tile(np.arange(len(examples)), 2))  # making them costs more than a pass

    held_out = [track for record in job.validation[:400] if _suits(track := tracks[record])]
    rng = np.random.default_rng(0)
    return Source(epoch, Examples.join([_some(plain_inputs(track), track, rng) for track in held_out]))


def rhythm_loss(target: tf.Tensor, logit: tf.Tensor) -> tf.Tensor:
    """Cross-entropy, a little smoothed: a strip's label is not true of every one of its beats."""
    return ops.softplus(logit[:, 0]) - (0.002 + 0.99 * target) * logit[:, 0]


def for_new_patients(model: keras.Model) -> keras.Model:
    """The network is less sure of AF in a patient it has not seen, so its logit is raised."""
    model.layers[-1].bias.assign_add([NEW_PATIENT_LOGIT])
    return model


def _suits(track: Track) -> bool:
    return len(track.signal) > 0 and len(track.sample) > 2 and not track.noisy


def _real(tracks: list[Track], rng: np.random.Generator) -> list[Track]:
    """An excerpt of every record, or four if it has AF or much ectopy, and some of the strips: the irregular first."""
    drawn = []
    for track in (track for track in tracks if _suits(track) and not track.is_strip and not track.source):
        for _ in range(4 if len(track.sample) > 1000 and (len(track.af) or _irregularity(track) > 0.1) else 1):
            drawn.append(track.cut(int(rng.integers(max(len(track.signal) - _EXCERPT, 1))), _EXCERPT))
    if strips := [track for track in tracks if _suits(track) and track.is_strip]:
        weights = np.array([0.015 + min(_irregularity(track), 0.12) + 0.1 * len(track.af) for track in strips])
        picks = rng.choice(len(strips), min(_STRIPS, len(strips)), replace=False, p=weights / weights.sum())
        drawn += [strips[pick] for pick in picks]
    if carts := [track for track in tracks if _suits(track) and track.source and not len(track.doubtful)]:
        drawn += [carts[pick] for pick in rng.permutation(len(carts))[:_CARTS]]
    return drawn


def _irregularity(track: Track) -> float:
    return float(np.abs(np.diff(np.log(np.diff(track.sample) + 1))).mean())


def _some(beats: BeatInputs, track: Track, rng: np.random.Generator) -> Examples:
    readable = beats.inputs["patient"][:, column("patient", "unreadable")] == 0
    examples = Examples.of(beats.inputs, beats.af.astype(np.float32)).select(readable & (beats.af != UNLABELLED))
    examples = examples.sample(_BEATS_PER_STRIP if track.is_strip or len(track.sample) < 50 else _BEATS_PER_TRACK, rng)
    return Examples.of(examples.x, examples.y, np.where(examples.y > 0, 1, _FALSE_ALARM_COST))
