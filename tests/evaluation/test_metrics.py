import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import accuracy_score, confusion_matrix, precision_recall_fscore_support

from arrhythmia_zoo.evaluation.metrics import (
    AXIS,
    Counts,
    accuracy,
    bootstrap_f1,
    calibration_error,
    class_counts,
    confusion,
)

beats = st.lists(st.tuples(st.integers(0, 3000), st.sampled_from("NSVFQ")), max_size=30)


def aligned(reference, test):
    sample = 360 * np.arange(len(reference))
    return confusion(sample, list(reference), sample, list(test), 360)


def test_agrees_with_scikit_learn():
    reference, test = np.random.default_rng(0).choice(list("NSVFQ"), (2, 500))
    matrix = aligned(reference, test)
    np.testing.assert_array_equal(matrix, confusion_matrix(reference, test, labels=AXIS))
    assert accuracy(matrix) == pytest.approx(100 * accuracy_score(reference, test))
    for name in "NSFQ":
        expected = np.ravel(precision_recall_fscore_support(reference, test, labels=[name])[:3])
        counts = class_counts(matrix)[name]
        assert [counts.ppv, counts.se, counts.f1] == pytest.approx(100 * expected)


def test_f_or_q_called_v_is_no_false_v():
    counts = class_counts(aligned("VFQNS", "VVVVV"))
    assert counts["V"] == Counts(tp=1, fn=0, fp=2)
    assert counts["F"] == Counts(tp=0, fn=1, fp=0)


def test_missed_and_false_beats_count_against_their_class():
    matrix = confusion([1000, 2000], ["N", "V"], [1054, 2055], ["N", "S"], 360)
    counts = class_counts(matrix)
    assert (counts["QRS"], counts["V"], counts["S"]) == (Counts(1, 1, 1), Counts(0, 1, 0), Counts(0, 0, 1))
    assert accuracy(matrix) == pytest.approx(100 / 3)


@given(beats, beats)
def test_every_beat_is_counted_once(reference, test):
    columns = [[beat[k] for beat in side] for side in (reference, test) for k in (0, 1)]
    matrix = confusion(*columns, 360)
    assert matrix[:5].sum(axis=1).tolist() == [columns[1].count(name) for name in "NSVFQ"]
    assert matrix[:, :5].sum(axis=0).tolist() == [columns[3].count(name) for name in "NSVFQ"]


def test_undefined_figures_are_none():
    found = json.loads(json.dumps(class_counts(aligned("S", "N"))["S"].to_dict()))
    assert found == {"tp": 0, "fn": 1, "fp": 0, "se": 0, "ppv": None, "f1": 0}
    assert accuracy(aligned("", "")) is None
    assert bootstrap_f1([aligned("N", "N")], "V") == bootstrap_f1([], "V") == (None, None)


def test_wrong_labels_are_refused():
    with pytest.raises(ValueError, match="Received PVC"):
        aligned(["PVC"], ["V"])
    with pytest.raises(ValueError, match="one label per beat"):
        aligned("NN", "N")


def test_bootstrap_follows_the_binomial_distribution():
    # Each record is one right V or two errors, so F1 is the share of right records: Binomial(100, 0.5).
    matrices = [aligned("V", "V"), aligned("VN", "NV")] * 50
    assert bootstrap_f1(matrices, "V") == pytest.approx((40, 60), abs=1)
    assert bootstrap_f1(matrices, "V", seed=3) == bootstrap_f1(matrices, "V", seed=3)


def test_calibration_error():
    assert calibration_error([0.75] * 4, [1, 1, 1, 0]) == 0
    assert calibration_error([1, 1, 0.5, 0.5], [True, False, True, True]) == 50
    assert calibration_error([], []) == 0
