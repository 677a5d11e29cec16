"""The twelve rhythms of the patch strips, false calls of those rhythms, and which recordings are marked for review.

Usage: rhythms.py [MODEL]

SVDB's records, and DS1's, are each read by the fold of holternet that has not learnt from them.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from common import RUNS_HOME, hardware, store

import arrhythmia_zoo as az
from arrhythmia_zoo.analysis.triage import DOUBT
from arrhythmia_zoo.api.scoring import rhythm_reference
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.datasets.ptbxl import read_statements
from arrhythmia_zoo.datasets.rhythm_labels import strip_labels
from arrhythmia_zoo.datasets.splits import find_records, home_of, record_id, record_path
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.labels import AAMI
from arrhythmia_zoo.preprocessing.spans import no_spans, overlaps, total_length
from arrhythmia_zoo.zoo.folder import ModelFolder, open_model

RESTING, HANDHELD, HOLTERS, FOLDS = "ptbxl:test", "cinc2017:test", "mitdb:ds2", 4
NEW_KINDS = ("complete block", "Wenckebach", "IVR", "junctional", "ectopic atrial", "V trigeminy", "S trigeminy")
ALARMS_S = {"complete block": 0.0, "Wenckebach": 0.0, "VT": KINDS["VT"].sustained_s}
OFF_BY_PCT = {"af": 10, "s": 3, "v": 3}

Classified = dict[Path, Beats]


def patches(model: ModelFolder) -> dict[str, Any]:
    result = az.evaluate(model, "irhythm", rhythms=True).to_dict()
    return {key: value for key, value in result.items() if key not in ("records", "confusion")}


def resting_blocks(model: ModelFolder) -> dict[str, int]:
    records = find_records(RESTING)
    said = read_statements(home_of(records[0]))
    blocks = [az.classify(each, model=model) for each in records if said[each.name].codes & {"2AVB", "3AVB"}]
    return {"all": len(blocks), "found": sum(len(beats.episodes_s("AV block")) > 0 for beats in blocks)}


def normal_strips(model: ModelFolder) -> dict[str, Any]:
    records = find_records(HANDHELD)
    labels = strip_labels(records[0].parent) or {}
    strips = [az.classify(each, model=model) for each in records if labels.get(each.name) == "normal"]
    found = [set(beats.events()["kind"]).intersection(NEW_KINDS) for beats in strips]
    return {
        "all": len(strips),
        "with_a_new_kind": sum(map(bool, found)),
        "by_kind": {kind: sum(kind in each for each in found) for kind in NEW_KINDS},
        "need_review": sum(beats.summary()["needs_review"] for beats in strips),
    }


def held_out() -> Iterator[tuple[Path, Beats]]:
    for fold in range(FOLDS):
        model = open_model(RUNS_HOME / f"holternet-fold{fold}")
        for name in model.manifest["training"]["validation_records"]:
            if name.startswith(("svdb/", "mitdb/")):
                yield record_path(name), az.classify(record_path(name), model=model)


def false_alarms(classified: Classified) -> dict[str, Any]:
    """Those that the annotations do not bear out. None names a Wenckebach, and SVDB's name no block, so all count."""
    false = []
    for record, beats in classified.items():
        true_s = rhythm_reference(record, beats).episodes_s
        for kind, least_s in ALARMS_S.items():
            real_s, called_s = (
                each[np.diff(each)[:, 0] >= least_s] for each in (true_s.get(kind, no_spans()), beats.episodes_s(kind))
            )
            false += [[record_id(record), kind, *each] for each in called_s[~overlaps(real_s, *called_s.T)].tolist()]
    return {"records": len(classified), "false": false}


def is_off(record: Path, beats: Beats) -> bool:
    """Whether a burden is far from the annotators'. A record without rhythm notes has no AF burden to compare."""
    aami = np.array(AAMI.names)[AAMI.encode(read_annotations(record, "atr").beats().symbol)]
    true_pct = {name.lower(): 100 * np.mean(aami == name) for name in "SV"}
    if (af_s := rhythm_reference(record, beats).episodes_s.get("AF")) is not None:
        true_pct["af"] = 100 * total_length(af_s) / beats.duration_s
    summary = beats.summary()
    return any(abs((summary[f"{key}_burden_pct"] or 0) - pct) >= OFF_BY_PCT[key] for key, pct in true_pct.items())


def needs_review(classified: Classified) -> dict[str, Any]:
    reasons: dict[bool, dict[str, str]] = {True: {}, False: {}}
    for record, beats in classified.items():
        reasons[is_off(record, beats)][record_id(record)] = beats.summary()["review_reason"]
    off, others = reasons[True], reasons[False].values()
    return {
        "off": len(off),
        "off_marked": sum(map(bool, off.values())),
        "off_marked_for_doubt": sum(DOUBT in reason for reason in off.values()),
        "missed": [name for name, reason in off.items() if not reason],
        "others": len(others),
        "others_marked": sum(map(bool, others)),
        "others_marked_for_doubt": sum(DOUBT in reason for reason in others),
    }


def measure(model: ModelFolder) -> dict[str, Any]:
    validation = dict(held_out())
    ds2 = {record: az.classify(record, model=model) for record in find_records(HOLTERS)}
    return {
        "hardware": hardware(),
        "model": model.name,
        "patches": patches(model),
        "resting_blocks": resting_blocks(model),
        "normal_strips": normal_strips(model),
        "alarms_ds2": false_alarms(ds2),
        "alarms_svdb": false_alarms({path: each for path, each in validation.items() if path.parent.name == "svdb"}),
        "review_validation": needs_review(validation),
        "review_ds2": needs_review(ds2),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", az.InputWarning)
    store("twelve_rhythms", measure(open_model(sys.argv[1] if sys.argv[1:] else "holternet")))
