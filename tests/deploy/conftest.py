import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import wfdb

import arrhythmia_zoo as az
from arrhythmia_zoo.deploy.examples import demo_examples
from arrhythmia_zoo.labels import AAMI
from arrhythmia_zoo.preprocessing.arrays import take
from arrhythmia_zoo.preprocessing.inputs import BeatWindow, unpack
from arrhythmia_zoo.quiet import import_tensorflow
from arrhythmia_zoo.zoo.folder import describe_preset, file_hash, open_model
from arrhythmia_zoo.zoo.presets import Preset
from tools.c_harness import compile_library


@pytest.fixture(scope="session")
def export():
    import_tensorflow()
    return lambda model, format, out, quantize=None, **options: az.export(
        model, format, out, quantize=quantize, **options
    )


@pytest.fixture
def no_database(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("ARRHYTHMIA_ZOO_DATA", str(tmp_path_factory.mktemp("empty")))


@pytest.fixture(scope="session")
def own_records(ecg, tmp_path_factory):
    """A folder with the one record that `make_model` names, for ``data``. Its signal is the demo's."""
    (folder := tmp_path_factory.mktemp("own") / "mitdb").mkdir()
    wfdb.wrsamp("101", 360, ["mV"], ["MLII"], np.array(ecg)[:, None], fmt=["16"], write_dir=str(folder))
    wfdb.wrann("101", "atr", np.array([100]), ["N"], write_dir=str(folder))
    return folder


@pytest.fixture(scope="session")
def toolchain():
    pytest.importorskip("tflite_micro")
    if not shutil.which("gcc"):
        pytest.skip("needs gcc")


@pytest.fixture(scope="session")
def build(export, toolchain, tmp_path_factory):
    def build(model, quantize=None, data=None):
        """The library of a C export, made as by a user without a database. It lies in the export's folder."""
        folder = tmp_path_factory.mktemp("c")
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("ARRHYTHMIA_ZOO_DATA", str(folder))
            export(model, "c", folder, quantize, data=data)
        return compile_library(folder, folder / "library.so")

    return build


@pytest.fixture(scope="session")
def int8(build):
    return build("ectopynet")


@pytest.fixture(scope="session")
def float32(build):
    return build("ectopynet", "none")


@pytest.fixture(scope="session")
def make_model(tmp_path_factory):
    """A user's own small model folder. It calls a beat by its height, ``gain`` times as surely."""
    import_tensorflow()
    import keras

    def make(name="mine", scheme=AAMI, gain=20.0, recurrent=False, leads=("MLII",), records=("mitdb/101",)):
        keras.utils.set_random_seed(0)
        beat = keras.Input((40, len(leads)), name="beat")
        x = keras.layers.LSTM(2)(beat) if recurrent else keras.layers.GlobalMaxPooling1D()(beat)
        head = keras.layers.Dense(len(scheme.names), activation="softmax", name="probabilities")
        model = keras.Model({"beat": beat}, head(x))
        kernel, bias = map(np.zeros_like, head.get_weights())
        kernel[0, 1], bias[1], bias[2:] = gain, -0.3 * gain, -5
        head.set_weights([kernel, bias])

        folder = tmp_path_factory.mktemp("model")
        model.save(folder / "model.keras")
        (folder / "model.tflite").write_bytes(b"exports are made from model.keras alone")
        manifest = describe_preset(Preset(name, "A test model", (BeatWindow(20, 20),), scheme, leads)) | {
            "training": {"records": list(records)},
            "files": {path.name: file_hash(path) for path in folder.iterdir()},
            "metrics": {},
            "notes": [],
        }
        (folder / "model.json").write_text(json.dumps(manifest))
        return folder

    return make


@pytest.fixture(scope="session")
def own_model(make_model):
    return make_model()


@pytest.fixture
def run_standalone(tmp_path):
    """Given {file or folder: its model}, runs each on three real examples, without the package.

    Returns {file or folder: (inputs, outputs)}.
    """

    def run(paths):
        jobs, inputs = [], []
        for index, (path, model) in enumerate(paths.items()):
            inputs.append(take(demo_examples(open_model(model).preset).check, slice(3)))
            np.savez(tmp_path / f"{index}.npz", **unpack(inputs[-1]))
            jobs += [path, tmp_path / f"{index}.npz"]
        script = Path(__file__).with_name("standalone.py")
        child = subprocess.run([sys.executable, "-I", script, *jobs], capture_output=True, text=True)
        assert child.returncode == 0, child.stderr
        return {path: (inputs[index], np.load(tmp_path / f"{index}.npy")) for index, path in enumerate(paths)}

    return run
