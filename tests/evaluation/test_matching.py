import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from wfdb.processing import compare_annotations

from arrhythmia_zoo.evaluation.metrics import match_beats

positions = st.lists(st.integers(0, 200), max_size=25, unique=True)


def pairs(reference, test, window):
    return list(zip(*(index.tolist() for index in match_beats(reference, test, window)), strict=True))


def test_the_nearer_of_two_candidates_wins():
    assert pairs([100, 400], [60, 110, 700], 54) == [(0, 1)]
    assert pairs([100, 140], [130], 54) == [(1, 0)]


def test_the_window_includes_its_edge():
    assert pairs([100, 300], [154, 355], 54) == [(0, 0)]


def test_no_beats():
    assert pairs([], [], 54) == pairs([1], [], 54) == pairs([], [1], 54) == []


def test_repeated_and_unsigned_positions():
    assert pairs(np.uint32([5, 5]), np.uint32([7, 7, 7]), 54) == [(0, 0), (1, 1)]


@settings(max_examples=100)
@given(positions, positions, st.integers(0, 30))
def test_equals_an_exhaustive_search(reference, test, window):
    expected = []
    candidates = [(abs(r - t), r, t, i, j) for i, r in enumerate(reference) for j, t in enumerate(test)]
    for distance, _, _, i, j in sorted(candidates):
        if distance <= window and all(i != a and j != b for a, b in expected):
            expected.append((i, j))
    assert pairs(reference, test, window) == sorted(expected)


def test_agrees_with_wfdb_on_a_plausible_detector():
    rng = np.random.default_rng(0)
    reference = np.cumsum(rng.integers(200, 400, 2000))
    found = (reference + rng.integers(-20, 20, 2000))[rng.random(2000) > 0.05]
    test = np.unique(np.r_[found, rng.integers(0, reference[-1], 100)])
    # wfdb's window excludes its edge.
    assert len(pairs(reference, test, 54)) == compare_annotations(reference, test, 55).tp
