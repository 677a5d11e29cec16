"""The default models on several leads."""

from dataclasses import replace

import numpy as np
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.tracks import read_noise
from arrhythmia_zoo.evaluation.evaluate import reference_beats, score_beats
from arrhythmia_zoo.evaluation.metrics import class_counts


@pytest.fixture(scope="module")
def two(database):
    """Five minutes of record 119, whose V beats show in both leads, and their labels."""
    record = database("mitdb") / "119"
    recording = replace(az.read(record), n_samples=108_000)
    return recording.samples([0, 1]), reference_beats(record, recording)


def named(signal, *leads):
    return replace(az.read(signal, 360), leads=leads)


@pytest.mark.filterwarnings("error::RuntimeWarning", "error:The heart rate", "ignore:Lead .* is clipped")
@pytest.mark.parametrize("failing", [0, 1])
@pytest.mark.parametrize("fault", ["missing", "flat", "saturated", "white", "motion", "muscle"])
def test_a_failing_lead_costs_no_beat_and_adds_none(classify, two, database, failing, fault):
    database("nstdb")
    signal, count = two[0].copy(), 43_000
    signal[30_000 : 30_000 + count, failing] = {
        "missing": np.nan,
        "flat": 0,
        "saturated": 5 * np.sign(np.sin(np.arange(count) / 700)),
        "white": np.random.default_rng(0).normal(size=count),
        "motion": 3 * read_noise("em", "test", 360)[:count, 0],
        "muscle": 8 * read_noise("ma", "test", 360)[:count, 0],
    }[fault]
    beats = classify(named(signal, "MLII", "V1"))
    counts = class_counts(score_beats(beats, two[1]).matrix)
    assert (counts["QRS"].fn, counts["QRS"].fp, counts["V"].fn + counts["V"].fp) == (0, 0, 0)
    assert not len(beats.gaps_s) + len(beats.unreadable_s)


def test_leads_that_take_turns_give_every_beat(classify, two):
    signal = two[0].copy()
    signal[:50_000, 0] = signal[52_000:, 1] = np.nan
    assert "".join(classify(named(signal, "MLII", "V1")).label) == "".join(two[1].symbol)


def test_three_of_twelve_leads_are_chosen_and_all_can_be(classify, database):
    record = database("ludb") / "1"
    assert classify(record).summary()["leads"] == ["ii", "v1", "v5"]
    assert classify(record).summary()["lead"] == "ii"
    assert len(classify(record, lead="all").channels) == 12
    assert classify(record, lead="i").summary()["leads"] == ["i"]
    assert classify(record, lead=["v2", "i"]).summary()["leads"] == ["v2", "i"]


def test_a_shimmer_export_gets_lead_ii_first(classify, two):
    leads = ("Shimmer_ECG_LA-RA_24BIT_CAL", "Shimmer_ECG_LL-RA_24BIT_CAL")
    assert classify(named(two[0][:7200], *leads)).channels == (1, 0)


def test_a_channel_that_is_no_ecg_is_never_used_whatever_its_name(classify, two):
    time_s = np.arange(21_600) / 360
    pulse = np.exp(np.sin(2 * np.pi * 1.2 * time_s) + 0.3 * np.sin(2 * np.pi * 2.4 * time_s))
    signal = np.c_[pulse, two[0][:21_600, 0]]
    alone, beside = classify(signal[:, 1], 360), classify(named(signal, "II", "V1"))
    assert beside.channels == (1,)
    np.testing.assert_array_equal(beside.probabilities, alone.probabilities)
    with pytest.warns(az.InputWarning, match="does not look like an ECG, and was left out"):
        assert classify(signal, 360, lead="all").channels == (1,)
    assert classify(named(two[0][:7200], "Pleth", "V1"), lead="all").channels == (1,)


def test_a_one_lead_network_refuses_several(two):
    with pytest.raises(az.InputError, match="takes 1 lead"):
        az.classify(named(two[0][:7200], "MLII", "V1"), model="resnet19", lead="all")
