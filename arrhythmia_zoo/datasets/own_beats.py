"""A user's patients and their labelled beats: from WFDB annotations, corrected beat files or reviews."""

import math
import os
import warnings
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from arrhythmia_zoo.analysis.corrections import read_beats
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.cohort.plan import find_recordings, output_names
from arrhythmia_zoo.datasets.catalogue import DATABASES
from arrhythmia_zoo.datasets.splits import find_records, record_id
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.io.annotations import Annotations, read_annotations
from arrhythmia_zoo.io.beat_file.edits import place_rows
from arrhythmia_zoo.io.beat_file.read import read_beat_file
from arrhythmia_zoo.io.beat_file.sheet import read_sheet
from arrhythmia_zoo.io.contents import is_folder
from arrhythmia_zoo.io.leads import Lead
from arrhythmia_zoo.io.paths import annotation_path, input_name, wfdb_record
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.labels import AAMI, BEAT_SYMBOLS, UNLABELLED, LabelScheme, scheme_of_symbols
from arrhythmia_zoo.preprocessing.spans import overlaps
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.review.digests import file_digest
from arrhythmia_zoo.review.shelf import Shelf
from arrhythmia_zoo.review.state import Review

_OPENING_MINUTES = 5
_BEAT_SUFFIXES = (".csv", ".xlsx", ".json")
_HELD_OUT_SHARE, _LEAST_KEPT_SHARE, _SOME_BEATS = 0.2, 0.25, 10


@dataclass(frozen=True)
class Patient:
    """``recording`` ends where the labels that count do. ``source`` says what kind of file those came from."""

    recording: Recording
    beats: Annotations
    source: str

    @property
    def name(self) -> str:
        return record_id(self.recording.path or Path(self.recording.name))

    def counts(self, scheme: LabelScheme) -> np.ndarray:
        return np.bincount(scheme.encode(self.beats.symbol) + 1, minlength=len(scheme.names) + 1)[1:]


@dataclass(frozen=True)
class LabelReader:
    """How labels are read. The attributes after ``scheme`` are the arguments of `finetune`."""

    scheme: LabelScheme
    minutes: float | None = None
    annotator: str = "atr"
    fs: float | None = None
    lead: Lead = None

    def patients(self, records: Any, beats: Beats | str | os.PathLike[str] | None = None) -> list[Patient]:
        """Of one recording, a folder, a list of paths, or a set such as ``"mitdb:106,119"``."""
        if self.minutes is not None and not self.minutes > 0:
            raise InputError(f"`minutes` must be above 0, not {self.minutes!r}.")
        if (paths := _several(records)) is not None:
            return self._of_several(paths, beats)
        recording = read(records, self.fs)
        patient = self._stored(recording, _OPENING_MINUTES) if beats is None else self._corrected(recording, beats)
        if patient is None:
            path = annotation_path(recording.path, self.annotator) if recording.path else "annotation file"
            raise InputError(
                f"{recording.name} has no beat labels: there is no {path}, and no review. Fine-tuning learns from "
                "labels, so give corrected beats with --beats-file, or name a WFDB annotation file with --annotator."
            )
        return [patient]

    def _of_several(self, paths: list[Path], beats: Beats | str | os.PathLike[str] | None) -> list[Patient]:
        if isinstance(beats, Beats) or (beats is not None and not os.path.isdir(os.path.expanduser(beats))):
            raise InputError("For several recordings, give --beats-file a folder with a beat file named after each.")
        beside = {path: _beat_file(path, path.parent, input_name(path)) for path in paths}
        paths, patients, lacking = [path for path in paths if path not in beside.values()], [], []
        for path, name in zip(paths, output_names(paths), strict=True):
            patient = None
            if beats is not None:
                if file := _beat_file(path, Path(os.path.expanduser(beats)), name, f".{self.annotator}"):
                    patient = self._corrected(read(path, self.fs), file)
            elif beside[path] or annotation_path(path, self.annotator).is_file() or _is_recording(path, self.fs):
                patient = self._stored(read(path, self.fs), math.inf)
            if patient and patient.counts(self.scheme).any():
                patients.append(patient)
            else:
                lacking.append(name)
        remedy = f"Each needs a .{self.annotator} file, a beat file of its name, or a review."
        if not patients:
            raise InputError(f"No recording has beat labels of {', '.join(self.scheme.names)}. {remedy}")
        if lacking:
            names = ", ".join(lacking[:10]) + ", ..." * (len(lacking) > 10)
            warnings.warn(f"Left out, for lack of beat labels: {names}. {remedy}", InputWarning, stacklevel=4)
        return patients

    def _stored(self, recording: Recording, annotated_minutes: float) -> Patient | None:
        """The annotations, unless a review began from them. Without any, the later of a review and a beat file."""
        path, shelf = recording.path, Shelf(recording)
        reviews = [each for each in shelf.reviews() if each.is_ours and each.is_touched]
        if path and (annotations := annotation_path(path, self.annotator)).is_file():
            if not (reviews := [each for each in reviews if each.about.source == file_digest(annotations)]):
                beats = read_annotations(path, self.annotator, recording.fs_hz).beats()
                return self._opening(recording, beats, "annotation file", annotated_minutes)
        elif path and (file := _beat_file(path, path.parent, input_name(path))):
            reviews = [each for each in reviews if each.changed.timestamp() > file.stat().st_mtime]
            if not reviews:
                return self._corrected(recording, file)
        if not reviews:
            return None
        with closing(Review(shelf.reopen(reviews[0].files), recording)) as review:
            return replace(self._corrected(recording, review.now.beats), source="review")

    def _corrected(self, recording: Recording, given: Beats | str | os.PathLike[str]) -> Patient:
        """A label that the scheme lacks becomes its first of the same AAMI class."""
        beats = given if isinstance(given, Beats) else read_beats(given, recording, lead=self.lead, find_missing=False)
        if not math.isclose(beats.fs_hz, recording.fs_hz, rel_tol=1e-6) or (beats.sample >= recording.n_samples).any():
            raise InputError(
                f"The beats are of {beats.duration_s:g} s at {beats.fs_hz:g} Hz, but {recording.name} has "
                f"{recording.duration_s:g} s at {recording.fs_hz:g} Hz. Give the recording that was classified."
            )
        own = np.array(beats.scheme.to_symbols(beats.label), str)
        own = own if isinstance(given, Beats) else _as_written(Path(os.path.expanduser(given)), beats, own)
        nearest = {label.aami: label.symbols[0] for label in reversed(self.scheme.labels)}
        symbol = np.where(self.scheme.encode(own) == UNLABELLED, [nearest.get(name, "") for name in beats.aami], own)
        # Such a Q says that the signal is noise, not that the beat is paced. It stays only as its neighbours' context.
        symbol[(beats.aami == "Q") & overlaps(beats.unreadable_s, beats.time_s, beats.time_s)] = ""
        labels = Annotations(beats.sample, symbol, np.full(len(beats), ""), np.zeros(len(beats)))
        return self._opening(recording, labels, "beat file", math.inf)

    def _opening(self, recording: Recording, beats: Annotations, source: str, usual_minutes: float) -> Patient:
        """Nothing later is read, not even as context."""
        end = int(min((self.minutes or usual_minutes) * 60 * recording.fs_hz, recording.n_samples))
        return Patient(replace(recording, n_samples=end), beats.select(beats.sample < end), source)


def chosen_scheme(labels: Sequence[str] | str | None, own: LabelScheme) -> LabelScheme:
    """The classes that `finetune` is asked for, as a list of WFDB symbols or as ``"N,L,R,V"``."""
    names = own.names if labels is None else labels.replace(",", " ").split() if isinstance(labels, str) else labels
    if (names := tuple(map(str, names))) == own.names:
        return own
    if unknown := [name for name in names if name not in BEAT_SYMBOLS]:
        symbols = " ".join("".join(label.symbols for label in AAMI.labels))
        raise InputError(f"{unknown[0]!r} is no WFDB symbol of a beat. Give labels such as N,L,R,V, from {symbols}")
    if len(set(names)) < max(len(names), 2):
        raise InputError(f"The labels are {', '.join(names) or 'empty'}. Give two or more, and each only once.")
    if "N" not in (scheme := scheme_of_symbols(names)).to_aami(names):
        raise InputError("Every beat gets one of the labels, so add one for the ordinary beats, such as N.")
    return scheme


def hold_out(counts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Which patients, given their beats of each class: about a fifth, and if possible one for every class."""
    has, order, held = counts >= _SOME_BEATS, rng.permutation(len(counts)), np.zeros(len(counts), bool)

    def add_one(among: np.ndarray) -> None:
        for patient in order[(among & ~held)[order]]:
            kept = counts[~held].sum(axis=0) - counts[patient]
            if held.sum() < len(held) // 2 and (kept >= _LEAST_KEPT_SHARE * counts.sum(axis=0)).all():
                held[patient] = True
                return

    for column in np.argsort(has.sum(axis=0), kind="stable"):
        if not has[held, column].any():
            add_one(has[:, column])
    for _ in range(max(round(_HELD_OUT_SHARE * len(held)), 1) - held.sum()):
        add_one(~held)
    return held


def _several(records: Any) -> list[Path] | None:
    """None for one recording."""
    if isinstance(records, str | os.PathLike) and not is_folder(Path(os.path.expanduser(records))):
        is_set = str(records).partition(":")[0] in DATABASES and not wfdb_record(Path(records))
        return find_records(str(records)) if is_set else None
    listed = [records] if isinstance(records, str | os.PathLike) else records
    if not (isinstance(listed, list | tuple) and all(isinstance(each, str | os.PathLike) for each in listed)):
        return None
    return [wfdb_record(path) or path for path in find_recordings(Path(os.path.expanduser(each)) for each in listed)]


def _beat_file(recording: Path, folder: Path, name: str, *suffixes: str) -> Path | None:
    """The latest in ``folder`` that has this name, as ``night.csv`` or ``night.beats.csv`` has for ``night.edf``."""
    paths = (folder / f"{name}{infix}{suffix}" for infix in ("", ".beats") for suffix in (*_BEAT_SUFFIXES, *suffixes))
    found = [path for path in paths if path.is_file() and not (recording.is_file() and path.samefile(recording))]
    return max((path for path in found if not _is_signal(path)), key=os.path.getmtime, default=None)


def _is_recording(path: Path, fs: float | None) -> bool:
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        return bool(read(path, fs))
    return False


def _is_signal(path: Path) -> bool:
    """A beat file that is damaged is none, so that it is reported."""
    with suppress(InputError):
        return path.suffix in (".csv", ".xlsx") and read_sheet(path, "label") is None
    return False


def _as_written(path: Path, beats: Beats, symbol: np.ndarray) -> np.ndarray:
    """`read_beats` takes an L for N, if the model that wrote the file has no L. Here it is wanted as it stands."""
    stored = read_beat_file(path, beats.fs_hz)
    placed = place_rows(stored, beats.fs_hz, beats.duration_s)
    written = stored.as_written[placed.row][np.searchsorted(placed.sample, beats.sample)]
    is_finer = np.isin(written, list(BEAT_SYMBOLS)) & (np.char.upper(written) != np.char.upper(beats.label))
    return np.where(is_finer, written, symbol).astype("U1")
