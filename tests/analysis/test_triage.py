"""Which recordings need a look."""

import json
from dataclasses import replace

import numpy as np
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo.analysis.summary import format_summary, headlines
from arrhythmia_zoo.report.series import write_series


@pytest.fixture
def sure(make_beats):
    """200 beats, of which the first ``unsure`` may as well be S."""

    def make(unsure=0, n_beats=200, **fields):
        probabilities = np.tile(np.float32([1, 0, 0, 0, 0]), (n_beats, 1))
        probabilities[:unsure, :2] = 0.55, 0.45
        return replace(make_beats("N" * n_beats, **fields), probabilities=probabilities)

    return make


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({}, ""),
        ({"unsure": 4, "af_doubt_s": 6, "unreadable_s": [(100, 120)], "episodes": [("AF", 5, 60)]}, ""),
        ({"unsure": 1, "n_beats": 20}, ""),
        ({"episodes": [("junctional", 5, 60), ("ectopic atrial", 70, 90)]}, ""),
        ({"unsure": 12}, "doubt: S beats"),
        ({"af_doubt_s": 20.0}, "doubt: AF"),
        ({"unreadable_s": [(100, 130)], "gaps_s": [(150, 170)]}, "noise: 25% of the time is unusable"),
        ({"silent_s": np.array([[5.0, 11]])}, "urgent: no beats, cause unknown"),
        ({"episodes": [("AV block", 5, 9)], "af_doubt_s": 20.0, "unsure": 12}, "urgent: AV block; doubt: AF, S beats"),
    ],
)
def test_the_reasons_reach_the_summary_and_outlast_a_file(sure, tmp_path, fields, reason):
    beats = sure(**fields)
    beats.save(tmp_path / "a.json")
    for each in (beats, az.read_beats(tmp_path / "a.json")):
        assert (each.summary()["needs_review"], each.summary()["review_reason"]) == (bool(reason), reason)
        assert (f"Needs review ({reason})." in format_summary(each)) == bool(reason)


def test_the_report_says_why(sure, report_of):
    assert "Needs review</strong> (doubt: AF)." in report_of(replace(sure(af_doubt_s=20.0), recording=None))
    assert "Needs review" not in report_of(replace(sure(), recording=None))


def test_corrected_beats_are_in_no_doubt(sure):
    assert not sure(12).relabel(np.arange(12), "S").summary()["needs_review"]


def test_a_damaged_doubt_is_refused(sure, tmp_path):
    sure().save(path := tmp_path / "a.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"af_doubt_s": "much"}))
    with pytest.raises(az.InputError, match="no whole beat file"):
        az.read_beats(path)


def test_the_page_of_a_cohort_is_sorted_by_it(sure, tmp_path):
    cohort = {
        "calm": sure(),
        "unsure": sure(12),
        "blocked": sure(episodes=[("AV block", 5, 9)], looked_for=("AV block",)),
        "arrest": sure(episodes=[("VF", 5, 15)]),
    }
    rows = [
        {"name": name, "error": None, "warnings": (), "summary": beats.summary() | headlines(beats)}
        for name, beats in cohort.items()
    ]
    write_series(rows, tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert sorted(cohort, key=lambda name: page.index(f">{name}<")) == ["arrest", "blocked", "unsure", "calm"]
    assert "Needs review: 3 recordings" in page
