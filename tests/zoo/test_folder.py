import json
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo.zoo.archive import copy_portable, is_portable
from arrhythmia_zoo.zoo.folder import describe_preset, file_hash, open_model


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(az.model_path("ectopynet"), tmp_path / "model")


def edit(folder, **changes):
    path = folder / "model.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


DAMAGE = {
    "no model.json": lambda folder: (folder / "model.json").unlink(),
    "no model.tflite": lambda folder: (folder / "model.tflite").unlink(),
    "does not match its hash": lambda folder: (folder / "model.tflite").write_bytes(b"TFL3" * 9),
    "JSONDecodeError": lambda folder: (folder / "model.json").write_text('{"format_version": 1, '),
    "TypeError": lambda folder: (folder / "model.json").write_text("[]"),
    "KeyError": lambda folder: edit(folder, inputs=[{"kind": "other"}]),
    "labels do not match": lambda folder: edit(folder, labels=["N"]),
    "do not fit": lambda folder: edit(folder, inputs=[{"kind": "beat_window", "before": 5, "after": 5}]),
    "Upgrade the package": lambda folder: edit(folder, format_version=99),
}


@pytest.mark.parametrize("message", DAMAGE)
def test_a_damaged_folder_gets_one_message_and_exit_2(run, folder, ecg, message):
    DAMAGE[message](folder)
    np.save(folder.parent / "ecg.npy", ecg[:3600])
    result = run("classify", folder.parent / "ecg.npy", "--fs", 360, "--model", folder)
    assert (result.exit_code, result.stdout, len(result.stderr.splitlines())) == (2, "", 1)
    assert message in result.stderr


def test_an_unknown_name_lists_the_models_and_a_detector_is_no_classifier(ecg):
    with pytest.raises(az.InputError, match="one of: ectopynet"):
        az.model_path("resnet50")
    with pytest.raises(az.InputError, match="--detector qrsnet"):
        az.classify(ecg, 360, model="qrsnet")
    with pytest.raises(az.InputError, match="does not find them"):
        az.classify(ecg, 360, detector="cab")


def test_code_in_a_keras_file_is_not_run(folder):
    import keras

    keras.Sequential([keras.Input((1,)), keras.layers.Lambda(lambda x: x + 1)]).save(folder / "model.keras")
    assert b"__lambda__" in zipfile.ZipFile(folder / "model.keras").read("config.json")
    edit(folder, files={name: file_hash(folder / name) for name in ("model.keras", "model.tflite")})
    with pytest.raises(az.InputError, match="safe mode"):
        az.load_model(folder)


def test_version_2_names_a_rhythm_network_and_either_front_end(folder):
    edit(folder, format_version=2, rhythm="mine", inputs=[{"kind": "front_end", "version": 2}])
    preset = open_model(folder).preset
    assert (preset.rhythm, preset.inputs[0].version, describe_preset(preset)["rhythm"]) == ("mine", 2, "mine")
    edit(folder, format_version=1)
    assert open_model(folder).preset.rhythm is None
    edit(folder, inputs=[{"kind": "front_end", "version": 4}])
    with pytest.raises(az.InputError, match="unknown preprocessing"):
        open_model(folder)


def test_only_unused_options_of_keras_own_layers_are_dropped_for_an_older_keras(tmp_path):
    def layer(module, **config):
        return {"module": module, "config": config}

    def write(name, layers):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr("config.json", json.dumps(layer("keras.src.models.functional", layers=layers)))
        return tmp_path / name

    kept = [layer("keras.layers", renorm=True), layer("mine", optional=False)]
    new = write("new.keras", [layer("keras.layers", units=2, optional=False, renorm_momentum=0.99), *kept])
    old = copy_portable(new, tmp_path / "old.keras")
    assert (is_portable(new), is_portable(old)) == (False, True)
    assert json.loads(zipfile.ZipFile(old).read("config.json"))["config"]["layers"] == [
        layer("keras.layers", units=2),
        *kept,
    ]


def test_the_package_works_after_tensorflow_was_imported():
    """As in most notebooks. LiteRT and TensorFlow share native code, and some pairs of versions clash."""
    program = "import tensorflow, numpy, arrhythmia_zoo as az; az.classify(numpy.zeros(3600), 360)"
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)
