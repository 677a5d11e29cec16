"""Headers that the WFDB library reads, by header(5)."""

import zipfile
from datetime import datetime

import numpy as np
import pytest
import wfdb

import arrhythmia_zoo as az

COUNTS = np.arange(-500, 500)
SIGNAL = "a.dat 16 200/mV 16 0 0 0 0 II"


def record(folder, first="a 1 360 1000", *lines, encoding="utf-8"):
    for name, fmt, *_ in map(str.split, lines := lines or (SIGNAL,)):
        if fmt != "0":
            (folder / name).parent.mkdir(exist_ok=True)
            COUNTS.astype({"16": "<i2", "61": ">i2", "32": "<i4"}[fmt]).tofile(folder / name)
    (folder / "a.hea").write_text("\n".join([first, *lines]), encoding)
    return az.read(folder / "a")


@pytest.mark.parametrize("fmt", ["16", "61", "32"])
@pytest.mark.parametrize(
    ("name", "gain", "unit"),
    [
        ("a.dat", "200/µV", "µV"),
        ("a.dat", "2E2", "mV"),
        ("a.dat", "2.0E+02(0.0)/a.u.", "a.u."),
        ("a.b.dat", "0", "mV"),
        ("sub/a.dat", "200.(0)/mV", "mV"),
    ],
)
def test_a_signals_line(tmp_path, name, fmt, gain, unit):
    recording = record(tmp_path, "a 1 3.6e2 1000", f"{name} {fmt} {gain} 16 0 0 0 0 ECG lead II")
    assert (recording.fs_hz, recording.leads, recording.units) == (360, ("ECG lead II",), (unit,))
    np.testing.assert_array_equal(recording.samples([0], 3, 900)[:, 0], COUNTS[3:900] / 200)
    assert az.list_recordings(tmp_path) == [tmp_path / "a.hea"]


def test_microvolts_as_wfdb_writes_them_and_in_latin_1(tmp_path):
    wfdb.wrsamp("b", 360, ["µV"], ["II"], COUNTS[:, None] / 1, fmt=["16"], write_dir=str(tmp_path))
    assert az.read(tmp_path / "b").units == ("µV",)
    assert record(tmp_path, "a 1 360", "a.dat 16 200/µV", encoding="latin-1").units == ("µV",)


@pytest.mark.parametrize(
    ("clock", "start"),
    [
        ("13:05:00 25/4/89", datetime(1989, 4, 25, 13, 5)),
        ("24:00:00 31/12/2020", datetime(2021, 1, 1)),
        ("24:00:00", None),
        ("0:0:0 0/0/0", None),
    ],
)
def test_the_start(tmp_path, clock, start):
    assert record(tmp_path, f"a 1 360 1000 {clock}").start == start


def test_extra_lines_are_ignored_and_format_0_has_no_samples(tmp_path):
    recording = record(tmp_path, "a 2 360 1000", "~ 0 200 12 0 0 0 0 V1", SIGNAL, "b.dat 16 200 16 0 0 0 0 V5")
    assert recording.leads == ("V1", "II")
    np.testing.assert_array_equal(recording.samples([0, 1]), np.c_[np.full(1000, np.nan), COUNTS / 200])


def test_a_signal_file_in_a_subfolder_of_an_archive(tmp_path):
    record(tmp_path, "a 1 360 1000", f"sub/{SIGNAL}")
    with zipfile.ZipFile(tmp_path / "packed.zip", "w") as archive:
        for name in ("a.hea", "sub/a.dat"):
            archive.write(tmp_path / name, f"top/{name}")
    np.testing.assert_array_equal(az.read(tmp_path / "packed.zip").samples([0])[:, 0], COUNTS / 200)


def test_a_file_outside_the_folder_is_refused(tmp_path):
    (tmp_path / "in").mkdir()
    with pytest.raises(az.InputError, match="outside its folder"):
        record(tmp_path / "in", "a 1 360 1000", f"../{SIGNAL}")
