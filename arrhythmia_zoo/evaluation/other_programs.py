"""The beats of any other program: a folder of its tables or annotation files, or a function."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.evaluation.evaluate import RecordScore, reference_beats
from arrhythmia_zoo.evaluation.metrics import confusion
from arrhythmia_zoo.evaluation.rates import check_counted_rate
from arrhythmia_zoo.io.beat_file.read import read_beat_file
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.labels import AAMI, UNLABELLED
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.zoo.folder import MANIFEST
from arrhythmia_zoo.zoo.presets import PRESETS

_NO_BEAT_FILES = (".hea", ".dat", ".mat", ".edf", ".xws", ".html", ".png", ".review", ".npy")


@dataclass(frozen=True)
class Program:
    """``beats`` gives a record's samples and AAMI classes."""

    name: str
    beats: Callable[[Path, Recording], tuple[np.ndarray, np.ndarray]]

    def score(self, record: Path) -> RecordScore:
        reference = reference_beats(record, recording := read(record))
        sample, aami = self.beats(record, recording)
        check_counted_rate(sample, reference.sample, recording.fs_hz, self.name, record.name)
        if len(sample) and not 0 <= sample.min() <= sample.max() < recording.n_samples + recording.fs_hz:
            raise InputError(
                f"{self.name} puts beats of {record.name} outside its {recording.n_samples:,} samples. "
                f"Count samples from 0, at the record's own {recording.fs_hz:g} Hz."
            )
        truth = np.array(AAMI.names)[AAMI.encode(reference.symbol)]
        matrix = confusion(reference.sample, truth, sample, aami, recording.fs_hz)
        return RecordScore(matrix, recording.duration_s / 3600, np.empty(0), np.empty(0, bool))


def as_program(model: Any) -> Program | None:
    """None for one of our own models: a name, or a folder with a ``model.json``."""
    if callable(model) and not hasattr(model, "layers"):
        name = getattr(model, "__name__", type(model).__name__)
        return Program(name, lambda record, recording: _from_table(model(recording), name, recording.fs_hz))
    if not isinstance(model, str | os.PathLike) or (isinstance(model, str) and model in PRESETS):
        return None
    folder = Path(model).expanduser()
    if not folder.is_dir() or any(next(folder.glob(each), None) for each in (MANIFEST, "*.keras", "*.npz", "*.tflite")):
        return None
    return Program(folder.resolve().name, lambda record, recording: _from_folder(folder, record, recording))


def _from_folder(folder: Path, record: Path, recording: Recording) -> tuple[np.ndarray, np.ndarray]:
    files = sorted(
        path
        for path in folder.iterdir()
        if path.stem == record.name and path.suffix.lower() not in _NO_BEAT_FILES and path.is_file()
        if not (path.suffix == ".atr" and folder.samefile(record.parent))
    )
    files = [path for path in files if path.suffix.lower() == ".csv"] or files
    if not files:
        raise InputError(
            f"{folder} is no model folder, and has no beats of record {record.name}. Add {record.name}.csv with the "
            "columns sample and label, empty if no beat was found, or leave the record out of --on."
        )
    if len(files) > 1:
        raise InputError(f"{folder} has both {files[0].name} and {files[1].name}. Keep one file for each record.")
    stored = read_beat_file(files[0], recording.fs_hz)
    counted = stored.sample * recording.fs_hz / (stored.facts.fs_hz or recording.fs_hz)
    sample = np.where(np.isnan(counted), stored.time_s * recording.fs_hz, counted)
    return np.rint(sample).astype(np.int64), stored.scheme.to_aami(stored.label)


def _from_table(table: Any, name: str, fs_hz: float) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(table, Beats):
        return np.rint(table.sample * fs_hz / table.fs_hz).astype(np.int64), table.aami
    try:
        sample, symbols = np.asarray(table["sample"], float), np.asarray(table["label"], str)
        symbols = np.broadcast_to(symbols, len(sample))
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise InputError(
            f"{name} must return a table with the columns sample and label, a row for each beat."
        ) from error
    if (unknown := (classes := AAMI.encode(symbols)) == UNLABELLED).any():
        problem = f"{name} gave the label {str(symbols[unknown][0])!r}."
        raise InputError(f"{problem} Give N, S, V, F or Q, or a beat's WFDB symbol.")
    if not np.isfinite(sample).all() or (sample % 1).any():
        raise InputError(f"{name} gave a sample that is no whole number. Give sample numbers, not seconds.")
    return sample.astype(np.int64), np.array(AAMI.names)[classes]
