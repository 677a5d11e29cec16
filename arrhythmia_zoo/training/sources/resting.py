"""Examples for ecgnet: PTB-XL's ECGs, with the leads and the noise of other devices. A target below 0 is unknown."""

from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from keras import ops
from sklearn.metrics import precision_recall_curve

from arrhythmia_zoo.augment.noise import log_uniform
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.ptbxl import read_statements
from arrhythmia_zoo.datasets.splits import home_of
from arrhythmia_zoo.datasets.tracks import read_noise
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.limb_leads import FROM_I_AND_II
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.io.twelve_leads import standard_leads
from arrhythmia_zoo.models.ecgnet import build_filter
from arrhythmia_zoo.statements import RHYTHM_CODES, SCP_CODES, STATEMENTS, TWELVE_LEADS
from arrhythmia_zoo.training.job import Job, Source

_FS_HZ, _LENGTH = 100, 944
_INDEPENDENT = [0, 1, 6, 7, 8, 9, 10, 11]
_TO_TWELVE = np.block([[FROM_I_AND_II.T, np.zeros((2, 6))], [np.zeros((6, 6)), np.eye(6)]]).astype(np.float32)
# The leads that an example keeps. "some" is a random subset, and "unnamed" any one lead in the place of II.
_LEADS = {
    " ".join(TWELVE_LEADS): 0.47,
    "I": 0.19,
    "II": 0.05,
    "I II III aVR aVL aVF": 0.06,
    "II V1": 0.06,
    "II V5": 0.02,
    "I II V1 V2 V3 V4 V5 V6": 0.02,
    "some": 0.09,
    "unnamed": 0.04,
}
_NEEDS_A_NAMED_LEAD = [
    code not in RHYTHM_CODES and (code not in STATEMENTS or bool(STATEMENTS[code].needs)) for code in SCP_CODES
]
_SCARCE, _LEAST_POSITIVES = ("PAC", "PVC", "AFIB", "AFLT", "SVTAC", "PSVT", "BIGU", "TRIGU", "SVARR"), 8
# What `interpret` states counts for more in the loss.
_WEIGHTS = np.array([2.0 if code in _SCARCE else 1.0 for code in SCP_CODES], np.float32)


def statement_loss(target: tf.Tensor, predicted: tf.Tensor) -> tf.Tensor:
    return ops.where(target < 0, 0.0, ops.binary_crossentropy(ops.relu(target), predicted)) * _WEIGHTS


def resting_ecgs(job: Job) -> Source:
    (signals, targets), (others, truth) = _read(job.records, hints=True), _read(job.validation)
    signals, noise = _filtered(signals), _noise()
    held_out = Examples.of({"signal": _filtered(others) @ _TO_TWELVE}, truth)

    def epoch(rng: np.random.Generator, progress: float) -> Examples:
        rows = rng.permutation(len(signals))[: job.schedule.per_class]
        x, y = np.empty((len(rows), _LENGTH, len(TWELVE_LEADS)), np.float32), targets[rows]
        for k, kind in enumerate(rng.choice(list(_LEADS), len(rows), p=list(_LEADS.values()))):
            x[k] = _varied(signals[rows[k]], kind, noise, rng)
            y[k, _NEEDS_A_NAMED_LEAD] -= 2 * (kind == "unnamed")
        return Examples.of({"signal": x}, y)

    return Source(epoch, held_out)


def thresholds(model: keras.Model, job: Job) -> dict[str, Any]:
    """For each statement, the probability that gives the best F1 on the validation records: with many leads, and few.

    The F1 is smoothed over neighbouring thresholds. A code that is too rare for all this gets 0.5.
    """
    signals, targets = _read(job.validation)
    sets: dict[str, list[tuple[str, ...]]] = {
        "many_leads": [TWELVE_LEADS],
        "few_leads": [("I",), ("II",), ("II", "V1")],
    }
    found: dict[str, dict[str, float]] = {}
    for name, choices in sets.items():
        inputs = (signals @ (_TO_TWELVE * np.isin(TWELVE_LEADS, leads)).astype(np.float32) for leads in choices)
        predicted = np.stack([model.predict(x, batch_size=128, verbose=0) for x in inputs])
        found[name] = {}
        for code, statement in STATEMENTS.items():
            k, shown = SCP_CODES.index(code), [statement.shows_in(leads) for leads in choices]
            is_known = targets[:, k].sum() >= _LEAST_POSITIVES and any(shown)
            found[name][code] = (
                _best_threshold(np.tile(targets[:, k], sum(shown)), predicted[shown, :, k].ravel()) if is_known else 0.5
            )
    return {"thresholds": found}


def _best_threshold(truth: np.ndarray, predicted: np.ndarray) -> float:
    ppv, se, cuts = precision_recall_curve(truth, predicted)
    grid = np.arange(0.05, 0.851, 0.01)
    f1 = (2 * ppv * se / (ppv + se + 1e-9))[np.searchsorted(cuts, grid)]
    return round(float(grid[5 + np.convolve(f1, np.hanning(11), "valid").argmax()]), 2)


def _read(records: list[Path], hints: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The eight independent leads in mV, and the statements. One that is only hinted at counts for half."""
    signals, targets = np.empty((len(records), 10 * _FS_HZ, len(_INDEPENDENT)), np.float32), []
    for signal, record in zip(signals, records, strict=True):
        if home_of(record).name != "ptbxl":
            raise InputError(
                f"ecgnet learns from PTB-XL, which {record} is not in. For your own labels use `finetune`."
            )
        leads, said = standard_leads(recording := read(record)), read_statements(home_of(record))[record.name]
        signal[:] = leads.arrange(recording.samples(list(leads.channels.values())))[:, _INDEPENDENT]
        targets.append([max(code in said.codes, 0.5 * hints * (code in said.hinted)) for code in SCP_CODES])
    return signals, np.array(targets, np.float32)


def _filtered(signals: np.ndarray) -> np.ndarray:
    """The filter is linear, so it runs once here and not in every step."""
    return build_filter(signals.shape[2]).predict(signals, batch_size=128, verbose=0)


def _noise() -> np.ndarray:
    """nstdb's wander, motion and muscle noise end to end, with a standard deviation of 1 before the filter."""
    parts = [read_noise(name, "train", _FS_HZ) for name in ("bw", "em", "ma", "ma")]
    return (
        _filtered(np.stack([part / part.std(axis=0) for part in parts]).astype(np.float32)).transpose(0, 2, 1).ravel()
    )


def _varied(signal: np.ndarray, kind: str, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Slightly stretched, and as slightly other electrodes would see it, through another amplifier."""
    stretch = rng.uniform(0.96, 1.04)
    at = rng.uniform(0, len(signal) - 1.01 - stretch * (_LENGTH - 1)) + stretch * np.arange(_LENGTH)
    whole, part = at.astype(int), (at % 1).astype(np.float32)[:, None]
    before, first, second, after = (signal.take(whole + k, axis=0, mode="clip") for k in (-1, 0, 1, 2))
    x = first + part * (second - first) + part * (1 - part) * (first + second - before - after) / 4  # keeps the peaks
    mixing = np.diag(np.exp(rng.normal(0, 0.07, len(_INDEPENDENT)))) + rng.normal(0, 0.02, (len(_INDEPENDENT),) * 2)
    gain = log_uniform(rng, 0.4, 2.5) if rng.random() < (0.04 if kind.count(" ") > 5 else 0.15) else 1
    x = x @ (gain * mixing).astype(np.float32)
    if rng.random() < 0.3:
        bursts = np.repeat(rng.random(8) < rng.choice([0.3, 1]), _LENGTH // 8)[:, None]
        sources = noise.take(rng.integers(len(noise), size=3) + np.arange(_LENGTH)[:, None], mode="wrap") * bursts
        x += sources @ rng.normal(0, gain * log_uniform(rng, 0.005, 0.08), (3, len(_INDEPENDENT))).astype(np.float32)
    if rng.random() < 0.1:  # missing samples
        x[(start := rng.integers(_LENGTH)) : start + int(log_uniform(rng, 1, 200))] = 0
    return x @ _to_leads(kind, rng)


def _to_leads(kind: str, rng: np.random.Generator) -> np.ndarray:
    """From the eight independent leads to the twelve columns."""
    if kind == "unnamed":
        matrix = np.zeros_like(_TO_TWELVE)
        matrix[:, 1] = _TO_TWELVE[:, rng.integers(len(TWELVE_LEADS))] * rng.choice([-1, 1])
        return matrix
    kept = rng.permutation(TWELVE_LEADS)[: int(log_uniform(rng, 1, 12))] if kind == "some" else kind.split()
    sign = -1 if kind == "I" and rng.random() < 0.04 else 1  # a watch on the other wrist
    return _TO_TWELVE * np.array([sign * (name in kept) for name in TWELVE_LEADS], np.float32)
