"""ecgnet and `interpret`, against the cardiologists' statements."""

import csv
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.signal import resample_poly

import arrhythmia_zoo as az
from arrhythmia_zoo.io.twelve_leads import standard_leads
from arrhythmia_zoo.statements import SCP_CODES, STATEMENTS, TWELVE_LEADS

pytestmark = pytest.mark.filterwarnings("ignore::arrhythmia_zoo.InputWarning")
STANDALONE = """
import sys
sys.modules["arrhythmia_zoo"] = None
import numpy as np, tensorflow as tf
from ai_edge_litert.interpreter import Interpreter
folder, signal = sys.argv[1], np.load("signal.npy")
model = tf.keras.models.load_model(f"{folder}/model.keras")
assert all(type(layer).__module__.startswith("keras") and "Lambda" not in str(layer) for layer in model.operations)
assert model.count_params() <= 1e6
saved = tf.saved_model.load(f"{folder}/saved_model")
lite = Interpreter(f"{folder}/model.tflite").get_signature_runner()
for x in (signal, np.tile(signal, (1, 3, 1))[:, :2777], signal * np.eye(1, 12, dtype="float32")):
    expected, gap = model(x), x.copy()
    gap[0, 400] = np.nan
    assert expected.shape == (1, 71)
    for y, tolerance in ((x, 0.01), (x + np.float32(3) * x.any(axis=1), 0.01), (gap, 0.15)):
        served = saved.signatures["serving_default"](signal=tf.constant(y))
        for found in (model(y), served["statements"], lite(signal=y)["statements"]):
            np.testing.assert_allclose(found, expected, atol=tolerance)
"""


def as_frame(record):
    recording = az.read(record)
    leads = standard_leads(recording)
    return pd.DataFrame(leads.arrange(recording.samples(list(leads.channels.values()))), columns=TWELVE_LEADS)


def test_the_codes_are_those_of_ptbxl(database):
    assert tuple(pd.read_csv(database("ptbxl") / "scp_statements.csv", index_col=0).index) == SCP_CODES


def test_limb_leads_follow_from_any_two(database):
    recording = az.read(database("ptbxl") / "records100/00000/00001_lr")  # it has all twelve
    for pair in ("I,II", "III,aVL"):
        leads = standard_leads(recording, pair)
        derived = leads.arrange(recording.samples(list(leads.channels.values())))
        np.testing.assert_allclose(derived[:, :6], recording.samples(range(6)), atol=0.01)
        assert not derived[:, 6:].any()


def test_its_three_files_agree_without_the_package(resting, tmp_path):
    np.save(tmp_path / "signal.npy", az.prepare("ecgnet", resting("AFIB")[0]).inputs["signal"])
    subprocess.run([sys.executable, "-c", STANDALONE, az.model_path("ecgnet")], cwd=tmp_path, check=True)


@pytest.mark.slow
def test_the_test_fold_scores_as_stored(database, stored):
    database("ptbxl")
    result, figures = az.evaluate("ecgnet", "ptbxl:test", lead="I"), stored("statements")["I"]
    assert result["mean_auc"] == pytest.approx(figures["mean_auc"], abs=0.2)
    for code in ("AFIB", "PVC", "PAC"):
        assert result["classes"][code]["f1"] == pytest.approx(figures["classes"][code]["f1"], abs=1.5)


@pytest.mark.parametrize("code", ["AFIB", "CRBBB", "CLBBB", "LAFB", "PVC", "PACE"])
def test_twelve_leads_show_what_the_cardiologists_saw(resting, code):
    records = resting(code, without=["PACE"] * (code != "PACE"))
    assert sum(code in az.interpret(record).statements for record in records) >= (13 if code == "PACE" else 14)
    assert sum(code in az.interpret(record).statements for record in resting("NORM", without=[code])) == 0


def test_only_what_the_leads_can_show_is_stated(resting):
    for record in resting("CRBBB", 5) + resting("LAFB", 5):
        alone, limbs = az.interpret(record, lead="I"), az.interpret(record, lead="I,II")
        assert not any(STATEMENTS[code].needs for code in alone.statements) and "cannot show" in str(alone)
        assert "CRBBB" not in limbs.statements and limbs.leads == TWELVE_LEADS[:6]
        assert list(alone.probabilities) == list(SCP_CODES)


def test_a_dataframe_in_any_order_rate_and_unit(resting):
    record = resting("CLBBB", without=["PACE"])[0]
    frame, expected = as_frame(record), az.interpret(record)
    faster = pd.DataFrame(resample_poly(frame, 5, 1, padtype="line"), columns=frame.columns).iloc[:, ::-1]
    assert az.interpret(faster, 500).probabilities == pytest.approx(expected.probabilities, abs=0.08)
    for gain in (1e-3, 200, 1e3):
        assert "CLBBB" in az.interpret(gain * faster + 1024, 500).statements


def test_an_unnamed_lead_gets_a_stated_assumption(resting):
    frame = as_frame(resting("AFIB")[0])
    unnamed, named = az.interpret(frame["I"].to_numpy(), 100), az.interpret(frame["I"].to_numpy(), 100, lead="I")
    assert "taken to be lead II" in unnamed.notes[0] and "AFIB" in unnamed.statements
    assert named.probabilities == az.interpret(frame[["I"]], 100).probabilities and "taken" not in str(named)
    assert "taken to be I, II, III" in az.interpret(frame.to_numpy(), 100).notes[0]


@pytest.mark.parametrize(("bpm", "code"), [(56, "SBRAD"), (75, "SR"), (104, "STACH")])
def test_the_measured_rate_names_a_sinus_rhythm(resting, bpm, code):
    frame = as_frame(resting("NORM", without=["SARRH", "SBRAD", "STACH"])[1])
    fs_hz = 200 * bpm / az.interpret(frame, 100).heart_rate_bpm
    reading = az.interpret(pd.DataFrame(resample_poly(frame, 2, 1), columns=frame.columns), fs_hz)
    assert {"SBRAD", "SR", "STACH"}.intersection(reading.statements) == {code}


def test_a_long_recording_is_counted_in_strips(database):
    """The annotators mark about 630 s of AF in record 202."""
    reading = az.interpret(database("mitdb") / "202")
    assert reading.leads == ("II", "V1") and len(reading.to_dataframe()) == 180
    assert reading.counts["AFIB"] == pytest.approx(63, abs=12)
    assert f"in {reading.counts['AFIB']} of {reading.n_read} strips" in str(reading)


def test_no_ecg_gets_no_statement(shared):
    noise = np.random.default_rng(0).normal(size=9000)
    for reading in (
        az.interpret(noise, 300),
        az.interpret(np.zeros(3000), 300),
        az.interpret(shared("formats") / "traps/pulse_wave_100hz.csv", 100),
    ):
        assert reading.statements == [] and np.isfinite(list(reading.probabilities.values())).all()
    with pytest.raises(az.InputError, match="too short"):
        az.interpret(noise[:600], 300)


def test_an_arrest_comes_first(shared):
    assert str(az.interpret(shared("reported") / "asystole.csv.xz")).startswith("Most urgent finding: asystole")


def test_the_command_writes_a_table_and_json(run, resting, tmp_path):
    (bad := tmp_path / "=bad.csv").write_text("nothing")
    result = run("interpret", *resting("AFIB", 2), bad, "--out", tmp_path / "out.csv", "--json")
    listed, rows = json.loads(result.stdout), list(csv.DictReader((tmp_path / "out.csv").open()))
    assert result.exit_code == 2 and [row["status"] for row in rows] == ["ok", "ok", "failed"]
    assert "AFIB" in listed[0]["statements"] and rows[0]["statements"] == ";".join(listed[0]["statements"])
    assert float(rows[0]["p_AFIB"]) == pytest.approx(listed[0]["probabilities"]["AFIB"], abs=1e-3)
    assert rows[0]["pr_ms"] == "" and 60 < float(rows[0]["qrs_ms"]) < 200
    assert "Atrial fibrillation" in run("interpret", resting("AFIB")[0]).stdout
    assert run("interpret", resting("AFIB")[0], "--out", bad).exit_code == 2 and bad.read_text() == "nothing"


def test_the_report_of_a_resting_ecg(resting, tmp_path):
    az.classify(resting("CLBBB", without=["PACE"])[0]).report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    printout = page.partition('id="twelve-leads"')[2].partition("</section>")[0]
    assert "Left bundle branch block" in page and printout.count('class="trace"') == 13


def test_a_holter_with_bundle_branch_block_is_not_paced(database):
    paced, blocked = (az.interpret(database("mitdb") / name).counts.get("PACE", 0) for name in ("102", "124"))
    assert paced > 160 and blocked == 0
