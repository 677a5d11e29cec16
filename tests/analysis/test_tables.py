from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

START = datetime(2024, 3, 9, 23, 30)


def test_hours_follow_the_clock(make_beats):
    labels = "N" * 1000 + "VVV-S" + "N" * 795 + "N-" * 1800 + "-" * 100 + "N" * 100
    episodes = [("AF", 1700, 1900), ("VF", 5400, 5450)]
    hours = make_beats(labels, start=START, episodes=episodes, gaps_s=[(5450, 5500)]).hourly()
    assert hours["start"].dt.strftime("%d %H:%M").tolist() == ["09 23:30", "10 00:00", "10 01:00"]
    expected = {
        "beats": [1799, 1800, 100],
        "min_heart_rate_bpm": [54, 30, 60],
        "mean_heart_rate_bpm": [60, 30, 60],
        "max_heart_rate_bpm": [60, 31.5, 60],
        "n_S": [1, 0, 0],
        "n_V": [3, 0, 0],
        "v_runs": [1, 0, 0],
        "pauses": [1, 1799, 0],
        "af_s": [100, 100, 0],
        "vf_s": [0, 0, 50],
        "unusable_s": [0, 0, 50],
    }
    pd.testing.assert_frame_equal(hours[list(expected)], pd.DataFrame(expected), check_dtype=False, atol=0.05)


def test_without_a_clock_or_a_search_for_episodes(make_beats):
    hours = make_beats("N" * 7200).hourly()
    assert hours["start_s"].tolist() == [0, 3600]
    assert hours[["start", "af_s", "vf_s"]].isna().all(axis=None)
    empty = replace(make_beats(""), recording=None, duration_s=0)
    assert (len(empty.hourly()), list(empty.hourly()), len(empty.events())) == (0, list(hours), 0)


def test_events_in_time_order(make_beats):
    events = make_beats("NVVVN--NSNSNSNNN---N", start=START, episodes=[("AF", 13, 16), ("VF", 16, 19)]).events()
    assert events[["kind", "start_s", "end_s", "beats"]].to_numpy().tolist() == [
        ["V run", 1.5, 3.5, 3],
        ["pause", 4.5, 7.5, 0],
        ["S bigeminy", 8.5, 12.5, 5],
        ["AF", 13, 16, 3],
        ["VF", 16, 19, 0],
    ]
    np.testing.assert_allclose(events["heart_rate_bpm"], [60, np.nan, 60, 60, np.nan])
    assert events["start"][1] == pd.Timestamp("2024-03-09 23:30:04.5")


@given(st.integers(0, 2**32), st.integers(0, 86_399))
def test_the_hours_add_up_to_the_summary_and_the_events(make_beats, seed, second):
    rng = np.random.default_rng(seed)
    af_s, noise_s = np.sort(rng.uniform(0, 9000, (2, 8))).reshape(2, 4, 2)
    beats = make_beats(
        rng.choice(list("NNVSQ-"), 9000),
        start=START + pd.Timedelta(seconds=second),
        episodes=[("AF", *span_s) for span_s in af_s],
        unreadable_s=noise_s,
    )
    total, summary = beats.hourly().sum(numeric_only=True), beats.summary()
    kinds = beats.events()["kind"].tolist()
    assert total[["beats", "n_S", "n_V"]].tolist() == [len(beats), summary["counts"]["S"], summary["counts"]["V"]]
    assert total[["s_runs", "v_runs", "pauses"]].tolist() == list(map(kinds.count, ("S run", "V run", "pause")))
    assert 100 * total["af_s"] / (9000 - total["unusable_s"]) == pytest.approx(summary["af_burden_pct"])
