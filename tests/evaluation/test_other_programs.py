"""Other programs' beats, and comparisons."""

import json

import numpy as np
import pandas as pd
import pytest
import wfdb
from scipy.signal import resample_poly

import arrhythmia_zoo as az
from arrhythmia_zoo.evaluation.metrics import Counts, bootstrap_difference
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.zoo.presets import DEFAULT_MODEL

ON = "mitdb:100,232,233"


@pytest.fixture
def annotators(database):
    mitdb = database("mitdb")

    def annotators(recording):
        marks = read_annotations(mitdb / recording.name, "atr").beats()
        return pd.DataFrame({"sample": marks.sample, "label": marks.symbol})

    return annotators


def test_the_annotators_own_labels_score_100(annotators):
    assert az.evaluate(annotators, on=ON).to_dataframe().loc[["QRS", "S", "V"], "f1"].tolist() == [100] * 3


def test_tables_annotation_files_and_functions_score_as_our_own_model(database, tmp_path, run):
    for name, suffix in (("100", "csv"), ("232", "zoo"), ("233", "json")):
        az.classify(database("mitdb") / name).save(tmp_path / f"{name}.{suffix}")
    own = az.evaluate(DEFAULT_MODEL, ON, beats="detected")
    for other in (az.evaluate(tmp_path, ON), az.evaluate(az.classify, ON)):
        assert (other["classes"], other["s_without_232"]) == (own["classes"], own["s_without_232"])
    assert json.loads(run("evaluate", tmp_path, "--on", ON, "--json").stdout)["accuracy"] == own["accuracy"]
    assert az.score(database("mitdb") / "232", tmp_path / "232.zoo").qrs.se > 99
    (tmp_path / "100.csv").write_text("sample,label\n")
    assert az.evaluate(tmp_path, "mitdb:100")["classes"]["QRS"]["fn"] == 2273
    with pytest.raises(az.InputError, match="no beats of record 103"):
        az.evaluate(tmp_path, "mitdb:103")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([1, 2], "columns sample and label"),
        ({"sample": [1], "label": ["PVC"]}, "'PVC'"),
        ({"sample": [0.5], "label": ["N"]}, "not seconds"),
        ({"sample": [10**7], "label": ["N"]}, "outside"),
    ],
)
def test_a_wrong_table_is_refused(database, table, message):
    with pytest.raises(az.InputError, match=message):
        az.evaluate(lambda recording: table, database("mitdb") / "100")


@pytest.mark.parametrize("fs_hz", [128, 250, 356, 500, 1000])
def test_beats_at_another_rate_are_refused_with_that_rate(database, tmp_path, fs_hz):
    """The program misses a tenth of the beats, and marks the others 40 ms late, give or take 10."""
    record, rng = database("mitdb") / "119", np.random.default_rng(0)
    time_s = read_annotations(record, "atr").beats().sample / 360
    sample = np.rint(rng.normal(time_s + 0.04, 0.01)[rng.random(len(time_s)) > 0.1] * fs_hz).astype(int)
    pd.DataFrame({"sample": sample, "label": "N"}).to_csv(tmp_path / "119.csv", index=False)
    wfdb.wrann("119", "qrs", sample, ["N"] * len(sample), write_dir=str(tmp_path))
    for program in (tmp_path, lambda recording: {"sample": sample, "label": "N"}):
        with pytest.raises(az.InputError, match=f"about {fs_hz} Hz, but the record has 360"):
            az.evaluate(program, record)
    with pytest.raises(az.InputError, match=f"about {fs_hz} Hz"):
        az.score(record, tmp_path / "119.qrs")


def test_a_poor_program_is_scored_and_not_refused(database):
    record, rng = database("mitdb") / "100", np.random.default_rng(0)
    late = read_annotations(record, "atr").beats().sample[:-1] + 72
    for sample in (late, late[:30], np.arange(0, 650_000, 286), *(rng.integers(0, 300 * n, n) for n in range(6, 26))):
        assert az.evaluate(lambda _, at=sample: {"sample": at, "label": "N"}, record)["classes"]["QRS"]["f1"] < 50


def test_beats_that_state_their_rate_are_converted(database, tmp_path):
    record = database("mitdb") / "119"
    beats = az.classify(resample_poly(az.read(record).samples([0])[:, 0], 25, 36), 250)
    beats.save(tmp_path / "119.json")
    assert all(az.evaluate(each, record)["classes"]["QRS"]["f1"] > 99.5 for each in (tmp_path, lambda _: beats))


def test_a_comparison(annotators, run):
    result = az.compare({"truth": annotators, "ours": "ectopynet", "again": "ectopynet"}, on=ON)
    row = result.to_dataframe().loc["ours", "V"]
    assert row["difference_low"] <= row["difference"] == row["f1"] - 100 < 0 and row["difference_high"] <= 0
    assert {(each["low"], each["high"]) for each in result["differences"] if each["baseline"] == "ours"} == {(0, 0)}
    assert len(result.plot().axes) == 4 and "again less ours" in result._repr_html_()
    assert "cnn9 less ectopynet" in run("compare", "ectopynet", "cnn9", "--on", "mitdb:100,233").stdout
    assert run("compare", "ectopynet", "--on", ON).exit_code == 2


def test_pairing_finds_a_small_gain_among_very_different_patients():
    errors = np.random.default_rng(0).integers(5, 400, 20).tolist()
    low, high = bootstrap_difference([Counts(100, n - 3, 0) for n in errors], [Counts(100, n, 0) for n in errors])
    assert 0 < low < high < 1
