import getpass
import json
import shutil
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo.deploy.destination import hash_files
from arrhythmia_zoo.deploy.formats import FORMATS, INT8_FILE
from arrhythmia_zoo.inference.runtime import open_network
from arrhythmia_zoo.zoo.folder import open_model
from tools.c_harness import compile_library

KINDS = [
    (format, quantize) for format in FORMATS for quantize in FORMATS[format] if (format, quantize) != ("c", "none")
]
WEARABLE = {"ectopynet": "model.tflite", "qrsnet": "detector.tflite", "rhythmnet": "rhythm.tflite"}


@pytest.fixture(scope="module")
def exports(export, tmp_path_factory):
    """ectopynet in every format, made as by a user without a database."""
    home = tmp_path_factory.mktemp("exports")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ARRHYTHMIA_ZOO_DATA", str(home))
        for format, quantize in KINDS:
            export("ectopynet", format, home / f"{format}-{quantize}", quantize)
    return {(format, quantize): home / f"{format}-{quantize}" for format, quantize in KINDS}


@pytest.mark.parametrize("kind", KINDS, ids="-".join)
def test_model_json_describes_the_written_files(exports, kind):
    manifest = json.loads((exports[kind] / "model.json").read_text())
    files = hash_files(exports[kind])
    del files["model.json"]
    assert manifest["files"] == files
    assert manifest["labels"] == list("NSVFQ")
    facts = manifest["export"]
    assert (facts["format"], facts["quantization"]) == kind
    assert facts["beats"] > 200 and "208" in facts["checked_on"]
    assert facts["size_bytes"] > 10_000 and facts["latency_ms"] > 0


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind[0] in ("tflite", "c")], ids="-".join)
def test_every_tflite_file_says_what_it_is(exports, kind):
    for path in exports[kind].glob("*.tflite"):
        about = json.loads(zipfile.ZipFile(path).read("about.json"))
        assert (WEARABLE[about["name"]], about["fs_hz"], about["licence"]) == (path.name, 128, "MIT")
    assert zipfile.ZipFile(exports[kind] / "model.tflite").read("labels.txt") == b"N\nS\nV\nF\nQ\n"


def test_quantising_makes_files_smaller(exports):
    size = {how: (exports["tflite", how] / "model.tflite").stat().st_size for how in FORMATS["tflite"]}
    assert max(size["int8"], size["dynamic"]) < size["float16"] < size["none"]


def test_no_file_holds_a_path_of_this_machine(exports):
    places = [tempfile.gettempdir() + "/", str(Path(az.__file__).parent), "site-packages", f"/{getpass.getuser()}/"]
    for path in (path for folder in exports.values() for path in folder.rglob("*") if path.is_file()):
        content = path.read_bytes()
        if path.suffix == ".keras":
            with zipfile.ZipFile(path) as archive:
                content = b"".join(map(archive.read, archive.namelist()))
        assert not [place for place in places if place.encode() in content], path


def test_every_kind_runs_without_the_package(exports, toolchain, run_standalone, tmp_path):
    paths = [exports["keras", "none"] / "model.keras", exports["saved_model", "none"]]
    paths += [exports["tflite", how] / "model.tflite" for how in FORMATS["tflite"]]
    paths.append(compile_library(exports["c", "int8"], tmp_path / "model.so"))
    network = open_network(open_model("ectopynet"))
    for path, (inputs, outputs) in run_standalone(dict.fromkeys(paths, "ectopynet")).items():
        np.testing.assert_allclose(outputs, network(inputs), atol=0.15 if path in paths[3:] else 1e-4)


@pytest.mark.slow
def test_every_preset_runs_without_the_package(export, run_standalone, no_database, tmp_path):
    paths = {}
    for name in az.list_models():
        export(name, "saved_model", tmp_path / name)
        paths |= {tmp_path / name: name, az.model_path(name) / "model.tflite": name}
    results = run_standalone(paths)
    for name in az.list_models():
        (_, saved), (_, lite) = results[tmp_path / name], results[az.model_path(name) / "model.tflite"]
        np.testing.assert_allclose(saved, lite, atol=0.02, err_msg=name)


@pytest.mark.slow
def test_int8_is_calibrated_on_fewer_beats_where_all_make_it_too_coarse(database, tmp_path):
    for name in ("mitdb", "svdb", "ludb"):
        database(name)
    assert az.export("resnet25", format="tflite", out=tmp_path / "int8", quantize="int8")["agreement_percent"] >= 99


def test_classify_takes_an_int8_export(exports, ecg):
    int8, usual = az.classify(ecg, 360, model=exports["tflite", "int8"]), az.classify(ecg, 360, model="ectopynet")
    assert (int8.label == usual.label).mean() > 0.98
    assert not np.array_equal(int8.probabilities, usual.probabilities)


@pytest.mark.parametrize("name", WEARABLE)
def test_the_wearable_models_ship_their_deployment_files(name):
    folder = open_model(name)
    assert {INT8_FILE, "saved_model/saved_model.pb"} <= set(folder.manifest["files"])
    for file in folder.manifest["files"]:
        folder.checked_file(file)
    int8 = folder.manifest["deployment"][INT8_FILE]
    assert int8["arena_measured"] and int8["arena_bytes"] <= 32 * 1024
    assert not int8["dense_per_channel"]


def test_the_int8_networks_fit_their_budget():
    assert sum((az.model_path(name) / INT8_FILE).stat().st_size for name in WEARABLE) <= 160_000


def test_the_documented_figures_are_for_the_shipped_weights():
    """If not, run benchmarks/deployment.py."""
    results = json.loads((Path(__file__).parents[2] / "benchmarks/results/deployment.json").read_text())
    for name in az.list_models():
        files = open_model(name).manifest["files"]
        weights = {files[file] for file in ("model.keras", INT8_FILE) if file in files}
        parts = [results["formats"][name], *([results["accuracy"], results["footprint"]] if name in WEARABLE else [])]
        assert all(weights <= set(part["weights"]) for part in parts), name


def test_int8_exports_are_the_shipped_files(exports):
    for name, file in WEARABLE.items():
        assert (exports["c", "int8"] / file).read_bytes() == (az.model_path(name) / INT8_FILE).read_bytes()
    assert len({(exports[format, "int8"] / "model.tflite").read_bytes() for format in ("c", "tflite")}) == 1


@pytest.mark.parametrize("name", ["qrsnet", "rhythmnet"])
def test_shipping_makes_the_files_anew(export, database, tmp_path, name):
    from tools.deployment_files import add_deployment_files

    database("mitdb")
    folder = shutil.copytree(az.model_path(name), tmp_path / name)
    (folder / INT8_FILE).write_bytes(b"stale")
    add_deployment_files(folder)
    files = open_model(folder).manifest["files"]
    assert {"model.keras", "model.tflite", INT8_FILE, "saved_model/saved_model.pb"} <= set(files)
    assert files.items() <= hash_files(folder).items()
    assert (folder / INT8_FILE).stat().st_size > 10_000


def test_the_command_prints_the_check(run, own_model, no_database, tmp_path):
    result = run("export", own_model, "--format", "tflite", "--out", tmp_path / "new" / "out")
    assert result.exit_code == 0 and not result.stderr
    for part in ("100.00% with Keras", "record 208", "bytes", " ms "):
        assert part in result.stdout
