"""The scorers of episodes and strips, on made-up episodes."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.rhythm_labels import all_in_af
from arrhythmia_zoo.evaluation.episodes import RhythmReference, score_episodes
from arrhythmia_zoo.evaluation.strips import score_strip
from arrhythmia_zoo.io.annotations import Annotations, read_annotations


def reference(*marks):
    """100 s. Each mark is a second, and a rhythm note, a bracket, or the subtype of a noise mark."""
    rows = [
        (at, "~", "", what) if isinstance(what, int) else (at, "+", what, 0) if what[0] == "(" else (at, what, "", 0)
        for at, what in marks
    ]
    return RhythmReference.from_annotations(Annotations(*map(np.array, zip(*rows, strict=True))), 1, 100)


def test_af_by_duration_and_by_episode_with_flutter_as_af(make_beats):
    truth = reference((0, "(N"), (10, "(AFIB"), (20, "(AFL\0 "), (40, "(N"), (60, "(AFIB"), (70, "(B"))
    beats = make_beats("N" * 100, episodes=[("AF", 5, 15), ("AF", 25, 40), ("AF", 70, 85)])
    af = score_episodes(beats, truth)["AF"].to_dict()
    assert (af["duration_se"], af["duration_ppv"]) == (100 * 20 / 40, 100 * 20 / 40)
    assert (af["episode_se"], af["episode_ppv"]) == (100 / 2, 100 * 2 / 3)  # meeting at 70 s is no overlap


def test_vf_leaves_out_tachycardia_and_noise_but_never_true_vf(make_beats):
    truth = reference(
        (0, "(N"), (10, "(VT"), (20, "(VFL"), (30, "(VFIB"), (35, -1), (40, "(N"), (50, 0), (90, "(NOISE")
    )
    beats = make_beats("N" * 100, episodes=[("VF", 10, 35), ("VF", 60, 65), ("VF", 92, 99)])
    vf = score_episodes(beats, truth)["VF"].to_dict()
    assert (vf["duration_se"], vf["duration_ppv"], vf["specificity"]) == (75, 75, 100 * 45 / 50)
    assert (vf["reference_episodes"], vf["called_episodes"], vf["true_episodes"]) == (1, 2, 1)


def test_brackets_end_vf_and_an_open_one_lasts_to_the_end():
    truth = reference((10, "(VF"), (10, "["), (20, "]"), (80, "["))
    assert truth.episodes_s["VF"].tolist() == [[10, 20], [80, 100]]
    assert "AF" not in reference((10, "["), (20, "]")).episodes_s


@pytest.mark.parametrize(
    ("name", "record", "kind", "minutes_and_seconds"),
    [("mitdb", "219", "AF", (23, 47)), ("mitdb", "202", "AF", (10, 34)), ("mitdb", "207", "VF", (2, 24))],
)
def test_the_reference_has_the_annotated_durations(database, name, record, kind, minutes_and_seconds):
    truth = RhythmReference.from_annotations(read_annotations(database(name) / record, "atr"), 360, 650_000 / 360)
    assert np.diff(truth.episodes_s[kind]).sum() == pytest.approx(np.dot(minutes_and_seconds, (60, 1)), abs=2)


@given(st.lists(st.sampled_from(["(N", "(VF", "(VT"]), min_size=10, max_size=10), st.sets(st.integers(0, 100)))
def test_durations_equal_a_count_second_by_second(make_beats, notes, edges):
    called = np.reshape(sorted(edges)[: len(edges) // 2 * 2], (-1, 2))
    beats = make_beats("N" * 100, episodes=[("VF", *span) for span in called])
    score = score_episodes(beats, reference(*zip(range(0, 100, 10), notes, strict=True)))["VF"]
    truth, said = np.repeat(notes, 10), np.isin(np.arange(100), [s for span in called for s in range(*span)])
    judged, true = truth != "(VT", truth == "(VF"
    expected = [judged.sum(), true.sum(), (said & judged).sum(), (said & true).sum()]
    assert [score.judged_s, score.reference_s, score.called_s, score.overlap_s] == expected


def test_what_the_databases_without_marks_say():
    names = ["aftdb/a01", "afpdb/n02c", "afpdb/p01c", "afpdb/p02c", "svdb/800"]
    assert [all_in_af(Path(name)) for name in names] == [True, False, False, None, None]


@pytest.mark.parametrize(
    ("fields", "verdict"),
    [
        ({"episodes": [("AF", 0, 16)]}, "AF"),
        ({"episodes": [("AF", 0, 15)]}, "neither"),
        ({"episodes": [("AF", 19, 30)], "unreadable_s": [0, 10]}, "AF"),
        ({"episodes": [("AF", 0, 19)], "unreadable_s": [0, 10]}, "neither"),
        ({"episodes": [("AF", 0, 30)], "unreadable_s": [0, 10], "gaps_s": [20, 26]}, "noisy"),
    ],
)
def test_a_strips_verdict(make_beats, fields, verdict):
    assert score_strip(make_beats("N" * 30, **fields), "normal").verdict == verdict


@pytest.fixture
def answering(monkeypatch, tmp_path):
    """Makes a folder of records, for each of which `evaluate` is given these beats. None is a refusal."""

    def make(answers):
        def classify(record, **options):
            if answers[record.name] is None:
                raise az.InputError("Too short.")
            return answers[record.name]

        monkeypatch.setattr("arrhythmia_zoo.api.scoring.classify", classify)
        for name in answers:
            (tmp_path / f"{name}.hea").write_text(f"{name} 1 100 10000\n{name}.dat 16\n")
        return tmp_path

    return make


def test_af_is_false_in_a_record_with_labelled_beats_and_no_rhythm_note(run, answering, make_beats):
    beats = make_beats("N" * 100, episodes=[("AF", 0, 40)])
    folder = answering({"a": beats, "b": beats, "c": replace(beats, episodes=()), "d": None})
    wfdb.wrann("a", "atr", np.array([2000]), ["+"], aux_note=["(AFIB"], write_dir=str(folder))
    wfdb.wrann("b", "atr", np.array([50]), ["N"], write_dir=str(folder))
    result = run("evaluate", "ectopynet", "--on", folder, "--rhythms", "--json")
    af, vf = map(json.loads(result.stdout)["episodes"].get, ("AF", "VF"))
    assert (af["duration_se"], af["duration_ppv"], af["called_unlabelled_pct"]) == (25, 25, 20)
    assert (af["noted_duration_ppv"], af["episode_ppv"], af["specificity"]) == (50, 50, 50)
    assert (vf["specificity"], vf["duration_se"], vf["judged_s"]) == (100, None, 200)
    assert "1 records were refused" in result.stderr

    with pytest.warns(az.InputWarning):
        scores = az.evaluate("ectopynet", folder, rhythms=True)
    assert scores.to_dataframe().loc["AF", "duration_se"] == 25
    assert scores.to_dataframe(by_record=True).loc[(f"{folder.name}/b", "AF"), "called_unlabelled_s"] == 40
    assert str(scores).endswith("Without those records, +P by duration is: AF 50.0.")
    assert "20.00" in str(scores) and "20.00" in scores._repr_html_()
    assert scores.plot()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(("symbol", "false_s"), [("N", [30, 20]), ("/", [0, 20])])
def test_every_unnoted_rhythm_is_false_unless_the_beats_speak_for_it(answering, make_beats, symbol, false_s):
    beats = make_beats("N" * 100, episodes=[("paced", 0, 30), ("AV block", 50, 70)])
    folder = answering({"a": replace(beats, looked_for=("paced", "AV block"))})
    wfdb.wrann("a", "atr", np.array([50]), [symbol], write_dir=str(folder))
    scores = az.evaluate("ectopynet", folder, rhythms=True).to_dataframe()
    assert scores.loc[["paced", "AV block"], "called_s"].tolist() == false_s


def test_strips_get_f1_and_the_false_beats_of_the_normal_ones(answering, make_beats):
    af = make_beats("N" * 10, episodes=[("AF", 0, 10)])
    plain = {name: make_beats(labels, episodes=[]) for name, labels in zip("def", ("NNVN", "NSQ", "NNN"), strict=True)}
    folder = answering({"a": af, "b": af, "c": None, **plain})
    (folder / "REFERENCE-v3.csv").write_text("a,A\nb,N\nc,~\nd,N\ne,N\nf,N\n")
    with pytest.warns(az.InputWarning, match="count as noisy"):
        scores = az.evaluate("ectopynet", folder, rhythms=True)
    assert scores.to_dataframe()["f1"].to_dict() == {"AF": 100 * 2 / 3, "noisy": 100}
    normal = scores["by_label"]["normal"]
    assert (normal["any_v_pct"], normal["any_v_or_s_pct"], normal["q_beats_pct"]) == (25, 50, 5)
    assert "66.67" in str(scores)
    assert scores.plot()._repr_png_().startswith(b"\x89PNG")


def test_when_every_strip_is_refused_the_cause_is_given(answering):
    folder = answering({"a": None})
    (folder / "REFERENCE.csv").write_text("a,~\n")
    with pytest.raises(az.InputError, match="Too short"):
        az.evaluate("ectopynet", folder, rhythms=True)


@pytest.mark.parametrize("model", [Path(__file__).parents[1] / "compatibility/0.1.0/model", "qrsnet", "pan-tompkins"])
def test_a_model_that_looks_for_no_episodes_is_refused(run, database, model):
    result = run("evaluate", model, "--on", database("mitdb") / "119", "--rhythms")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "does not look for episodes" in result.stderr
