"""Tests of ectopynet and its companions: cross-validation, rhythms, one lead, noise, paced patients and short strips.

Usage: default_pipeline.py [cross_validation] [rhythms] [one_lead] [noise] [paced] [strips] [verdicts]
"""

import sys
import warnings
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from common import FOLDS, RUNS_HOME, hardware, store
from measure import compact, evaluate
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.catalogue import data_home
from arrhythmia_zoo.datasets.rhythm_labels import strip_labels
from arrhythmia_zoo.datasets.splits import find_records, record_id
from arrhythmia_zoo.datasets.tracks import read_noise
from arrhythmia_zoo.evaluation.episodes import RhythmReference, score_episodes, summarise_episodes
from arrhythmia_zoo.evaluation.evaluate import RecordScore, reference_beats, score_beats, summarise
from arrhythmia_zoo.evaluation.metrics import pair_beats, score_labels
from arrhythmia_zoo.evaluation.strips import score_strip, summarise_strips
from arrhythmia_zoo.inference.pipelines.raw import read_strips
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.labels import AAMI, STRIP_RHYTHMS
from arrhythmia_zoo.preprocessing.windows import cut_windows
from arrhythmia_zoo.zoo.folder import ModelFolder, open_model


def fold_pipeline(fold: int) -> tuple[ModelFolder, list[str]]:
    """The three networks of one fold as one model, and the records that the fold left out."""
    folders = [open_model(RUNS_HOME / f"{name}-fold{fold % count}") for name, count in FOLDS.items()]
    preset = replace(folders[0].preset, detector=str(folders[1].path), rhythm=str(folders[2].path))
    left_out, seen = (
        {record for folder in folders for record in folder.manifest["training"][key]}
        for key in ("validation_records", "records")
    )
    return replace(folders[0], preset=preset), sorted(left_out - seen)


def episode_scores(beats: az.Beats, name: str) -> dict[str, Any]:
    marks = read_annotations(data_home() / name, "atr")
    return score_episodes(beats, RhythmReference.from_annotations(marks, beats.fs_hz, beats.duration_s))


def brief(summary: dict[str, Any], kind: str) -> dict[str, Any]:
    """The gross figures of one kind of episode, and each record's seconds: true, called, and both."""
    seconds = {
        name: [
            each[kind]["reference_s"],
            each[kind]["called_s"] or each[kind]["called_unlabelled_s"],
            each[kind]["overlap_s"],
        ]
        for name, each in summary["records"].items()
    }
    return summary["episodes"][kind] | {"records": {name: each for name, each in seconds.items() if any(each)}}


def cross_validation() -> dict[str, Any]:
    """Each record is classified end to end by the fold that left it out."""
    beat_scores: dict[str, dict[str, RecordScore]] = defaultdict(dict)
    episodes: dict[str, dict[str, Any]] = defaultdict(dict)
    strip_scores, logits, truth = {}, [], []
    labels = strip_labels(data_home() / "cinc2017")
    for fold in range(max(FOLDS.values())):
        model, names = fold_pipeline(fold)
        for name in names:
            database, _, record = name.partition("/")
            if database not in ("svdb", "mitdb", "cudb", "vfdb", "cinc2017"):
                continue
            recording = az.read(data_home() / name)
            beats = az.classify(recording, model=model)
            if database == "cinc2017":
                strip_scores[name] = score_strip(beats, labels[record])
                continue
            episodes[database][name] = episode_scores(beats, name)
            if database == "svdb":
                reference = reference_beats(data_home() / name, recording)
                beat_scores["svdb"][name] = score_beats(beats, reference)
                beat_scores["svdb_one_lead"][name] = score_beats(az.classify(recording, model=model, lead=0), reference)
                in_reference, in_test = pair_beats(reference.sample, beats.sample, beats.fs_hz)
                logits.append(np.log(beats.probabilities[in_test] + 1e-7) * model.manifest["training"]["temperature"])
                truth.append(AAMI.encode(reference.symbol[in_reference]))
    every_logit, every_truth = np.concatenate(logits), np.concatenate(truth)
    judged = every_logit.min(axis=1) > every_logit.min()  # leaves out the beats whose class a rule has ruled out

    def loss(temperature: float) -> float:
        return -log_softmax(every_logit[judged] / temperature, axis=1)[
            np.arange(judged.sum()), every_truth[judged]
        ].mean()

    episodes["both"] = episodes["cudb"] | episodes["vfdb"]
    return {name: compact(summarise(each)) for name, each in beat_scores.items()} | {
        "temperature": minimize_scalar(loss, bounds=(0.5, 3), method="bounded").x,
        "af": {name: brief(summarise_episodes(episodes[name]), "AF") for name in ("mitdb", "svdb")},
        "vf": {name: brief(summarise_episodes(episodes[name]), "VF") for name in ("cudb", "vfdb", "both", "svdb")},
        "strips": {key: value for key, value in summarise_strips(strip_scores).items() if key != "records"},
    }


def rhythms() -> dict[str, Any]:
    strips = az.evaluate("ectopynet", "cinc2017:test", rhythms=True)
    result = {"strips": {key: strips[key] for key in ("strips", "by_label")}}
    for name, lead in (("ds2", None), ("ds2_one_lead", 0)):
        ds2 = az.evaluate("ectopynet", "mitdb:ds2", rhythms=True, lead=lead)
        result[name] = {kind: brief(ds2, kind) for kind in ("AF", "VF")}
    return result


def one_lead() -> dict[str, Any]:
    return {
        "ectopynet": evaluate(open_model("ectopynet"), "mitdb:ds2", detected=True, lead=0),
        "ectopynet_ds1": evaluate(open_model("ectopynet_ds1"), "mitdb:ds2", lead=0),
    }


def noise() -> dict[str, Any]:
    """DS2's first lead with the held-out part of nstdb's electrode-motion noise added throughout.

    As in PhysioNet's nst, signal power is the squared peak-to-peak height of the normal QRS over 8, and noise
    power is the mean square after taking out each second's mean.
    """
    motion = read_noise("em", "test", 360)[:, 0]
    motion /= np.sqrt(motion[: len(motion) // 360 * 360].reshape(-1, 360).var(axis=1).mean())
    scores: dict[tuple[str, int], dict[str, RecordScore]] = {}
    unreadable_s = dict.fromkeys((18, 12, 6, 0), 0.0)
    vf_s = 0.0
    for record in find_records("mitdb:ds2"):
        recording = az.read(record)
        signal, reference = recording.samples([0])[:, 0], reference_beats(record, recording)
        normal = reference.sample[AAMI.encode(reference.symbol) == 0]
        height = np.median(np.ptp(cut_windows(signal, normal, 18, 18), axis=1))
        for snr_db in unreadable_s:
            noisy = signal + np.resize(motion, len(signal)) * height / np.sqrt(8) / 10 ** (snr_db / 20)
            for detector in ("pan-tompkins", "qrsnet"):
                beats = az.classify(noisy, 360, model="ectopynet", detector=detector)
                scores.setdefault((detector, snr_db), {})[record_id(record)] = score_beats(beats, reference)
            unreadable_s[snr_db] += beats.summary()["unreadable_s"]
            vf_s += beats.summary()["vf_s"]
    curves: dict[str, Any] = {}
    for (detector, snr_db), each in scores.items():
        summary = summarise(each)
        curves.setdefault(detector, {})[snr_db] = {name: summary["classes"][name]["f1"] for name in ("QRS", "V", "S")}
    return curves | {
        "unreadable_pct": {snr_db: seconds / 36 / summary["hours"] for snr_db, seconds in unreadable_s.items()},
        "vf_s": vf_s,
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
            beats = az.classify(signal[start : start + 3600], 360, model="ectopynet")
            parts.append(score_beats(beats, replace(inside, sample=inside.sample - start)))
        scores[record_id(record)] = RecordScore(
            np.sum([part.matrix for part in parts], axis=0),
            sum(part.hours for part in parts),
            np.concatenate([part.confidence for part in parts]),
            np.concatenate([part.correct for part in parts]),
        )
    return {"ds2_strips": compact(summarise(scores))}


def verdicts() -> dict[str, Any]:
    """stripnet's own four classes on the test strips, scored as in the 2017 challenge."""
    records, folder = find_records("cinc2017:test"), open_model("stripnet")
    labels = strip_labels(records[0].parent)
    truth = np.array([STRIP_RHYTHMS.index(labels[record.name]) for record in records])
    called = np.array([read_strips(folder, az.read(record), 0)[0].rhythm.argmax() for record in records])
    return score_labels(truth, called, STRIP_RHYTHMS)


if __name__ == "__main__":
    warnings.simplefilter("ignore", az.InputWarning)
    tests = {test.__name__: test for test in (cross_validation, rhythms, one_lead, noise, paced, strips, verdicts)}
    for name in sys.argv[1:] or tests:
        store(name, {"hardware": hardware()} | tests[name]())
