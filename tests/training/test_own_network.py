"""A researcher's own network is a model like any other."""

import json
import os
import shutil

import keras
import numpy as np
import pytest
import wfdb
from keras import layers

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.beats import beat_arrays
from arrhythmia_zoo.zoo.archive import is_portable


def small(shape=(300, 1), name="beat", classes=5, activation="softmax", width=8):
    beat = keras.Input(shape, name=name)
    x = layers.Conv1D(width, 15, strides=3, activation="relu", kernel_regularizer="l2")(beat)
    x = layers.Flatten()(layers.MaxPooling1D(8)(x))
    return keras.Model(beat, layers.Dense(classes, activation=activation)(x))


def sequential():
    return keras.Sequential([keras.Input((300, 1)), layers.Conv1D(5, 300), layers.Flatten(), layers.Softmax()])


@pytest.mark.parametrize("build", [small, sequential])
def test_a_saved_network_classifies_as_it_predicts_and_can_be_tuned_and_exported(build, own_records, tmp_path):
    network, record = build(), own_records / "p119"
    network.compile("adam", "sparse_categorical_crossentropy")
    expected = network(beat_arrays("resnet19", str(own_records))[0]["beat"])
    folder = az.save_model(network, tmp_path / "mine", like="resnet19")
    beats = az.classify(own_records / "p106", model=folder, beats="atr")
    np.testing.assert_allclose(beats.probabilities, expected[: len(beats)], atol=1e-4)
    assert beats.model == "mine"
    assert is_portable(folder / "model.keras")
    assert "Li, Zhou" not in (folder / "README.md").read_text()

    tuned = az.finetune(folder, record, out=tmp_path / "tuned")
    history = json.loads((tuned / "model.json").read_text())["training"]["history"]
    assert history[-1]["loss"] < history[0]["loss"]
    assert az.export(tuned, "tflite", tmp_path / "lite", data=own_records)["agreement_percent"] == 100


def with_lambda():
    beat = keras.Input((300, 1), name="beat")
    return keras.Model(beat, layers.Softmax()(layers.Lambda(lambda x: x[:, :5, 0])(beat)))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: small(name="x"), r"takes 'x' \(300, 1\), but resnet19 gives 'beat' \(300, 1\)"),
        (lambda: small(shape=(200, 1)), r"takes 'beat' \(200, 1\), but resnet19 gives 'beat' \(300, 1\)"),
        (lambda: small(classes=3), r"shape \(3,\), but resnet19 needs \(5,\): 5 classes, N, S, V, F, Q"),
        (lambda: small(activation=None), "softmax"),
        (lambda: keras.Sequential([layers.Dense(5)]), "no declared inputs"),
        (with_lambda, "Replace each Lambda"),
        (lambda: "resnet19", "Expected a keras.Model"),
    ],
)
def test_a_network_that_does_not_fit_is_refused_before_anything_is_written(build, message, tmp_path):
    with pytest.raises(az.InputError, match=message):
        az.save_model(build(), tmp_path / "out", like="resnet19")
    with pytest.raises(az.InputError, match=message):
        az.train("resnet19", tmp_path / "out", network=build)
    assert not list(tmp_path.iterdir())


def test_training_learns_beats_that_it_has_not_seen_and_knows_a_changed_network(own_records, tmp_path):
    options = {"data": own_records, "protocol": "paper", "epochs": 30, "out": tmp_path}
    manifest = (az.train("resnet19", network=small, **options) / "model.json").read_text()
    assert json.loads(manifest)["metrics"]["intra_patient_test"]["classes"]["V"]["f1"] > 85
    az.train("resnet19", network=small, **options)
    for other in (lambda: small(width=4), None):
        with pytest.raises(az.InputError, match="already holds"):
            az.train("resnet19", network=other, **options)
    assert (tmp_path / "model.json").read_text() == manifest


def test_a_keras_model_or_a_replaced_file_points_to_save_model(ecg, tmp_path):
    network, folder = small(), shutil.copytree(az.model_path("resnet19"), tmp_path / "copy")
    network.save(folder / "model.keras")
    for model in (network, folder):
        with pytest.raises(az.InputError, match=r"az\.save_model"):
            az.classify(ecg[:3600], 360, model=model)
    with pytest.raises(az.InputError, match="overwrite=True"):
        az.save_model(network, folder, like=folder)
    az.save_model(network, folder, like=folder, overwrite=True)
    assert all(map(np.array_equal, az.load_model(folder).get_weights(), network.get_weights()))
    assert len(az.classify(ecg[:3600], 360, model=folder))


@pytest.mark.parametrize("options", [{"protocol": "intra"}, {"epochs": 0}, {"seed": -1}, {"epochs": 1.5}])
def test_python_checks_the_options_that_the_command_does(options, tmp_path):
    with pytest.raises(az.InputError, match=next(iter(options))):
        az.train("resnet19", tmp_path, **options)


@pytest.mark.parametrize("umask", [0o022, 0o007])
def test_every_folder_and_file_honours_the_umask(umask, own_records, tmp_path):
    before = os.umask(umask)
    try:
        folder = az.save_model(small(), tmp_path / "mine", like="resnet19")
        az.export(folder, "saved_model", tmp_path / "served", data=own_records)
    finally:
        os.umask(before)
    modes = {(path.is_dir(), path.stat().st_mode & 0o777) for path in tmp_path.rglob("*")}
    assert modes == {(True, 0o777 & ~umask), (False, 0o666 & ~umask)}


def test_a_network_states_its_window_rate_and_leads(own_records, later_records, tmp_path):
    preset, options = az.make_preset(window_s=(0.4, 0.6), fs=125, leads=["V1", "II"]), {"data": own_records}
    options |= {"network": lambda: small((125, 2)), "protocol": "paper", "epochs": 30}
    folder = az.train(preset, tmp_path / "mine", **options)
    assert az.evaluate(folder, on=later_records)["classes"]["V"]["f1"] > 85
    assert az.export(folder, "tflite", tmp_path / "lite", data=own_records)["agreement_percent"] == 100

    network, record = az.load_model(folder), own_records / "p106"
    saved = az.save_model(network, tmp_path / "saved", like=preset)
    beats, inputs = az.classify(record, model=saved, beats="atr"), beat_arrays(saved, own_records)[0]
    np.testing.assert_allclose(beats.probabilities, network(inputs)[: len(beats)], atol=1e-4)
    np.testing.assert_equal(az.prepare(preset, record, beats="atr").inputs["beat"], inputs["beat"][: len(beats)])
    with pytest.raises(az.InputError, match="already holds"):
        az.train(az.make_preset(window_s=(0.6, 0.4), fs=125, leads=["V1", "II"]), folder, **options)
    with pytest.raises(az.InputError, match="your own as `network`"):
        az.train(preset, tmp_path / "other")


def test_own_leads_are_learnt_from_twelve_and_missed_aloud(database, tmp_path):
    database("ludb")
    options = {"network": lambda: small((300, 1)), "data": "ludb:1,2,3", "epochs": 1}
    folder = az.train(az.make_preset(leads="V5"), tmp_path, **options)
    beats = np.isin(wfdb.rdann(str(database("ludb") / "1"), "ii").symbol, "N").sum()
    assert json.loads((folder / "model.json").read_text())["metrics"]["validation"]["beats"] == beats
    with pytest.warns(az.InputWarning, match="no lead V5; using MLII"):
        az.classify(database("mitdb") / "101", model=folder, beats="atr")
