"""``arrhythmia-zoo evaluate``."""

import json
import warnings
from typing import Any

import click
from rich.console import Console
from rich.progress import track

from arrhythmia_zoo.cli.tables import format_table, percent
from arrhythmia_zoo.datasets.splits import find_records, record_id
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.evaluation.evaluate import reference_beats, score_classifier, score_detector, summarise
from arrhythmia_zoo.inference.positions import PAN_TOMPKINS
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.zoo.folder import open_model


@click.command()
@click.argument("model")
@click.option("--on", "selection", required=True, metavar="SET", help="mitdb:ds2, svdb, mitdb:100,232 or a folder.")
@click.option(
    "--beats",
    type=click.Choice(["reference", "detected"]),
    help="Classify at the annotators' positions (the default), or end to end.",
)
@click.option("--detector", metavar="NAME|DIR", help="Instead of the model's own; implies --beats detected.")
@click.option("--second-step", metavar="NAME|DIR", help="Put clsm behind the model.")
@click.option("--lead", metavar="NAME|INDEX", help="Instead of the model's own lead.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of tables.")
def command(model: str, selection: str, beats: str | None, as_json: bool, **options: Any) -> None:
    """Score MODEL, a classifier or a detector, against the .atr labels of whole records."""
    folder = None if model == PAN_TOMPKINS else open_model(model)
    labelled = bool(folder and folder.preset.scheme)
    detected = beats == "detected" or (beats is None and bool(options["detector"])) or not labelled
    everything = find_records(selection)
    records = [record for record in everything if record.with_name(f"{record.name}.atr").is_file()]
    if not records:
        raise InputError(f"No record of {selection} has an .atr file to score against. Add the reference labels.")
    if len(records) < len(everything):
        warnings.warn(f"Left out {len(everything) - len(records)} records without an .atr file.", InputWarning, 1)
    seen = sorted({*map(record_id, records)} & {*(folder.manifest["training"]["records"] if folder else ())})
    if seen:
        warnings.warn(
            f"{model} was trained on {len(seen)} of these {len(records)} records, so these figures flatter it.",
            InputWarning,
            1,
        )

    scores, console = {}, Console(stderr=True)
    for record in track(records, "Scoring", console=console, transient=True, disable=not console.is_terminal):
        if labelled:
            score = score_classifier(folder or model, record, detected, **options)
        else:
            recording = read(record)
            score = score_detector(folder or model, recording, reference_beats(record, recording), options["lead"])
        scores[record_id(record)] = score
    result = {
        "model": folder.name if folder else model,
        "on": selection,
        "beats": "detected" if detected else "reference",
        "trained_on": seen,
    } | summarise(scores, labelled)
    click.echo(json.dumps(result) if as_json else _format(result))


def _format(result: dict[str, Any]) -> str:
    # At reference positions there is no detection to score.
    names = [name for name in result["classes"] if name != "QRS" or result["beats"] == "detected"]
    classes = {name: result["classes"][name] for name in names}
    if "s_without_232" in result:
        classes["S without 232"] = result["s_without_232"]
    measures = ("se", "ppv", "f1")
    per_record = [
        [record, *(" / ".join(percent(each[name][key]) for key in measures) for name in names)]
        for record, each in result["records"].items()
    ]
    gross = [
        [name, each["tp"], each["fn"], each["fp"], *(percent(each[key], 2) for key in measures),
         " to ".join(map(percent, each["f1_interval"]))]
        for name, each in classes.items()
    ]  # fmt: skip
    parts = [
        f"{result['model']} on {len(per_record)} records of {result['on']}, {result['beats']} beats",
        "Se / +P / F1 (%) by record\n" + format_table(["record", *names], per_record),
    ]
    if "confusion" in result:
        axis, matrix = result["confusion"]["axis"], result["confusion"]["matrix"]
        rows = [[name, *row] for name, row in zip(axis, matrix, strict=True)]
        parts.append("Reference in rows, model in columns\n" + format_table(["", *axis], rows))
        parts.append(f"Accuracy {percent(result['accuracy'], 2)}%")
    parts.append(format_table(["class", "TP", "FN", "FP", "Se", "+P", "F1", "F1, 95% interval"], gross))
    return "\n\n".join(parts)
