"""Outputs, read back with pandas, json and wfdb."""

import csv
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.beats import Beats
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.io.write import csv_header, csv_rows, csv_text, write_csv, write_json, write_wfdb
from arrhythmia_zoo.labels import AAMI, SUN


def make_beats(n, scheme=AAMI):
    probabilities = np.random.default_rng(0).dirichlet(np.ones(5), n).astype(np.float32)
    sample = np.arange(n) * 411
    label = np.array(scheme.names)[probabilities.argmax(axis=1)]
    rr_s = np.diff(sample, prepend=np.nan) / 511.562
    return Beats(sample, label, probabilities, rr_s, scheme, 511.562, n + 1.0, "model")


@pytest.mark.parametrize("n", [1, 20_000])
def test_csv_and_json_hold_the_beat_table(tmp_path, n):
    beats = make_beats(n, SUN)
    write_csv(beats, tmp_path / "beats.csv")
    write_json(beats, tmp_path / "beats.json")
    assert (tmp_path / "beats.csv").read_text() == csv_header(SUN) + csv_rows(beats)
    document = json.loads((tmp_path / "beats.json").read_text(), parse_constant=pytest.fail)
    assert (document["format_version"], document["summary"]) == (1, beats.summary())
    for table in (pd.read_csv(tmp_path / "beats.csv"), pd.DataFrame(document["beats"]).astype({"rr_s": float})):
        pd.testing.assert_frame_equal(table, beats.to_dataframe(), check_dtype=False, atol=6e-5, rtol=0)


def test_no_beats(tmp_path):
    write_csv(make_beats(0), tmp_path / "a.csv")
    write_json(make_beats(0), tmp_path / "a.json")
    assert (tmp_path / "a.csv").read_text() == "sample,time_s,label,confidence,rr_s,p_N,p_S,p_V,p_F,p_Q\n"
    assert json.loads((tmp_path / "a.json").read_text())["beats"] == []


@pytest.mark.parametrize("n", [0, 1, 50])
def test_wfdb_reads_our_annotations(tmp_path, n):
    beats, record = make_beats(n, SUN), tmp_path / "Jürgen 2.night"
    for _ in range(2):  # our own file may be replaced
        write_wfdb(beats, record, "zoo2")
    found = wfdb.rdann(str(record), "zoo2")
    symbols = {"NSR": "N", "LBBB": "L", "RBBB": "R", "APB": "A", "PVC": "V"}
    assert (found.sample.tolist(), found.fs) == (beats.sample.tolist(), 511.562)
    assert found.symbol == [symbols[label] for label in beats.label]
    assert [path.name for path in tmp_path.iterdir()] == ["Jürgen 2.night.zoo2"]


@pytest.mark.parametrize("annotator", ["atr", "man", "hea", "dat", "../x", ""])
def test_other_files_are_never_replaced(tmp_path, annotator):
    for suffix in ("atr", "man", "hea", "dat"):
        (tmp_path / f"100.{suffix}").write_text("precious")
    with pytest.raises(InputError, match="--wfdb"):
        write_wfdb(make_beats(3), tmp_path / "100", annotator)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"] * 4


def test_the_input_is_never_replaced(tmp_path):
    path = tmp_path / "ecg.csv"
    path.write_text("1\n5\n2\n")
    with pytest.raises(InputError, match="is an input"):
        write_csv(replace(make_beats(3), recording=read(path, 250)), tmp_path / ".." / tmp_path.name / "ecg.csv")


@given(st.text('=+-@\t\r\n ,;"a1', min_size=1))
def test_text_stays_text_in_a_spreadsheet(text):
    [[cell]] = csv.reader([csv_text(text)])
    assert cell in (text, f"'{text}")
    assert not cell.lstrip().startswith(("=", "+", "-", "@"))
