import re

import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

from arrhythmia_zoo.analysis.patterns import Rhythm
from arrhythmia_zoo.labels import SUN


def spans(episodes):
    return list(zip(episodes.first.tolist(), episodes.last.tolist(), strict=True))


@settings(max_examples=200)
@given(st.lists(st.sampled_from(["N", "V", "NV", "NVNV", "VNN", "VNNVNN", "S", "-"]), max_size=20).map("".join))
def test_patterns_equal_regular_expressions_and_stop_at_gaps(make_beats, text):
    gaps_s = [(k + 0.1, k + 0.9) for k, label in enumerate(text) if label == "-"]
    rhythm = Rhythm(make_beats(text, gaps_s=gaps_s[::2], unreadable_s=gaps_s[1::2]))
    index = np.cumsum([label != "-" for label in text]) - 1

    def search(pattern):
        return [(index[m.start()], index[m.end() - 1]) for m in re.finditer(f"(?<!V){pattern}(?!V)", text)]

    assert spans(rhythm.singles("V")) == search("V")
    assert spans(rhythm.couplets("V")) == search("VV")
    assert spans(rhythm.runs("V")) == search("V{3,}")
    assert spans(rhythm.bigeminy("V")) == search("V(NV){2,}")
    assert spans(rhythm.trigeminy("V")) == search("V(NNV){2,}")
    assert spans(rhythm.pauses()) == []
    assert rhythm.mean_heart_rate_bpm() in (60, None)


def test_beats_inside_an_unreadable_stretch_are_in_no_pattern(make_beats):
    rhythm = Rhythm(make_beats("VVVVVN", unreadable_s=[(2, 3)]))
    assert (spans(rhythm.runs("V")), spans(rhythm.couplets("V"))) == ([], [(0, 1), (3, 4)])
    assert rhythm.burden_pct("V") == 80


def test_pauses(make_beats):
    rhythm = Rhythm(make_beats("NN--NN-N"))
    assert rhythm.duration_s(rhythm.pauses()).tolist() == [3, 2]


def test_a_models_own_class_names(make_beats):
    assert spans(Rhythm(make_beats(["NSR", "PVC", "PVC", "Q"], scheme=SUN)).couplets("V")) == [(1, 2)]


def test_heart_rate_over_time(make_beats):
    rhythm = Rhythm(make_beats("NNNNN-N-N----NNN", gaps_s=[(9, 13)]))
    rate_bpm = rhythm.heart_rate_bpm(np.array([1, 4, 5, 5.1, 8, 9, 13, 16]))
    np.testing.assert_allclose(rate_bpm, [60, 45, 30, 30, 30, np.nan, 60])


@pytest.mark.parametrize(("record", "note", "pattern"), [("119", "(B", "bigeminy"), ("205", "(VT", "runs")])
def test_finds_the_episodes_that_the_databases_annotators_marked(database, reference_beats, record, note, pattern):
    marks = wfdb.rdann(str(database("mitdb") / record), "atr")
    marked = [s for s, text in zip(marks.sample, marks.aux_note, strict=True) if text.strip("\0") == note]
    rhythm = Rhythm(reference_beats(record))
    found_s = rhythm.time_s[getattr(rhythm, pattern)("V").first]
    np.testing.assert_allclose(found_s, np.array(marked) / 360, atol=1.5)


def test_vf_is_no_pause_and_no_slow_rate(make_beats):
    rhythm = Rhythm(make_beats("N" * 20 + "V" + "-" * 30 + "VV" + "N" * 20, episodes=[("VF", 21, 51)]))
    assert (len(rhythm.pauses()), len(rhythm.runs("V")), rhythm.mean_heart_rate_bpm()) == (0, 0, 60)
    assert np.nanmin(rhythm.window_rate_bpm) == pytest.approx(60)


def test_artefacts_do_not_raise_the_rate_but_paced_beats_count(make_beats):
    assert Rhythm(make_beats("N-N-N-NQN-N-NQQQN-N-N")).mean_heart_rate_bpm() == 30
    assert Rhythm(make_beats("N-N-N-Q--Q-N")).mean_heart_rate_bpm() == pytest.approx(60 * 5 / 11)
    assert Rhythm(make_beats("QQQQ")).mean_heart_rate_bpm() == 60
