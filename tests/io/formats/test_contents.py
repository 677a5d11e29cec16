"""Archives, files with several recordings, and named arrays."""

import bz2
import gzip
import io
import lzma
import tempfile
from datetime import datetime

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import wfdb

import arrhythmia_zoo as az

pytestmark = pytest.mark.filterwarnings("error::arrhythmia_zoo.InputWarning")


def names(path):
    return [az.read(each).name for each in az.list_recordings(path)]


def test_each_row_of_withings_has_a_path(write, save, leads):
    path = save(write.withings(leads, {"I": leads["II"]}), "signal.csv")
    assert az.list_recordings(path) == [path / "1", path / "2"]
    second = az.read(path / "2")
    assert (second.name, second.start, second.files) == ("signal_2", datetime(2024, 3, 10, 22, 15), (path,))
    np.testing.assert_array_equal(second.samples([0])[:, 0], 5 * leads["II"])
    with pytest.raises(az.InputError, match=r"holds 2 recordings.*list_recordings"):
        az.read(path)
    with pytest.raises(az.InputError, match="has no recording 3"):
        az.read(path / "3")
    with pytest.raises(az.InputError, match="holds no ECG"):
        az.read(save(write.withings()))


def test_only_the_ecgs_of_an_export_are_opened(write, save, leads):
    table, index = "date,value\n" + "2024-03-09,70\n" * 9, "<?xml version='1.0'?><HealthData/>"
    apple = {"export.xml": index, "routes/a.gpx": index, "records/a.json": '{"a": 1}'}
    apple |= {f"{folder}/ecg_{day}.csv": write.apple(leads) for day in (1, 2) for folder in ("ecgs", "__MACOSX")}
    assert names(save(write.zip(apple))) == ["ecg_1", "ecg_2"]
    withings = {"weight.csv": table, "raw_tracker_steps.csv": table, "signal.csv": write.withings(leads, leads)}
    assert names(save(write.zip(withings), "data.zip")) == ["data_1", "data_2"]
    fitbit = {"Takeout/Fitbit/steps.csv": table, "Takeout/Fitbit/AF/afib_ecg_reading_1.csv": write.fitbit(leads)}
    assert az.read(save(write.zip(fitbit))).fs_hz == 250


def test_a_workbook_in_an_archive_is_not_the_archive(write, save, leads):
    assert az.read(save(write.zip({"a.xlsx": write.xlsx(leads)}, method=0))).n_samples == 5000


def test_the_command_treats_them_as_folders(write, save, leads, run, tmp_path):
    short = {"I": leads["I"][:3000]}
    files = {"a/holter.ecg": write.ishne(leads), "b/holter.ecg": write.ishne(leads), "IM0001": write.dicom(leads)}
    files |= {"book.xlsx": write.xlsx(short, short), "walk.csv.gz": write.gzipped(leads), "letter.pdf": "%PDF"}
    path = save(write.zip(files | {"cut.atc": write.kardia(leads)[:999]}), "study.zip")
    assert "--out DIR" in run("classify", path).output
    result = run("classify", path, "--out", tmp_path)
    summary = pd.read_csv(tmp_path / "summary.csv")
    outputs = ["IM0001", "a_holter", "b_holter", "book_sheet2", "book_sheet3", "walk"]
    assert summary["output"].dropna().tolist() == [f"{name}.csv" for name in outputs]
    assert result.exit_code == 2 and f"{path / 'cut.atc'} is damaged" in "".join(summary["message"].dropna())
    assert "Skipped 6 of 7" in run("classify", path.parent, "--out", tmp_path).output
    assert "is an input" in run("classify", path / "IM0001", "--out", link(path, tmp_path / "same.csv")).output


def link(target, path):
    path.symlink_to(target)
    return path


def test_a_zipped_wfdb_record_leaves_nothing_behind(write, save, leads, tmp_path, monkeypatch):
    signal = np.c_[leads["II"] / 200]
    wfdb.wrsamp("100", 360, ["mV"], ["MLII"], signal, fmt=["16"], write_dir=str(tmp_path))
    path = save(
        write.zip({f"db/{file.name}": file.read_bytes() for file in tmp_path.iterdir()} | {"db/RECORDS": "100"})
    )
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    for each in (path, path / "db" / "100"):
        np.testing.assert_allclose(az.read(each).samples([0]), signal, atol=1e-4)
    assert not list(tmp_path.glob("arrhythmia-zoo-*"))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed_files(write, save, leads, pack):
    assert az.read(save(pack(write.hl7(leads)), "rest.xml.gz")).name == "rest"


@pytest.mark.parametrize("name", ["../a.csv", "/tmp/a.csv", "a/../../b.csv", "..\\a.csv", "C:/a.csv"])
def test_paths_outside_an_archive_are_refused(write, save, leads, name):
    with pytest.raises(az.InputError, match="outside itself"):
        az.read(save(write.zip({name: write.apple(leads)})))


def test_expansion_is_limited(write, save, monkeypatch):
    monkeypatch.setattr("arrhythmia_zoo.io.limits.ANY_RATIO_BYTES", 1 << 20)
    zeros, arrays, matlab = b"0\n" * (2 << 20), io.BytesIO(), io.BytesIO()
    np.savez_compressed(arrays, ecg=np.zeros(1 << 20))
    scipy.io.savemat(matlab, {"ecg": np.zeros(1 << 20)}, do_compression=True)
    zipped = [write.zip({name: zeros}) for name in ("a.csv", "xl/workbook.xml")]
    for data in (gzip.compress(zeros), *zipped, arrays.getvalue(), matlab.getvalue()):
        with pytest.raises(az.InputError, match="expands past the limit"):
            az.read(save(data), 250)
    nested = b"1\n2\n"
    for _ in range(6):
        nested = gzip.compress(nested)
    with pytest.raises(az.InputError, match="inside each other"):
        az.read(save(nested), 250)


def test_pickled_arrays_are_refused(tmp_path):
    np.savez(tmp_path / "a.npz", ecg=np.array([{"a": 1}]))
    with pytest.raises(az.InputError, match="pickled"):
        az.read(tmp_path / "a.npz", 250)


def save_v73(path, variables):
    def put(group, values):
        for name, value in values.items():
            if isinstance(value, dict):
                put(group.create_group(name), value)
            elif np.asarray(value).dtype.kind == "U":
                group[name] = np.array([list(map(ord, text.ljust(2))) for text in np.atleast_1d(value)], np.uint16).T
                group[name].attrs["MATLAB_class"] = np.bytes_("char")
            else:
                group.create_dataset(name, data=np.atleast_2d(value).T, compression="gzip")

    with h5py.File(path, "w", userblock_size=512) as file:
        put(file, variables)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


SAVERS = {
    "v4": lambda path, variables: scipy.io.savemat(path, variables, format="4"),
    "v5": scipy.io.savemat,
    "v7": lambda path, variables: scipy.io.savemat(path, variables, do_compression=True),
    "v7.3": save_v73,
    "npz": lambda path, variables: np.savez(path, **variables),
}


@pytest.mark.parametrize("kind", SAVERS)
def test_variables(tmp_path, ecg, kind):
    def read(**variables):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.{'npz' if kind == 'npz' else 'mat'}"
        SAVERS[kind](path, variables)
        return [az.read(each) for each in az.list_recordings(path)]

    x, time_s = ecg[:70_000], np.arange(70_000) / 360
    for variables, leads in (
        ({"ECG": x, "Fs": 360, "r_peaks": np.arange(200)}, ("ECG",)),
        ({"signal": x, "tm": time_s}, ("signal",)),
        ({"data": np.c_[time_s, x], "note": "rest"}, ("data 1",)),
        ({"val": np.c_[x, -x].T, "samplingRate": 360, "labels": np.array(["II", "V1"])}, ("II", "V1")),
        *[({"ECG": {"data": x, "fs": 360, "sex": "Male"}}, ("ECG.data",))] * (kind not in ("v4", "npz")),
    ):
        (recording,) = read(**variables)
        assert (recording.fs_hz, recording.leads) == (360, leads)
        np.testing.assert_array_equal(recording.samples([0])[:, 0], x)
    assert [each.n_samples for each in read(ecg_a=x[:5000], ecg_b=x[:9000], fs=360)] == [5000, 9000]


@pytest.mark.parametrize("kind", ["column", "attrs", "seconds", "text", "zone"])
def test_where_parquet_has_its_rate(write, save, leads, kind):
    frame = write.frame(leads)
    plain = frame.reset_index(drop=True)
    plain.attrs = {"fs": 500} if kind == "attrs" else {}
    frame = {
        "column": plain.assign(sampling_rate=500),
        "attrs": plain,
        "seconds": plain.assign(t=frame.index - frame.index[0]),
        "text": plain.assign(when=frame.index.strftime("%Y-%m-%d %H:%M:%S.%f")),
        "zone": frame.tz_localize("Europe/Berlin"),
    }[kind]
    recording = az.read(save(frame.to_parquet()))
    assert recording.fs_hz == 500
    assert recording.start == (datetime(2024, 3, 9, 22, 15) if kind in ("text", "zone") else None)
    np.testing.assert_array_equal(recording.samples([1])[:, 0], leads["II"] / 200)
