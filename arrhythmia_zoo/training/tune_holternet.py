"""holternet, taught by one patient's labelled beats or by those of many."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from arrhythmia_zoo.datasets.own_beats import Patient
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.evaluation.metrics import pair_beats, score_labels
from arrhythmia_zoo.inference.pipelines.holter import HolterPipeline
from arrhythmia_zoo.inference.runtime import NamedNetwork
from arrhythmia_zoo.io.leads import Lead
from arrhythmia_zoo.labels import UNLABELLED, LabelScheme
from arrhythmia_zoo.preprocessing.arrays import Arrays, concatenate
from arrhythmia_zoo.preprocessing.pieces import whole_rate_hz
from arrhythmia_zoo.training import correction, new_classes
from arrhythmia_zoo.training.checkpoint import History
from arrhythmia_zoo.training.job import Schedule
from arrhythmia_zoo.training.transfer import Tuning
from arrhythmia_zoo.zoo.backbone import with_labeller
from arrhythmia_zoo.zoo.folder import ModelFolder
from arrhythmia_zoo.zoo.load import load_model


@dataclass(frozen=True)
class Tuned:
    """A fine-tuned network, the number of ``beats`` that it learnt from, and its scores on held-out patients."""

    model: keras.Model
    schedule: Schedule
    history: History
    beats: int
    converted: dict[str, bytes] | None = None
    metrics: dict[str, Any] = field(default_factory=dict)


def tune_holternet(
    folder: ModelFolder,
    patients: Sequence[Patient],
    held_out: Sequence[Patient],
    scheme: LabelScheme,
    lead: Lead,
    tuning: Tuning,
) -> Tuned:
    """The detector stays as it is, and the labeller learns at the beats that it finds."""
    reader, model = BeatReader(HolterPipeline(folder.preset, folder), scheme, lead), load_model(folder)
    labeller = original = model.get_layer("labeller")
    has_copy, classes = tuning.unfreeze or scheme != folder.scheme, len(scheme.names)
    stretches = reader.stretches(patients, np.random.default_rng(tuning.seed)) if has_copy or held_out else []
    if has_copy:
        copy, history = new_classes.train_copy(original, stretches, classes, tuning)
        labeller = new_classes.with_new_classes(original, folder.scheme, copy, scheme)
        model = with_labeller(model, labeller)
    network, counts = _Traced(labeller), []

    def seen() -> Iterator[correction.Seen]:
        for patient in patients:
            yield (each := reader.seen(patient, network if has_copy else None))
            counts.append(len(each.truth))

    head, demo = labeller.get_layer(new_classes.HEAD), reader.demo(network if has_copy else None)
    change, last = correction.learn_correction(seen(), head, demo, Tuning(seed=tuning.seed) if has_copy else tuning)
    converted = correction.apply_correction(head, change, folder)
    metrics = {}
    if held_out:
        scratch, _ = new_classes.train_copy(original, stretches, classes, tuning, is_pretrained=False)
        networks = {"validation": network, "from_random_weights": _Traced(scratch)}
        metrics = {name: reader.scores(held_out, each) for name, each in networks.items()}
    schedule = tuning.schedule(new_classes.SCHEDULE if has_copy else correction.SCHEDULE)
    return Tuned(model, schedule, history if has_copy else last, sum(counts), None if has_copy else converted, metrics)


class _Traced(NamedNetwork):
    def __init__(self, labeller: keras.Model) -> None:
        specs = {name: tf.TensorSpec(x.shape) for name, x in labeller.input.items()}
        self._run = tf.function(labeller.call, input_signature=[specs], autograph=False)

    def outputs(self, inputs: Arrays) -> Arrays:
        return {name: each.numpy() for name, each in self._run(inputs).items()}


@dataclass(frozen=True)
class BeatReader:
    """What a labeller takes and gives at a patient's labelled beats. It holds one patient at a time."""

    pipeline: HolterPipeline
    scheme: LabelScheme
    lead: Lead

    def stretches(self, patients: Sequence[Patient], rng: np.random.Generator) -> list[Arrays]:
        count = -(-new_classes.STRETCHES // len(patients))
        leads = max(len(self.pipeline.channels(each.recording, self.lead)) for each in patients)
        return [new_classes.cut_stretches(*self._rows(each), count, leads, rng) for each in patients]

    def seen(self, patient: Patient, labeller: NamedNetwork | None = None) -> correction.Seen:
        rows, truth = self._rows(patient)
        outputs, known = concatenate(list(self.pipeline.label([rows], labeller))), truth != UNLABELLED
        return correction.Seen(outputs["features"][known], outputs["beat_class"][known], truth[known])

    def demo(self, labeller: NamedNetwork | None = None) -> correction.Seen:
        rows = self.pipeline.beat_rows(correction.demo_recording(), [0])
        outputs = concatenate(list(self.pipeline.label(rows, labeller)))
        return correction.Seen(outputs["features"], outputs["beat_class"], outputs["beat_class"].argmax(axis=1))

    def scores(self, patients: Sequence[Patient], labeller: NamedNetwork) -> dict[str, Any]:
        parts = (self.seen(patient, labeller) for patient in patients)
        truth, called = zip(*((each.truth, each.logits.argmax(axis=1)) for each in parts), strict=True)
        return score_labels(np.concatenate(truth), np.concatenate(called), self.scheme.names)

    def _rows(self, patient: Patient) -> tuple[Arrays, np.ndarray]:
        recording, classes = patient.recording, self.scheme.encode(patient.beats.symbol)
        rows = concatenate(list(self.pipeline.beat_rows(recording, self.pipeline.channels(recording, self.lead))))
        labelled, found = pair_beats(patient.beats.sample, rows["time_s"] * whole_rate_hz(recording), recording.fs_hz)
        truth = np.full(len(rows["time_s"]), UNLABELLED)
        truth[found] = classes[labelled]
        if (truth != UNLABELLED).sum() < 0.6 * (classes != UNLABELLED).sum():
            raise InputError(
                f"Many labels of {recording.name} lie where {self.pipeline.preset.name} finds no beat. Check that they "
                "are of this recording and its sampling rate, or leave it out."
            )
        return rows, truth
