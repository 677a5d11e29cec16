"""Scoring a model on a set of records: its beats, its episodes, or its verdicts on strips."""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.datasets.rhythm_labels import all_in_af, labels_every_beat, read_alarm, strip_labels
from arrhythmia_zoo.datasets.splits import find_records, record_id
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.evaluation.alarms import score_alarm, summarise_alarms
from arrhythmia_zoo.evaluation.episodes import RhythmReference, score_episodes, summarise_episodes
from arrhythmia_zoo.evaluation.evaluate import reference_beats, score_classifier, score_detector, summarise
from arrhythmia_zoo.evaluation.results import (
    AlarmEvaluation,
    BeatEvaluation,
    EpisodeEvaluation,
    Evaluation,
    StripEvaluation,
)
from arrhythmia_zoo.evaluation.strips import score_strip, summarise_strips
from arrhythmia_zoo.inference.classify import classify
from arrhythmia_zoo.inference.pipelines.choice import open_classifier
from arrhythmia_zoo.inference.pipelines.detectors import PAN_TOMPKINS
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.io.leads import Lead
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.zoo.folder import ModelFolder, open_model
from arrhythmia_zoo.zoo.presets import DEFAULT_MODEL

PathLike = str | os.PathLike[str]


def evaluate(
    model: PathLike,
    on: PathLike,
    *,
    beats: str | None = None,
    detector: PathLike | None = None,
    second_step: PathLike | None = None,
    lead: Lead = None,
    rhythms: bool = False,
) -> Evaluation:
    """Score a classifier or a detector against the reference labels of whole records.

    Parameters
    ----------
    on
        ``"mitdb:ds2"``, ``"mitdb:100,232"``, ``"cinc2017:test"``, a database, a folder of WFDB records, or one record.
    beats
        ``"reference"`` classifies at the annotators' positions, and is the default. ``"detected"`` is end to end.
    detector, second_step, lead
        As for `classify`. A detector implies ``beats="detected"``.
    rhythms
        Score episodes, runs and pauses in place of beats; or strips with one label each; or alarms. Always end to end.

    Returns
    -------
    Figures in percent, with ``to_dataframe()`` and ``plot()``.

    >>> az.evaluate("ectopynet", on="mitdb:ds2").to_dataframe().loc["V", "f1"]
    """
    if beats not in (None, "reference", "detected"):
        raise InputError(f"`beats` is 'reference' or 'detected', not {beats!r}.")
    if beats == "reference" and rhythms:
        raise InputError("Rhythms are scored end to end. Leave out --beats reference.")
    folder = None if isinstance(model, str) and model == PAN_TOMPKINS else open_model(model)
    options = {"detector": detector, "second_step": second_step, "lead": lead}
    if rhythms:
        return _evaluate_rhythms(folder, os.fspath(on), options)
    detected = beats == "detected" or (beats is None and detector is not None)
    return _evaluate_beats(folder, os.fspath(on), detected, options)


def _evaluate_beats(folder: ModelFolder | None, on: str, detected: bool, options: dict[str, Any]) -> Evaluation:
    everything = find_records(on)
    records = list(filter(_has_annotations, everything))
    if not records:
        raise InputError(
            f"No record of {on} has an .atr file to score against. Add the reference labels, or use --rhythms if the "
            "records have one label each."
        )
    _warn_left_out(len(everything) - len(records), "without an .atr file")
    labelled = bool(folder and folder.preset.scheme)
    heading = _heading(folder, on, detected or not labelled, records, [folder] if folder else [])
    scores = {}
    for record in _with_progress(records):
        if folder and labelled:
            score = score_classifier(folder, record, detected, **options)
        else:
            recording = read(record)
            reference = reference_beats(record, recording)
            score = score_detector(folder or PAN_TOMPKINS, recording, reference, options["lead"])
        scores[record_id(record)] = score
    return BeatEvaluation(heading | summarise(scores, labelled))


def _evaluate_rhythms(folder: ModelFolder | None, on: str, options: dict[str, Any]) -> Evaluation:
    if folder is None:
        raise _finds_no_episodes(PAN_TOMPKINS)
    if not folder.preset.scheme:
        raise InputError(f"{folder.name} does not look for episodes on its own. Score {DEFAULT_MODEL} for those.")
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


def _with_progress(records: list[Path]) -> Iterator[Path]:
    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    yield from track(records, "Scoring", console=console, transient=True, disable=not console.is_terminal)
