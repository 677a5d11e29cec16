"""ecgnet on PTB-XL's test fold and on another hospital's ECGs, and what its pretraining is worth.

Usage: backbone.py [statements] [other_hospital] [transfer]
"""

import sys
import warnings
from typing import Any

import keras
import numpy as np
import pandas as pd
from common import RUNS_HOME, hardware, store
from sklearn.metrics import f1_score

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.label_table import labelled_files
from arrhythmia_zoo.datasets.labelled import diagnoses
from arrhythmia_zoo.datasets.pipelines import strip_dataset
from arrhythmia_zoo.datasets.splits import find_records
from arrhythmia_zoo.labels import STRIP_RHYTHMS
from arrhythmia_zoo.models import build_ecgnet
from arrhythmia_zoo.statements import RHYTHM_CODES

LEADS = {"twelve": None, "I": "I", "II and V1": "II,V1"}
CPSC_CODES = {"AF": "AFIB", "I-AVB": "1AVB", "LBBB": "CLBBB", "RBBB": "CRBBB", "PAC": "PAC", "PVC": "PVC"}


def brief(result: Any) -> dict[str, Any]:
    return {code: {key: each[key] for key in ("count", "f1", "auc")} for code, each in result["classes"].items()}


def statements() -> dict[str, Any]:
    figures = {}
    for name, lead in LEADS.items():
        result = az.evaluate("ecgnet", "ptbxl:test", lead=lead)
        rhythms = float(np.mean([result["classes"][code]["auc"] for code in RHYTHM_CODES]))
        figures[name] = {"mean_auc": result["mean_auc"], "rhythm_auc": rhythms, "classes": brief(result)}
    return figures


def other_hospital() -> dict[str, Any]:
    """CPSC 2018, which does not tell a complete right bundle branch block from an incomplete one."""
    records = find_records("cpsc2018")
    labels = [[CPSC_CODES[name] for name in diagnoses(record) if name in CPSC_CODES] for record in records]
    table = pd.DataFrame({"file": list(map(str, records)), "label": labels})
    return {name: brief(az.evaluate("ecgnet", table, lead=lead)) for name, lead in LEADS.items()} | {
        "records": len(records)
    }


def from_random_weights(table: pd.DataFrame) -> float:
    """In plain Keras, since `finetune` keeps the normalisation's statistics, which random weights do not have yet."""
    keras.utils.set_random_seed(0)
    steps, backbone = 300 + len(table) // 3, build_ecgnet(include_top=False)
    features = keras.layers.Dropout(0.3)(backbone.output)
    model = keras.Model(backbone.input, keras.layers.Dense(len(STRIP_RHYTHMS), "softmax")(features))
    rate = keras.optimizers.schedules.CosineDecay(2e-3, steps)
    model.compile(keras.optimizers.Adam(rate, weight_decay=0.05), "categorical_crossentropy")
    strips = strip_dataset("ecgnet", table, seed=0, labels=STRIP_RHYTHMS).repeat()
    model.fit(strips, steps_per_epoch=steps, shuffle=False, verbose=0)
    test = labelled_files("cinc2017:test", STRIP_RHYTHMS)
    called = [model.predict_on_batch(az.prepare("ecgnet", each.path).inputs).mean(axis=0).argmax() for each in test]
    truth = [STRIP_RHYTHMS.index(min(each.labels)) for each in test]
    return 100 * f1_score(truth, called, labels=range(3), average="macro")


def transfer() -> dict[str, Any]:
    """The 2017 challenge's score on the test strips, from some of its training strips. They are lead I."""
    files, rng = labelled_files("cinc2017:train", STRIP_RHYTHMS), np.random.default_rng(0)
    table = pd.DataFrame({"file": [str(each.path) for each in files], "label": [min(each.labels) for each in files]})
    table = table.iloc[rng.permutation(len(table))]
    scores: dict[str, Any] = {}
    for count in (40, 400, len(table)):
        # Of each class its share, but at least two.
        some = pd.concat(rows[: max(round(len(rows) * count / len(table)), 2)] for _, rows in table.groupby("label"))
        for way, unfreeze in (("head", False), ("whole", True)):
            if not (out := RUNS_HOME / "transfer" / f"{way}-{count}").exists():
                az.finetune("ecgnet", some, out, lead="I", unfreeze=unfreeze)
            classes = az.evaluate(out, "cinc2017:test", lead="I")["classes"]
            scores.setdefault(f"{count}", {})[way] = float(np.mean([classes[name]["f1"] for name in STRIP_RHYTHMS[:3]]))
        scores[f"{count}"]["random"] = from_random_weights(some)
    return {"mean_f1": scores}


if __name__ == "__main__":
    warnings.simplefilter("ignore", az.InputWarning)
    tests = {test.__name__: test for test in (statements, other_hospital, transfer)}
    for name in sys.argv[1:] or tests:
        store(name, {"hardware": hardware()} | tests[name]())
