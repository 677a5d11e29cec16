"""Every shipped model, from a raw recording to labels."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.splits import DS2, PACED_TEST, record_id
from arrhythmia_zoo.evaluation.evaluate import reference_beats, score_beats, score_detector, summarise
from arrhythmia_zoo.evaluation.metrics import Counts, class_counts
from arrhythmia_zoo.inference.runtime import open_network
from arrhythmia_zoo.preprocessing.arrays import take
from arrhythmia_zoo.wearable.front_end.conditioning import LiveSignal
from arrhythmia_zoo.wearable.front_end.scanning import Scanner
from arrhythmia_zoo.zoo.card import render_card
from arrhythmia_zoo.zoo.folder import MODELS_HOME, open_model
from arrhythmia_zoo.zoo.presets import PRESETS, SHIPPED

RESULTS = Path(__file__).parents[2] / "benchmarks" / "results"
TOLERANCE = {"QRS": 0.05, "S": 1, "V": 1}  # points of F1
CLASSIFIERS = [preset.name for preset in SHIPPED if preset.scheme]
DETECTORS = [preset.name for preset in SHIPPED if preset.task == "detector"]


def test_the_models_command_lists_them(run):
    assert [model["name"] for model in json.loads(run("models", "--json").stdout)] == az.list_models()
    assert all(name in run("models").stdout for name in az.list_models())


def test_all_weights_fit_in_80_mb():
    assert sum(path.stat().st_size for path in MODELS_HOME.rglob("*") if path.is_file()) < 80e6


@pytest.mark.parametrize("name", az.list_models())
def test_the_folder_is_whole_and_no_test_record_was_trained_on(name):
    folder = open_model(name)
    assert folder.preset == PRESETS[name]
    assert all(folder.checked_file(file).is_file() for file in folder.manifest["files"])
    assert (folder.path / "README.md").read_text(encoding="utf-8") == render_card(folder.manifest)
    training = folder.manifest["training"]
    held_out = {f"{prefix}{number}" for number in (*DS2, *PACED_TEST) for prefix in ("mitdb/", "qtdb/sel")}
    held_out |= {f"cinc2017/A{number:05}" for number in range(1, 9000, 5)}
    assert training["records"]
    assert not held_out & {*training["records"], *training["validation_records"]}


@pytest.mark.slow
@pytest.mark.parametrize("name", az.list_models())
def test_each_model_scores_within_a_point_of_its_card(database, name):
    """All of DS2 would take minutes. So the card must be the sum of the stored records, and two are scored again."""
    folder = open_model(name)
    card = folder.manifest["metrics"].get("ds2")
    if card is None:
        pytest.skip(f"{name} is not scored on beats")
    stored = json.loads((RESULTS / f"{name}.json").read_text())
    assert stored["weights"] == folder.fingerprint
    database("mitdb")
    # These hold three quarters of DS2's S beats and a quarter of its V beats.
    result = az.evaluate(name, "mitdb:232,233", beats="reference" if folder.preset.scheme else None)
    records = stored["ds2"]["records"]
    for label in ("S", "V") if folder.preset.scheme else ("QRS",):
        assert Counts(*np.sum([each[label] for each in records.values()], axis=0)).f1 == pytest.approx(
            card["classes"][label]["f1"], abs=0.01
        )
        expected = Counts(*np.sum([records[record][label] for record in result["records"]], axis=0))
        assert result["classes"][label]["f1"] == pytest.approx(expected.f1, abs=TOLERANCE[label])


@pytest.mark.slow
def test_the_default_pipeline_scores_as_its_card_says_on_all_of_ds2(ds2, model):
    scores = {record_id(path): score_beats(each, reference_beats(path, each.recording)) for path, each in ds2.items()}
    card, result = open_model(model).manifest["metrics"], summarise(scores)
    assert len(result["records"]) == 22
    for label, points in TOLERANCE.items():
        assert result["classes"][label]["f1"] == pytest.approx(card["ds2_detected"]["classes"][label]["f1"], abs=points)
    assert result["s_without_232"]["f1"] == pytest.approx(card["ds2_detected"]["s_without_232"]["f1"], abs=1)


@pytest.mark.parametrize("name", [*DETECTORS, "pan-tompkins"])
def test_detectors_find_the_annotated_beats(database, name):
    record = database("mitdb") / "115"
    recording = az.read(record)
    assert class_counts(score_detector(name, recording, reference_beats(record, recording)).matrix)["QRS"].f1 > 99


def test_pan_tompkins_is_scored_at_a_rate_that_the_networks_refuse(database):
    record = database("mitdb") / "115"
    recording = az.read(record)
    reference, slow = reference_beats(record, recording), az.read(recording.samples([0])[::4, 0], 90)
    score = score_detector("pan-tompkins", slow, replace(reference, sample=reference.sample // 4))
    assert class_counts(score.matrix)["QRS"].f1 > 99


@pytest.mark.parametrize("name", CLASSIFIERS)
def test_every_classifier_takes_a_raw_signal_in_any_unit_with_a_gap(ecg, name):
    signal = np.stack([ecg[:7200], -ecg[:7200]], axis=1)
    signal[3000:3700] = np.nan
    beats, scaled = (
        az.classify(gain * signal, fs=360, model=name, lead=[0, 1][: len(PRESETS[name].leads)]) for gain in (1, 1000)
    )
    assert len(beats) == pytest.approx(35, abs=1)  # the annotators mark 35 outside the gap
    assert np.isnan(beats.rr_s).sum() == 2
    assert list(beats.to_dataframe())[5:] == [f"p_{label}" for label in PRESETS[name].scheme.names]
    np.testing.assert_allclose(beats.probabilities.sum(axis=1), 1, atol=1e-3)
    assert beats.label.tolist() == scaled.label.tolist()


@pytest.mark.filterwarnings("ignore::arrhythmia_zoo.InputWarning")
@pytest.mark.parametrize("name", ["holternet", "ectopynet", "ddcnn_clsm", "cab", "multi_input"])
def test_a_flat_line_gives_an_empty_result(name):
    assert len(az.classify(np.zeros(3600), fs=360, model=name).to_dataframe()) == 0


def test_a_two_lead_model_refuses_one_lead(ecg):
    with pytest.raises(az.InputError, match="lead"):
        az.classify(ecg, fs=360, model="resnet31_2lead")


def test_the_cascade_is_its_two_steps_and_clsm_goes_behind_others(ecg):
    def probabilities(model, **options):
        return az.classify(ecg[:10800], fs=360, model=model, **options).probabilities

    both, first, second = map(probabilities, ("ddcnn_clsm", "ddcnn", "clsm"))
    np.testing.assert_allclose(both, np.c_[first[:, :1] * second, first[:, 1:]], atol=0.01)
    alone, behind = probabilities("resnet19"), probabilities("resnet19", second_step="clsm")
    np.testing.assert_allclose(behind, np.c_[alone[:, :2].sum(axis=1, keepdims=True) * second, alone[:, 2:]], atol=1e-5)


def real_inputs(preset, ecg):
    if preset.stands_alone:
        return az.prepare(preset.name, ecg, 360).inputs
    if preset.task != "detector":
        signal = np.stack([ecg, -ecg], axis=1)[:10800]
        return take(az.prepare(preset.name, signal, 360, lead=list(range(len(preset.leads)))).inputs, slice(32))
    if not preset.live:
        return {"signal": ecg[:7200].reshape(10, -1, 1) / 2}
    signal = LiveSignal(360)
    signal.push(ecg[:10800])
    return {"signal": Scanner().scan(signal).scaled}


@pytest.mark.slow
def test_keras_files_load_in_a_new_process_and_agree_with_their_tflite(tmp_path, ecg):
    inputs = {preset.name: real_inputs(preset, ecg) for preset in SHIPPED}
    for name, arrays in inputs.items():
        np.savez(tmp_path / f"{name}.npz", **arrays)
    program = (
        "import sys, numpy as np, tensorflow as tf, arrhythmia_zoo.layers\n"
        "for name in sys.argv[2:]:\n"
        "    model = tf.keras.models.load_model(f'{sys.argv[1]}/{name}/model.keras')\n"
        "    outputs = tf.nest.flatten(model(dict(np.load(f'{name}.npz'))))\n"
        "    np.save(name, np.hstack([np.reshape(each, (len(each), -1)) for each in outputs]))"
    )
    subprocess.run([sys.executable, "-c", program, MODELS_HOME, *inputs], cwd=tmp_path, check=True)
    for name, arrays in inputs.items():
        lite = open_network(open_model(name))(arrays)
        np.testing.assert_allclose(
            lite.reshape(len(lite), -1), np.load(tmp_path / f"{name}.npy"), atol=0.01, err_msg=name
        )
