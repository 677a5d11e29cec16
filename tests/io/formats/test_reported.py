"""Files that once went wrong, with the results that their README gives."""

import struct
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import arrhythmia_zoo as az


@pytest.mark.parametrize(
    "name",
    [
        "philips_closing_pulse.xml",
        "scp_counts_from_zero.scp",
        "stopped_early.edf",
        "ecg_kit.mat",
        "labchart_no_time.txt",
        "schiller.xml",
    ],
)
def test_every_beat_is_found_and_no_other(shared, name):
    expected = pd.read_csv(shared("reported") / "expected_beats.csv").query("file == @name")
    with warnings.catch_warnings(record=True, action="always") as caught:
        beats = az.classify(shared("reported") / name)
    assert beats.label.tolist() == expected["label"].tolist()
    np.testing.assert_allclose(beats.time_s, expected["time_s"], atol=0.15)
    assert ["truncated" in str(each.message) for each in caught] == [True] * (name == "stopped_early.edf")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("heal_force.SCP", "dialect of SCP-ECG that is not read"),
        ("beats_only.ecg", "beat marks and no ECG"),
        ("beats_only.hea", "beat marks and no ECG"),
        ("movesense_motion_only.json", "log that holds no ECG"),
    ],
)
def test_a_refusal_names_the_cause(shared, name, cause):
    with pytest.raises(az.InputError, match=cause):
        az.read(shared("reported") / name)


def test_schillers_scale_and_clock(shared):
    recording = az.read(shared("reported") / "schiller.xml")
    assert (recording.leads, recording.units, str(recording.start)) == (
        ("II", "V5"),
        ("mV", "mV"),
        "2024-03-09 10:00:00",
    )
    assert recording.samples([0], stop=2)[:, 0] == pytest.approx([-0.07, -0.074])


@pytest.mark.parametrize("end", [5000, 5052, 5300])
def test_philips_keeps_the_ecg_up_to_its_closing_zeros(write, save, end):
    counts = np.random.default_rng(0).integers(-50, 50, (2, 5500))
    assert az.read(save(write.philips({"I": counts[0], "II": counts[1]}, compressed=False))).n_samples == 5500
    counts[:, end:], counts[:, 5350:5450] = 0, 200
    assert az.read(save(write.philips({"I": counts[0], "II": counts[1]}, compressed=False))).n_samples == end


@pytest.mark.parametrize(("padding", "missing"), [(0, range(14, 3014)), (-32768, [2])])
def test_dicom_padding_of_zero_is_missing_only_where_it_lasts(write, save, padding, missing):
    counts = np.r_[np.arange(-5, 6), 0, 0, 3, np.zeros(3000)]
    counts[2] = padding
    path = save(write.dicom({"II": counts}, WaveformPaddingValue=struct.pack("<h", padding)))
    assert np.flatnonzero(np.isnan(az.read(path).samples([0]))).tolist() == list(missing)


def test_a_matlab_file_that_is_padded_past_the_limit_is_refused(tmp_path):
    savemat(tmp_path / "a.mat", {"ecg": np.arange(1000.0), "fs": 250})
    with (tmp_path / "a.mat").open("r+b") as file:
        file.truncate(2**30 + 8)
    with pytest.raises(az.InputError, match="just over 1 GiB"):
        az.read(tmp_path / "a.mat")


def test_ishne_samples_start_at_the_stated_offset(tmp_path):
    counts, header = np.arange(3000, dtype="<i2").reshape(-1, 3), bytearray(b"ISHNE1.0".ljust(1024, b"\0"))
    struct.pack_into("<4I", header, 10, 0, 1000, 522, 1024)
    for position, value in ((156, 3), (272, 200)):
        struct.pack_into("<h", header, position, value)
    (tmp_path / "a.ecg").write_bytes(header + counts.tobytes() + bytes(64))
    np.testing.assert_array_equal(az.read(tmp_path / "a.ecg").samples([0, 1, 2]), counts)


def test_the_facts_of_the_misread_files(shared):
    folder = shared("misread")
    assert az.read(folder / "yaml_header.txt").leads == ("first", "second", "third")
    assert str(az.read(folder / "samsung_layout.csv.xz").start).startswith("2024-03-09 22:15")
    assert az.classify(folder / "pause_of_a_day.csv.xz").duration_s == pytest.approx(86_490, abs=1)
    assert len(az.classify(folder / "labchart_two_blocks.txt.xz").gaps_s) == 1
    with pytest.raises(az.InputError, match="no ECG"):
        az.read(folder / "wristband_no_ecg.zip")


@pytest.mark.parametrize("fs_hz", [None, 125])
def test_a_table_of_cut_out_beats_is_refused(shared, fs_hz):
    with pytest.raises(az.InputError, match="beats"):
        az.classify(shared("formats") / "traps" / "beat_rows.csv", fs_hz)
