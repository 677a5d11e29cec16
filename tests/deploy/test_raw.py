"""The networks that take raw signal, as an app developer meets them."""

import json
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
from ai_edge_litert.interpreter import Interpreter
from scipy.signal import resample_poly

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.rhythm_labels import strip_labels
from arrhythmia_zoo.datasets.splits import find_records
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.zoo.folder import MODELS_HOME, open_model
from arrhythmia_zoo.zoo.presets import SHIPPED

ROOT = Path(__file__).parents[2]
RAW = [preset.name for preset in SHIPPED if preset.stands_alone]


def check_vector(folder):
    vector = json.loads((folder / "test_vector.json").read_text())
    inputs, outputs = (
        {name: np.float32(x["values"]).reshape(x["shape"]) for name, x in vector[side].items()}
        for side in ("inputs", "outputs")
    )
    found = Interpreter(str(folder / "model.tflite")).get_signature_runner()(**inputs)
    assert found.keys() == outputs.keys()
    for name, expected in outputs.items():
        np.testing.assert_allclose(found[name], expected, atol=vector["tolerance"])


@pytest.mark.parametrize(
    "path", sorted(MODELS_HOME.rglob("*.tflite")), ids=lambda path: f"{path.parent.name}/{path.name}"
)
def test_the_first_calls_of_every_litert_guide(path):
    interpreter = Interpreter(str(path))
    interpreter.allocate_tensors()
    for details in interpreter.get_input_details():
        interpreter.set_tensor(details["index"], np.zeros(details["shape"], details["dtype"]))
    interpreter.invoke()
    assert all(np.isfinite(interpreter.get_tensor(each["index"])).all() for each in interpreter.get_output_details())


@pytest.mark.parametrize("name", az.list_models())
def test_model_json_names_every_output_and_column(name):
    manifest = open_model(name).manifest
    assert {key: len(each["columns"]) for key, each in manifest["outputs"].items()} == {
        key: shape[-1] or 0 for key, shape in manifest["tensors"]["outputs"].items()
    }
    assert not any(column.isdigit() for each in manifest["outputs"].values() for column in each["columns"])


@pytest.mark.parametrize("name", RAW)
def test_an_export_with_no_open_dimension(name, no_database, tmp_path):
    check_vector(az.model_path(name))
    az.export(name, "tflite", tmp_path, seconds=12, batch_size=2)
    [details] = Interpreter(str(tmp_path / "model.tflite")).get_input_details()
    assert details["shape_signature"].tolist()[:2] == [2, 12 * open_model(name).preset.fs_hz]
    check_vector(tmp_path)
    assert json.loads((tmp_path / "model.json").read_text())["postprocessing"]


@pytest.mark.slow
@pytest.mark.parametrize("quantize", ["dynamic", "float16"])
def test_holternet_for_one_strip_at_a_time(quantize, no_database, tmp_path):
    assert az.export("holternet", "tflite", tmp_path, quantize=quantize, seconds=30)["agreement_percent"] >= 99
    details = Interpreter(str(tmp_path / "model.tflite")).get_tensor_details()
    assert not any(-1 in each["shape_signature"] for each in details)
    check_vector(tmp_path)


def test_a_fixed_batch_for_a_classifier_and_what_is_refused(ecg, no_database, tmp_path):
    az.export("cnn9", "tflite", tmp_path / "lite", batch_size=3)
    assert (
        az.classify(ecg, 360, model=tmp_path / "lite").label.tolist()
        == az.classify(ecg, 360, model="cnn9").label.tolist()
    )
    for name, format, options in (
        ("cnn9", "tflite", {"seconds": 30}),
        ("stripnet", "keras", {"batch_size": 1}),
        ("stripnet", "tflite", {"seconds": 1}),
    ):
        with pytest.raises(az.InputError, match="--"):
            az.export(name, format, tmp_path / "bad", **options)


def test_missing_samples_leave_the_verdict_or_make_it_noisy(database):
    labels, rng = strip_labels(database("cinc2017")), np.random.default_rng(0)
    run = Interpreter(str(az.model_path("stripnet") / "model.tflite")).get_signature_runner()
    for record in [each for each in find_records("cinc2017:test") if labels[each.name] == "AF"][:25]:
        signal = az.prepare("stripnet", record).inputs["signal"] + 500
        if (whole := run(signal=signal)["rhythm"][0]).max() > 0.8:
            for count, verdict in ((1, whole.argmax()), (3, whole.argmax()), (4, 3), (300, 3), (10**5, 3)):
                broken = signal.copy()
                broken[0, rng.integers(1, 600) * (count < 10**5) :][:count] = np.nan
                found = run(signal=broken)
                assert found["rhythm"].argmax() == verdict and np.isfinite(found["beats"]).all()


def test_an_export_warns_of_a_network_that_gives_nan(no_database, tmp_path):
    import keras

    signal = keras.Input((None, 12), name="signal")
    pooled = keras.layers.GlobalAveragePooling1D()(keras.layers.Conv1D(4, 50)(signal))
    network = keras.Model(signal, keras.layers.Dense(71, "sigmoid", name="statements")(pooled))
    with pytest.warns(az.InputWarning, match="gives NaN"):
        az.export(az.save_model(network, tmp_path / "own", like="ecgnet"), "tflite", tmp_path / "lite")
    Interpreter(str(tmp_path / "lite" / "model.tflite")).allocate_tensors()


@pytest.mark.parametrize("name", ["100", "103", "117"])
def test_the_documented_beat_times_give_the_annotators_variability(database, name):
    code = next(
        each
        for each in re.findall(r"```python\n(.*?)```", (ROOT / "docs/deploy.md").read_text(), re.S)
        if "find_peaks" in each
    )
    signal = resample_poly(
        az.read(record := database("mitdb") / name).samples([0], 7200, 28_800)[:, 0], 128, 360, padtype="line"
    )
    run = Interpreter(str(az.model_path("stripnet") / "model.tflite")).get_signature_runner()
    exec(code, names := {"np": np, "ecg": signal, "result": run(signal=np.float32(signal[None, :, None]))})
    marked_s, found_s = read_annotations(record, "atr").beats().sample / 360 - 20, np.array(names["beat_s"])
    marked_s, found_s = (each[(each > 0.3) & (each < 59.7)] for each in (marked_s, found_s))
    assert np.std(found_s - marked_s) < 0.007
    assert np.diff(found_s, 2).std() == pytest.approx(np.diff(marked_s, 2).std(), abs=0.005)


def test_the_documented_request_fits_the_signature():
    import tensorflow as tf

    code = next(
        each
        for each in re.findall(r"```python\n(.*?)```", (ROOT / "docs/deploy.md").read_text(), re.S)
        if "signature_name" in each
    )
    exec(code, names := {"json": json, "ecg": np.sin(np.arange(3840))})
    request, saved = json.loads(names["body"]), tf.saved_model.load(az.model_path("stripnet") / "saved_model")
    outputs = saved.signatures[request["signature_name"]](
        **{key: tf.constant(x) for key, x in request["inputs"].items()}
    )
    assert outputs["rhythm"].shape == (1, 4)


def test_firmware_registers_int8_kernels_only_for_int8(int8, float32):
    small, full = ((library.parent / "az_classifier.h").read_text() for library in (int8, float32))
    assert "AddConv2D(tflite::Register_CONV_2D_INT8())" in small and "Register_" not in full


@pytest.mark.parametrize("name", RAW)
def test_float16_takes_any_unit_and_a_flat_line(name, ecg, no_database, tmp_path):
    az.export(name, "tflite", tmp_path, quantize="float16")
    run = Interpreter(str(tmp_path / "model.tflite")).get_signature_runner()
    signal = az.prepare(name, ecg[:3600], 360).inputs["signal"]
    in_volts, in_nanovolts = run(signal=signal * 1e-3), run(signal=signal * 1e6)
    for key, expected in in_volts.items():
        np.testing.assert_allclose(in_nanovolts[key], expected, atol=0.02)
    for value in (0, np.nan, np.inf):
        assert all(np.isfinite(each).all() for each in run(signal=np.full_like(signal, value)).values())


@pytest.mark.parametrize("name", RAW)
def test_no_operation_has_both_options_and_a_name_which_keras_3_10_refuses(name):
    with zipfile.ZipFile(az.model_path(name) / "model.keras") as archive:
        layers = json.loads(archive.read("config.json"))["config"]["layers"]
    configs = [each["config"] for each in layers if ".ops." in each["module"]]
    assert configs and not [each for each in configs if "name" in each and len(each) > 1]
