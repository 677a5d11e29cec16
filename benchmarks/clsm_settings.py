"""CLSM with our settings and with He et al.'s: compared on DS1's folds, and then on DS2 with five seeds.

Usage: clsm_settings.py [clsm_folds] [clsm_seeds]
What is trained is kept, so that the same command resumes.
"""

import sys
import warnings
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import keras
import numpy as np
from clsm import behind
from common import RUNS_HOME, hardware, store, stored
from scipy.special import logit

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.evaluation.episodes import RhythmReference
from arrhythmia_zoo.evaluation.metrics import score_labels
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.io.atomic import atomic_file
from arrhythmia_zoo.io.wfdb_record import rates_hz
from arrhythmia_zoo.labels import N_OR_S, UNLABELLED
from arrhythmia_zoo.preprocessing.arrays import Arrays, concatenate, take
from arrhythmia_zoo.preprocessing.spans import no_spans, overlaps
from arrhythmia_zoo.training.job import Job, Options, Source
from arrhythmia_zoo.training.loop import fit
from arrhythmia_zoo.training.recipes import RECIPES
from arrhythmia_zoo.training.run import plan
from arrhythmia_zoo.zoo.folder import ModelFolder, open_model

HOME = RUNS_HOME / "clsm_settings"
RECIPE = RECIPES["clsm"]
CORRECTIONS = (0, 0.25, 0.5, 0.75, 1)
SEEDS = 5


@dataclass(frozen=True)
class Setting:
    """With ``log_stretch``, each training sequence is played at another heart rate in each epoch."""

    epochs: int
    learning_rate: float
    decays: bool
    log_stretch: float = 0.0

    def train(self, job: Job) -> tuple[keras.Model, Source]:
        schedule = replace(job.schedule, epochs=self.epochs, learning_rate=self.learning_rate)
        constant = [] if self.decays else [keras.callbacks.LearningRateScheduler(lambda epoch: self.learning_rate)]
        source = RECIPE.source(job)

        def epoch(rng: np.random.Generator, progress: float) -> Examples:
            drawn = source.epoch(rng, progress)
            if not self.log_stretch:
                return drawn
            stretch = np.exp(rng.uniform(-self.log_stretch, self.log_stretch, (len(drawn), 1, 1)), dtype=np.float32)
            return Examples.of({"rr_sequence": drawn.x["rr_sequence"] * stretch}, drawn.y, drawn.weights)

        model, _ = fit(RECIPE.build, replace(source, epoch=epoch), schedule, RECIPE.loss, job.seed, callbacks=constant)
        return model, source


# The paper keeps the rate at 0.001, and does not say for how long.
SETTINGS = {
    "shipped": Setting(RECIPE.schedule.epochs, RECIPE.schedule.learning_rate, decays=True),
    "longer": Setting(12, RECIPE.schedule.learning_rate, decays=True),
    "paper": Setting(4, 1e-3, decays=False),
    "paper-longer": Setting(12, 1e-3, decays=False),
    "stretched": Setting(12, RECIPE.schedule.learning_rate, decays=True, log_stretch=0.4),
}


def surroundings(record: Path) -> Arrays:
    """For each N or S beat, whether it lies in AF, and whether CLSM's input holds a V beat."""
    annotations, fs_hz = read_annotations(record, "atr"), rates_hz(record)[1]
    beats, episodes_s = annotations.beats(), RhythmReference.from_annotations(annotations, fs_hz, np.inf).episodes_s
    found = {
        "in_af": overlaps(episodes_s.get("AF", no_spans()), beats.sample / fs_hz, beats.sample / fs_hz),
        "v_nearby": np.convolve(np.isin(beats.symbol, ["V", "E"]), np.ones(51), "same") > 0,
    }
    return take(found, N_OR_S.encode(beats.symbol) != UNLABELLED)


def held_out(name: str, fold: int) -> Arrays:
    """The S logits of the patients that a fold leaves out, and the whole prior correction."""
    job, path = plan("clsm", Options(fold=fold)), HOME / f"{name}-fold{fold}.npz"
    if not path.exists():
        model, source = SETTINGS[name].train(job)
        logits = logit(np.asarray(model(source.validation.x))[:, 1])
        offset = np.full(len(logits), -np.diff(np.log(source.growth))[0])
        HOME.mkdir(parents=True, exist_ok=True)
        with atomic_file(path) as draft:
            np.savez(draft, truth=source.validation.y, logit=logits, offset=offset)
    return dict(np.load(path)) | concatenate(list(map(surroundings, job.validation)))


def cross_validate(name: str) -> dict[str, Any]:
    """S on DS1 with each prior correction, and where the false S beats lie with the best one."""
    found = concatenate([held_out(name, fold) for fold in range(RECIPE.folds)])
    called = {share: found["logit"] + share * found["offset"] > 0 for share in CORRECTIONS}
    scores = {share: score_labels(found["truth"], called[share].astype(int), "NS")["classes"]["S"] for share in called}
    best = max(scores, key=lambda share: scores[share]["f1"])
    groups = {
        "in atrial fibrillation": found["in_af"],
        "within 25 beats of a V beat": found["v_nearby"] & ~found["in_af"],
        "elsewhere": ~found["v_nearby"] & ~found["in_af"],
    }
    normal = {group: beats & (found["truth"] == 0) for group, beats in groups.items()}
    return asdict(SETTINGS[name]) | {
        "by_correction": scores,
        "correction": best,
        "f1": scores[best]["f1"],
        "false_s": {
            group: {"n_beats": int(beats.sum()), "called_s": int(called[best][beats].sum())}
            for group, beats in normal.items()
        },
    }


def clsm_folds() -> dict[str, Any]:
    return {name: cross_validate(name) for name in SETTINGS}


def trained(name: str, correction: float, job: Job) -> ModelFolder:
    folder = HOME / f"{name}-{correction}-{len(job.records)}-seed{job.seed}"
    if not folder.exists():
        model, source = SETTINGS[name].train(job)
        model.layers[-1].bias.assign_sub(correction * np.log(source.growth))
        az.save_model(model, folder, like="clsm")
    return open_model(folder)


def with_seeds(name: str, correction: float, all_patients: bool) -> dict[str, Any]:
    """The cascade on DS2, with the shipped DDCNN and a CLSM of each seed."""
    job = plan("clsm", Options())
    job = replace(job, records=job.records + job.validation) if all_patients else job
    steps = {str(seed): trained(name, correction, replace(job, seed=seed)) for seed in range(SEEDS)}
    seeds = list(behind("ddcnn_clsm", steps).values())
    return {"setting": name, "correction": correction, "patients": len(job.records), "seeds": seeds}


def clsm_seeds() -> dict[str, Any]:
    """The shipped recipe, the paper's, and the one with the best F1 on DS1."""
    folds = stored("clsm_folds")
    best = max(SETTINGS, key=lambda name: folds[name]["f1"])
    return {
        "shipped": with_seeds("shipped", RECIPE.prior_correction, all_patients=False),
        "paper": with_seeds("paper", 0, all_patients=True),
        "best_on_ds1": with_seeds(best, folds[best]["correction"], all_patients=True),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", az.InputWarning)
    tests = {each.__name__: each for each in (clsm_folds, clsm_seeds)}
    for name in sys.argv[1:] or tests:
        store(name, {"hardware": hardware()} | tests[name]())
