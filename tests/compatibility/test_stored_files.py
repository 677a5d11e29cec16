"""Files that release 0.1.0 wrote. They are never made again: every later release must open them as they are."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import arrhythmia_zoo as az
from arrhythmia_zoo.io.write import write_json

STORED = Path(__file__).parent / "0.1.0"


def test_the_model_folder_gives_the_beat_file_it_gave(ecg, tmp_path):
    """The beat file is model-labelled: that folder's output for 30 s of the demo's recording."""
    old = json.loads((STORED / "beats.json").read_text())
    old_beats = pd.DataFrame(old["beats"])
    beats = az.classify(ecg[82080:92880], 360, model=STORED / "model", beats=old_beats["sample"])
    write_json(beats, tmp_path / "new.json")
    new = json.loads((tmp_path / "new.json").read_text())
    assert old.keys() <= new.keys()
    assert old["summary"].keys() <= new["summary"].keys()
    pd.testing.assert_frame_equal(pd.DataFrame(new["beats"])[list(old_beats)], old_beats, atol=2e-3)


def test_the_model_folder_loads_in_keras():
    model = az.load_model(STORED / "model")
    probabilities = model({x.name: np.zeros((1, *x.shape[1:]), np.float32) for x in model.inputs})
    np.testing.assert_allclose(np.sum(probabilities), 1, atol=1e-5)
