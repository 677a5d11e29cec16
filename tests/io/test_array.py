import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from arrhythmia_zoo import InputError, read

SIGNAL = 1e9 + np.arange(300) / 8
PAIR = np.c_[-SIGNAL, SIGNAL]


@pytest.mark.parametrize(
    "source", [SIGNAL, SIGNAL.tolist(), pd.Series(SIGNAL), PAIR, PAIR.T, SIGNAL[None, :, None], pd.DataFrame(PAIR)]
)
def test_any_array_either_way_round(source):
    recording = read(source, 130.5)
    assert recording.fs_hz == 130.5
    np.testing.assert_array_equal(recording.samples([len(recording.leads) - 1], 7)[:, 0], SIGNAL[7:])


@pytest.mark.parametrize(
    "source",
    [[1, None, 3], np.array([1, np.inf, 3]), np.ma.masked_equal([1, 2, 3], 2), pd.Series([1, pd.NA, 3])],
)
def test_missing_values_are_nan(source):
    np.testing.assert_array_equal(read(source, 250).samples([0])[:, 0], [1, np.nan, 3])


def test_a_dataframe_names_its_leads():
    assert read(pd.DataFrame(PAIR, columns=["V1", "II"]), 250).leads == ("V1", "II")


@pytest.mark.parametrize(
    ("source", "fs", "message"),
    [
        (SIGNAL, None, "--fs"),
        *[(SIGNAL, fs, "sampling rate") for fs in (0, -250, np.nan, np.inf, "fast", 0.004)],
        ([], 250, "no samples"),
        (np.zeros((9, 9, 9)), 250, "shape"),
        (np.zeros((2000, 2000), np.int8), 250, "channels"),
        (["a", "b"], 250, "numbers"),
        ([[1, 2], [3]], 250, "numbers"),
        (None, 250, "numbers"),
        ("no/such/file", None, "no file"),
        (".", None, "folder"),
    ],
)
def test_refusals(source, fs, message):
    with pytest.raises(InputError, match=message):
        read(source, fs)


def test_npy_files(tmp_path):
    path = tmp_path / "walk.npy"
    np.save(path, PAIR.T.astype(">f8"))
    recording = read(path, 250)
    assert recording.name == "walk"
    np.testing.assert_array_equal(recording.samples([0, 1]), PAIR)
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(InputError, match="truncated"):
        read(path, 250)
    np.save(path, np.array([{"ecg": 1}]), allow_pickle=True)
    with pytest.raises(InputError, match="no plain array"):
        read(path, 250)


def test_slow_libraries_are_imported_only_for_their_formats():
    code = "import sys, arrhythmia_zoo.io.read; sys.exit(bool({'pandas', 'wfdb'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)
