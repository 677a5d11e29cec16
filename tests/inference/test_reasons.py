"""`embed` and `explain` for beats."""

import numpy as np
import pytest
from scipy.special import softmax

import arrhythmia_zoo as az
from arrhythmia_zoo.inference.reasons import beat_reasons
from arrhythmia_zoo.zoo.folder import open_model


@pytest.mark.filterwarnings("ignore::arrhythmia_zoo.InputWarning")
def test_each_row_is_what_that_beats_label_is_read_from(ecg):
    """Over several pieces, with a gap, and with noise in which `classify` drops some of the detector's beats."""
    signal = np.tile(ecg, 4)
    signal[20_000:24_000] = np.nan
    signal[50_000:70_000] = np.random.default_rng(0).normal(size=20_000).cumsum() / 10
    beats, features = az.classify(signal, 360, model="holternet"), az.embed(signal, 360, model="holternet")
    assert (len(features), features.dtype) == (len(beats), np.float32)
    kernel, bias = az.load_model("holternet").get_layer("labeller").get_layer("class_logits").get_weights()
    is_sure = (beats.label != "Q") & ~np.any(
        [(beats.time_s > a - 1) & (beats.time_s < b + 1) for a, b in [(0, 0), *beats.episodes_s("AF")]], axis=0
    )
    assert is_sure.mean() > 0.8
    np.testing.assert_allclose(
        softmax(features @ kernel + bias, axis=1)[is_sure], beats.probabilities[is_sure], atol=1e-3
    )
    assert az.embed(np.zeros(3600), 360, model="holternet").shape == (0, len(kernel))


@pytest.mark.parametrize(
    ("record", "label", "parts"), [("119", "V", ["QRS", "T wave"]), ("220", "S", ["interval before"])]
)
def test_a_wide_beat_rests_on_its_shape_and_an_early_one_on_its_time(database, record, label, parts):
    column = "NSV".index(label)
    reasons = beat_reasons(open_model("holternet"), az.read(database("mitdb") / record), None, column, None)
    assert max(reasons.shares, key=reasons.shares.get) in parts
    assert reasons.usual_log_odds + sum(reasons.shares.values()) == pytest.approx(reasons.log_odds, abs=1e-4)
    assert 1 / (1 + np.exp(-reasons.log_odds)) == pytest.approx(
        reasons.beats.probabilities[reasons.row, column], abs=1e-3
    )


def test_explain_draws_the_beat_that_is_meant(database):
    record = database("mitdb") / "119"  # an N beat at 11.8 s, and a V beat at 12.35 s
    titles = [az.explain(record, "V", model="holternet", start_s=at).get_suptitle() for at in (11.8, 12)]
    assert "V at 11.8 s, which holternet puts at 0%" in titles[0]
    assert "V at 12." in titles[1] and float(titles[1].split()[-1][:-1]) > 90


@pytest.mark.parametrize(
    ("length", "label", "start_s", "message"),
    [(3600, "PVC", None, "N, S, V, F, Q"), (3600, "V", 11, "lasts 10 s"), (300, "V", None, "too few beats")],
)
@pytest.mark.filterwarnings("ignore::arrhythmia_zoo.InputWarning")
def test_explain_refuses(ecg, length, label, start_s, message):
    with pytest.raises(az.InputError, match=message):
        az.explain(ecg[:length], label, 360, model="holternet", start_s=start_s)
