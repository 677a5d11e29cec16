"""VT, SVT, IVR and asystole follow from the beats, in every output."""

import json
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
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.evaluation.alarms import Alarm, score_alarm, summarise_alarms
from arrhythmia_zoo.evaluation.episodes import RhythmReference, score_episodes
from arrhythmia_zoo.inference.runs import RunFinder, with_runs
from arrhythmia_zoo.io.annotations import read_annotations


@pytest.fixture(scope="session")
def timed(make_beats):
    """timed(("N", 1.0, 10), ("V", 0.4, 5)) has ten N a second apart, then five V, and ends a second later."""

    def make(*parts, **fields):
        rr_s = np.concatenate([np.full(count, each) for _, each, count in parts])
        beats = make_beats("".join(label * count for label, _, count in parts), looked_for=tuple(KINDS), **fields)
        sample = np.rint(100 * np.cumsum(rr_s)).astype(int)
        timing = {"sample": sample, "rr_s": np.diff(sample, prepend=np.nan) / 100, "duration_s": sample[-1] / 100 + 1}
        return following_beats(replace(beats, recording=None, **timing))

    return make


def spans(beats):
    return [(each.kind, round(each.start_s, 2), round(each.end_s, 2)) for each in beats.episodes]


@pytest.mark.parametrize(
    ("run", "expected"),
    [
        (("V", 0.6, 3), [("VT", 2.6, 3.8)]),
        (("V", 0.61, 9), [("IVR", 2.61, 7.49)]),
        (("V", 2.5, 3), [("IVR", 4.5, 9.5)]),
        (("V", 1.0, 2), []),
        (("V", 0.3, 2), []),
        (("S", 0.4, 4), [("SVT", 2.4, 3.6)]),
        (("N", 4.0, 1), [("asystole", 2, 6)]),
        (("N", 3.99, 1), []),
    ],
)
def test_the_definitions(timed, run, expected):
    assert spans(timed(("N", 1, 2), run, ("N", 1, 2))) == expected


def test_a_slow_start_does_not_hide_a_fast_run(timed):
    assert spans(timed(("V", 1, 20), ("V", 0.3, 10))) == [("IVR", 1, 19), ("VT", 20, 23)]


def test_ivr_and_trigeminy_follow_relabelling(timed):
    beats = timed(("N", 1, 20)).relabel([2, 3, 4, 8, 11, 14], "V")
    assert beats.events()[["kind", "beats"]].values.tolist() == [["IVR", 3], ["V run", 3], ["V trigeminy", 7]]
    assert beats.relabel([3, 11], "N").events().empty


@pytest.mark.parametrize(
    ("episodes", "notes"),
    [
        ([("AV block", 5, 30), ("complete block", 10, 20)], ["(BII", "(B3", "(BII", "(N"]),
        ([("complete block", 5, 30), ("AV block", 5, 30)], ["(B3", "(N"]),
        ([("AV block", 5, 30), ("Wenckebach", 5, 30)], ["(BII", "(N"]),
        ([("junctional", 5, 20), ("ectopic atrial", 20, 30)], ["(NOD", "(EAR", "(N"]),
    ],
)
def test_blocks_and_slow_rhythms_have_their_notes_and_come_back(timed, tmp_path, episodes, notes):
    timed(("N", 1, 40), episodes=episodes).save(tmp_path / "a.zoo")
    assert list(filter(None, wfdb.rdann(str(tmp_path / "a"), "zoo").aux_note)) == notes
    assert spans(az.read_beats(tmp_path / "a.zoo")) == episodes


def test_wenckebach_is_neither_right_nor_wrong_in_a_block_of_unnamed_type(timed, tmp_path):
    timed(("N", 1, 40), episodes=[("AV block", 5, 20)]).save(tmp_path / "a.zoo")
    reference = RhythmReference.from_annotations(read_annotations(tmp_path / "a", "zoo"), 100, 41)
    score = score_episodes(timed(("N", 1, 40), episodes=[("Wenckebach", 5, 24)]), reference)["Wenckebach"]
    assert (score.reference_s, score.called_s) == (0, 4)


def test_the_annotators_vt_of_record_205_is_found_from_their_beats(reference_beats, database):
    beats, marks = (
        with_runs(reference_beats("205", looked_for=("VT",))),
        read_annotations(database("mitdb") / "205", "atr"),
    )
    score = score_episodes(beats, RhythmReference.from_annotations(marks, 360, beats.duration_s))["VT"]
    assert (score.reference_episodes, score.found_episodes, score.called_episodes, score.true_episodes) == (6, 6, 6, 6)


@given(
    st.lists(st.tuples(st.sampled_from("VVN"), st.sampled_from([0.3, 0.6, 0.8, 2.5]), st.integers(1, 6)), min_size=1),
    st.data(),
)
def test_any_cut_gives_the_same_runs(timed, parts, data):
    beats, finder = timed(*parts), RunFinder(KINDS["VT"])
    at, columns = data.draw(st.integers(0, len(beats) - 1)), ("sample", "label", "probabilities", "rr_s")
    first, second = (
        replace(beats, **{n: getattr(beats, n)[rows] for n in columns}) for rows in (slice(at), slice(at, None))
    )
    whole = tuple(each for each in beats.episodes if each.kind == "VT")
    assert finder.follow(first, beats.time_s[at]) + finder.follow(second, np.inf) == whole


def test_they_follow_corrections(timed, tmp_path):
    timed(("N", 1, 3), ("V", 0.4, 3), ("N", 3, 2), ("N", 0.5, 4)).save(tmp_path / "a.json")
    document = json.loads((tmp_path / "a.json").read_text())
    for k, label in ((4, "N"), (9, "S"), (10, "S"), (11, "S")):
        document["beats"][k]["label"] = label
    del document["beats"][6]
    (tmp_path / "a.json").write_text(json.dumps(document))
    assert spans(az.read_beats(tmp_path / "a.json")) == [("asystole", 4.2, 10.2), ("SVT", 11.2, 12.2)]


def test_an_asystole_that_ends_the_recording_is_a_pause_and_is_stored(make_beats, tmp_path):
    beats = make_beats("N" * 10 + "-" * 20, episodes=[("asystole", 9.5, 30)], looked_for=tuple(KINDS))
    assert beats.events()[["kind", "duration_s"]].values.tolist() == [["asystole", 20.5], ["pause", 20.5]]
    assert beats.hourly()["pauses"].tolist() == [1]
    for name in ("a.json", "a.zoo"):
        beats.save(tmp_path / name)
        assert spans(az.read_beats(tmp_path / name)) == [("asystole", 9.5, 30)]


def test_in_a_wfdb_file_the_more_urgent_rhythm_interrupts(timed, tmp_path):
    beats = timed(("N", 1, 20), ("V", 0.5, 4), ("N", 1, 30), episodes=[("AF", 5, 45)])
    beats.save(tmp_path / "a.zoo")
    marks = wfdb.rdann(str(tmp_path / "a"), "zoo")
    notes = [(at, note) for at, note in zip(marks.sample, marks.aux_note, strict=True) if note]
    assert notes == [(500, "(AFIB"), (2050, "(VT"), (2201, "(AFIB"), (4500, "(N")]
    assert spans(az.read_beats(tmp_path / "a.zoo")) == spans(beats) == [("AF", 5, 45), ("VT", 20.5, 22)]
    rows = beats.events().set_index("kind")
    pd.testing.assert_series_equal(rows.loc["VT"], rows.loc["V run"], check_names=False)


def test_the_most_urgent_finding_comes_first(report_of, timed):
    beats = timed(("S", 0.4, 9), ("V", 0.4, 100), ("N", 1, 60), episodes=[("AF", 50, 100)])
    assert format_summary(beats).startswith("Most urgent finding: sustained VT, 39.6 s from 0:00:04.")
    page = report_of(timed(("V", 0.4, 100), ("N", 9, 1)))
    assert page.index("Most urgent finding: asystole") < page.index("Mean heart rate")


@pytest.mark.parametrize(
    ("kind", "shown", "not_shown"),
    [
        ("asystole", ("N", 3.6, 1), ("N", 3.4, 1)),
        ("bradycardia", ("N", 1.4, 4), ("N", 1.4, 3)),
        ("tachycardia", ("N", 0.44, 15), ("N", 0.44, 14)),
        ("VT", ("V", 0.62, 4), ("V", 0.3, 3)),
    ],
)
def test_the_rules_for_alarms(timed, kind, shown, not_shown):
    def score(before, part, is_true):
        return score_alarm(timed(("N", 1, before), part, ("N", 1, 60)), Alarm(kind, is_true))

    scores = {"a": score(290, shown, True), "b": score(290, not_shown, True), "c": score(250, shown, False)}
    assert [each.confirmed for each in scores.values()] == [True, False, False]
    assert summarise_alarms(scores)["alarms"]["all"]["score"] == pytest.approx(100 * 2 / 7)
