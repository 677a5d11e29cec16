import json
import os
import shutil
import time

import pytest

from arrhythmia_zoo import InputError
from arrhythmia_zoo.deploy.destination import hash_files
from arrhythmia_zoo.deploy.isolate import ChildFailed, isolated

pytestmark = pytest.mark.usefixtures("no_database")


def test_a_failed_check_leaves_nothing_and_says_what_works(run, make_model, own_records, tmp_path):
    undecided = make_model(gain=1e-3)  # its probabilities are closer together than one int8 step
    result = run(
        "export",
        undecided,
        "--format",
        "tflite",
        "--quantize",
        "int8",
        "--data",
        own_records,
        "--out",
        tmp_path / "a" / "b",
    )
    assert result.exit_code == 2
    assert "needs 99%" in result.stderr and "--format tflite --quantize none" in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_recurrent_loop_that_cannot_be_int8_is_survived(export, make_model, own_records, tmp_path):
    with pytest.raises(InputError, match="pass the check: --format c --quantize none"):
        export(make_model(recurrent=True, gain=1e-3), "c", tmp_path / "out", data=own_records)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("leads", [("MLII",), ("MLII", "V1")])
def test_int8_is_not_calibrated_without_the_training_records(export, make_model, tmp_path, leads):
    with pytest.raises(InputError, match=r"arrhythmia-zoo download.*--quantize float16"):
        export(make_model(leads=leads), "tflite", tmp_path, "int8")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["nothing", "--format", "c"], "There is no model"),
        (["ectopynet", "--format", "keras", "--quantize", "int8"], "Use --format tflite"),
        (["ectopynet", "--format", "c", "--quantize", "float16"], "int8 or none"),
        (["ectopynet", "--format", "tflite", "--stream"], "is for holternet"),
        (["holternet", "--format", "keras", "--stream"], "needs --format tflite"),
        (["holternet", "--format", "tflite", "--stream", "--seconds", "5"], "Leave out --seconds"),
        (["holternet", "--format", "tflite", "--quantize", "int8"], "--quantize dynamic"),
    ],
)
def test_bad_options(run, tmp_path, options, message):
    result = run("export", *options, "--out", tmp_path / "out")
    assert result.exit_code == 2 and message in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_model_folder_is_never_overwritten(export, own_model):
    before = hash_files(own_model)
    with pytest.raises(InputError, match="trained model"):
        export(own_model, "tflite", own_model)
    assert hash_files(own_model) == before


@pytest.mark.parametrize(("format", "name"), [("keras", "model.keras"), ("saved_model", "variables/notes.txt")])
def test_the_users_files_are_never_overwritten(export, own_model, tmp_path, format, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="would overwrite"):
        export(own_model, format, tmp_path)
    assert list(hash_files(tmp_path)) == [name]


def test_a_file_is_no_folder(export, own_model, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="a file is in the way"):
        export(own_model, "keras", tmp_path / "file" / "out")


def test_an_earlier_export_is_replaced_unless_it_was_changed(export, own_model, own_records, tmp_path):
    (tmp_path / "README.md").write_text("mine")
    export(own_model, "tflite", tmp_path)
    first = hash_files(tmp_path)
    export(own_model, "tflite", tmp_path, "int8", data=own_records)
    second = hash_files(tmp_path)
    assert first["README.md"] == second["README.md"] and first["model.tflite"] != second["model.tflite"]

    with pytest.raises(InputError, match="holds a tflite export"):
        export(own_model, "keras", tmp_path)
    with pytest.raises(InputError, match="itself an export"):
        export(tmp_path, "c", tmp_path / "c")
    (tmp_path / "model.tflite").write_text("edited")
    with pytest.raises(InputError, match="was changed"):
        export(own_model, "tflite", tmp_path)


def test_preprocessing_that_does_not_fit_the_network(export, own_model, tmp_path):
    folder = shutil.copytree(own_model, tmp_path / "model")
    manifest = json.loads((folder / "model.json").read_text())
    manifest["inputs"][0]["before"] += 1
    (folder / "model.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match="do not fit"):
        export(folder, "tflite", tmp_path / "out")


def test_a_crash_or_a_hang_stays_in_its_process():
    with pytest.raises(ChildFailed, match="crashed"):
        isolated(os.abort)
    with pytest.raises(ChildFailed, match="no result"):
        isolated(time.sleep, 60, timeout_s=0.1)
