import numpy as np
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.preprocessing.spans import overlaps
from arrhythmia_zoo.training.recipes import RECIPES
from arrhythmia_zoo.zoo.presets import PRESETS, SHIPPED, VARIANTS


@pytest.mark.slow
@pytest.mark.parametrize("name", [preset.name for preset in SHIPPED if preset.task == "classifier"])
def test_keras_on_prepared_inputs_gives_what_classify_gives(database, name):
    """Record 201 begins in AF, and has two leads."""
    source = az.read(database("mitdb") / "201").samples([0, 1], stop=30_000)
    lead = [0, 1] if PRESETS[name].front_end > 1 or len(PRESETS[name].leads) > 1 else 0
    prepared, beats = az.prepare(name, source, 360, lead=lead), az.classify(source, 360, model=name, lead=lead)
    assert {values.dtype for values in prepared.inputs.values()} == {np.dtype("float32")}
    assert prepared.sample.tolist() == beats.sample.tolist()
    np.testing.assert_allclose(az.load_model(name).predict(prepared.inputs, verbose=0), beats.probabilities, atol=0.02)


def test_ectopynet_itself_says_q_in_unreadable_signal(ecg):
    signal = ecg[:43200].copy()
    signal[14400:28800] += np.random.default_rng(0).normal(0, 0.7, 14400)
    prepared, beats = az.prepare("ectopynet", signal, 360), az.classify(signal, 360, model="ectopynet")
    unreadable = overlaps(beats.unreadable_s, beats.time_s, beats.time_s)
    assert unreadable.any()
    called = az.load_model("ectopynet")(prepared.inputs).numpy().argmax(axis=1)
    assert set(called[unreadable]) == set(beats.probabilities[unreadable].argmax(axis=1)) == {4}


def test_given_beats_and_no_beats(ecg):
    assert az.prepare("resnet19", ecg[:3600], 360, beats=[500, 900]).inputs["beat"].shape == (2, 300, 1)
    assert az.prepare("resnet19", np.zeros(3600), 360).inputs["beat"].shape == (0, 300, 1)
    with pytest.raises(az.InputError, match="does not label"):
        az.prepare("qrsnet", ecg, 360)


def test_the_rhythm_network_runs_on_prepared_inputs(database):
    model = az.load_model("rhythmnet")
    af, sinus = (az.prepare("rhythmnet", database("afpdb") / name).inputs for name in ("p02c", "n01c"))
    assert np.median(model(af)) > 0 > np.median(model(sinus))


@pytest.mark.parametrize("name", [preset.name for preset in VARIANTS])
def test_a_preset_needs_no_weights(ecg, name):
    leads = list(range(len(PRESETS[name].leads)))
    wanted = {x.name: x.shape[1:] for x in RECIPES[name].build().inputs}
    for signal, least in ((ecg[:7200], 25), (np.zeros(3600), 0)):
        prepared = az.prepare(name, np.c_[signal, signal], 360, lead=leads)
        assert {key: x.shape for key, x in prepared.inputs.items()} == {
            key: (len(prepared), *shape) for key, shape in wanted.items()
        }
        assert least <= len(prepared) <= 2 * least


@pytest.mark.parametrize("name", ["cnn_gru_attention", "multi_input"])
def test_a_second_step_finds_s_beats_behind_other_classes_than_aami(database, name):
    """The annotators marked 94 atrial premature beats in record 220."""
    record = database("mitdb") / "220"
    alone, behind = (az.classify(record, model=name, beats="atr", second_step=step) for step in (None, "clsm"))
    truth = np.isin(read_annotations(record, "atr").beats().symbol, ["A"])
    assert (behind.aami[truth] == "S").sum() > 70 and (behind.aami[~truth] == "S").sum() < 20
    others = ~np.isin(alone.scheme.to_aami(alone.scheme.names), ["N", "S"])
    np.testing.assert_array_equal(behind.probabilities[:, others], alone.probabilities[:, others])
