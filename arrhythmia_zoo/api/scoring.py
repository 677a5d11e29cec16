"""Scoring a model on a set of records: its beats, its episodes, or its verdicts on strips."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from arrhythmia_zoo.analysis.interpretation import interpret, is_scp
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.datasets.label_table import labelled_files
from arrhythmia_zoo.datasets.patch_strips import find_patch_strips, read_patch_strip
from arrhythmia_zoo.datasets.rhythm_labels import all_in_af, labels_every_beat, read_alarm, strip_labels
from arrhythmia_zoo.datasets.splits import find_records, record_id
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.evaluation.alarms import score_alarm, summarise_alarms
from arrhythmia_zoo.evaluation.comparison import Comparison
from arrhythmia_zoo.evaluation.episodes import RhythmReference, score_episodes, summarise_episodes
from arrhythmia_zoo.evaluation.evaluate import reference_beats, score_classifier, score_detector, summarise
from arrhythmia_zoo.evaluation.other_programs import as_program
from arrhythmia_zoo.evaluation.patches import FS_HZ, PatchScore, called_classes, summarise_patches
from arrhythmia_zoo.evaluation.recordings import score_recordings
from arrhythmia_zoo.evaluation.results import (
    AlarmEvaluation,
    BeatEvaluation,
    EpisodeEvaluation,
    Evaluation,
    PatchEvaluation,
    RecordingEvaluation,
    StripEvaluation,
)
from arrhythmia_zoo.evaluation.strips import score_strip, summarise_strips
from arrhythmia_zoo.inference.classify import classify
from arrhythmia_zoo.inference.pipelines.choice import open_classifier
from arrhythmia_zoo.inference.pipelines.detectors import PAN_TOMPKINS
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.io.leads import Lead
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.statements import STATEMENTS
from arrhythmia_zoo.zoo.folder import ModelFolder, open_model
from arrhythmia_zoo.zoo.presets import DEFAULT_MODEL

if TYPE_CHECKING:
    from arrhythmia_zoo.evaluation import ec57

PathLike = str | os.PathLike[str]
_Item = TypeVar("_Item")
Scored = PathLike | Callable[[Recording], Any]


def evaluate(
    model: Scored,
    on: PathLike,
    *,
    beats: str | None = None,
    detector: PathLike | None = None,
    second_step: PathLike | None = None,
    lead: Lead = None,
    rhythms: bool = False,
) -> Evaluation:
    """Score a model, ours or anyone's, against the reference labels of whole records.

    Parameters
    ----------
    model
        A name or a model folder. Or another program's beats: a folder with ``<record>.csv`` or an annotation file
        for each record, or a function from a `Recording` to a table. A table has the columns sample and label.
    on
        ``"mitdb:ds2"``, ``"mitdb:100,232"``, ``"cinc2017:test"``, a database, a folder of WFDB records, or one record.
        For a model that labels whole recordings: ``"ptbxl:test"``, or a table of files and labels.
    beats
        ``"reference"`` classifies at the annotators' positions, and is the default. ``"detected"`` is end to end.
    detector, second_step, lead
        As for `classify`. A detector implies ``beats="detected"``.
    rhythms
        Score episodes, runs and pauses in place of beats; or strips with one label each; or the twelve classes of
        ``"irhythm"``; or alarms. Always end to end.

    Returns
    -------
    Figures in percent, with ``to_dataframe()`` and ``plot()``.

    >>> az.evaluate("ectopynet", on="mitdb:ds2").to_dataframe().loc["V", "f1"]
    """
    if beats not in (None, "reference", "detected"):
        raise InputError(f"`beats` is 'reference' or 'detected', not {beats!r}.")
    if beats == "reference" and rhythms:
        raise InputError("Rhythms are scored end to end. Leave out --beats reference.")
    options = {"detector": detector, "second_step": second_step, "lead": lead}
    if program := as_program(model):
        if rhythms or beats == "reference" or any(each is not None for each in options.values()):
            raise InputError(f"The beats of {program.name} are scored as they are, end to end. Give only --on.")
        records = _annotated(os.fspath(on))
        scores = {record_id(record): program.score(record) for record in _with_progress(records)}
        return BeatEvaluation(
            _heading(None, os.fspath(on), True, records, []) | {"model": program.name} | summarise(scores)
        )
    folder = None if isinstance(model, str) and model == PAN_TOMPKINS else open_model(cast(PathLike, model))
    if folder and folder.preset.statements:
        if beats or detector or second_step:
            raise InputError(f"{folder.name} labels whole recordings, not beats. Give only --on and --lead.")
        return _evaluate_recordings(folder, on, lead)
    if rhythms:
        return _evaluate_rhythms(folder, os.fspath(on), options)
    detected = beats == "detected" or (beats is None and detector is not None)
    return _evaluate_beats(folder, os.fspath(on), detected, options)


def compare(
    models: Sequence[Scored] | Mapping[str, Scored], on: PathLike, *, beats: str = "detected", lead: Lead = None
) -> Evaluation:
    """Score several models on the same records, with a paired bootstrap interval for each difference in F1.

    ``models`` are as for `evaluate`. A dictionary gives them names. They run end to end, unless ``beats="reference"``.

    >>> az.compare(["ectopynet", "resnet31", "their_tables/"], on="mitdb:ds2").plot()
    """
    if isinstance(models, str | os.PathLike) or callable(models) or len(models) < 2:
        raise InputError("Give a list of two or more models to compare. For one, use `evaluate`.")
    named = list(models.items()) if isinstance(models, Mapping) else [("", model) for model in models]
    for _, model in named:  # a wrong name is refused before the work
        if not as_program(model) and model != PAN_TOMPKINS and open_model(cast(PathLike, model)).preset.statements:
            raise InputError(f"{model} labels no beats, so it cannot be compared here. Use `evaluate` for it.")
    results: dict[str, Evaluation] = {}
    for given, model in named:
        result = evaluate(model, on, beats=beats, lead=None if as_program(model) else lead)
        name = str(given or result["model"])
        results[f"{name} ({len(results) + 1})" if name in results else name] = result
    return Comparison.of(results)


def score(record: PathLike, test: PathLike, reference: str = "atr", from_s: float = 300.0) -> "ec57.Comparison":
    """Score the WFDB annotation file ``test`` against a record's own labels, as PhysioNet's bxb does (AAMI EC57).

    >>> az.score("mitdb/100", "out/100.zoo").veb.se
    """
    from arrhythmia_zoo.evaluation import ec57  # wfdb is slow to import

    return ec57.score(record, test, reference, from_s)


def _evaluate_recordings(folder: ModelFolder, on: Any, lead: Lead) -> Evaluation:
    labels, files = folder.preset.statements, labelled_files(on, folder.preset.statements)
    if unknown := sorted({label for each in files for label in each.labels}.difference(labels)):
        raise InputError(f"{folder.name} has no label {unknown[0]!r}. Its labels are: {', '.join(labels)}.")
    readings = []
    for each in _with_progress(files):
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            reading = interpret(each.path, each.fs_hz, lead, folder)
        readings.append((list(reading.probabilities.values()), reading.statements))
    truth = np.array([[label in each.labels for label in labels] for each in files])
    stated = np.array([[label in statements for label in labels] for _, statements in readings])
    scores = score_recordings(
        labels, truth, np.array([p for p, _ in readings]), stated, list(STATEMENTS) * is_scp(folder)
    )
    records = {
        record_id(each.path): {"true": sorted(each.labels), "stated": statements}
        for each, (_, statements) in zip(files, readings, strict=True)
    }
    name = os.fspath(on) if isinstance(on, str | os.PathLike) else "the table"
    heading = _heading(folder, name, True, [each.path for each in files], [folder])
    return RecordingEvaluation(heading | scores | {"records": records})


def _annotated(on: str) -> list[Path]:
    if find_patch_strips(on):
        raise InputError(f"The strips of {on} have labels of rhythms, and none of beats. Score a model with --rhythms.")
    everything = find_records(on)
    records = list(filter(_has_annotations, everything))
    if not records:
        raise InputError(
            f"No record of {on} has an .atr file to score against. Add the reference labels, or use --rhythms if the "
            "records have one label each."
        )
    _warn_left_out(len(everything) - len(records), "without an .atr file")
    return records


def _evaluate_beats(folder: ModelFolder | None, on: str, detected: bool, options: dict[str, Any]) -> Evaluation:
    records = _annotated(on)
    labelled = bool(folder and folder.preset.scheme)
    heading = _heading(folder, on, detected or not labelled, records, [folder] if folder else [])
    scores = {}
    for record in _with_progress(records):
        if folder and labelled:
            scores[record_id(record)] = score_classifier(folder, record, detected, **options)
        else:
            recording = read(record)
            reference = reference_beats(record, recording)
            scores[record_id(record)] = score_detector(folder or PAN_TOMPKINS, recording, reference, options["lead"])
    return BeatEvaluation(heading | summarise(scores, labelled))


def _evaluate_rhythms(folder: ModelFolder | None, on: str, options: dict[str, Any]) -> Evaluation:
    if folder is None:
        raise _finds_no_episodes(PAN_TOMPKINS)
    if not folder.preset.scheme:
        raise InputError(f"{folder.name} does not look for episodes on its own. Score {DEFAULT_MODEL} for those.")
    if strips := find_patch_strips(on):
        return _evaluate_patches(folder, on, strips, options)
    records = find_records(on)
    labels = strip_labels(records[0].parent)
    if labels is not None:
        if not (listed := [record for record in records if record.name in labels]):
            raise InputError(f"The list of labels in {records[0].parent} names no record of {on}. Add their lines.")
        _warn_left_out(len(records) - len(listed), "that the list of labels lacks")
        records = listed
    alarms = {record: alarm for record in records if (alarm := read_alarm(record))} if read_alarm(records[0]) else {}
    records, networks = list(alarms or records), open_classifier(folder, options["detector"]).networks
    scores: dict[str, Any] = {}
    refused: dict[Path, InputError] = {}
    for record in _with_progress(records):
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):  # noise is what is being scored
                beats = classify(record, model=folder, **options)
        except InputError as error:
            refused[record], beats = error, None
        if beats is not None and not beats.looked_for:
            raise _finds_no_episodes(beats.model)
        if alarms:
            scores[record_id(record)] = score_alarm(beats, alarms[record])
        elif labels is not None:
            scores[record_id(record)] = score_strip(beats, labels[record.name])
        elif beats is not None:
            scores[record_id(record)] = score_episodes(beats, rhythm_reference(record, beats))
    if len(refused) == len(records):  # then the options are at fault, or the signals are missing
        raise refused[records[0]]
    if refused:
        fate = "confirm no alarm" if alarms else "are left out" if labels is None else "count as noisy"
        first = next(iter(refused.values()))
        warnings.warn(f"{len(refused)} records were refused, and {fate}. The first: {first}", InputWarning, 3)
    heading = _heading(folder, on, True, records, networks) | {"refused": list(map(record_id, refused))}
    if alarms:
        return AlarmEvaluation(heading | summarise_alarms(scores))
    if labels is None:
        return EpisodeEvaluation(heading | summarise_episodes(scores))
    return StripEvaluation(heading | summarise_strips(scores))


def _evaluate_patches(folder: ModelFolder, on: str, stems: list[Path], options: dict[str, Any]) -> Evaluation:
    strips, scores = {record_id(stem): read_patch_strip(stem) for stem in stems}, {}
    for name, strip in _with_progress(list(strips.items())):
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            beats = classify(strip.signal, FS_HZ, model=folder, **options)
        if not beats.looked_for:
            raise _finds_no_episodes(beats.model)
        scores[name] = PatchScore(strip.committee, called_classes(beats), strip.cardiologists)
    networks = open_classifier(folder, options["detector"]).networks
    return PatchEvaluation(_heading(folder, on, True, stems, networks) | summarise_patches(scores))


def rhythm_reference(record: Path, beats: Beats) -> RhythmReference:
    if _has_annotations(record):
        marks = read_annotations(record, "atr"), beats.fs_hz, beats.duration_s
        reference = RhythmReference.from_annotations(*marks)
        return reference.with_patterns(*marks) if labels_every_beat(record) else reference
    af = all_in_af(record)
    return RhythmReference() if af is None else RhythmReference.throughout(af, beats.duration_s)


def _heading(
    folder: ModelFolder | None, on: str, detected: bool, records: list[Path], networks: list[ModelFolder]
) -> dict[str, Any]:
    name = folder.name if folder else PAN_TOMPKINS
    trained = {record for network in networks for record in network.manifest["training"]["records"]}
    if seen := sorted(trained.intersection(map(record_id, records))):
        message = f"{name} was trained on {len(seen)} of these {len(records)} records, so these figures flatter it."
        warnings.warn(message, InputWarning, stacklevel=4)
    return {"model": name, "on": on, "beats": "detected" if detected else "reference", "trained_on": seen}


def _has_annotations(record: Path) -> bool:
    return record.with_name(f"{record.name}.atr").is_file()


def _warn_left_out(count: int, why: str) -> None:
    if count:
        warnings.warn(f"Left out {count} records {why}.", InputWarning, stacklevel=4)


def _finds_no_episodes(name: str) -> InputError:
    return InputError(
        f"{name} does not look for episodes, so it has no rhythms to score. "
        f"Leave out --rhythms to score its beats, or use the shipped {DEFAULT_MODEL} with its own detector."
    )


def _with_progress(records: list[_Item]) -> Iterator[_Item]:
    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    yield from track(records, "Scoring", console=console, transient=True, disable=not console.is_terminal)
