"""What `finetune` gains on DS2. It writes no model folders, which is what takes most of that command's time.

Usage: finetuning.py [one_patient] [new_classes]
"""

import contextlib
import io
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from common import store

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.beats import beat_examples
from arrhythmia_zoo.datasets.own_beats import LabelReader, Patient, hold_out
from arrhythmia_zoo.datasets.splits import find_records
from arrhythmia_zoo.evaluation.evaluate import reference_beats
from arrhythmia_zoo.evaluation.metrics import class_counts, confusion
from arrhythmia_zoo.inference.pipelines.choice import open_pipeline
from arrhythmia_zoo.labels import AAMI, scheme_of_symbols
from arrhythmia_zoo.preprocessing.inputs import unpack
from arrhythmia_zoo.training.correction import Seen, learn_correction
from arrhythmia_zoo.training.finetune import seen_by_head, seen_in_demo
from arrhythmia_zoo.training.new_classes import HEAD
from arrhythmia_zoo.training.transfer import Tuning
from arrhythmia_zoo.training.tune_holternet import BeatReader, tune_holternet
from arrhythmia_zoo.zoo.folder import open_model

MINUTES, EIGHT = 5, "mitdb:106,109,118,124,207,208,209,223"
NAMES = np.array(AAMI.names)


def one_patient() -> dict[str, Any]:
    """Learn from the first five minutes of each record, and score the rest end to end."""
    reader, ectopynet = BeatReader(open_pipeline("holternet"), AAMI, None), open_pipeline("ectopynet")
    labeller, network = az.load_model("holternet").get_layer("labeller"), az.load_model("ectopynet")

    def by_holternet(patient: Patient, record: Path) -> tuple[Seen, np.ndarray]:
        return reader.seen(patient), az.embed(record, model="holternet")

    def by_ectopynet(patient: Patient, record: Path) -> tuple[Seen, np.ndarray]:
        channels = ectopynet.channels(patient.recording)
        opening = beat_examples(ectopynet.preset, patient.recording, channels, patient.beats)
        every = seen_by_head(network, az.prepare("ectopynet", record).inputs)
        return seen_by_head(network, unpack(opening.x))._replace(truth=opening.y), every.features

    ways = {
        "holternet": (by_holternet, labeller.get_layer(HEAD), reader.demo()),
        "ectopynet": (by_ectopynet, network.layers[-1], seen_in_demo(network, ectopynet.folder)),
    }
    return {model: _before_and_after(model, *way) for model, way in ways.items()}


def _before_and_after(model: str, see: Any, head: Any, demo: Seen) -> dict[str, Any]:
    matrices: dict[str, dict[str, np.ndarray]] = {"before": {}, "after": {}}
    lacking = {}
    for record in find_records("mitdb:ds2"):
        [patient], beats = LabelReader(AAMI, MINUTES).patients(record), az.classify(record, model=model)
        seen, features = see(patient, record)
        with contextlib.redirect_stderr(io.StringIO()):
            change, _ = learn_correction([seen], head, demo, Tuning())
        after = NAMES[(beats.probabilities * np.exp((features @ change).astype(float))).argmax(axis=1)]
        reference, end = reference_beats(record, beats.recording), patient.recording.n_samples
        reference, rest = reference.select(reference.sample >= end), beats.sample >= end
        truth = NAMES[AAMI.encode(reference.symbol)]
        for name, called in (("before", beats.label), ("after", after)):
            matrices[name][record.name] = confusion(
                reference.sample, truth, beats.sample[rest], called[rest], beats.fs_hz
            )
        lacking[record.name] = np.r_[patient.counts(AAMI) == 0, False][:, None]

    def figures(each: dict[str, np.ndarray]) -> dict[str, Any]:
        result = {name: counts.to_dict() for name, counts in class_counts(sum(each.values())).items()}
        result["S without 232"] = class_counts(sum(each.values()) - each["232"])["S"].to_dict()
        unseen = class_counts(sum(matrix * lacking[name] for name, matrix in each.items()))
        return result | {"lacking": {name: [unseen[name].tp, unseen[name].tp + unseen[name].fn] for name in "SVF"}}

    return {name: figures(each) for name, each in matrices.items()}


def new_classes() -> dict[str, Any]:
    """As `finetune` does with eight patients of DS1, but with DS2 in place of those that it holds out."""
    reader = LabelReader(scheme := scheme_of_symbols("NLRSV"))
    patients = reader.patients(EIGHT)
    is_held_out = hold_out(np.array([each.counts(scheme) for each in patients]), np.random.default_rng(0))
    taught = [each for each, is_out in zip(patients, is_held_out, strict=True) if not is_out]
    tuned = tune_holternet(open_model("holternet"), taught, reader.patients("mitdb:ds2"), scheme, None, Tuning())
    return {"records": EIGHT, "taught": [each.name for each in taught]} | tuned.metrics


if __name__ == "__main__":
    warnings.simplefilter("ignore", az.InputWarning)
    for part in (one_patient, new_classes):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            store(part.__name__, part())
