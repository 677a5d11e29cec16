import shutil

import numpy as np
import pytest

from arrhythmia_zoo.dsp.live.scanning import BEAT, NOISE
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.export.agreement import compare_outputs
from arrhythmia_zoo.export.examples import demo_examples, real_examples, training_records
from arrhythmia_zoo.inference.runtime import open_network
from arrhythmia_zoo.zoo.folder import open_model


def test_calibration_and_check_are_other_beats_of_training_records(database):
    database("mitdb")
    examples = real_examples(open_model("resnet19"))
    calibration, check = ({row.tobytes() for row in part["beat"]} for part in (examples.calibration, examples.check))
    assert "training records" in examples.source
    assert min(len(calibration), len(check)) > 800 and not calibration & check


def test_test_records_are_never_used(database, make_model):
    database("mitdb")
    folder = open_model(make_model(records=("mitdb/100", "mitdb/101", "mitdb/217", "mitdb/232", "elsewhere/1")))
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


@pytest.mark.parametrize(("name", "column"), [("qrsnet", BEAT), ("qrs_lstm", 2)])
def test_a_detector_is_judged_by_its_beats(name, column):
    folder = open_model(name)
    expected = open_network(folder)(demo_examples(folder.preset).check)
    same = compare_outputs(folder.preset, expected, expected)
    assert same.percent == 100 and 150 < same.beats < 300

    half_blind = expected.copy()
    half_blind[::2, :, column] = -1
    assert 40 < compare_outputs(folder.preset, expected, half_blind).percent < 60
    assert compare_outputs(folder.preset, expected, expected * np.nan).percent == 0
    assert compare_outputs(folder.preset, expected * 0, expected * 0).percent == 0


def test_readability_counts_as_a_beats_label():
    folder = open_model("qrsnet")
    expected = open_network(folder)(demo_examples(folder.preset).check)
    noisy = expected.copy()
    noisy[..., NOISE] = 5
    assert compare_outputs(folder.preset, expected, noisy).percent < 20
