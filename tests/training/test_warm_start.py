"""`train` with a network that is trained already."""

import json
from dataclasses import replace

import keras
import numpy as np
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.training.checkpoint import Checkpoint
from arrhythmia_zoo.training.job import Options, Schedule, Source
from arrhythmia_zoo.training.loop import fit
from arrhythmia_zoo.training.recipes import RECIPES
from arrhythmia_zoo.training.run import plan


def training(folder):
    return json.loads((folder / "model.json").read_text())["training"]


@pytest.mark.slow
def test_the_default_network_does_not_unlearn_what_it_knows(database, tmp_path):
    database("mitdb"), database("nstdb")
    folder = az.train("ectopynet", tmp_path, network=az.load_model("ectopynet"), data="mitdb:106,119,208,223")
    before, after = (az.evaluate(model, "mitdb:200")["classes"]["V"]["f1"] for model in ("ectopynet", folder))
    assert after > before - 1 and training(folder)["schedule"]["learning_rate"] == pytest.approx(4e-4)


def test_only_trained_weights_get_the_lower_rate(own_records):
    def with_new_head(trainable):
        backbone = az.load_model("cnn9", include_top=False)
        backbone.trainable = trainable
        return keras.Model(backbone.input, keras.layers.Dense(5, activation="softmax")(backbone.output))

    def rate(network, **options):
        return plan("cnn9", Options(data=str(own_records), **options), network).schedule.learning_rate

    assert rate(RECIPES["cnn9"].build()) == rate(with_new_head(False)) == 3e-3
    for bias in ("random_normal", keras.initializers.Constant(0.1)):
        head = keras.layers.Dense(5, activation="softmax", bias_initializer=bias)
        assert rate(keras.Sequential([keras.Input((300, 1)), keras.layers.Flatten(), head])) == 3e-3
    assert rate(with_new_head(True)) == pytest.approx(3e-4)
    assert rate(az.load_model("cnn9"), learning_rate=0.01) == 0.01


def test_a_run_that_only_does_harm_keeps_its_start_and_says_so(own_records, tmp_path):
    start, options = az.load_model("cnn9"), {"data": own_records, "epochs": 1, "learning_rate": 1}
    with pytest.warns(az.InputWarning, match="weights that the run began with"):
        folder = az.train("cnn9", tmp_path, network=start, **options)
    np.testing.assert_equal(az.load_model(folder).get_weights(), start.get_weights())
    start.layers[-1].bias.assign_add(np.ones(5))
    with pytest.raises(az.InputError, match="already holds"):
        az.train("cnn9", tmp_path, network=start, **options)


def test_the_best_epoch_is_kept_also_across_a_break(tmp_path):
    """The first two epochs teach the truth, and the last two its opposite."""
    x = np.random.default_rng(0).normal(size=(256, 4)).astype(np.float32)
    right, wrong = (Examples.of({"x": x}, (sign * x[:, 0] > 0).astype(np.int64)) for sign in (1, -1))

    def build():
        inputs = keras.Input((4,), name="x")
        return keras.Model({"x": inputs}, keras.layers.Dense(2, activation="softmax")(inputs))

    def run(fail_at):
        def epoch(rng, progress):
            if progress >= fail_at:
                raise KeyboardInterrupt
            return right if progress < 0.5 else wrong

        loss, checkpoint = keras.losses.sparse_categorical_crossentropy, Checkpoint(tmp_path / "checkpoint.npz", {})
        return fit(build, Source(epoch, right), Schedule(4, 16, 0.1), loss, 0, checkpoint, keep_best=True)

    with pytest.raises(KeyboardInterrupt):
        run(0.75)
    model, history = run(2)
    assert [epoch["is_best"] for epoch in history] == [True, True, False, False]
    loss = keras.losses.sparse_categorical_crossentropy(right.y, model({"x": x}))
    assert np.mean(loss) == pytest.approx(history[1]["validation_loss"], rel=1e-4)


@pytest.mark.slow
def test_holternet_goes_on_in_both_halves(database, monkeypatch, tmp_path):
    """These few steps would teach a new network nothing."""
    database("mitdb"), database("nstdb")
    schedule = replace(RECIPES["holternet"].schedule, per_class=60, xla=False)
    monkeypatch.setitem(RECIPES, "holternet", replace(RECIPES["holternet"], schedule=schedule))
    folder = az.train("holternet", tmp_path, network=az.load_model("holternet"), data="mitdb:106,119,208", epochs=1)
    before, after = (az.evaluate(model, "mitdb:200", beats="detected")["classes"] for model in ("holternet", folder))
    assert all(after[name]["f1"] > before[name]["f1"] - 1 for name in ("QRS", "V"))
    assert [epoch["validation_loss"] > 0 for epoch in training(folder)["history"]] == [True, True]
    assert "svdb/800" in training(folder)["records"]
    with pytest.raises(az.InputError, match="takes 'beat'"):
        az.train("holternet", tmp_path / "other", network=az.load_model("cnn9"))
