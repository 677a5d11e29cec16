"""A few steps of each recipe that makes its own examples, on a handful of records."""

from dataclasses import replace

import numpy as np
import pytest

from arrhythmia_zoo.datasets.splits import find_records
from arrhythmia_zoo.training.job import Job
from arrhythmia_zoo.training.loop import fit
from arrhythmia_zoo.training.recipes import RECIPES
from arrhythmia_zoo.zoo.presets import PRESETS

STRIPS = "cinc2017:A00002,A00003,A00004,A00008,A00022"  # normal, AF, other and noisy
RECORDS = {
    "qrsnet": ("mitdb:106,207", "cudb:cu01", "vfdb:418", STRIPS),
    "rhythmnet": ("mitdb:106,201", "aftdb:a01", STRIPS),
    "stripnet": ("mitdb:106,201", STRIPS),
    "qrs_lstm": ("ludb:1,2,3",),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", RECORDS)
def test_a_few_steps_lower_the_loss(database, name):
    for selection in (*RECORDS[name], "nstdb"):
        database(selection.partition(":")[0])
    recipe, records = RECIPES[name], [record for each in RECORDS[name] for record in find_records(each)]
    schedule = replace(recipe.schedule, epochs=3, batch_size=8, per_class=96, xla=False)
    validation = find_records("ludb:4" if name == "qrs_lstm" else "mitdb:223")
    source = recipe.source(Job(PRESETS[name], recipe, schedule, "none", 0, records, validation))
    examples = source.epoch(np.random.default_rng(0), 0.0).sample(96, np.random.default_rng(0))
    assert all(np.isfinite(values).all() for values in (*examples.x.values(), examples.y, examples.weights))

    model, history = fit(recipe.build, replace(source, epoch=lambda rng, progress: examples), schedule, recipe.loss, 0)
    assert history[-1]["loss"] < 0.9 * history[0]["loss"]
    assert np.isfinite(history[-1]["validation_loss"])
    assert {x.name for x in recipe.finish(model).inputs} == examples.x.keys()
