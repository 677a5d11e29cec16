"""stripnet, with this package and without it."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.rhythm_labels import strip_labels
from arrhythmia_zoo.datasets.splits import find_records
from arrhythmia_zoo.evaluation.metrics import score_labels
from arrhythmia_zoo.inference.pipelines.raw import read_strips
from arrhythmia_zoo.labels import STRIP_RHYTHMS
from arrhythmia_zoo.preprocessing.spans import overlaps
from arrhythmia_zoo.zoo.folder import open_model

STANDALONE = """
import sys
sys.modules["arrhythmia_zoo"] = None
import numpy as np, tensorflow as tf
from ai_edge_litert.interpreter import Interpreter
folder, signal = sys.argv[1], np.load("signal.npy")[None, :, None].astype("float32")
model = tf.keras.models.load_model(f"{folder}/model.keras")
assert all(type(layer).__module__.startswith("keras") and "Lambda" not in str(layer) for layer in model.operations)
saved = tf.saved_model.load(f"{folder}/saved_model")
lite = Interpreter(f"{folder}/model.tflite").get_signature_runner()
for length in (1280, 3843, 23_000):
    x = signal[:, :length]
    expected = model(x)
    assert expected["beats"].shape == (1, -(-length // 8), 4) and expected["rhythm"].shape == (1, 4)
    for y in (x, -1e-3 * x, 2000 * x + 32768):
        for found in (model(y), saved.signatures["serving_default"](signal=tf.constant(y)), lite(signal=y)):
            for name in expected:
                np.testing.assert_allclose(found[name], expected[name], atol=0.005)
"""


def test_its_three_files_agree_for_any_length_unit_offset_and_polarity_without_the_package(ecg, tmp_path):
    np.save(tmp_path / "signal.npy", resample_poly(ecg, 128, 360))
    subprocess.run([sys.executable, "-c", STANDALONE, az.model_path("stripnet")], cwd=tmp_path, check=True)
    assert (az.model_path("stripnet") / "model.tflite").stat().st_size < 1e6


def test_the_test_strips_are_within_a_point_of_the_stored_figures(database):
    labels, records = strip_labels(database("cinc2017")), find_records("cinc2017:test")
    truth = np.array([STRIP_RHYTHMS.index(labels[record.name]) for record in records])
    called = np.array([read_strips(open_model("stripnet"), az.read(each), 0)[0].rhythm.argmax() for each in records])
    stored = json.loads((Path(__file__).parents[2] / "benchmarks" / "results" / "verdicts.json").read_text())
    for label, scores in score_labels(truth, called, STRIP_RHYTHMS)["classes"].items():
        assert scores["f1"] == pytest.approx(stored["classes"][label]["f1"], abs=1)


def test_a_long_recording_gets_episodes_of_af_without_s_beats(database):
    beats = az.classify(database("mitdb") / "201", model="stripnet")
    assert beats.episodes[0][:3] == ("AF", 0, pytest.approx(380, abs=45))  # the annotators end it at 6:20
    assert "S" not in beats.label[overlaps(beats.episodes_s("AF"), beats.time_s, beats.time_s)]
    assert (beats.looked_for, beats.summary()["vf_s"]) == (("AF", "VT", "SVT"), None)


def test_its_intervals_are_finer_than_its_frames(database):
    record = database("mitdb") / "115"
    found, marked = az.classify(record, model="stripnet"), az.classify(record, model="stripnet", beats="atr")
    assert found.hrv()["rmssd_ms"] == pytest.approx(marked.hrv()["rmssd_ms"], rel=0.05)


def test_noise_is_unreadable():
    with pytest.warns(az.InputWarning, match="Little or nothing"):
        beats = az.classify(np.random.default_rng(0).normal(size=9000), 300, model="stripnet")
    assert set(beats.label) <= {"Q"}


def test_what_it_cannot_do_is_refused(ecg, tmp_path):
    with pytest.raises(az.InputError, match="cannot stream"):
        az.StreamClassifier(360, "stripnet")
    with pytest.raises(az.InputError, match="only for itself"):
        az.classify(ecg, 360, detector="stripnet")
    with pytest.raises(az.InputError, match="fine-tune holternet"):
        az.finetune("stripnet", ecg, tmp_path / "tuned", fs=360)


def test_a_raw_network_gets_its_own_leads_at_its_own_rate_and_names_its_outputs(tmp_path):
    """It calls a beat where its second lead is high, and V if its first is too. It has no output for the rhythm."""
    import keras

    from arrhythmia_zoo.labels import N_S_V
    from arrhythmia_zoo.preprocessing.inputs import RawSignal
    from arrhythmia_zoo.training.save import save_folder
    from arrhythmia_zoo.zoo.presets import Preset

    signal = keras.Input((None, 2), name="signal")
    head = keras.layers.Conv1D(4, 1, activation="softmax", name="beats")
    beats = head(keras.layers.MaxPooling1D(8, padding="same")(signal))
    head.set_weights([np.array([[[0, 0, 0, 4], [0, 10, 0, 10]]]), np.array([0, -6, -50, -8])])
    other = keras.layers.GlobalAveragePooling1D(name="another")(signal)
    preset = Preset("mine", "A test model", (RawSignal(200.0),), N_S_V, ("I", "II"), detector="")
    training = {"command": "", "protocol": None, "augment": None, "seed": None, "records": [], "history": []}
    save_folder(tmp_path / "mine", keras.Model([signal], {"another": other, "beats": beats}), preset, training, (), {})

    time_s = np.arange(5000) / 500
    second = np.exp(-np.square((time_s % 1 - 0.5) / 0.02)) + 0.01 * np.sin(9 * time_s)
    samples = np.c_[second * (time_s // 1 == 4), second] + 0.01 * np.sin(7 * time_s)[:, None]
    assert az.prepare(tmp_path / "mine", samples, 500, lead=[0, 1]).inputs["signal"].shape == (1, 2000, 2)
    found = az.classify(samples, 500, model=tmp_path / "mine", lead=[0, 1])
    np.testing.assert_allclose(found.time_s, np.arange(10) + 0.5, atol=0.006)
    assert ("".join(found.label), found.channels, found.looked_for) == ("NNNNVNNNNN", (0, 1), ("VT", "SVT"))


@pytest.mark.filterwarnings("ignore::arrhythmia_zoo.InputWarning")
def test_a_second_step_leaves_unreadable_beats_q():
    noise = np.random.default_rng(0).normal(size=9000)
    beats = az.classify(noise, 300, model="stripnet", detector="pan-tompkins", second_step="clsm")
    assert set(beats.label) == {"Q"}
