import shutil

import numpy as np
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo import InputError
from arrhythmia_zoo.deploy.agreement import compare_outputs
from arrhythmia_zoo.deploy.examples import demo_examples, real_examples, training_records
from arrhythmia_zoo.inference.runtime import open_network
from arrhythmia_zoo.wearable.front_end.features import column
from arrhythmia_zoo.wearable.front_end.scanning import BEAT, NOISE, VF
from arrhythmia_zoo.zoo.folder import open_model


def test_calibration_and_check_are_other_beats_of_training_records(database):
    database("mitdb")
    examples = real_examples(open_model("resnet19"))
    calibration, check = ({row.tobytes() for row in part["beat"]} for part in (examples.calibration, examples.check))
    assert "training records" in examples.source
    assert min(len(calibration), len(check)) > 800 and not calibration & check


def test_test_records_are_never_used(database, make_model):
    database("mitdb")
    folder = open_model(
        make_model(records=("mitdb/100", "mitdb/101", "mitdb/217", "mitdb/232", "cinc2017/A00001", "elsewhere/1"))
    )
    assert [record.name for record in training_records(folder)] == ["101"]


def test_own_training_records(database, make_model, tmp_path):
    (tmp_path / "ward").mkdir()
    for path in database("mitdb").glob("101.*"):
        shutil.copy(path, tmp_path / "ward")
    folder = open_model(make_model(records=("ward/101",)))
    assert "record 208" in real_examples(folder).source
    assert real_examples(folder, str(tmp_path / "ward")).source == "1 training record"
    with pytest.raises(InputError, match="none of the records"):
        real_examples(folder, "mitdb:101")


@pytest.mark.parametrize(("name", "output"), [("qrsnet", BEAT), ("qrs_lstm", 2)])
def test_a_detector_is_judged_by_its_beats(name, output):
    folder = open_model(name)
    expected = open_network(folder)(demo_examples(folder.preset).check)
    same = compare_outputs(folder.preset, expected, expected)
    assert same.percent == 100 and 150 < same.beats < 300

    half_blind = expected.copy()
    half_blind[::2, :, output] = -1
    assert 40 < compare_outputs(folder.preset, expected, half_blind).percent < 60
    assert compare_outputs(folder.preset, expected, expected * np.nan).percent == 0
    assert compare_outputs(folder.preset, expected * 0, expected * 0).percent == 0


def test_readability_counts_as_a_beats_label():
    folder = open_model("qrsnet")
    expected = open_network(folder)(demo_examples(folder.preset).check)
    noisy = expected.copy()
    noisy[..., NOISE] = 5
    assert compare_outputs(folder.preset, expected, noisy).percent < 20


def test_seconds_of_vf_count_as_beats():
    folder = open_model("qrsnet")
    in_vf = open_network(folder)(demo_examples(folder.preset).check)
    in_vf[..., VF] = 5
    same = compare_outputs(folder.preset, in_vf, in_vf)
    assert (same.percent, same.beats) == (100, 3 * len(in_vf))
    noise = in_vf.copy()
    noise[..., [BEAT, VF]] = -5
    assert compare_outputs(folder.preset, in_vf, noise).percent == 0


def test_the_default_networks_are_calibrated_on_all_that_they_meet(database):
    for name in ("mitdb", "aftdb", "cudb"):
        database(name)
    beats, windows = (real_examples(open_model(name)).calibration for name in ("ectopynet", "qrsnet"))
    for feature in ("several_leads", "in_af", "unreadable"):
        assert 0.005 < beats["patient"][:, column("patient", feature)].mean() < 0.8, feature
    in_af = real_examples(open_model("rhythmnet")).calibration["patient"][:, column("patient", "in_af")]
    assert not in_af.any(), "the rhythm network is never told its own answer"
    logits = open_network(open_model("qrsnet"))(windows)
    for output in (NOISE, VF):
        assert 0.02 < np.mean(logits[..., output] > 0) < 0.5


def test_a_rhythm_network_is_checked_by_its_verdict_on_each_beat(export, database, tmp_path):
    from arrhythmia_zoo.models import build_rhythmnet

    database("mitdb")
    folder = open_model(az.save_model(build_rhythmnet(), tmp_path / "mine", "rhythmnet", trained_on="mitdb:101"))
    facts = export(folder, "tflite", tmp_path / "lite")
    assert (facts["agreement_percent"], facts["beats"]) == (100, pytest.approx(1865 / 2, abs=30))
    assert compare_outputs(folder.preset, np.array([[-2], [1]]), np.array([[-0.1], [-1]])).percent == 50
