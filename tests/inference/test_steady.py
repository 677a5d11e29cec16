"""Which beats of a tachycardia share a label."""

import numpy as np
import pytest

from arrhythmia_zoo.inference.steady import shared_in_steady_runs


def labels(*parts):
    """Each part is the labels that the network gives, their intervals, its certainty, and whether a shape begins."""
    rows = [(name, rr_s, logit, new and not at) for text, rr_s, logit, new in parts for at, name in enumerate(text)]
    logits = np.reshape([[row[2] * (name == row[0]) for name in "NSV"] for row in rows], (-1, 3)).astype(np.float32)
    time_s, alike = np.cumsum([row[1] for row in rows]), np.array([0.3 if row[3] else 0.98 for row in rows])
    probabilities, _ = shared_in_steady_runs(logits, logits, time_s, alike, np.arange(3) == 2)
    return "".join(np.array([*"NSV"])[probabilities.argmax(axis=1)])


FAST = ("N" * 12, 0.5, 4, False)


@pytest.mark.parametrize(
    ("middle", "expected"),
    [
        pytest.param([("V", 0.5, 2, False)], "V", id="a fusion beat among plain sinus beats"),
        pytest.param([("SSVVSS", 0.5, 1, False)], "NNNNNN", id="doubt in an unchanging rhythm"),
        pytest.param([("S", 0.35, 2, False), ("N", 0.6, 2, False)], "SN", id="an early beat"),
        pytest.param([("SSSSSS", 0.35, 2, False)], "SSSSSS", id="a leap in rate"),
        pytest.param([("V", 0.5, 2, True), ("N", 0.5, 2, True)], "VN", id="a beat of another shape"),
        pytest.param([("VVVV", 0.5, 2, True), ("N", 0.5, 2, True)], "VVVVN", id="a run of another shape"),
        pytest.param([("VVVV", 0.5, 6, False)], "VVVV", id="a sure VT that fuses with the sinus beats"),
    ],
)
def test_only_what_does_not_change_shares_a_label(middle, expected):
    assert labels(FAST, *middle, FAST) == "N" * 12 + expected + "N" * 12


def test_slow_beats_and_very_few_keep_their_labels():
    assert labels(("NNNNSNNNN", 0.8, 2, False)) == "NNNNSNNNN"
    assert [labels((text, 0.5, 2, False)) for text in ("", "S", "SS")] == ["", "S", "SS"]
