"""Waves, intervals and AV block, against the cardiologists' marks and statements."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import arrhythmia_zoo as az
from arrhythmia_zoo.analysis.intervals import BOUNDARIES, join_leads
from arrhythmia_zoo.api.scoring import rhythm_reference
from arrhythmia_zoo.datasets.splits import find_records
from arrhythmia_zoo.inference.waves import wave_spans_s
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.preprocessing.spans import intersect, total_length
from tools.wave_scores import score_boundaries, score_intervals

pytestmark = pytest.mark.filterwarnings("ignore::arrhythmia_zoo.InputWarning")


@pytest.mark.slow
def test_the_test_records_score_as_stored(database, stored):
    database("ludb")
    records, figures = find_records("ludb:test"), stored("waves")["ours"]
    found = score_boundaries(records)
    for name, each in figures["waves"].items():
        assert found["waves"][name]["f1"] == pytest.approx(each["f1"], abs=0.3)
    for name, each in (found["error_ms"] | score_intervals(records)).items():
        assert each["sd"] == pytest.approx((figures["error_ms"] | figures["intervals"])[name]["sd"], abs=0.7)


@given(st.floats(0.1, 0.4), st.floats(0.05, 0.3))
def test_a_boundary_is_finer_than_a_sample(onset_s, length_s):
    time_s = np.arange(250) / 250
    probability = 0.5 + np.minimum(time_s - onset_s, onset_s + length_s - time_s).clip(-0.01, 0.01) * 50
    np.testing.assert_allclose(wave_spans_s(probability, 250), [[onset_s, onset_s + length_s]], atol=1e-9)


def test_leads_are_joined_from_the_earliest_credible_onset_to_the_latest_offset():
    each_s = np.zeros((4, 1, 5))
    each_s[:, 0, 2], each_s[:, 0, 3], each_s[1:, 0, :2] = [0, -0.01, 0, -0.1], [0.08, 0.1, 0.08, 0.08], np.nan
    np.testing.assert_allclose(join_leads(each_s), [[np.nan, np.nan, -0.01, 0.1, 0]])
    np.testing.assert_allclose(join_leads(np.tile(each_s, (3, 1, 1)))[:, 2:4], [[-0.005, 0.08]])  # many: the median


def test_waves_come_in_order_and_in_any_unit(database):
    signal = az.read(database("mitdb") / "103").samples([0], 0, 21_600)[:, 0]
    signal[7200:9000] = np.nan
    beats = az.classify(signal, 360)
    waves = beats.waves()
    assert list(waves) == list(BOUNDARIES) and len(waves) == len(beats) and len(waves.dropna()) > len(beats) - 5
    assert (np.diff(waves.dropna()) > 0).all() and not ((waves > 20.01) & (waves < 24.99)).any(axis=None)
    assert az.classify(-1000 * signal + 5e4, 360).intervals() == pytest.approx(beats.intervals(), abs=8)
    intervals = beats.intervals()
    assert intervals["qtc_ms"] == pytest.approx(intervals["qt_ms"] / np.nanmedian(beats.rr_s) ** (1 / 3), abs=4)
    assert len(beats.plot(waves=True).axes[0].patches) > 25


def test_an_unknown_interval_is_none(resting, database):
    assert sum(az.classify(record).intervals()["pr_ms"] is None for record in resting("AFIB")) >= 18
    assert set(az.classify(np.zeros(3600), 360).intervals().values()) == {None}
    beats = az.classify(resting("NORM")[0])
    assert set(beats.relabel(np.arange(len(beats)), "V").intervals().values()) == {None}
    with pytest.raises(az.InputError, match="no signal"):
        replace(beats, recording=None).waves()


def test_no_p_wave_no_pr(database):
    """Each P wave gives way to a straight line and the noise of the baseline before it."""
    signal = az.read(record := database("mitdb") / "103").samples([0, 1], 0, 10_800)
    assert az.classify(signal, 360, lead="all").intervals()["pr_ms"]
    for sample in read_annotations(record, "atr").beats().sample[1:34]:
        first, last = sample - 100, sample - 22
        noise = np.diff(signal[first - 40 : last - 39], axis=0)
        signal[first:last] = np.linspace(signal[first], signal[last], last - first) + noise / 2
    beats = az.classify(signal[:10_000], 360, lead="all")
    assert beats.intervals()["pr_ms"] is None and beats.intervals()["qrs_ms"]
    assert beats.waves()["p_onset_s"].isna().mean() > 0.9


def test_intervals_tell_the_conduction_statements_apart(resting):
    def median(code, key):
        return np.nanmedian(np.array([az.classify(each).intervals()[key] for each in resting(code)], float))

    assert 130 < median("NORM", "pr_ms") < 185 and median("1AVB", "pr_ms") > 205
    assert 80 < median("NORM", "qrs_ms") < 98 and median("CLBBB", "qrs_ms") > 130


def test_hours_the_report_and_the_cohort_table_have_them(database, run, tmp_path):
    beats = az.classify(record := database("mitdb") / "103")
    assert beats.hourly()["qt_ms"][0] == pytest.approx(beats.intervals()["qt_ms"], abs=10)
    beats.report(tmp_path / "report.html")
    assert f"{beats.intervals()['qt_ms']:.0f} ms" in (tmp_path / "report.html").read_text()
    run("classify", record, database("mitdb") / "100", "--out", tmp_path)
    assert float(next(csv.DictReader((tmp_path / "summary.csv").open()))["pr_ms"]) == beats.intervals()["pr_ms"]


def test_the_block_of_record_231_is_found_and_stored(database, stored, tmp_path):
    beats = az.classify(record := database("mitdb") / "231")
    true_s, called_s = rhythm_reference(record, beats).episodes_s["AV block"], beats.episodes_s("AV block")
    assert total_length(intersect(true_s, called_s)) == pytest.approx(stored("block")["record_231"]["both_s"], abs=15)
    for name in ("231.json", "231.zoo"):
        beats.save(tmp_path / name)
        assert total_length(az.read_beats(tmp_path / name, record).episodes_s("AV block")) == pytest.approx(
            total_length(called_s), abs=1
        )
    assert "AV block" not in az.StreamClassifier(360).flush().looked_for


@pytest.mark.parametrize(
    ("name", "most"),
    [("232", 1), ("119", 0), ("201", 0), ("117", 0)],
    ids=["hundreds of sinus pauses", "bigeminy", "blocked early P waves and slow AF", "slow"],
)
def test_what_looks_like_block_is_none(database, name, most):
    beats = az.classify(database("mitdb") / name)
    assert "AV block" in beats.looked_for and len(beats.episodes_s("AV block")) <= most


@pytest.mark.parametrize("keeps_p", [True, False])
def test_a_dropped_beat_is_block_only_if_its_p_wave_stays(database, keeps_p):
    signal = az.read(record := database("mitdb") / "103").samples([0, 1], 0, 108_000)
    for sample in (dropped := read_annotations(record, "atr").beats().sample[[100, 104, 108, 250]]):
        first, last = sample - (25 if keeps_p else 100), sample + 190
        signal[first:last] = np.linspace(signal[first], signal[last], last - first)
    spans_s = az.classify(signal, 360, lead="all").episodes_s("AV block")
    assert [((spans_s[:, 0] < at / 360) & (at / 360 < spans_s[:, 1])).any() for at in dropped] == [keeps_p] * 4
