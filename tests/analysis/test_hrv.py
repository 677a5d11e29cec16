from dataclasses import replace

import numpy as np
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo.labels import BUNDLED

# NeuroKit2 0.3.0's hrv_time, given the N-to-N intervals of the annotators' beats outside AF, with their times.
NEUROKIT = {
    "115": {"mean_nn_ms": 924.6841, "sdnn_ms": 87.1645, "rmssd_ms": 74.1053, "sdann_ms": 18.9017, "pnn50_pct": 46.209},
    "122": {"mean_nn_ms": 729.3064, "sdnn_ms": 40.1148, "rmssd_ms": 19.1205, "sdann_ms": 12.73, "pnn50_pct": 1.0505},
    "119": {"mean_nn_ms": 900.9411, "sdnn_ms": 41.3959, "rmssd_ms": 34.4715, "sdann_ms": 7.7284},
    "201": {"mean_nn_ms": 1266.8742, "sdnn_ms": 238.2715, "rmssd_ms": 241.3949},
}
# Its segments start at the first beat, and its rounding counts some steps of exactly 50 ms.
TOLERANCE = {"sdann_ms": 0.1, "pnn50_pct": 0.4}


@pytest.mark.parametrize("name", NEUROKIT)
def test_agrees_with_neurokit(database, name):
    record = database("mitdb") / name
    beats = az.read_beats(f"{record}.atr", record, find_missing=False)
    hrv = replace(beats, episodes=tuple(each for each in beats.episodes if each.kind == "AF")).hrv()
    for key, expected in NEUROKIT[name].items():
        assert hrv[key] == pytest.approx(expected, abs=TOLERANCE.get(key, 1e-4)), key


def test_only_intervals_that_share_a_beat_are_successive(make_beats):
    hrv = make_beats("NNN-NVN--N---NNNN", gaps_s=[(10, 13)], episodes=[("AF", 15, 17)]).hrv()
    nn_ms = [1000, 1000, 2000, 3000, 1000]
    assert hrv == {
        "mean_nn_ms": np.mean(nn_ms),
        "sdnn_ms": pytest.approx(np.std(nn_ms, ddof=1)),
        "sdann_ms": None,
        "rmssd_ms": pytest.approx(np.sqrt((0 + 1000**2) / 2)),
        "pnn50_pct": 100 / 5,
        "nn_intervals": 5,
    }


@pytest.mark.parametrize("kind", ["AF", "complete block", "junctional", "ectopic atrial"])
def test_a_brief_rhythm_that_is_not_sinus_is_left_out(make_beats, kind):
    hrv = make_beats("NNNN-N--N-NNNN", episodes=[(kind, 4, 10.4)]).hrv()
    assert (hrv["nn_intervals"], hrv["sdnn_ms"]) == (6, 0)


def test_sdann_takes_whole_segments_with_enough_intervals(make_beats):
    beats = make_beats("N" * 299 + "V" + "N-" * 149 + "VV" + "N--" * 10 + "V" * 270 + "N---" * 50)
    assert beats.hrv()["sdann_ms"] == pytest.approx(np.std([1000, 2000], ddof=1))


def test_without_normal_intervals_there_are_no_figures(make_beats):
    for beats in (make_beats(""), make_beats("NNNN", episodes=[("AF", 0, 4)]), make_beats(["NS"] * 4, scheme=BUNDLED)):
        assert set(beats.hrv().values()) == {None, 0}
