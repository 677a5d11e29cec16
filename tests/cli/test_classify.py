"""The classify command, from its arguments to the files that it leaves."""

import hashlib
import io
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb
from click.testing import CliRunner
from sleepecg import get_toy_ecg

import arrhythmia_zoo as az
from arrhythmia_zoo.cli.main import main


def classify(*arguments):
    return CliRunner().invoke(main, ["classify", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """Twenty seconds of real ECG as a WFDB record with three labels, and as a table."""
    monkeypatch.chdir(tmp_path)
    ecg = get_toy_ecg()[0][:7200]
    wfdb.wrsamp("rec", 360, ["mV"] * 2, ["V5", "MLII"], np.c_[ecg[::-1], ecg], fmt=["16"] * 2)
    wfdb.wrann("rec", "atr", np.array([500, 900, 1300]), ["V", "V", "V"])
    pd.DataFrame({"time": np.arange(7200) / 360, "ecg": ecg}).to_csv("walk.csv", index=False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("walk.csv --out walk.csv", "is an input"),
        ("walk.csv --out .", "is an input"),
        ("rec --out beats.xlsx", ".csv or .json"),
        ("rec --out walk.csv/beats.csv", "not a folder"),
        ("rec --report rec.dat", ".html"),
        ("rec --wfdb atr", "other labels"),
        ("rec --wfdb a/b", "annotator's name"),
        ("rec --beats atr --wfdb atr", "is an input"),
        ("rec --beats atr --detector qrsnet", "one of them"),
        ("rec --fs 0", "sampling rate"),
        ("rec --model nothing", "no model"),
        ("rec walk.csv", "--out DIR"),
        ("rec walk.csv --out all.csv", "--out DIR"),
        ("rec walk.csv --out out --report a.pdf", "web page"),
        ("rec walk.csv --out out --model nothing", "no model"),
        ("absent", "no file"),
        ("rec --lead V9", "1 (MLII)"),
    ],
)
def test_bad_arguments_get_one_message_and_change_nothing(tmp_path, arguments, message):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = classify(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr and result.stderr.count("\n") == 1
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_beats_on_stdout_the_summary_on_stderr_and_no_tensorflow():
    command = [sys.executable, "-X", "importtime", "-m", "arrhythmia_zoo", "classify", "rec.hea"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    table = pd.read_csv(io.StringIO(result.stdout))
    assert list(table)[:6] == ["sample", "time_s", "label", "confidence", "rr_s", "p_N"]
    assert 25 < len(table) < 45
    assert "leads MLII" in result.stderr and " tensorflow\n" not in result.stderr


def test_every_output_holds_the_same_beats(tmp_path):
    result = classify(*["rec", "--beats", "atr", "--out", "out/a.json", "--wfdb", "zoo", "--report", "out/a.html"])
    assert result.exit_code == 0 and "3 beats" in result.stdout
    rows = json.loads((tmp_path / "out/a.json").read_text())["beats"]
    marks = wfdb.rdann("out/rec", "zoo")
    assert [row["sample"] for row in rows] == marks.sample[np.array(marks.symbol) != "+"].tolist() == [500, 900, 1300]
    assert "<html" in (tmp_path / "out/a.html").read_text(encoding="utf-8")


def test_a_folder_with_a_bad_file_and_a_second_run(tmp_path):
    (tmp_path / "more").mkdir()
    shutil.copy("walk.csv", "more/walk.csv")
    (tmp_path / "bad.edf").write_text("junk")
    result = classify(".", "--out", "out", "--jobs", 2)
    assert result.exit_code == 2 and "Failed: bad" in result.stderr
    table = pd.read_csv("out/summary.csv")
    assert table["status"].tolist() == ["failed", "ok", "ok", "ok"]
    assert [len(pd.read_csv(f"out/{name}")) for name in table["output"][1:]] == table["beats"][1:].tolist()
    assert table["output"][1:].is_unique

    (tmp_path / "bad.edf").unlink()
    result = classify(".", "--out", "out")
    assert result.exit_code == 0 and "Skipped 3 of 3" in result.stderr
    assert "Skipped" not in classify(".", "--out", "out", "--lead", 0).stderr


def test_the_manifest_and_the_methods_say_what_was_done(tmp_path):
    def sha256(path):
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()

    classify("rec", "walk.csv", "absent", "--out", "out", "--lead", 0)
    summary, methods = pd.read_csv("out/summary.csv"), Path("out/methods.md").read_text()
    assert summary["version"].tolist()[:2] == [az.__version__] * 2
    assert "2 ECG recordings (40 s in all, sampled at 360 Hz)" in methods and "1 further input" in methods
    assert f"arrhythmia-zoo {az.__version__} and its model {summary['model'][0]}" in methods and "walk" not in methods

    Path("out/methods.md").write_text("In my words")
    classify("walk.csv", "walk.csv", "--out", "out", "--lead", 0)
    assert Path("out/methods_2.md").read_text() == "In my words"
    rec, walk, absent = json.loads(Path("out/manifest.json").read_text())["recordings"].values()
    assert rec["inputs_sha256"] == {str(tmp_path / name): sha256(name) for name in ("rec.hea", "rec.dat")}
    assert walk["outputs_sha256"] == {name: sha256(f"out/{name}") for name in ("walk.csv", "walk.episodes.csv")}
    assert sha256(az.model_path(summary["model"][0]) / "model.tflite") in walk["weights_sha256"].values()
    assert (walk["options"]["lead"], absent["status"]) == ("0", "failed")


def test_the_table_counts_the_shapes_of_v_beats(database):
    """The headers call the ectopy of 119 uniform, and that of 106 multiform. 122 has none."""
    classify(*(database("mitdb") / name for name in ("119", "106", "122")), "--out", "out")
    uniform, multiform, none = pd.read_csv("out/summary.csv")["v_morphologies"]
    assert (uniform, none) == (1, 0) and multiform > 1


def test_device_files_give_the_expected_beats(shared):
    expected = pd.read_csv(shared("samples") / "expected_beats.csv")
    for path in sorted(shared("samples").iterdir()):
        if path.name not in ("README.md", "expected_beats.csv"):
            rate = ["--fs", path.stem[-5:-2]] if path.stem.endswith("hz") else []
            table = pd.read_csv(io.StringIO(classify(path, *rate).stdout))
            assert table["label"].tolist() == expected["label"].tolist(), path.name
            np.testing.assert_allclose(table["time_s"], expected["time_s"], atol=0.15, err_msg=path.name)


def test_a_windowed_program_has_no_stderr(ecg, tmp_path):
    np.save(tmp_path / "a.npy", ecg[:3600])
    program = (
        "import os, sys, arrhythmia_zoo as az; os.close(2); sys.stderr = None; print(len(az.classify('a.npy', 360)))"
    )
    assert int(subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path)) > 15


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_stdout_is_one_message():
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "arrhythmia_zoo", "--help"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and "No space left" in done.stderr
