"""`beat_arrays` and `beat_dataset`."""

import numpy as np
import pytest
import wfdb
from sklearn.model_selection import GroupKFold

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.beats import beat_arrays
from arrhythmia_zoo.datasets.pipelines import beat_dataset


@pytest.mark.parametrize("name", ["ectopynet", "ddcnn_clsm"])
def test_the_inputs_are_those_of_prepare_in_af_and_across_a_gap(database, tmp_path, name):
    source = str(database("mitdb") / "219")
    signal, marks = wfdb.rdsamp(source, sampto=43_200)[0], wfdb.rdann(source, "atr", sampto=43_200)
    signal[20_000:22_000] = 0
    kept = np.isin(marks.symbol, ["N", "V"]) & (np.abs(marks.sample - 21_000) > 1000)
    wfdb.wrsamp("p", 360, ["mV"] * 2, ["II", "V1"], p_signal=signal, fmt=["16"] * 2, write_dir=str(tmp_path))
    wfdb.wrann("p", "atr", marks.sample[kept], np.array(marks.symbol)[kept].tolist(), write_dir=str(tmp_path))
    inputs, prepared = beat_arrays(name, tmp_path)[0], az.prepare(name, tmp_path / "p", beats="atr").inputs
    np.testing.assert_equal(inputs, prepared)
    if name == "ectopynet":
        assert inputs["patient"][:, 11].mean() > 0.5  # the annotators note AF from the start


def test_each_beat_comes_with_its_record(database):
    database("mitdb")
    inputs, classes, records = beat_arrays("clsm", "mitdb:101,209", return_records=True)
    assert dict(zip(*np.unique(records[classes == 1], return_counts=True), strict=True)) == {
        "mitdb/101": 3,
        "mitdb/209": 383,
    }
    train, test = next(GroupKFold(2).split(classes, groups=records))
    assert not set(records[train]) & set(records[test])

    shuffled = beat_dataset("clsm", "mitdb:101,209", 10_000, seed=0, weights=False, return_records=True)
    [(x, y, names)] = shuffled.as_numpy_iterator()
    assert x.keys() == inputs.keys() and np.bincount(y[names == b"mitdb/209"]).tolist() == [2621, 383]


def test_a_stated_window_holds_the_stated_leads_around_each_r_peak(database):
    record = database("mitdb") / "101"
    preset = az.make_preset("ddcnn_no_rr", window_s=(0.4, 0.6), fs=180, leads=["V1", "II"])
    with pytest.warns(az.InputWarning, match="Left out 1 of 2 records, which lack V1 and II"):
        beat = beat_arrays(preset, "mitdb:101,124")[0]["beat"]
    assert beat.shape == (1865, 180, 2)
    marks, signal = wfdb.rdann(str(record), "atr"), wfdb.rdsamp(str(record))[0]
    at = marks.sample[np.isin(marks.symbol, list("NAQ"))][1:-1, None] + np.arange(-144, 216, 2)
    for column, lead in enumerate((1, 0)):
        assert np.corrcoef(beat[1:-1, :, column].mean(axis=0), signal[at, lead].mean(axis=0))[0, 1] > 0.99
    with pytest.raises(az.InputError, match="mitdb/101 has MLII, V1"):
        beat_arrays(az.make_preset(leads="V5"), "mitdb:101")


@pytest.mark.parametrize(
    "options",
    [{"window_s": 300}, {"window_s": (100, 200)}, {"window_s": (-0.2, 0.4)}, {"fs": 0}, {"leads": 2}, {"leads": [0]},
     {"leads": ["II", "MLII"]}, {"like": "ectopynet"}],
)  # fmt: skip
def test_what_cannot_be_stated_is_refused(options):
    with pytest.raises(az.InputError, match=next(iter(options)).replace("like", "no preset that takes a window")):
        az.make_preset(**options)
