"""Score the finished training runs, or those named, and store one result file for each."""

import sys
import warnings
from typing import Any

from common import RUNS, RUNS_HOME, hardware, store

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.splits import find_records, record_id
from arrhythmia_zoo.evaluation.evaluate import reference_beats, score_classifier, score_detector, summarise
from arrhythmia_zoo.zoo.folder import KERAS_FILE, TFLITE_FILE, ModelFolder, open_model

ON_DS2 = ("classifier", "detector", "strip", "holter")


def evaluate(model: ModelFolder | str, selection: str, detected: bool = False, **options: Any) -> dict[str, Any]:
    """What `arrhythmia-zoo evaluate --json` gives, with each record's figures cut down to TP, FN and FP."""
    records = find_records(selection)
    if isinstance(model, str) or not model.preset.scheme:
        recordings = {record: az.read(record) for record in records}
        scores = {
            record_id(record): score_detector(model, recording, reference_beats(record, recording))
            for record, recording in recordings.items()
        }
        return compact(summarise(scores, labelled=False))
    return compact(summarise({record_id(each): score_classifier(model, each, detected, **options) for each in records}))


def compact(summary: dict[str, Any]) -> dict[str, Any]:
    summary["records"] = {
        record: {
            name: [each[key] for key in ("tp", "fn", "fp")]
            for name, each in classes.items()
            if name in ("QRS", "S", "V")
        }
        for record, classes in summary["records"].items()
    }
    return summary


def measure(run: str) -> dict[str, Any]:
    folder = open_model(RUNS_HOME / run)
    manifest, training = folder.manifest, folder.manifest["training"]
    result = {
        "command": training["command"],
        "hardware": hardware(),
        "weights": folder.fingerprint,
        "examples": sum(epoch["examples"] for epoch in training["history"]),
        "parameters": manifest["parameters"],
        "bytes": {name: (folder.path / name).stat().st_size for name in (KERAS_FILE, TFLITE_FILE)},
        **manifest["metrics"],
    }
    if training["protocol"] == "inter-patient" and "--fold" not in training["command"] and folder.preset.task in ON_DS2:
        result["ds2"] = evaluate(folder, "mitdb:ds2")
        if folder.preset.scheme and (folder.preset.live or folder.preset.stands_alone):
            result["ds2_detected"] = evaluate(folder, "mitdb:ds2", detected=True)
    return result


if __name__ == "__main__":
    warnings.simplefilter("ignore", az.InputWarning)  # four records of DS2 have another second lead than V1
    for run in sys.argv[1:] or RUNS:
        store(run, measure(run))
        print(run, flush=True)
