"""Whole annotated signals in memory, from which the default networks' examples are made afresh."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from scipy.io import loadmat

from arrhythmia_zoo.datasets.catalogue import database_folder
from arrhythmia_zoo.dsp.cleaning import fill_gaps, qrs_amplitude, resample
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.labels import AAMI, UNLABELLED

TRACK_HZ = 180.0
_NOISE_HZ = 360.0
# Training sees the first part of each noise record, and the noise test the rest.
_TRAINING_SHARE_OF_NOISE = 0.6


@dataclass(frozen=True)
class Track:
    """A record at ``TRACK_HZ``, each lead in units of its own beat height.

    Attributes
    ----------
    signal
        Shape (samples, leads).
    sample, target
        Each beat's position and AAMI class index, ``UNLABELLED`` where the class is not known.
    marked
        The first and last sample between which every beat is marked.
    flutter
        Spans of ventricular flutter, which hold no beats.
    """

    signal: np.ndarray
    sample: np.ndarray
    target: np.ndarray
    marked: tuple[float, float]
    flutter: np.ndarray


def read_tracks(records: Sequence[Path]) -> dict[Path, Track]:
    """The records that have ``.atr`` labels, or LUDB's marks on lead II."""
    return {record: _read_track(record, annotator) for record in records if (annotator := beat_annotator(record))}


def beat_annotator(record: Path) -> str | None:
    return next((name for name in ("atr", "ii") if Path(f"{record}.{name}").is_file()), None)


def _read_track(record: Path, annotator: str) -> Track:
    recording, marks = read(record), read_annotations(record, annotator)
    beats = marks.beats()
    if len(beats.sample) < 3:
        raise InputError(f"{record}.{annotator} marks fewer than three beats. Leave the record out.")
    leads = []
    for lead in recording.samples(range(len(recording.leads))).T:
        lead = resample(fill_gaps(lead), recording.fs_hz, TRACK_HZ)
        leads.append((lead - np.median(lead)) / qrs_amplitude(lead, TRACK_HZ))
    scale = TRACK_HZ / recording.fs_hz
    sample, target = beats.sample * scale, AAMI.encode(beats.symbol)
    if annotator == "ii":
        target[:] = _class_from_diagnoses(record)
    starts, ends = (marks.sample[marks.symbol == symbol] * scale for symbol in "[]")
    flutter = np.stack([starts, np.append(ends, np.inf)[np.searchsorted(ends, starts)]], axis=1)
    inside = sample < len(leads[0])
    marked = (sample[0] - 0.2 * TRACK_HZ, sample[-1] + 0.2 * TRACK_HZ)
    return Track(np.stack(leads, axis=1).astype(np.float32), sample[inside], target[inside], marked, flutter)


def _class_from_diagnoses(record: Path) -> int:
    """LUDB has diagnoses per record. They settle each beat's class only where there is no extrasystole."""
    text = " ".join(wfdb.rdheader(str(record)).comments).lower()
    if "extrasystole" in text or "wandering" in text:
        return UNLABELLED
    return AAMI.names.index("Q" if "ventricular pacing" in text else "N")


def read_noise(name: str, part: str, fs_hz: float) -> np.ndarray:
    """The ``"train"`` or ``"test"`` part of nstdb's ``bw``, ``em`` or ``ma``, shape (samples, 2)."""
    folder = database_folder("nstdb")
    converted = folder / f"{name.upper()}.mat"
    noise = loadmat(converted)[name.upper()] if converted.is_file() else read(folder / name).samples([0, 1])
    train, test = np.split(noise, [int(_TRAINING_SHARE_OF_NOISE * len(noise))])
    chosen = {"train": train, "test": test}[part].astype(np.float64)
    return np.stack([resample(lead - lead.mean(), _NOISE_HZ, fs_hz) for lead in chosen.T], axis=1)
