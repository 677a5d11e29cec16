"""The default models' own tests: cross-validation, noise, paced patients and short strips.

Usage: default_pipeline.py [cross_validation] [noise] [paced] [strips]
"""

import sys
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from common import RUNS_HOME, hardware, store
from measure import compact, evaluate
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.catalogue import data_home
from arrhythmia_zoo.datasets.splits import find_records, record_id
from arrhythmia_zoo.datasets.tracks import read_noise
from arrhythmia_zoo.dsp.windows import cut_windows
from arrhythmia_zoo.evaluation.evaluate import RecordScore, reference_beats, score_beats, summarise
from arrhythmia_zoo.evaluation.metrics import pair_beats
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.labels import AAMI
from arrhythmia_zoo.zoo.folder import open_model


def cross_validation() -> dict[str, Any]:
    """Each record is classified end to end by the fold that left it out. qrsnet never saw SVDB."""
    scores: dict[str, dict[str, RecordScore]] = {"svdb": {}, "mitdb": {}}
    logits, truth, called_s_in_fibrillation = [], [], []
    for fold in range(4):
        folder = open_model(RUNS_HOME / f"ectopynet-fold{fold}")
        for name in folder.manifest["training"]["validation_records"]:
            if (database := name.split("/")[0]) not in scores:
                continue
            recording = az.read(data_home() / name)
            reference, beats = reference_beats(data_home() / name, recording), az.classify(recording, model=folder)
            scores[database][name] = score_beats(beats, reference)
            in_reference, in_test = pair_beats(reference.sample, beats.sample, beats.fs_hz)
            targets = AAMI.encode(reference.symbol[in_reference])
            if database == "svdb" and fold < 2:
                logits.append(np.log(beats.probabilities[in_test] + 1e-7) * folder.manifest["training"]["temperature"])
                truth.append(targets)
            chosen = in_fibrillation(data_home() / name, reference.sample[in_reference]) & (targets == 0)
            called_s_in_fibrillation += list(beats.label[in_test][chosen] == "S")
    every_logit, every_truth = np.concatenate(logits), np.concatenate(truth)

    def loss(temperature: float) -> float:
        return -log_softmax(every_logit / temperature, axis=1)[np.arange(len(every_truth)), every_truth].mean()

    return {database: compact(summarise(each)) for database, each in scores.items()} | {
        "temperature": minimize_scalar(loss, bounds=(0.5, 3), method="bounded").x,
        "fibrillation": {"n_beats": len(called_s_in_fibrillation), "called_s": int(sum(called_s_in_fibrillation))},
    }


def in_fibrillation(record: Path, sample: np.ndarray) -> np.ndarray:
    marks = read_annotations(record, "atr")
    rhythms = marks.select(marks.symbol == "+")
    is_fibrillation = np.r_[False, np.char.startswith(rhythms.note, "(AFIB")]
    return is_fibrillation[np.searchsorted(rhythms.sample, sample)]


def noise() -> dict[str, Any]:
    """DS2 with the held-out part of nstdb's electrode-motion noise added throughout.

    As in PhysioNet's nst, signal power is the squared peak-to-peak height of the normal QRS over 8, and noise
    power is the mean square after taking out each second's mean.
    """
    motion = read_noise("em", "test", 360)[:, 0]
    motion /= np.sqrt(motion[: len(motion) // 360 * 360].reshape(-1, 360).var(axis=1).mean())
    scores: dict[tuple[str, int], dict[str, RecordScore]] = {}
    unreadable_s = dict.fromkeys(range(24, -1, -6), 0.0)
    for record in find_records("mitdb:ds2"):
        recording = az.read(record)
        signal, reference = recording.samples([0])[:, 0], reference_beats(record, recording)
        normal = reference.sample[AAMI.encode(reference.symbol) == 0]
        height = np.median(np.ptp(cut_windows(signal, normal, 18, 18), axis=1))
        for snr_db in unreadable_s:
            noisy = signal + np.resize(motion, len(signal)) * height / np.sqrt(8) / 10 ** (snr_db / 20)
            for detector in ("qrsnet", "pan-tompkins"):
                beats = az.classify(noisy, 360, detector=detector)
                scores.setdefault((detector, snr_db), {})[record_id(record)] = score_beats(beats, reference)
                unreadable_s[snr_db] += beats.summary()["unreadable_s"]
    curves: dict[str, Any] = {}
    for (detector, snr_db), each in scores.items():
        summary = summarise(each)
        curves.setdefault(detector, {})[snr_db] = {name: summary["classes"][name]["f1"] for name in ("QRS", "V", "S")}
    return curves | {
        "unreadable_pct": {snr_db: seconds / 36 / summary["hours"] for snr_db, seconds in unreadable_s.items()}
    }


def paced() -> dict[str, Any]:
    return {"paced_test": evaluate(open_model("ectopynet"), "mitdb:paced-test", detected=True)}


def strips() -> dict[str, Any]:
    """The first ten seconds of every minute of DS2, each classified on its own."""
    scores = {}
    for record in find_records("mitdb:ds2"):
        recording = az.read(record)
        signal, reference = recording.samples([0])[:, 0], reference_beats(record, recording)
        parts = []
        for start in range(0, len(signal) - 3600, 21600):
            inside = reference.select((reference.sample >= start) & (reference.sample < start + 3600))
            beats = az.classify(signal[start : start + 3600], 360)
            parts.append(score_beats(beats, replace(inside, sample=inside.sample - start)))
        scores[record_id(record)] = RecordScore(
            np.sum([part.matrix for part in parts], axis=0),
            sum(part.hours for part in parts),
            np.concatenate([part.confidence for part in parts]),
            np.concatenate([part.correct for part in parts]),
        )
    return {"ds2_strips": compact(summarise(scores))}


if __name__ == "__main__":
    warnings.simplefilter("ignore", az.InputWarning)
    tests = {test.__name__: test for test in (cross_validation, noise, paced, strips)}
    for name in sys.argv[1:] or tests:
        store(name, {"hardware": hardware()} | tests[name]())
