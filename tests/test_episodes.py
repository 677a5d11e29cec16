"""The one table of kinds."""

import json

import pytest
import wfdb

import arrhythmia_zoo as az
from arrhythmia_zoo.analysis.summary import format_summary, headlines
from arrhythmia_zoo.episodes import KINDS, Kind
from arrhythmia_zoo.evaluation.episodes import RhythmReference, score_episodes
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.wearable.firmware.constants import front_end_constants


def test_one_more_row_reaches_every_output(make_beats, monkeypatch, tmp_path):
    monkeypatch.setitem(KINDS, "hiccup", Kind("hiccup", "A fit of hiccups", "#123456", ("(HIC",), shortest_s=3))
    beats = make_beats("N" * 60, episodes=[("hiccup", 10, 25)], looked_for=("AF", "VF", "hiccup"))
    for name in ("a.json", "a.zoo", "a.html"):
        beats.save(tmp_path / name)
    beats.save_episodes(tmp_path / "a.csv")

    document = json.loads((tmp_path / "a.json").read_text())
    assert (document["summary"]["hiccup_s"], document["episodes"][0]["kind"]) == (15, "hiccup")
    assert beats.events()[["kind", "duration_s"]].values.tolist() == [["hiccup", 15]]
    assert (beats.hourly()["hiccup_s"].tolist(), headlines(beats)["hiccup_episodes"]) == ([15], 1)
    assert "A fit of hiccups" in format_summary(beats)
    marks = wfdb.rdann(str(tmp_path / "a"), "zoo")
    assert [(at, note) for at, note in zip(marks.sample, marks.aux_note, strict=True) if note] == [
        (1000, "(HIC"),
        (2500, "(N"),
    ]
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("A fit of hiccups", "#123456", "Onset of hiccup"))
    for name, table in (("a.json", None), ("a.zoo", None), ("a.json", tmp_path / "a.csv")):
        assert az.read_beats(tmp_path / name, episodes=table).episodes[0][:3] == ("hiccup", 10, 25)
    reference = RhythmReference.from_annotations(read_annotations(tmp_path / "a", "zoo"), 100, 60)
    assert score_episodes(beats, reference)["hiccup"].overlap_s == pytest.approx(15)
    constants = front_end_constants(2, 5)
    assert (constants["HICCUP_KIND"], constants["HICCUP_SHORTEST_S"]) == ('"hiccup"', "3")


def test_a_table_that_does_not_say_what_it_looked_for_means_af_and_vf(make_beats, monkeypatch, tmp_path):
    monkeypatch.setitem(KINDS, "hiccup", Kind("hiccup", "A fit of hiccups", "#123456", ("(HIC",)))
    make_beats("N" * 10).save(tmp_path / "a.csv")
    (tmp_path / "e.csv").write_text("kind,start_s,end_s\n")
    beats = az.read_beats(tmp_path / "a.csv", episodes=tmp_path / "e.csv")
    assert (beats.looked_for, beats.summary()["vf_s"], beats.summary()["hiccup_s"]) == (("AF", "VF"), 0, None)
