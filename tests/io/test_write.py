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

from arrhythmia_zoo import read_beats
from arrhythmia_zoo.beats import Beats, Episode
from arrhythmia_zoo.errors import InputError, InputWarning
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


EPISODES = (Episode("AF", 0, 2, 0.9), Episode("VF", 2, 3, 0.8), Episode("AF", 4.5, 11, 0.7))


def test_episodes_in_every_file(tmp_path):
    recording = read(np.zeros(5628), 511.562, start="2024-03-09 23:59:58")
    beats = replace(make_beats(10), episodes=EPISODES, looked_for=("AF", "VF"), recording=recording)
    beats.save_episodes(tmp_path / "e.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "e.csv"), pd.DataFrame(EPISODES), check_dtype=False)
    beats.save(tmp_path / "a.json")
    second = json.loads((tmp_path / "a.json").read_text())["episodes"][1]
    assert second == EPISODES[1]._asdict() | {"start": "2024-03-10T00:00:00", "end": "2024-03-10T00:00:01"}
    beats.save(tmp_path / "a.zoo")
    found = wfdb.rdann(str(tmp_path / "a"), "zoo")
    marks = [
        (at, note) for at, mark, note in zip(found.sample, found.symbol, found.aux_note, strict=True) if mark == "+"
    ]
    assert marks == [(0, "(AFIB"), (1023, "(VF"), (1535, "(N"), (2302, "(AFIB")]
    assert len(found.sample) == 16


@pytest.mark.parametrize(("span_s", "samples"), [((2, 3), [1023, 1535]), ((0, 11), [0, 5627])])
def test_vf_lies_between_the_brackets_that_epicmp_reads(tmp_path, span_s, samples):
    replace(make_beats(10), episodes=(Episode("VF", *span_s, 0.8),), looked_for=("VF",)).save(tmp_path / "a.zoo")
    found = wfdb.rdann(str(tmp_path / "a"), "zoo")
    brackets = [(mark, at) for mark, at in zip(found.symbol, found.sample, strict=True) if mark in "[]"]
    assert brackets == list(zip("[]", samples, strict=True))
    np.testing.assert_allclose(read_beats(tmp_path / "a.zoo").episodes_s("VF"), [span_s], atol=0.002)


@pytest.fixture
def reviewed():
    """So many stretches that they fill several cells, and an AF that ends within an AV block."""
    episodes = Episode("AF", 1, 5, 0.9), Episode("AV block", 4, 8, 0.8)
    unreadable_s = 20 + np.arange(4000).reshape(-1, 2) / 3
    return replace(make_beats(2000), episodes=episodes, looked_for=("AF", "AV block"), unreadable_s=unreadable_s)


@pytest.mark.parametrize("saved", ["as it is", "with semicolons", "as a workbook"])
def test_a_table_keeps_what_is_about_its_beats_through_a_spreadsheet(reviewed, tmp_path, saved):
    write_csv(reviewed, path := tmp_path / "a.csv", about=True)
    table = pd.read_csv(path)
    assert len(table) == 2000 and len(table.columns) > 11 and max(map(len, table.columns)) < 2**15
    edited = table[1:].sort_values("label")
    if saved == "with semicolons":
        edited.to_csv(path, sep=";", decimal=",", index=False)
    if saved == "as a workbook":
        edited.to_excel(path := tmp_path / "a.xlsx", index=False)
    found = read_beats(path)
    assert found.episodes == reviewed.episodes and np.array_equal(found.unreadable_s, reviewed.unreadable_s)
    assert found.corrections.deleted == (saved != "as it is")


def test_annotations_keep_episodes_that_overlap_until_their_marks_are_edited(reviewed, tmp_path):
    path = write_wfdb(reviewed, tmp_path / "a", "zoo", about=True)
    assert len(wfdb.rdann(str(tmp_path / "a"), "zoo").sample) == 2003
    assert read_beats(path).episodes == reviewed.episodes
    path.write_bytes(path.read_bytes().replace(b"(AFIB", b"(SBR "))
    assert [episode.kind for episode in read_beats(path).episodes] == ["AV block"]


def test_an_empty_table_of_episodes_means_none_found(tmp_path):
    path = tmp_path / "e.csv"
    with pytest.warns(InputWarning, match="^AF: not looked for"):
        replace(make_beats(3), looked_for=("VF",)).save_episodes(path)
    assert path.read_text() == "kind,start_s,end_s,confidence\n"
    with pytest.warns(InputWarning, match="AF and VF: not looked for"):
        make_beats(3).save_episodes(path)
    assert not path.exists()


def test_save_goes_by_the_extension(tmp_path):
    beats = replace(make_beats(3), recording=read(np.zeros(2047), 511.562))
    for name, opening in {"a.CSV": b"sample,", "a.json": b"{", "a.html": b"<!DOCTYPE", "a.png": b"\x89PNG"}.items():
        beats.save(tmp_path / name)
        assert (tmp_path / name).read_bytes().lstrip().startswith(opening)
    for name in ("b", "b.xlsx", "b.txt", "b.hea"):
        with pytest.raises(InputError, match="Cannot tell what to write"):
            beats.save(tmp_path / name)
    assert len(list(tmp_path.iterdir())) == 4
