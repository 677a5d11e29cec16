"""Files that release 0.1.0 wrote. They are never made again: every later release must open them as they are."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import arrhythmia_zoo as az

STORED = Path(__file__).parent / "0.1.0"


def test_the_model_folder_gives_the_beat_file_it_gave(ecg, tmp_path):
    """The beat file is model-labelled: that folder's output for 30 s of the demo's recording."""
    old = json.loads((STORED / "beats.json").read_text())
    old_beats = pd.DataFrame(old["beats"])
    beats = az.classify(ecg[82080:92880], 360, model=STORED / "model", beats=old_beats["sample"])
    beats.save(tmp_path / "new.json")
    new = json.loads((tmp_path / "new.json").read_text())
    assert old.keys() <= new.keys()
    assert old["summary"].keys() <= new["summary"].keys()
    pd.testing.assert_frame_equal(pd.DataFrame(new["beats"])[list(old_beats)], old_beats, atol=2e-3)


def test_the_model_folder_loads_in_keras():
    model = az.load_model(STORED / "model")
    probabilities = model({x.name: np.zeros((1, *x.shape[1:]), np.float32) for x in model.inputs})
    np.testing.assert_allclose(np.sum(probabilities), 1, atol=1e-5)


def test_the_beat_files_open_whole():
    old, found = json.loads((STORED / "beats.json").read_text()), az.read_beats(STORED / "beats.json")
    summary, table = found.summary(), pd.DataFrame(old["beats"])
    assert summary.pop("counts") == old["summary"].pop("counts")
    assert {key: summary[key] for key in old["summary"]} == pytest.approx(old["summary"])
    for name, columns in (("beats.json", list(table)), ("beats.csv", list(table)), ("beats.zoo", ["time_s", "label"])):
        found = az.read_beats(STORED / name)
        pd.testing.assert_frame_equal(found.to_dataframe()[columns], table[columns], check_dtype=False, atol=2e-4)
        assert (found.summary()["af_burden_pct"], found.summary()["vf_s"]) == (None, None)
        assert not found.is_corrected.any()


def test_the_model_folder_still_finds_its_beats_with_its_own_detector(ecg):
    old = json.loads((STORED / "detected.json").read_text())
    beats, table = az.classify(ecg[72000:93600], 360, model=STORED / "model"), pd.DataFrame(old["beats"])
    pd.testing.assert_frame_equal(beats.to_dataframe()[list(table)], table, check_dtype=False, atol=2e-3)
    assert beats.summary()["unreadable_s"] == old["summary"]["unreadable_s"]
    assert (beats.episodes, beats.looked_for, beats.summary()["af_burden_pct"]) == ((), (), None)
