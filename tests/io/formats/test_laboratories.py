"""LabChart, Hexoskin, PhysioZoo and Empatica, laid out as those programs export."""

import io
import json
from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.io import savemat, wavfile

import arrhythmia_zoo as az

pytestmark = pytest.mark.filterwarnings("error::arrhythmia_zoo.InputWarning")

START = datetime(2024, 3, 9, 22, 15)
SPREADSHEET_DAY = 45360 + 22.25 / 24
GAP = np.full(25_000, np.nan)  # from the end of 10 s at 500 Hz to the end of a minute


def labchart_block(channels, after_s=None, fs_hz=500, unit="mV", first_s=0):
    keys = {"Interval": [f"{1 / fs_hz} s"]}
    if after_s is not None:
        keys["ExcelDateTime"] = [f"{SPREADSHEET_DAY + after_s / 86_400:.16e}", "9/3/24 22:15:00.000000"]
        keys |= {"TimeFormat": ["StartOfBlock"], "DateFormat": [""]}
        channels = {"": first_s + np.arange(len(channels["ECG"])) / fs_hz} | channels
    titles = list(filter(None, channels))
    keys |= {"ChannelTitle": titles, "Range": [f"2.000 {unit}"] * len(titles), "UnitName": ["*"] * len(titles)}
    rows = ["\t".join(f"{value:g}" for value in row) for row in zip(*channels.values(), strict=True)]
    rows[40] += "\t#* 5 ml given"
    return "".join(line + "\n" for line in [*("\t".join([f"{key}=", *row]) for key, row in keys.items()), *rows])


@pytest.mark.parametrize("decimal", ".,")
def test_labchart_text_has_each_block_at_its_time(save, leads, monkeypatch, decimal):
    monkeypatch.setattr("arrhythmia_zoo.io.text.BLOCK_CHARS", 30_000)
    first, second, pulse = leads["I"] / 200, leads["II"] / 200, leads["V1"]
    text = labchart_block({"ECG": first}, 0, first_s=432)
    text += labchart_block({"Pulse": pulse, "ECG": second / 1000}, 60, unit="V")
    recording = az.read(save(text.replace(".", decimal)))
    assert (recording.leads, recording.units) == (("ECG", "Pulse"), ("mV", "V"))
    assert (recording.fs_hz, recording.start) == (500, START)
    np.testing.assert_allclose(recording.samples([0])[:, 0], np.r_[first, GAP, second])
    np.testing.assert_allclose(recording.samples([1], 29_990, 30_010)[:, 0], np.r_[GAP[:10], pulse[:10]])


def test_labchart_blocks_without_times_do_not_touch(save, leads):
    with pytest.warns(az.InputWarning, match="does not say when 1 of its blocks began"):
        recording = az.read(save(labchart_block({"ECG": leads["I"]}) + labchart_block({"ECG": leads["II"]})))
    np.testing.assert_array_equal(recording.samples([0])[:, 0], np.r_[leads["I"], GAP[:500], leads["II"]])


@pytest.mark.parametrize("version", ["4", "5"])
@pytest.mark.parametrize("as_counts", [False, True])
def test_labchart_matlab_has_channels_and_blocks_end_to_end(tmp_path, leads, version, as_counts):
    data = np.r_[np.arange(100), leads["I"], leads["II"]]  # a slow channel, which is off in the second block
    variables = {
        "data": data.astype("i2") - 7 if as_counts else data / 200,
        "datastart": [[1.0, -1], [101, 5101]],
        "dataend": [[100.0, -1], [5100, 10_100]],
        "samplerate": [[10.0, 0], [500, 500]],
        "titles": np.array(["Force", "ECG  "]),
        "unittext": np.array(["mV", "N "]),
        "unittextmap": [[2.0, -1], [1, 1]],
        "blocktimes": 693_960 + SPREADSHEET_DAY + np.array([0, 60]) / 86_400,
    } | ({"scaleunits": np.full((2, 2), 1 / 200), "scaleoffset": np.full((2, 2), 7.0)} if as_counts else {})
    savemat(tmp_path / "a.mat", variables, format=version)
    recording = az.read(tmp_path / "a.mat")
    assert (recording.leads, recording.units) == (("Force", "ECG"), ("N", "mV"))
    assert (recording.fs_hz, recording.start) == (500, START)
    np.testing.assert_allclose(recording.samples([1])[:, 0] * 200, np.r_[leads["I"], GAP, leads["II"]], atol=1e-9)
    np.testing.assert_allclose(recording.samples([0], 100, 200)[:, 0] * 200, np.arange(100, 200) / 50)


def test_labchart_matlab_with_one_channel_and_in_the_simple_format(tmp_path, leads):
    one = {"data": leads["I"], "datastart": 1, "dataend": 5000, "samplerate": 500, "titles": "ECG"}
    savemat(tmp_path / "one.mat", one)
    np.testing.assert_array_equal(az.read(tmp_path / "one.mat").samples([0])[:, 0], leads["I"])
    simple = {}
    for number, lead in enumerate([leads["I"], leads["II"]], 1):
        simple[f"data_block{number}"] = np.array([leads["V1"], lead])
        simple[f"ticktimes_block{number}"] = 60 * number + np.arange(5000) / 500
        simple[f"titles_block{number}"] = np.array(["BP ", "ECG"])
    savemat(tmp_path / "simple.mat", simple)
    recording = az.read(tmp_path / "simple.mat")
    assert (recording.leads, recording.fs_hz) == (("BP", "ECG"), 500)
    np.testing.assert_array_equal(recording.samples([1])[:, 0], np.r_[leads["I"], GAP, leads["II"]])


def wav(rate_hz, samples):
    wavfile.write(file := io.BytesIO(), rate_hz, samples.astype("i2"))
    return file.getvalue()


def test_of_hexoskins_export_only_the_ecg_is_read(write, save, leads):
    files = {"ECG_I.wav": wav(256, leads["I"]), "respiration_thoracic.wav": wav(128, leads["II"])}
    files |= {"info.json": json.dumps({"start": 256 * START.replace(tzinfo=UTC).timestamp()}), "statistics.csv": "1,2"}
    recording = az.read(save(write.zip({f"record_1/{name}": data for name, data in files.items()})))
    assert (recording.leads, recording.units, recording.fs_hz, recording.start) == (("I",), ("mV",), 256, START)
    np.testing.assert_allclose(recording.samples([0])[:, 0], leads["I"] * 0.0064)


def test_a_wav_file_is_an_ecg_unless_it_is_sound(save, leads):
    both = np.c_[leads["I"], leads["II"]]
    np.testing.assert_array_equal(az.read(save(wav(1000, both))).samples([0, 1]), both)
    with pytest.warns(az.InputWarning, match="shorter than its header says"):
        assert az.read(save(wav(1000, both)[:-400])).n_samples == 4900
    sound = save(wav(44_100, both), "memo.wav")
    assert az.list_recordings(sound.parent) == []
    with pytest.raises(az.InputError, match="is a sound file"):
        az.read(sound)


def test_physiozoo_names_its_columns_above_them(save, leads):
    channels = [("time", "t", "millisecond"), ("electrography", "first", "mV"), ("ppg", "finger", "volt")]
    items = "".join(f"\n  - type: {a}\n    name: {b}\n    unit: {c}\n    enable: yes\n" for a, b, c in channels)
    rows = "".join(f"{i} {a} {b}\n" for i, (a, b) in enumerate(zip(leads["I"], leads["II"], strict=True)))
    recording = az.read(save(f"---\nMammal: dog\nChannels:\n{items}---\n\n{rows}"))
    assert (recording.leads, recording.units, recording.fs_hz) == (("first", "ppg"), ("mV", "volt"), 1000)


def test_empaticas_export_holds_no_ecg(write, save, leads, run):
    pulse = "1700000000.000000\n64.000000\n" + "\n".join(map(str, leads["I"]))
    files = dict.fromkeys(["ACC.csv", "BVP.csv", "EDA.csv", "HR.csv", "IBI.csv", "tags.csv", "info.txt"], pulse)
    for path in (save(write.zip(files), "a.zip"), save(pulse, "BVP.csv")):
        result = run("classify", path, "--fs", 64)
        assert result.exit_code == 2 and "no ECG" in result.output
    assert az.read(save(write.zip(files | {"strap.csv": write.apple(leads)}))).leads == ("Ableitung I",)


@pytest.mark.parametrize("name", ["ECG_I.wav", "labchart_two_channels.mat", "labchart_two_blocks.txt.xz"])
def test_the_reference_files_give_their_beats(shared, name):
    assert sorted(az.classify(shared("misread") / name).label) == ["N"] * 24 + ["V"] * 8
