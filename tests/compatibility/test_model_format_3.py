"""A folder with model.json version 3, and model-labelled files written with it. They are never made again."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import arrhythmia_zoo as az

STORED = Path(__file__).parent / "model_format_3"


def with_an_arrest_and_a_flat_line(ecg):
    signal = ecg[72000:93600].copy()
    signal[7200:9400] = np.linspace(signal[7200], signal[9400], 2200) + np.random.default_rng(0).normal(0, 0.01, 2200)
    signal[14400:18000] = signal[14400]
    return signal


@pytest.mark.filterwarnings("ignore::arrhythmia_zoo.InputWarning")
def test_the_model_folder_and_its_files_give_what_they_gave(ecg):
    old = json.loads((STORED / "detected.json").read_text())
    table = pd.DataFrame(old["beats"])
    again = az.classify(with_an_arrest_and_a_flat_line(ecg), 360, model=STORED / "model")
    for beats in (again, az.read_beats(STORED / "detected.json", episodes=STORED / "episodes.csv")):
        pd.testing.assert_frame_equal(beats.to_dataframe()[list(table)], table, check_dtype=False, atol=2e-3)
        assert set(beats.looked_for) == set(old["looked_for"])
        np.testing.assert_allclose(beats.episodes_s("asystole"), [[19.72, 26.68]], atol=0.01)
        np.testing.assert_allclose(beats.silent_s, [[39.36, 50.12]], atol=0.01)
