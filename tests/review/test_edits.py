"""An edit does what it says and no more, and every download holds it."""

import json
import sys
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

import arrhythmia_zoo as az
from arrhythmia_zoo.analysis.editing import following_beats
from arrhythmia_zoo.analysis.summary import format_summary
from arrhythmia_zoo.episodes import KINDS, Episode
from arrhythmia_zoo.review.actions import ACTIONS
from arrhythmia_zoo.review.downloads import write_download
from arrhythmia_zoo.review.findings import count_findings, list_findings
from arrhythmia_zoo.review.journal import Journal
from arrhythmia_zoo.review.state import Review

ALL = tuple(KINDS)


@pytest.fixture
def begin(tmp_path_factory):
    """begin(beats) gives a review, on which ``do`` makes an edit."""

    def start(beats):
        (journal := Journal(tmp_path_factory.mktemp("review"), "name")).begin(beats, [])
        review = Review(journal, beats.recording)
        review.do = lambda name, *arguments: review.apply(ACTIONS[name](review, *arguments))
        return review

    return start


def kinds(beats):
    return [(kind, round(start_s, 2), round(end_s, 2)) for kind, start_s, end_s, _ in beats.episodes]


def labels(review):
    return "".join(review.now.beats.label)


def one(kind, *span_s):
    return {"kind": kind, "span_s": list(span_s)}


def without_beats(beats, start_s, end_s, kind):
    """As a model gives them that calls a stretch VF."""
    kept = beats.relabel((beats.time_s >= start_s) & (beats.time_s <= end_s), None)
    rr_s = np.where(kept.rr_s > end_s - start_s, np.nan, kept.rr_s)
    return replace(kept, rr_s=rr_s, episodes=(Episode(kind, start_s, end_s, 0.9),), looked_for=ALL, corrections=None)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_episode_can_be_added_resized_and_deleted(fast, make_beats, begin, kind):
    for beats in (fast, make_beats("N" * 60, looked_for=ALL)):  # some kinds have a rate of their own
        review, (a, b, c, d) = begin(beats), beats.time_s[[10, 30, 14, 40]].tolist()
        with suppress(az.InputError):
            review.do("episode", None, one(kind, a, b))
            break
    assert review.now.beats.episodes_s(kind).tolist() == [[a, b]]
    review.do("episode", one(kind, a, b), one(kind, c, d))
    assert review.now.beats.episodes_s(kind).tolist() == [[c, d]]
    assert [each["verdict"] for each in list_findings(review, kind)] == ["confirmed"]
    review.do("episode", one(kind, c, d))
    assert review.now.beats.events().empty and labels(review) == "N" * 60 and not len(review.now.beats.unreadable_s)


def test_a_run_that_holds_a_vt_is_one_finding(make_beats, begin):
    beats = make_beats("NN" + "V" * 12 + "NN", looked_for=("VT",))
    sample = beats.sample - np.r_[0, 0, 0, 60, 120, 180, [180] * 10]
    review = begin(following_beats(replace(beats, sample=sample, rr_s=np.diff(sample, prepend=np.nan) / 100)))
    assert {*review.now.events["kind"]} == {"VT", "V run"}
    assert [each["kind"] for each in count_findings(review)] == ["VT"]


def test_an_episode_that_is_of_a_wider_kind_too_is_one_finding(fast, begin, monkeypatch):
    monkeypatch.setitem(KINDS, "paced", replace(KINDS["paced"], is_also="AV block"))
    review = begin(fast)
    review.do("episode", None, one("AV block", 5, 15))
    review.do("episode", one("AV block", 5, 15), one("paced", 5, 15))
    assert kinds(review.now.beats) == [("AV block", 5, 15), ("paced", 5, 15)]
    assert [each["kind"] for each in count_findings(review)] == ["paced"]
    review.do("reject", "paced", [5, 15])
    assert not review.now.beats.episodes


def test_a_renamed_run_changes_its_beats(fast, begin):
    review = begin(fast)
    review.do("relabel", {"span_s": [5.25, 8.25]}, "V")
    review.do("episode", one("VT", 5.25, 8.25), one("SVT", 5.25, 8.25))
    assert kinds(review.now.beats) == [("SVT", 5.25, 8.25)] and "V" not in labels(review)


def test_af_renamed_to_svt_keeps_its_v_beats_and_its_noise(fast, begin):
    review = begin(replace(fast, episodes=(Episode("AF", 0, 10, 0.9),)))
    review.do("relabel", {"ids": [4]}, "V")
    review.do("mark", [5, 6], False)
    review.do("episode", one("AF", 0, 10), one("SVT", 0, 10))
    assert labels(review) == "SSSSVSSSSSQQ" + "S" * 8 + "N" * 40
    assert review.now.beats.unreadable_s.tolist() == [[5, 6]] and "SVT in 3 parts" in review.done[-1].what


def test_an_episode_that_is_not_there_is_not_renamed(fast, begin):
    with pytest.raises(az.InputError, match="Select it again"):
        begin(fast).do("episode", one("AF", 0, 10), one("paced", 0, 10))


@pytest.mark.parametrize(("name", "span_s"), [("205", (1461.9, 1465)), ("223", (590, 620)), ("207", (1557, 1567))])
def test_vf_renamed_to_vt_gets_the_beats_that_mit_bih_has(reference_beats, database, begin, name, span_s):
    review = begin(without_beats(reference_beats(name), *span_s, "VF"))
    review.do("episode", one("VF", *span_s), one("VT", *span_s))
    marks = wfdb.rdann(str(database("mitdb") / name), "atr", *(round(360 * each_s) for each_s in span_s))
    beats, rows = review.now.beats, review.now.rows_in(*span_s)
    assert len(rows) == pytest.approx(np.isin(marks.symbol, ["V", "!"]).sum(), rel=0.1) and {*beats.label[rows]} == {
        "V"
    }
    assert np.diff(beats.episodes_s("VT")).max() > 0.85 * (span_s[1] - span_s[0])
    assert not len(beats.episodes_s("VF")) and not len(beats.unreadable_s)


@pytest.mark.parametrize("fs_hz", [64, 250, 1000])
@pytest.mark.parametrize("rate_bpm", [130, 280])
def test_each_cycle_of_a_wide_tachycardia_is_a_beat(make_beats, begin, fs_hz, rate_bpm):
    signal = -300 * np.sin(2 * np.pi * np.arange(30 * fs_hz) / fs_hz * rate_bpm / 60) + 2000
    review = begin(without_beats(replace(make_beats("N" * 30, fs_hz), recording=az.read(signal, fs_hz)), 5, 25, "VF"))
    review.do("episode", one("VF", 5, 25), one("VT", 5, 25))
    [found] = list_findings(review, "VT")
    assert found["heart_rate_bpm"] == pytest.approx(rate_bpm, rel=0.02) and found["end_s"] - found["start_s"] > 19


@pytest.mark.parametrize("miss_s", [-0.2, 0.07, 0.25])
def test_a_beat_is_added_at_the_nearest_qrs(reference_beats, begin, miss_s):
    whole = reference_beats("119")
    review = begin(whole.relabel(missed := list(range(10, 50, 3)), None))
    for time_s in whole.time_s[missed]:
        review.do("add", time_s + miss_s, "N")
    np.testing.assert_allclose(review.now.beats.time_s, whole.time_s, atol=0.05)  # half a narrow QRS
    with pytest.raises(az.InputError, match="has a beat already"):
        review.do("add", whole.time_s[5] + 0.15, "N")


def test_readable_again_gives_back_the_labels(make_beats, begin):
    review = begin(beats := make_beats("NVNSNFNN"))
    review.do("relabel", {"ids": [2]}, "S")
    for _ in range(2):
        review.do("mark", [1, 7], False)
    review.do("relabel", {"ids": [1]}, "Q")
    review.do("relabel", {"ids": [4]}, "N")
    assert labels(review) == "NQQQNQQN" and review.now.rhythm.readable[4]
    review.do("mark", [0, 8], True)
    assert labels(review) == "NVSSNFNN" and review.now.beats.summary()["unreadable_s"] == 0
    np.testing.assert_array_equal(review.now.beats.rr_s, beats.rr_s)


def test_every_rejected_finding_can_be_confirmed_after_later_edits(make_beats, begin):
    text = "NVNVNVNNSSSNN--NN-----NN-----NNNNNN-----NN"
    spans = {"episodes": [("VF", 24, 29), ("AF", 30, 35)], "gaps_s": [(35, 40)], "silent_s": np.array([[35.0, 40]])}
    review = begin(following_beats(make_beats(text, looked_for=ALL, **spans)))
    before, listed = review.now.beats.events(), [each["kind"] for each in count_findings(review)]
    assert len(listed) == 7
    for name in ("reject", "confirm") * 2:
        for kind in listed:
            [found] = list_findings(review, kind)
            review.do(name, kind, [found["start_s"], found["end_s"]])
        review.do("relabel", {"ids": [0]}, "F")
        assert review.now.beats.events().empty == (name == "reject")
    for each in (review, Review(review.journal, review.recording)):
        pd.testing.assert_frame_equal(each.now.beats.events(), before)
        assert labels(each)[0] == "F" and [kind["confirmed"] for kind in count_findings(each)] == [1] * 7


def test_undo_and_redo_leave_the_conclusion(fast, begin):
    review = begin(fast)
    review.do("delete", {"ids": [0]})
    review.do("note", "conclusion", "Benign", "")
    review.undo()
    review.do("note", "reviewer", "A", "")
    review.redo()
    review.undo()
    for each in (review, Review(review.journal, review.recording)):
        assert (len(each.now.beats), each.notes.texts["conclusion"]) == (60, "Benign")


def test_the_work_of_a_replay_grows_as_the_edits_do(make_beats, begin):
    def calls(n_edits):
        review, count = begin(make_beats("N" * 5000)), iter(range(10**9))
        for k in range(n_edits):
            steps = [
                one("AF", 4 * k, 4 * k + 1) | {"do": "episode"},
                {"do": "unreadable", "span_s": [4 * k + 2, 4 * k + 3]},
            ]
            review.journal.append({"what": "", "steps": steps})
        review.groups()
        sys.setprofile(lambda *event: next(count))
        try:
            resumed = Review(review.journal, review.recording)
        finally:
            sys.setprofile(None)
        assert len(resumed.now.beats.episodes) == n_edits
        return next(count)

    assert calls(400) < 10 * calls(40)


TIMES = st.floats(0, 31).map(lambda time_s: round(time_s, 1))
SPANS = st.tuples(TIMES, TIMES).map(sorted)
EPISODES = st.fixed_dictionaries({"kind": st.sampled_from(ALL), "span_s": SPANS})
EDITS = st.one_of(
    st.tuples(st.just("relabel"), st.fixed_dictionaries({"span_s": SPANS}), st.sampled_from("NSVQ")),
    st.tuples(st.just("delete"), st.fixed_dictionaries({"span_s": SPANS})),
    st.tuples(st.just("add"), TIMES, st.sampled_from("NV")),
    st.tuples(st.just("move"), st.integers(0, 62), TIMES),
    st.tuples(st.just("mark"), SPANS, st.booleans()),
    st.tuples(st.just("episode"), st.none(), EPISODES),
    st.tuples(st.just("episode"), EPISODES, st.none() | EPISODES),
)


def figures(beats):
    events = beats.events().drop(columns=["start", "confidence"]).round(6).fillna(0).to_numpy().tolist()
    # A WFDB file holds no probabilities, and so no doubt about its beats.
    summary = replace(beats, probabilities=beats.probabilities.round()).summary()
    rounded = json.loads(json.dumps([summary, beats.hrv()]), parse_float=lambda text: round(float(text), 6))
    return beats.sample.tolist(), beats.label.tolist(), rounded, events


@pytest.mark.filterwarnings("ignore::arrhythmia_zoo.InputWarning")
def test_any_edits_survive_a_restart_and_every_download_and_can_be_undone(fast, begin):
    beats = without_beats(fast, 20, 26, "VF")
    beats = replace(beats, episodes=(Episode("AF", 2, 15, 0.9), *beats.episodes), duration_s=31.0)
    beats = replace(beats, recording=replace(beats.recording, n_samples=3100))

    @given(st.lists(EDITS, min_size=4, max_size=10))
    def check(edits):
        review = begin(beats)
        for edit in edits:
            with suppress(az.InputError):
                review.do(*edit)
        shown, folder = review.now.beats, review.journal.folder
        assert figures(Review(review.journal, beats.recording).now.beats) == figures(shown)
        for ending in ("beats.json", "beats.csv", "zoo"):
            found = az.read_beats(write_download(review, ending, folder), beats.recording)
            assert figures(found) == figures(shown), ending
            assert ending == "zoo" or found.corrections == (shown.corrections or az.beats.Corrections())
        while review.done:
            review.undo()
        review.close()
        assert figures(review.now.beats) == figures(beats)

    check()


@pytest.mark.parametrize("name", ["a.json", "a.csv"])
def test_saved_beats_tell_of_a_rejected_episode(fast, begin, tmp_path, name):
    review = begin(replace(fast, episodes=(Episode("AF", 2, 15, 0.9),)))
    review.do("reject", "AF", [2, 15])
    review.now.beats.save(tmp_path / name)
    found = az.read_beats(tmp_path / name, fast.recording)
    assert not found.episodes
    assert format_summary(found).endswith(
        "no beat was changed. A review changed 1 of the episodes and unusable stretches."
    )
