"""pqrstnet's boundaries and intervals beside NeuroKit2's and OpenECG's, and ectopynet's AV block.

Usage: waves.py [waves] [peers] [block]. The first is at the default model's beats, and keeps the peers' stored figures.
The second needs what peer_programs.py has written.
"""

import json
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from common import PEERS, PEERS_HOME, hardware, store, stored
from dangers import unseen
from sklearn.metrics import roc_auc_score

import arrhythmia_zoo as az
from arrhythmia_zoo.api.scoring import rhythm_reference
from arrhythmia_zoo.datasets.ptbxl import read_statements
from arrhythmia_zoo.datasets.splits import find_records, home_of, record_id
from arrhythmia_zoo.inference.delineation import delineate
from arrhythmia_zoo.preprocessing.spans import intersect, total_length
from arrhythmia_zoo.wearable.block import BLOCK
from arrhythmia_zoo.zoo.folder import open_model
from arrhythmia_zoo.zoo.presets import PRESETS, WEARABLE_MODEL
from tools.wave_scores import score_boundaries, score_intervals

HIGHER_DEGREES = {"2AVB", "3AVB"}


def qrs_lstm_boundaries_s(record: Path, lead: str) -> list[np.ndarray]:
    recording, none = az.read(record), np.empty(0)
    onset, _, offset = delineate(open_model("qrs_lstm"), recording, recording.leads.index(lead))
    return [none, none, onset / recording.fs_hz, offset / recording.fs_hz, none]


def waves() -> dict[str, Any]:
    records = find_records("ludb:test")
    return stored("waves") | {"ours": score_boundaries(records) | {"intervals": score_intervals(records)}}


def peers() -> dict[str, Any]:
    records, result = find_records("ludb:test"), stored("waves")
    result["qrs_lstm"] = score_boundaries(records, qrs_lstm_boundaries_s)
    for name in PEERS:
        marks = json.loads((PEERS_HOME / f"{name}.json").read_text())

        def find(record: Path, lead: str, marks: dict = marks) -> list[np.ndarray]:
            return [np.array(each, float) for each in marks[f"{record.name}.{lead}"]]

        result[name] = score_boundaries(records, find) | {"intervals": score_intervals(records, find)}
    return result


def block() -> dict[str, Any]:
    false, hours, record_231 = [], 0.0, {}
    for record, model in unseen("mitdb:ds2", "svdb"):
        beats = az.classify(
            record, model=replace(model, preset=replace(model.preset, episodes=PRESETS[WEARABLE_MODEL].episodes))
        )
        called_s = beats.episodes_s(BLOCK)
        if record_id(record) == "mitdb/231":
            true_s = rhythm_reference(record, beats).episodes_s[BLOCK]
            record_231 = dict(
                zip(
                    ("true_s", "called_s", "both_s"),
                    map(total_length, (true_s, called_s, intersect(true_s, called_s))),
                    strict=True,
                )
            )
        else:
            false, hours = (
                false + [[record_id(record), *span_s] for span_s in called_s.tolist()],
                hours + beats.duration_s / 3600,
            )

    every, test = find_records("ptbxl"), find_records("ptbxl:test")
    said = read_statements(home_of(every[0]))
    blocks = (az.classify(each, model=WEARABLE_MODEL) for each in every if said[each.name].codes & HIGHER_DEGREES)
    found = [len(beats.episodes_s(BLOCK)) > 0 for beats in blocks]
    rows = []
    for record in (each for each in test if not said[each.name].codes & HIGHER_DEGREES):
        beats = az.classify(record, model=WEARABLE_MODEL)
        rows.append(
            ("1AVB" in said[record.name].codes, beats.intervals()["pr_ms"] or 0, len(beats.episodes_s(BLOCK)) > 0)
        )
    is_first_degree, pr_ms, is_called = np.array(rows).T
    return {
        "record_231": record_231,
        "false": false,
        "hours": hours,
        "resting": {"found": sum(found), "all": len(found), "false": int(is_called.sum()), "others": len(rows)},
        "first_degree": {
            "auc": 100 * roc_auc_score(is_first_degree, pr_ms),
            "auc_where_measured": 100 * roc_auc_score(is_first_degree[pr_ms > 0], pr_ms[pr_ms > 0]),
            "measured": int((is_first_degree * pr_ms > 0).sum()),
            "all": int(is_first_degree.sum()),
        },
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", az.InputWarning)
    tests = {test.__name__: test for test in (waves, peers, block)}
    for name in sys.argv[1:] or tests:
        store("block" if name == "block" else "waves", tests[name]() | {"hardware": hardware()})
