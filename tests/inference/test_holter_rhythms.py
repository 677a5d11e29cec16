"""From holternet's logits to episodes. Most tests make the logits by hand, and need no weights."""

import numpy as np
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.inference.rhythms import Reading, as_beats
from arrhythmia_zoo.inference.runs import with_runs
from arrhythmia_zoo.preprocessing.holter import BEAT_RHYTHMS, SIGNAL_RHYTHMS
from arrhythmia_zoo.zoo.folder import open_model

SINUS = ("N", [1.0] * 20, {})


def read(*parts, unreadable=()):
    """Each part is a label, its beats' intervals, and the logits of the rhythms that are not plainly absent."""
    rows = [(label, each_s, logits) for label, rr_s, logits in parts for each_s in rr_s]
    time_s = np.cumsum([row[1] for row in rows])
    seconds = int(time_s.max(initial=9)) + 1
    reading = Reading(
        time_s,
        np.reshape([[float(name == row[0]) for name in "NSVFQ"] for row in rows], (-1, 5)),
        np.reshape([[row[2].get(name, -8.0) for name in BEAT_RHYTHMS] for row in rows], (-1, len(BEAT_RHYTHMS))),
        dict.fromkeys(SIGNAL_RHYTHMS, np.full(seconds, 0.001))
        | {"unreadable": np.pad(np.array(unreadable, float), (0, seconds - len(unreadable)))},
        np.empty((0, 2)),
        np.ones(seconds),
    )
    return with_runs(as_beats(reading, az.read(np.zeros(200 * seconds), 200), open_model("ectopynet"), tuple(KINDS)))


def episodes(*parts):
    return [(each.kind, round(each.start_s), round(each.end_s)) for each in read(*parts).episodes]


@pytest.mark.parametrize(
    ("part", "expected"),
    [
        (("N", [0.5] * 14, {"AF": 4}), [("AF", 20, 27)]),
        (("N", [0.5] * 8, {"AF": 4}), []),
        (("N", [2] * 5, {"AV block": 4, "complete block": 4}), [("complete block", 20, 30), ("AV block", 20, 30)]),
        (("N", [1, 2] * 3, {"AV block": 4, "Wenckebach": 4}), [("AV block", 20, 29), ("Wenckebach", 20, 29)]),
        (("N", [2] * 5, {"complete block": 4, "Wenckebach": 4}), []),
        (("N", [1] * 3, {"junctional": 4}), [("junctional", 20, 23)]),
        (("N", [1.5] * 2, {"junctional": 4}), []),
        (("N", [0.5] * 20, {"junctional": 4, "ectopic atrial": 4}), []),
        (("V", [1] * 5, {"junctional": 4}), [("IVR", 21, 25)]),
        (("N", [1] * 10, {"junctional": 4, "AF": 4}), [("AF", 20, 30)]),
        (("S", [0.75] * 8, {"ectopic atrial": 4}), [("ectopic atrial", 20, 26)]),
    ],
)
def test_the_definitions(part, expected):
    assert episodes(SINUS, part, SINUS) == expected


def test_faint_p_waves_count_only_beside_plain_ones():
    faint = ("N", [1.0] * 20, {"junctional": -0.5})
    assert episodes(faint, faint) == []
    assert episodes(SINUS, faint, SINUS) == [("junctional", 20, 40)]


def test_a_short_lull_at_the_edge_of_a_strip_ends_nothing():
    assert episodes(("N", [1.0] * 2, {"AF": -0.25}), ("N", [0.7] * 40, {"AF": 4}))[0][:2] == ("AF", 0)


@pytest.mark.parametrize(
    ("rr_s", "af", "is_vt"),
    [
        ([0.35, 0.6, 0.42, 0.5] * 4, 4, False),
        ([0.35, 0.6, 0.42, 0.5] * 4, -8, True),
        ([0.4] * 16, 4, True),
        ([0.35, 0.6, 0.42, 0.5], 4, True),
        ([0.2, 0.3, 0.22, 0.28] * 4, 4, True),
    ],
)
def test_only_a_long_wide_run_that_is_irregular_in_af_is_no_vt(rr_s, af, is_vt):
    around = ("N", [0.7] * 20, {"AF": af})
    beats = read(around, ("V", rr_s, {"AF": af}), around)
    assert (len(beats.episodes_s("VT")), np.count_nonzero(beats.label == "V")) == (is_vt, is_vt * len(rr_s))


@pytest.mark.parametrize(("doubt_s", "end_s"), [(0, 15), (2, 17), (10, 19)])
def test_noise_goes_on_through_a_few_seconds_of_doubt(doubt_s, end_s):
    beats = read(SINUS, SINUS, unreadable=[0] * 10 + [0.9] * 5 + [0.2] * doubt_s)
    assert beats.unreadable_s.tolist() == [[10, end_s]]
    assert read(SINUS, SINUS, unreadable=[0] * 10 + [0.2] * doubt_s).unreadable_s.tolist() == []


def test_a_beat_that_noise_hides_is_no_dropped_beat():
    parts = SINUS, ("N", [3.9], {"AV block": 4}), SINUS
    assert [each.kind for each in read(*parts).episodes] == ["AV block"]
    assert read(*parts, unreadable=[0] * 20 + [0.9] * 2).episodes == ()


@pytest.mark.parametrize(("before", "count"), [("N", 10), ("Q", 11)])
def test_a_lone_q_beat_at_the_very_end_is_left_out(before, count):
    assert len(read((before, [1.0] * 10, {}), ("Q", [0.9], {}))) == count
    assert len(read((before, [1.0] * 10, {}), ("Q", [0.6], {}))) == 11


def test_af_that_is_nearly_called_needs_review():
    reasons = [read(SINUS, ("N", [1.0] * 20, {"AF": af}), SINUS).summary()["review_reason"] for af in (-8, -0.75, 6)]
    assert reasons == ["", "doubt: AF", ""]


def test_a_plain_sinus_rhythm_has_no_episode_and_needs_no_review(database):
    beats = az.classify(database("mitdb") / "122", model="holternet")
    assert (beats.episodes, beats.looked_for, beats.summary()["needs_review"]) == ((), tuple(KINDS), False)


@pytest.mark.filterwarnings("ignore::arrhythmia_zoo.InputWarning")
def test_the_annotators_af_and_ivr_are_found(database):
    scores = az.evaluate("holternet", database("mitdb") / "207", rhythms=True)["episodes"]
    assert scores["IVR"]["duration_se"] > 40
    assert az.classify(database("mitdb") / "201", model="holternet").summary()["af_burden_pct"] == pytest.approx(
        34, abs=5
    )


def test_a_reading_without_beats():
    assert len(read()) == 0 and read().summary()["needs_review"]
