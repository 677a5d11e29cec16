"""The papers' experiments that are more than a score on DS2.

Usage: papers.py [finetuning] [qrs_timing] [throughput] [gan_figure] [scarce_beats] [cab_literal]
"""

import sys
import time
import warnings
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from common import ROOT, RUNS_HOME, hardware, store
from imblearn.over_sampling import SMOTE, RandomOverSampler
from matplotlib.figure import Figure
from measure import ON_DS2
from sleepecg import get_toy_ecg

import arrhythmia_zoo as az
from arrhythmia_zoo.augment.methods import GAN_CLASS_SIZE, fit_gan, gan
from arrhythmia_zoo.datasets.beats import beat_examples, labelled_beats
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.splits import find_records, split_beats
from arrhythmia_zoo.evaluation.metrics import Counts, pair_beats, score_labels
from arrhythmia_zoo.inference.delineation import delineate
from arrhythmia_zoo.inference.runtime import open_network
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.training.checkpoint import Checkpoint
from arrhythmia_zoo.training.finetune import adapt
from arrhythmia_zoo.training.job import Options, Source
from arrhythmia_zoo.training.loop import fit
from arrhythmia_zoo.training.recipes import RECIPES
from arrhythmia_zoo.training.run import plan
from arrhythmia_zoo.training.sources.beat_tables import table_source
from arrhythmia_zoo.training.sources.waves import read_qrs_points
from arrhythmia_zoo.zoo.folder import open_model
from arrhythmia_zoo.zoo.presets import PRESETS, SHIPPED


def finetuning() -> dict[str, Any]:
    """Tune on the first five minutes of each DS2 record, and test on the rest of it."""
    folder = open_model("cnn_gru_attention")
    truth, before, after = [], [], []
    for record in find_records("mitdb:ds2"):
        recording, beats = az.read(record), read_annotations(record, "atr").beats()
        rest = beat_examples(folder.preset, recording, [0], beats.select(beats.sample >= 300 * recording.fs_hz))
        opening = replace(recording, n_samples=round(300 * recording.fs_hz))
        tuned, _ = adapt(folder, beat_examples(folder.preset, opening, [0], beats))
        truth.append(rest.y)
        before.append(open_network(folder)(rest.x).argmax(axis=1))
        after.append(np.argmax(tuned(rest.x), axis=1))
    return {
        name: score_labels(np.concatenate(truth), np.concatenate(called), folder.scheme.names)
        for name, called in (("before", before), ("after", after))
    }


def qrs_timing() -> dict[str, Any]:
    """qrs_lstm against the cardiologist's marks of QTDB, on the first lead.

    Only some beats are marked, so a detection is false only between two marked beats that are neighbours.
    """
    detector, errors_ms, missed, false = open_model("qrs_lstm"), [], 0, 0
    records = [record for record in find_records("qtdb") if Path(f"{record}.q1c").is_file()]
    for record in records:
        marked, recording = read_qrs_points(record, "q1c"), az.read(record)
        if len(marked) < 2:
            continue
        start = max(marked.min() - 2000, 0)
        excerpt = az.read(recording.samples([0], start, marked.max() + 2000), recording.fs_hz)
        found = start + np.stack(delineate(detector, excerpt, 0), axis=1)
        in_marked, in_found = pair_beats(marked[:, 1], found[:, 1], recording.fs_hz)
        errors_ms.append((found[in_found] - marked[in_marked]) * 1000 / recording.fs_hz)
        missed += len(marked) - len(in_marked)
        intervals = np.diff(marked[:, 1])
        neighbours = np.r_[False, intervals < 1.4 * np.median(intervals), False]
        false += int(neighbours[np.searchsorted(marked[:, 1], np.delete(found[:, 1], in_found))].sum())
    every = np.concatenate(errors_ms)
    return {
        "records": len(errors_ms),
        "beats": Counts(len(every), missed, false).to_dict(),
        "error_ms": {
            point: {"mean": each.mean(), "sd": each.std()} for point, each in zip("QRS", every.T, strict=True)
        },
    }


def throughput() -> dict[str, Any]:
    """Beats a second of `classify` on five minutes of signal in memory: the better of two runs."""
    signal, rates = np.stack([get_toy_ecg()[0]] * 2, axis=1), {}
    for preset in [preset for preset in SHIPPED if preset.task in ON_DS2] * 2:
        options = {"model" if preset.scheme else "detector": preset.name, "lead": list(range(len(preset.leads)))}
        started = time.perf_counter()
        rate = len(az.classify(signal, 360, **options)) / (time.perf_counter() - started)
        rates[preset.name] = max(int(float(f"{rate:.2g}")), rates.get(preset.name, 0))
    return rates


def gan_figure() -> dict[str, Any]:
    """Real F and Q beats of DS1 beside those of the GANs trained on them."""
    beats = labelled_beats(PRESETS["cab"], find_records("mitdb:ds1"))
    figure, counts = Figure(figsize=(8, 4.6), layout="constrained"), {}
    for row, name in zip(figure.subplots(2, 2, sharex=True, sharey="row"), "FQ", strict=True):
        real = beats.select(beats.y == "NSVFQ".index(name)).sample(500, np.random.default_rng(0)).x["beat"]
        counts[name] = len(real)
        for axes, kind, shown in zip(row, ("Real", "Generated"), (real, fit_gan(real, 0).sample(20)), strict=True):
            axes.plot((np.arange(320) - 140) / 0.36, shown[:20, :, 0].T, linewidth=0.6)
            axes.set_title(f"{kind} {name} beats")
    figure.supxlabel("ms from the R peak")
    figure.savefig(ROOT / "docs" / "images" / "gan.png", dpi=90)
    return {"real_beats": counts}


def scarce_beats() -> dict[str, Any]:
    """CAB on a tenth of its paper's training beats, with S and F grown in each way, for equally many steps."""
    recipe, rng = RECIPES["cab"], np.random.default_rng(0)
    beats = labelled_beats(PRESETS["cab"], [record for each in recipe.paper.records for record in find_records(each)])
    rows, *held_out = split_beats(len(beats), 0, recipe.paper.folds, recipe.paper.validation_share)
    few, test = beats.select(rows[: len(rows) // 10]), beats.select(np.concatenate(held_out))
    x, y, sizes = few.x["beat"], few.y, {"NSVFQ".index(name): GAN_CLASS_SIZE for name in "SF"}
    made = [fit_gan(x[y == label], 0).sample(size - np.sum(y == label)) for label, size in sizes.items()]
    sets = {
        "none": (x, y),
        "repetition": RandomOverSampler(sampling_strategy=sizes, random_state=0).fit_resample(x[..., 0], y),
        "smote": SMOTE(sampling_strategy=sizes, random_state=0).fit_resample(x[..., 0], y),
        "gan": (np.concatenate([x, *made]), np.r_[y, np.repeat(list(sizes), list(map(len, made)))]),
    }
    scores = {}
    for name, (windows, classes) in sets.items():
        pool = Examples.of({"beat": windows.reshape(-1, *x.shape[1:])}, classes)
        source = Source(lambda _, progress, pool=pool: pool.sample(len(few), rng), None)
        model, _ = fit(recipe.build, source, replace(recipe.schedule, epochs=6), recipe.loss, seed=0)
        scores[name] = score_labels(test.y, model.predict(test.x, batch_size=512, verbose=0).argmax(axis=1), "NSVFQ")
    return {"training_beats": dict(zip("NSVFQ", np.bincount(y, minlength=5).tolist(), strict=True)), "methods": scores}


def cab_literal() -> dict[str, Any]:
    """CAB in its paper's order: generate beats from all real ones, and only then split."""
    job = plan("cab", Options(protocol="paper", augment="none"))
    real, split = labelled_beats(job.preset, job.records), job.beat_split
    beats = gan(real, job.preset, np.random.default_rng(job.seed))
    train, validation, test = map(beats.select, split_beats(len(beats), job.fold, split.folds, split.validation_share))
    checkpoint = Checkpoint(RUNS_HOME / "cab-literal.npz", {"schedule": asdict(job.schedule), "split": repr(split)})
    source = table_source(job, train, validation)
    model, history = fit(job.recipe.build, source, job.schedule, job.recipe.loss, job.seed, checkpoint)
    called, is_real = model.predict(test.x, batch_size=512, verbose=0).argmax(axis=1), test.rows < len(real)
    return {
        "examples": sum(epoch["examples"] for epoch in history),
        "intra_patient_test": score_labels(test.y, called, "NSVFQ"),
        "real_beats": score_labels(test.y[is_real], called[is_real], "NSVFQ"),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", az.InputWarning)
    every = (finetuning, qrs_timing, throughput, gan_figure, scarce_beats, cab_literal)
    tests = {test.__name__: test for test in every}
    for name in sys.argv[1:] or tests:
        store(name, {"hardware": hardware()} | tests[name]())
