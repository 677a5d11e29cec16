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


def findings(reading):
    return reading.statements, reading.leads, reading.intervals


@pytest.mark.parametrize(
    ("name", "stated", "words"),
    [
        ("complete_block", ["3AVB", "CRBBB"], "40 bpm"),
        ("wide_rbbb", ["SR", "PVC", "CRBBB"], ""),
        ("narrow_called_wide", ["SR", "1AVB"], ""),
        ("long_pr_no_block", ["SR", "1AVB"], ""),
        ("padded_7s", ["SR"], "padding"),
        ("padded_changes", ["1AVB"], "padding"),
        ("arms_swapped", ["SR"], "arm electrodes seem to be swapped"),
        ("right_arm_left_leg_swapped", ["SR"], "right arm and left leg"),
        ("infarct", ["SR"], "Not looked for: infarction"),
        ("leads_from_zero", ["SR", "CRBBB"], "taken to be I, II"),
        ("chest_leads_c", ["SR", "CRBBB"], ""),
        ("microvolts", ["SR", "CRBBB"], ""),
        ("cabrera", ["SR", "CLBBB"], ""),
    ],
)
def test_files_that_invite_a_wrong_statement(shared, name, stated, words):
    reading = az.interpret(shared("misread") / f"{name}.csv.xz")
    assert reading.statements == stated and words in str(reading) and len(reading.leads) == 12


def test_numbered_leads_and_other_units_change_nothing(resting):
    for record in resting("CRBBB", 2) + resting("LAFB", 2):
        expected = findings(az.interpret(frame := as_frame(record), 100))
        cabrera = (frame * np.where(frame.columns == "aVR", -1, 1)).iloc[:, [4, 0, 3, 1, 5, 2, *range(6, 12)]]
        for other in (frame.set_axis([f"lead_{k}" for k in range(12)], axis=1), 1000 * frame, cabrera.to_numpy() / 1e3):
            assert findings(az.interpret(other, 100)) == (*expected[:2], pytest.approx(expected[2], abs=3))


def test_statements_agree_with_the_intervals(resting):
    for record in [each for code in ("IRBBB", "CRBBB", "IVCD", "1AVB", "AFIB") for each in resting(code, 8)]:
        reading = az.interpret(record)
        stated, pr_ms, qrs_ms = set(reading.statements), reading.intervals["pr_ms"], reading.intervals["qrs_ms"]
        if qrs_ms and reading.n_read:
            is_wide = round(qrs_ms) >= 120
            assert not stated & ({"IRBBB", "ILBBB"} if is_wide else {"CRBBB", "CLBBB"})
            assert not is_wide or stated & {"CRBBB", "CLBBB", "IVCD", "WPW", "PACE"}
            assert qrs_ms > 110 or "IVCD" not in stated
        if pr_ms and reading.n_read:
            assert "AFIB" not in stated and (pr_ms > 200 if "1AVB" in stated else pr_ms < 210.5)


@pytest.mark.parametrize("padding", [0, np.nan])
def test_padding_changes_nothing_but_the_times(resting, padding):
    for record in resting("1AVB", 3):
        frame = as_frame(record)[:730] + 0.4
        padded = pd.DataFrame(np.pad(frame, [(1200, 12), (0, 0)], constant_values=padding), columns=frame.columns)
        bare, reading = az.interpret(frame, 100), az.interpret(padded, 100)
        assert findings(reading) == findings(bare) and reading.probabilities == pytest.approx(bare.probabilities)
        np.testing.assert_allclose(reading.beats.time_s, bare.beats.time_s + 12)
        np.testing.assert_allclose(reading.spans_s, [[12, 19.3]])


@pytest.mark.parametrize("filling", [0, np.nan])
def test_a_gap_is_no_dropped_beat(resting, filling):
    for record in resting("NORM", 6, without=["SARRH", "SBRAD", "STACH"]):
        expected = az.interpret(frame := as_frame(record), 100).statements
        frame[400:570] = filling
        assert not {*az.interpret(frame, 100).statements} - {"SR", "SBRAD", *expected}


def test_a_gap_of_two_months_costs_nothing(resting, tmp_path):
    frame = as_frame(resting("AFIB")[0])
    parts = [frame.set_axis(pd.Index(start_s + np.arange(1000) / 100, name="time_s")) for start_s in (0, 59 * 86_400)]
    pd.concat(parts).to_csv(tmp_path / "two.csv")
    reading = az.interpret(tmp_path / "two.csv")
    assert reading.counts["AFIB"] == len(reading.to_dataframe()) == 2 and "gaps: 59 d" in str(reading)


@pytest.mark.parametrize(
    ("from_i_and_ii", "words"),
    [
        ([[-1, 0], [-1, 1]], "arm electrodes"),
        ([[1, -1], [0, -1]], "right arm and left leg"),
        ([[1, -1], [0.01, 0]], "right arm and right leg"),
    ],
)
def test_swapped_electrodes_are_named_and_no_block_is_stated(resting, from_i_and_ii, words):
    frames = [as_frame(each).drop(columns=["III", "aVR", "aVL", "aVF"]) for each in resting("NORM", 8)]
    for frame in frames:
        frame[["I", "II"]] = frame[["I", "II"]].to_numpy() @ np.transpose(from_i_and_ii)
    readings = [az.interpret(frame, 100) for frame in frames]
    assert sum(words in str(each) for each in readings) >= 7
    assert not {"LAFB", "LPFB"} & {code for each in readings for code in each.statements}


@pytest.mark.parametrize("filling", [0, np.nan])
def test_a_dead_lead_is_an_absent_one(resting, filling):
    frame = as_frame(resting("CRBBB")[0])
    without, dead = (
        az.interpret(each, 100) for each in (frame[["I"]], frame.assign(**dict.fromkeys(frame.columns[1:], filling)))
    )
    assert findings(dead) == findings(without) and dead.n_read and "cannot show bundle" in str(dead)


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


def test_a_table_is_replaced_only_if_nobody_has_touched_it(run, resting, tmp_path):
    command = ("interpret", *resting("AFIB", 2), "--out", out := tmp_path / "out.csv")
    assert run(*command).exit_code == run(*command).exit_code == 0
    lines = (text := out.read_text()).splitlines(keepends=True)
    assert "infarction" in text
    for edited in (text.replace("\n", ",seen\n"), text.replace(",ok,", ",wrong,"), text + "mine\n", "".join(lines[:2])):
        out.write_text(edited)
        result = run(*command)
        assert result.exit_code == 2 and not result.stdout and out.read_text() == edited


@pytest.mark.parametrize("out", ["file/out.csv", "folder.csv"])
def test_a_table_that_cannot_be_written_is_refused_before_the_work(run, resting, tmp_path, out):
    (tmp_path / "file").touch()
    (tmp_path / "folder.csv").mkdir()
    result = run("interpret", resting("AFIB")[0], "--out", tmp_path / out)
    assert result.exit_code == 2 and "Cannot write" in result.stderr and not result.stdout


def test_the_report_of_a_resting_ecg(resting, tmp_path):
    az.classify(resting("CLBBB", without=["PACE"])[0]).report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    printout = page.partition('id="twelve-leads"')[2].partition("</section>")[0]
    assert "Left bundle branch block" in page and printout.count('class="trace"') == 13


def test_a_holter_with_bundle_branch_block_is_not_paced(database):
    paced, blocked = (az.interpret(database("mitdb") / name).counts.get("PACE", 0) for name in ("102", "124"))
    assert paced > 160 and blocked == 0
