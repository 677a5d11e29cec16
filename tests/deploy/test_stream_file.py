"""holternet's stream file, run as its documentation says, with nothing but LiteRT."""

import json
from dataclasses import replace

import numpy as np
import pytest
from ai_edge_litert.interpreter import Interpreter
from scipy.signal import resample_poly

import arrhythmia_zoo as az
from arrhythmia_zoo.deploy.agreement import compare_beats
from arrhythmia_zoo.zoo.cost import multiply_accumulates
from arrhythmia_zoo.zoo.folder import open_model

FOLDER = open_model("holternet")
SHIPPED, TIMING = FOLDER.path / "stream.tflite", FOLDER.manifest["stream"]


def looped(path, signal):
    """The beats' times and classes, and the rhythm from `delay_s` before the start."""
    run, size = Interpreter(str(path)).get_signature_runner("stream"), 128 * TIMING["chunk_s"]
    state, rows = np.zeros(run.get_input_details()["state"]["shape"], np.float32), []
    chunks = np.float32(np.r_[signal, np.full(-len(signal) % size + 2 * size, np.nan)]).reshape(-1, 1, size, 1)
    for number, chunk in enumerate(chunks):
        result = run(chunk=chunk, state=state)
        assert all(np.isfinite(each).all() for each in result.values())
        state, [beat_s], [classes] = result["state"], result["beat_s"], result["beat_class"]
        used = beat_s >= 0
        assert (beat_s[~used] == -1).all() and not classes[~used].any() and (beat_s < TIMING["chunk_s"]).all()
        rows.append((beat_s[used] + number * TIMING["chunk_s"] - TIMING["delay_s"], classes[used], result["rhythm"][0]))
    return tuple(map(np.concatenate, zip(*rows, strict=True)))


@pytest.fixture(scope="module")
def signal(ecg):
    return resample_poly(ecg, 128, 360, padtype="line")


def test_it_gives_what_the_whole_network_gives(signal):
    whole = Interpreter(str(FOLDER.path / "model.tflite")).get_signature_runner()
    expected = whole(signal=np.float32(signal[None, :, None]))
    time_s, classes, rhythm = looped(SHIPPED, signal)
    used = expected["beat_s"][0] >= 0
    beats = expected["beat_s"][0, used], expected["beat_class"][0, used].argmax(axis=1)
    assert compare_beats(beats, (time_s, classes.argmax(axis=1))).percent >= 99
    assert np.diff(time_s).min() > 0.06
    assert np.median(np.abs(time_s[:, None] - beats[0]).min(axis=1)) < 1e-4
    assert np.abs(rhythm[TIMING["delay_s"] :][:300] - expected["rhythm"][0]).mean() < 0.005


def test_a_zero_state_is_no_flat_signal(signal):
    """After a flat line at zero, such an offset would be a step that drowns the first beats."""
    (time_s, classes, rhythm), (moved_s, moved, _) = (looped(SHIPPED, x[:3840]) for x in (signal, 500 - 3 * signal))
    assert 0 <= time_s[0] < 1
    assert compare_beats((time_s, classes.argmax(axis=1)), (moved_s, moved.argmax(axis=1))).percent > 95
    np.testing.assert_allclose(moved_s[:5], time_s[:5], atol=0.02)
    columns = FOLDER.manifest["outputs"]["rhythm"]["columns"]
    assert (rhythm[: TIMING["delay_s"]].argmax(axis=1) == columns.index("unreadable")).all()


def test_its_delay_shapes_and_arithmetic():
    assert TIMING["chunk_s"] + TIMING["delay_s"] <= 30
    assert not any(-1 in each["shape_signature"] for each in Interpreter(str(SHIPPED)).get_tensor_details())
    whole = FOLDER.manifest["multiply_accumulates"] / 30
    assert multiply_accumulates(SHIPPED.read_bytes()) / TIMING["chunk_s"] <= 4 * whole


def test_the_documented_figures_are_for_the_shipped_weights(stored):
    """If not, run benchmarks/stream.py."""
    assert stored("stream")["weights"] == FOLDER.fingerprint


@pytest.mark.slow
def test_the_export_of_a_network_with_other_classes(export, run, ecg, signal, no_database, tmp_path):
    import keras

    from arrhythmia_zoo.labels import N_S_V
    from arrhythmia_zoo.models import build_holternet
    from arrhythmia_zoo.training.save import save_folder

    old = az.load_model("holternet")
    judge = old.get_layer("labeller")
    outputs = judge.output | {
        "beat_class": keras.layers.Cropping1D((0, 2), name="three")(
            keras.layers.Permute((2, 1), name="rows")(judge.output["beat_class"])
        )
    }
    outputs["beat_class"] = keras.layers.Permute((2, 1), name="columns")(outputs["beat_class"])
    network = build_holternet(
        old.get_layer("detector").get_layer("u_net"), keras.Model(judge.input, outputs, name="labeller")
    )
    training = FOLDER.manifest["training"] | {"history": []}
    save_folder(tmp_path / "mine", network, replace(FOLDER.preset, scheme=N_S_V), training, (), {})
    result = run("export", tmp_path / "mine", "--format", "tflite", "--stream", "--out", out := tmp_path / "live")
    assert result.exit_code == 0 and "100.00% with Keras" in result.stdout

    assert sorted(path.name for path in out.iterdir()) == ["model.json", "model.tflite", "test_vector.json"]
    manifest = json.loads((out / "model.json").read_text())
    assert manifest["stream"] == TIMING | {"file": "model.tflite"} and manifest["labels"] == list("NSV")
    expected = looped(SHIPPED, signal[:3840])[1][:, :3]
    found = looped(out / "model.tflite", signal[:3840])[1]
    np.testing.assert_allclose(found, expected / expected.sum(axis=1, keepdims=True), atol=1e-3)

    vector, step = json.loads((out / "test_vector.json").read_text()), Interpreter(str(out / "model.tflite"))
    state = np.zeros(TIMING["inputs"]["state"], np.float32)
    for call in vector["calls"]:
        tensors = {
            name: np.float32(x["values"]).reshape(x["shape"]) for name, x in (call["inputs"] | call["outputs"]).items()
        }
        result = step.get_signature_runner()(chunk=tensors.pop("chunk"), state=state)
        state = result["state"]
        for name, values in tensors.items():
            np.testing.assert_allclose(result[name], values, atol=vector["tolerance"])

    for model in (tmp_path / "mine", out):
        beats = az.StreamClassifier(360, model).push(ecg[:21600])
        assert beats.probabilities.shape[1] == 3 and {"N", "V"} <= set(beats.label)
