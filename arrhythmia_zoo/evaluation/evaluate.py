"""Scoring a model against the annotators' labels of whole records."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.evaluation.metrics import (
    AXIS,
    accuracy,
    bootstrap_f1,
    calibration_error,
    class_counts,
    confusion,
    pair_beats,
)
from arrhythmia_zoo.inference.classify import classify
from arrhythmia_zoo.inference.pipelines.base import Model
from arrhythmia_zoo.inference.pipelines.choice import open_beat_detector
from arrhythmia_zoo.io.annotations import Annotations, read_annotations
from arrhythmia_zoo.io.leads import Lead
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.labels import AAMI
from arrhythmia_zoo.recording import Recording

# This one record holds three quarters of DS2's S beats.
DOMINANT_S_RECORD = "mitdb/232"


@dataclass(frozen=True)
class RecordScore:
    """A record's confusion matrix, and the confidence and correctness of each beat found in it."""

    matrix: np.ndarray
    hours: float
    confidence: np.ndarray
    correct: np.ndarray


def reference_beats(record: Path, recording: Recording) -> Annotations:
    beats = read_annotations(record, "atr").beats()
    return beats.select(beats.sample < recording.n_samples)


def score_beats(beats: Beats, reference: Annotations) -> RecordScore:
    truth = np.array(AAMI.names)[AAMI.encode(reference.symbol)]
    in_reference, in_test = pair_beats(reference.sample, beats.sample, beats.fs_hz)
    correct = np.zeros(len(beats), dtype=bool)
    correct[in_test] = beats.aami[in_test] == truth[in_reference]
    matrix = confusion(reference.sample, truth, beats.sample, beats.aami, beats.fs_hz)
    return RecordScore(matrix, beats.duration_s / 3600, beats.confidence, correct)


def score_classifier(model: Model, record: Path, detected: bool, **options: Any) -> RecordScore:
    """Classify a record at the annotators' positions, or end to end. ``options`` go to `classify`."""
    recording = read(record)
    reference = reference_beats(record, recording)
    return score_beats(
        classify(recording, model=model, beats=None if detected else reference.sample, **options), reference
    )


def score_detector(detector: Model, recording: Recording, reference: Annotations, lead: Lead = None) -> RecordScore:
    """Only the QRS counts of the result mean anything: every beat found is entered as N."""
    finder = open_beat_detector(detector)
    sample = finder.find(recording, finder.channels(recording, lead)).sample
    truth, found = np.full(len(reference.sample), "N"), np.full(len(sample), "N")
    matrix = confusion(reference.sample, truth, sample, found, recording.fs_hz)
    return RecordScore(matrix, recording.duration_s / 3600, np.empty(0), np.empty(0, dtype=bool))


def summarise(scores: Mapping[str, RecordScore], labelled: bool = True) -> dict[str, Any]:
    """Gross figures in percent with 95% bootstrap intervals over records, and each record's own counts."""
    matrices = [score.matrix for score in scores.values()]
    total, hours = np.sum(matrices, axis=0), sum(score.hours for score in scores.values())

    def classes(matrix: np.ndarray) -> dict[str, dict[str, Any]]:
        return {name: each.to_dict() for name, each in class_counts(matrix).items() if labelled or name == "QRS"}

    result: dict[str, Any] = {
        "hours": round(hours, 2),
        "classes": {
            name: each | {"f1_interval": bootstrap_f1(matrices, name)} for name, each in classes(total).items()
        },
    }
    if labelled:
        confidence = np.concatenate([score.confidence for score in scores.values()])
        correct = np.concatenate([score.correct for score in scores.values()])
        result |= {
            "accuracy": accuracy(total),
            "confusion": {"axis": list(AXIS), "matrix": total.tolist()},
            "false_per_hour": {name: round(result["classes"][name]["fp"] / hours, 1) for name in "SV"},
            "calibration_error": calibration_error(confidence, correct) if len(correct) else None,
            "calibration_error_unit": "percent",  # stored figures that do not say so hold a fraction
        }
        if DOMINANT_S_RECORD in scores and len(scores) > 1:
            others = [score.matrix for name, score in scores.items() if name != DOMINANT_S_RECORD]
            result["s_without_232"] = classes(np.sum(others, axis=0))["S"] | {"f1_interval": bootstrap_f1(others, "S")}
    return result | {"records": {name: classes(score.matrix) for name, score in scores.items()}}
