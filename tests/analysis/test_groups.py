"""Groups of beats, relabelling, and the shapes of V beats."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import arrhythmia_zoo as az
from arrhythmia_zoo.analysis.morphologies import morphologies
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.evaluation.evaluate import reference_beats as annotated
from arrhythmia_zoo.evaluation.evaluate import score_beats, summarise
from arrhythmia_zoo.labels import SUN
from tools.reviewer import simulated_review


@pytest.fixture(scope="module")
def beats(ecg):
    return az.classify(ecg, 360)


def test_a_simulated_reviewer_gains_what_the_docs_say(ds2):
    stored = json.loads((Path(__file__).parents[2] / "benchmarks" / "results" / "groups.json").read_text())["ds2"]
    scores, counts = {}, []
    for record, beats in (each for each in ds2.items() if each[0].name != "232"):
        reference = annotated(record, beats.recording)
        reviewed, n_groups, _ = simulated_review(beats, reference)
        scores[record.name] = score_beats(reviewed, reference)
        counts.append(n_groups)
    found = summarise(scores)["classes"]
    assert np.mean(counts) <= 25
    assert found["S"]["f1"] > stored["after"]["S"] - 1.5 and found["V"]["f1"] > stored["after"]["V"] - 0.2


def test_groups_have_one_label_and_the_doubtful_come_first(beats):
    group = beats.groups()
    members = [group == number for number in range(group.max() + 1)]
    assert all(len(set(beats.label[each])) == 1 for each in members)
    assert np.all(np.diff([beats.confidence[each].mean() for each in members]) >= -1e-6)


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (1024, 0), (-1 / 64, 3)])
def test_groups_are_the_same_in_any_unit(beats, ecg, gain, offset):
    assert np.array_equal(replace(beats, recording=az.read(gain * ecg + offset, 360)).groups(), beats.groups())


@given(st.text("NNNSVQ-", max_size=40), st.sampled_from([0, 1, np.nan]), st.booleans())
def test_any_beats_can_be_grouped(make_beats, labels, gain, has_signal):
    beats = make_beats(labels, change=lambda mv: gain * mv)
    group = (beats if has_signal else replace(beats, recording=None)).groups()
    assert sorted(number for number, _ in set(zip(group, beats.label, strict=True))) == list(range(len(set(group))))


def test_a_noisy_day_has_at_most_a_hundred_groups(make_beats):
    rng = np.random.default_rng(0)
    beats = make_beats(rng.choice(list("NSV-"), 86_400), change=lambda mv: mv + rng.normal(0, 0.5, len(mv)))
    assert 50 < beats.groups().max() < 100


def test_relabelling_gives_new_beats_and_counts_against_the_model(beats):
    before, normal = beats.label.copy(), np.flatnonzero(beats.label == "N")
    changed = beats.relabel(normal[:3], "S")
    assert np.array_equal(beats.label, before) and changed.confidence[normal[:3]].tolist() == [1, 1, 1]
    assert changed.relabel(normal[0], "N").relabel([-1], None).corrections[:4] == (2, 0, 0, 1)
    assert beats.relabel([], None).to_dataframe().equals(beats.to_dataframe())
    assert not len(beats.relabel(np.ones(len(beats), bool), None))


def test_runs_and_arrests_follow(make_beats):
    slow = make_beats("N" * 20, looked_for=tuple(KINDS))
    assert slow.relabel(range(5, 9), None).episodes_s("asystole").tolist() == [[4.5, 9.5]]
    fast = replace(slow, sample=slow.sample // 2, rr_s=slow.rr_s / 2).relabel(range(5, 9), "V")
    assert fast.episodes_s("VT").tolist() == [[2.75, 4.25]] and not fast.relabel([6], "N").episodes


@pytest.mark.parametrize("spans", [{"gaps_s": [(3, 8)]}, {"unreadable_s": [(3, 8)]}, {}])
def test_deleting_a_beat_beside_a_break_makes_no_pause(make_beats, spans):
    beats = make_beats("NNN-----NNN", looked_for=tuple(KINDS), **spans)
    assert replace(beats, rr_s=np.where(beats.rr_s > 2, np.nan, beats.rr_s)).relabel([2, 3], None).events().empty


def test_a_models_own_labels_are_not_cut_short(make_beats):
    assert make_beats(["NSR", "Q"], scheme=SUN).relabel([1], "LBBB").label.tolist() == ["NSR", "LBBB"]


@pytest.mark.parametrize(
    ("which", "label", "message"),
    [([0], "X", "Give one of N, S"), ([True], "V", "one value a beat"), ([9], "V", "below 3"), ([0.5], "V", "whole")],
)
def test_bad_choices(make_beats, which, label, message):
    with pytest.raises(az.InputError, match=message):
        make_beats("NNN").relabel(which, label)


@pytest.mark.parametrize(("name", "is_multiform"), [("119", False), ("233", True), ("106", True), ("223", True)])
def test_v_beats_have_one_shape_or_several_as_the_databases_notes_say(reference_beats, name, is_multiform):
    beats = reference_beats(name, other_channels=(1,))
    assert (len(morphologies(beats, np.flatnonzero(beats.label == "V"))[0]) > 1) == is_multiform


def test_numbers_that_could_be_a_mask_are_refused(make_beats):
    beats = make_beats("NNVNV")
    for which in ((beats.label == "V").astype(int), [0, 0, 1, 0, 1], [0, 1, 1], [0, 0, 2, 1, 2]):
        with pytest.raises(az.InputError, match="Give a mask of True and False"):
            beats.relabel(which, "S")
    for which, labels in (([0, 1], "SSVNV"), (1, "NSVNV"), (np.arange(5), "SSSSS")):
        assert "".join(beats.relabel(which, "S").label) == labels
