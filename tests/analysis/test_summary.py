import json
import subprocess
import sys
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from arrhythmia_zoo.analysis.summary import format_summary, headlines
from arrhythmia_zoo.io.wording import format_duration, format_percent, format_time
from arrhythmia_zoo.labels import BUNDLED, SUN


def test_record_119_agrees_with_the_databases_directory(reference_beats):
    summary = reference_beats("119").summary()
    assert summary["counts"] == {"N": 1543, "S": 0, "V": 444, "F": 0, "Q": 0}
    assert summary["v_burden_pct"] == pytest.approx(100 * 444 / 1987)
    assert summary["mean_heart_rate_bpm"] == pytest.approx(1987 / (650_000 / 360 / 60), abs=0.1)
    assert (summary["beats"], summary["lead"]) == (1987, "MLII")


def test_unusable_time_is_reported_and_left_out_of_rate_and_burden(make_beats):
    beats = make_beats("NV---NSQQ-", gaps_s=[(2, 5)], unreadable_s=[(7, 9)])
    expected = {"gap_s": 3, "unreadable_s": 2, "mean_heart_rate_bpm": 60, "s_burden_pct": 25, "beats": 6}
    assert expected.items() <= beats.summary().items()
    assert "rec, lead II: 10 s" in format_summary(beats)
    assert "Unreadable: 2 s (20.0%). Missing or flat: 3 s (30.0%)." in format_summary(beats)


@pytest.mark.parametrize("labels", ["", "---", "N"])
def test_too_few_beats_give_none_and_no_nan(make_beats, labels):
    for beats in (make_beats(labels), replace(make_beats(labels), recording=None, duration_s=0)):
        assert json.loads(json.dumps(beats.summary(), allow_nan=False))["mean_heart_rate_bpm"] is None
        assert "nan" not in format_summary(beats)


def test_other_label_schemes(make_beats):
    summary = make_beats(["NSR", "PVC", "APB", "Q"], scheme=SUN).summary()
    assert summary["counts"] == {"NSR": 1, "LBBB": 0, "RBBB": 0, "APB": 1, "PVC": 1, "Q": 1}
    assert summary["v_burden_pct"] == summary["s_burden_pct"] == 25
    assert make_beats(["NS", "V"], scheme=BUNDLED).summary()["s_burden_pct"] is None


def test_control_characters_in_names_do_not_reach_the_terminal(make_beats):
    assert format_summary(make_beats("N", lead="\x1b[2J", name="caf\udce9")).splitlines()[0].isprintable()


def test_wording():
    durations = ["8.5 s", "1 min", "30 min 6 s", "1 h", "24 h", "13 d 22 h"]
    assert [format_duration(s) for s in (8.5, 59.99, 1805.6, 3599.9, 86400, 1_202_400)] == durations
    assert [format_time(s) for s in (271.9, 183_871)] == ["0:04:31", "2 d 03:04:31"]
    assert [format_percent(p) for p in (None, 0, 0.001, 12.34)] == ["-", "0.0%", "<0.1%", "12.3%"]


def test_classifying_files_loads_neither_matplotlib_nor_pandas():
    code = "import sys, arrhythmia_zoo.cli.classify, arrhythmia_zoo.cohort.run\n"
    code += "assert not {'matplotlib', 'pandas'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_af_burden_is_a_share_of_the_readable_time(make_beats):
    episodes = [("AF", 0, 40), ("VF", 60, 70)]
    beats = make_beats("N" * 100, episodes=episodes, unreadable_s=[(10, 15), (80, 90)], gaps_s=[(38, 43)])
    assert (beats.summary()["af_burden_pct"], beats.summary()["vf_s"]) == (pytest.approx(100 * 33 / 80), 10)
    assert "(AF): 1 episode, 40 s, 41.2% of the readable time." in format_summary(beats)


@pytest.mark.parametrize(
    ("looked_for", "figures", "words"),
    [
        ((), (None, None), "Not looked for: VF, asystole, VT, complete block, AV block, Wenckebach, AF, SVT"),
        (("VF",), (None, 0), "None found: VF. Not looked for: asystole"),
        (("AF", "VF"), (0, 0), "None found: VF, AF. Not looked for: asystole"),
    ],
)
def test_not_looked_for_is_not_none_found(make_beats, looked_for, figures, words):
    beats = make_beats("NNN", looked_for=looked_for)
    assert (beats.summary()["af_burden_pct"], beats.summary()["vf_s"]) == figures
    assert f"\n{words}, " in format_summary(beats)


def test_brief_and_sustained_af_are_both_counted(make_beats):
    beats = make_beats("N" * 100, episodes=[("AF", 2, 9), ("AF", 20, 50), ("AF", 60, 89)])
    assert (beats.summary()["af_episodes"], beats.summary()["sustained_af_episodes"]) == (3, 1)
    assert "Sustained, for 30 s or more: 1." in format_summary(beats)
    assert beats.summary()["sustained_vt_episodes"] is None


def test_a_mild_rhythm_is_explained_and_is_no_alarm(make_beats):
    text = format_summary(make_beats("N" * 30, episodes=[("junctional", 2, 20)], looked_for=("junctional",)))
    assert text.startswith("Main finding: junctional, 18 s") and "Healthy hearts" in text and "urgent" not in text


def test_none_found_in_unreadable_signal_is_no_all_clear(make_beats):
    beats = make_beats("---", episodes=[], unreadable_s=[(0, 3)])
    assert beats.summary()["af_burden_pct"] is None
    assert "most of the signal is unusable" in format_summary(beats)


def test_leads_and_start(reference_beats):
    beats = reference_beats("119", channel=1, other_channels=(0,))
    beats = replace(beats, recording=replace(beats.recording, start=datetime(2024, 3, 9, 22, 15)))
    assert {"lead": "V1", "leads": ["V1", "MLII"], "start": "2024-03-09T22:15:00"}.items() <= beats.summary().items()
    assert "leads V1 and MLII: 30 min 6 s at 360 Hz, from 2024-03-09 22:15:00" in format_summary(beats)


def test_the_mean_rate_of_a_strip_lies_within_its_range(make_beats):
    rr_s = np.r_[np.full(13, 0.75), np.full(12, 0.85), np.full(12, 0.75)]
    sample = np.rint(100 * np.cumsum(rr_s)).astype(int)
    beats = replace(make_beats("N" * 37), sample=sample, rr_s=np.r_[np.nan, rr_s[1:]], duration_s=30)
    figures, hour = headlines(beats) | beats.summary(), beats.hourly().iloc[0]
    for each in (figures, hour):
        assert each["min_heart_rate_bpm"] < each["mean_heart_rate_bpm"] < each["max_heart_rate_bpm"]
    assert figures["max_heart_rate_bpm"] == pytest.approx(80, abs=0.5)
