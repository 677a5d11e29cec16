"""Train the shipped ectopynet or rhythmnet: from the weights of release 0.2.0, by today's recipe at a lower rate.

Runs from random weights differ much on single patients, and this keeps the labels that users of that release know.
Usage: continue_release.py FOLDER, which is the release's exported_models/ectopynet or exported_models/rhythmnet
"""

import sys
from dataclasses import replace

import keras
from common import RUNS_HOME

import arrhythmia_zoo as az
from arrhythmia_zoo.training.recipes import RECIPES
from arrhythmia_zoo.training.sources.wearable.rhythmnet import NEW_PATIENT_LOGIT
from arrhythmia_zoo.zoo.folder import open_model, write_manifest

START = open_model(sys.argv[1])
RECIPE, OUT = RECIPES[START.name], RUNS_HOME / START.name


def build() -> keras.Model:
    """With the head as it was before its calibration."""
    model, (*body, kernel, bias) = RECIPE.build(), az.load_model(START.path).get_weights()
    bias -= NEW_PATIENT_LOGIT * START.preset.finds_af
    model.set_weights([*body, *(each * START.manifest["training"]["temperature"] for each in (kernel, bias))])
    return model


schedule = replace(RECIPE.schedule, epochs=5, learning_rate=1.3e-3)
RECIPES[START.name] = replace(RECIPE, build=build, schedule=schedule, validation_joins_at=0)
manifest = open_model(az.train(START.name, OUT)).manifest
training = {"command": "python benchmarks/continue_release.py FOLDER", "started_from": START.fingerprint}
write_manifest(OUT, manifest | {"training": manifest["training"] | training})
