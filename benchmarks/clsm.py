"""He et al.'s second step: its tables, and its gain behind other networks.

Usage: clsm.py [other_databases] [clsm] [second_step]
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from common import RUNS_HOME, hardware, store
from measure import evaluate
from scipy.special import logit

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.splits import find_records, record_id
from arrhythmia_zoo.evaluation.evaluate import reference_beats, score_beats, summarise
from arrhythmia_zoo.evaluation.metrics import score_labels
from arrhythmia_zoo.inference.labelling import apply_second_step
from arrhythmia_zoo.inference.runtime import open_network
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.io.wfdb_record import rates_hz
from arrhythmia_zoo.labels import N_OR_S, UNLABELLED
from arrhythmia_zoo.preprocessing.arrays import Arrays, concatenate, take
from arrhythmia_zoo.preprocessing.windows import rr_sequences
from arrhythmia_zoo.training.recipes import RECIPES
from arrhythmia_zoo.zoo.folder import ModelFolder, open_model

PRIOR_CORRECTION = RECIPES["clsm"].prior_correction


def run_clsm(folder: ModelFolder, records: list[Path]) -> Arrays:
    """CLSM on the N and S beats of records. It needs only their annotations, which is all INCART has here."""
    network, parts = open_network(folder), []
    offset = np.diff(folder.manifest["training"]["logit_offsets"])[0]
    for record in records:
        beats = read_annotations(record, "atr").beats()
        sequences = rr_sequences(
            np.diff(beats.sample, prepend=np.nan) / rates_hz(record)[1], folder.preset.inputs[0].neighbours
        )
        part = {
            "truth": N_OR_S.encode(beats.symbol),
            "logit": logit(network({"rr_sequence": sequences[..., None]})[:, 1]),
            "offset": np.full(len(sequences), offset),
        }
        parts.append(take(part, part["truth"] != UNLABELLED))
    return concatenate(parts)


def score_clsm(found: Arrays, correction: float = PRIOR_CORRECTION) -> dict[str, Any]:
    """The scores that the same weights would have with this prior correction."""
    called_s = found["logit"] + (correction / PRIOR_CORRECTION - 1) * found["offset"] > 0
    return score_labels(found["truth"], called_s.astype(int), "NS")


def other_databases() -> dict[str, Any]:
    """Table 4 of He et al."""
    return {
        "incartdb": score_clsm(run_clsm(open_model("clsm"), find_records("incartdb"))),
        "svdb": evaluate(open_model("ddcnn_clsm"), "svdb"),
    }


def clsm() -> dict[str, Any]:
    """Table 5 of He et al., and a few values of NeRan."""
    runs = ("ddcnn_clsm/clsm", "clsm-smote", "clsm_neran2", "clsm_neran8", "clsm_neran16")
    found = {run: run_clsm(open_model(RUNS_HOME / run), find_records("mitdb:ds2")) for run in runs}
    return {run: {"corrected": score_clsm(each), "uncorrected": score_clsm(each, 0)} for run, each in found.items()}


def behind(model: str, steps: dict[str, ModelFolder]) -> dict[str, Any]:
    """DS2 at reference positions, with each of these second steps behind one classifier."""
    scores: dict[str, dict[str, Any]] = {name: {} for name in steps}
    for record in find_records("mitdb:ds2"):
        reference = reference_beats(record, recording := az.read(record))
        beats = az.classify(recording, model=model, beats=reference.sample)
        for name, step in steps.items():
            scores[name][record_id(record)] = score_beats(apply_second_step(step, beats, recording), reference)
    return {
        name: {"S": each["classes"]["S"], "s_without_232": each["s_without_232"], "accuracy": each["accuracy"]}
        for name, each in zip(scores, map(summarise, scores.values()), strict=True)
    }


def second_step() -> dict[str, Any]:
    names = ("cab", "cnn9", "resnet19", "resnet25", "resnet31", "resnet31_2lead", "cnn_gru_attention", "multi_input")
    return {name: behind(name, {"clsm": open_model("clsm")})["clsm"] for name in names}


if __name__ == "__main__":
    warnings.simplefilter("ignore", az.InputWarning)
    tests = {each.__name__: each for each in (other_databases, clsm, second_step)}
    for name in sys.argv[1:] or tests:
        store(name, {"hardware": hardware()} | tests[name]())
