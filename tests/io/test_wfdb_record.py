"""WFDB records, against what the wfdb package writes and reads."""

import contextlib

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from arrhythmia_zoo import InputError, InputWarning, read


def write(folder, name="rec", fmt="212", leads=("MLII", "V1"), n=1001, seed=0):
    limit = 128 if fmt == "80" else 2048
    digital = np.random.default_rng(seed).integers(1 - limit, limit, (n, len(leads)))
    digital[10:20, 0] = {"80": -(2**7), "212": -(2**11), "24": -(2**23)}.get(fmt, -(2**15))
    k = len(leads)
    scale = {"fmt": [fmt] * k, "adc_gain": [200.0] * k, "baseline": [24] * k}
    wfdb.wrsamp(name, 360, ["mV"] * k, list(leads), d_signal=digital, write_dir=str(folder), **scale)
    expected = (digital - 24) / 200
    expected[10:20, 0] = np.nan
    return expected


@pytest.mark.parametrize("fmt", ["212", "16", "80", "24", "516"])
@pytest.mark.parametrize("n_leads", [1, 2, 3])
def test_any_piece_of_any_channel(tmp_path, fmt, n_leads):
    expected = write(tmp_path, fmt=fmt, leads=("I", "II", "III")[:n_leads])
    recording, channels = read(tmp_path / "rec"), list(range(n_leads))[::-1]
    assert (recording.fs_hz, recording.n_samples) == (360, 1001)
    for start, stop in [(0, 1001), (1, 2), (7, 500), (8, 501), (1000, 1001)]:
        np.testing.assert_array_equal(recording.samples(channels, start, stop), expected[start:stop, channels])


@pytest.mark.parametrize("name", ["rec", "rec.hea", "rec.dat"])
def test_every_name_of_a_record_in_an_odd_folder(tmp_path, name):
    write(tmp_path)
    folder = tmp_path / "Müller [2] (copy)"
    folder.mkdir()
    for path in tmp_path.glob("rec.*"):
        path.rename(folder / path.name)
    recording = read(folder / name)
    assert (recording.name, recording.path, recording.leads) == ("rec", folder / "rec", ("MLII", "V1"))
    assert recording.files == (folder / "rec.hea", folder / "rec.dat")


@pytest.mark.parametrize(("name", "record"), [("mitdb", "114"), ("svdb", "800"), ("cpsc2018", "A0001.mat")])
def test_real_records(database, name, record):
    path = database(name) / record
    expected = wfdb.rdrecord(str(path.with_suffix(""))).p_signal[:, 1]
    np.testing.assert_array_equal(read(path).samples([1])[:, 0], expected)


def test_segments_with_gaps_and_changing_leads(tmp_path):
    first, second = write(tmp_path, "a"), write(tmp_path, "b", "16", ("V1",), seed=1)
    (tmp_path / "lay.hea").write_text("lay 2 360 0\n~ 0 200/mV 12 0 0 0 0 V1\n~ 0 200/mV 12 0 0 0 0 MLII\n")
    (tmp_path / "all.hea").write_text("all/4 2 360 2102\nlay 0\na 1001\n~ 100\nb 1001\n")
    recording = read(tmp_path / "all")
    assert recording.leads == ("V1", "MLII")
    expected = np.r_[first[:, ::-1], np.full((100, 2), np.nan), np.c_[second, np.full(1001, np.nan)]]
    np.testing.assert_array_equal(recording.samples([0, 1], 5), expected[5:])
    (tmp_path / "twice.hea").write_text("twice/2 2 360 2002\na 1001\na 1001\n")
    np.testing.assert_array_equal(read(tmp_path / "twice").samples([0, 1]), np.r_[first, first])


def test_an_ecg_with_several_samples_in_a_frame_keeps_its_rate(tmp_path):
    frames = np.arange(500, dtype="<i2").reshape(100, 5)
    frames.tofile(tmp_path / "rec.dat")
    header = "rec 2 62.5 100\nrec.dat 16 1/mV 16 0 0 0 0 Resp\nrec.dat 16x4 1/mV 16 0 0 0 0 II\n"
    (tmp_path / "rec.hea").write_text(header)
    recording = read(tmp_path / "rec")
    assert recording.fs_hz == 250
    np.testing.assert_array_equal(recording.samples([1], 3, 398)[:, 0], frames[:, 1:].ravel()[3:398])


@pytest.mark.parametrize("fmt", ["212", "80"])
def test_a_header_without_rate_or_length(tmp_path, fmt):
    expected = write(tmp_path, fmt=fmt)
    header = tmp_path / "rec.hea"
    header.write_text(header.read_text().replace("rec 2 360 1001", "rec 2"))
    with pytest.raises(InputError, match="--fs"):
        read(header)
    np.testing.assert_array_equal(read(header, 360).samples([0, 1], 3), expected[3:])


def test_a_disagreeing_rate_warns(tmp_path):
    write(tmp_path)
    with pytest.warns(InputWarning, match="360 Hz"):
        assert read(tmp_path / "rec", 250).fs_hz == 250


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("rec.dat", lambda data: data[:-3], "truncated"),
        ("rec.hea", lambda data: data.replace(b"1001", b"9" * 14), "truncated"),
        ("rec.hea", lambda data: data.replace(b"rec.dat", b"gone.dat"), "gone.dat is missing"),
        ("rec.hea", lambda data: data.replace(b"360", b"fast"), "not a WFDB header"),
        ("rec.hea", lambda data: data.replace(b"rec 2", b"rec 3"), "announces 3"),
        ("rec.hea", lambda data: data.replace(b" 212 ", b" 999 "), "damaged"),
        ("rec.hea", lambda data: b"", "not a WFDB header"),
    ],
)
def test_damage_is_refused_at_once(tmp_path, file, damage, message):
    write(tmp_path)
    (tmp_path / file).write_bytes(damage((tmp_path / file).read_bytes()))
    with pytest.raises(InputError, match=message):
        read(tmp_path / "rec")


@given(place=st.integers(0, 90), junk=st.text("0123456789 /x+:.-~\n#", max_size=4))
def test_any_header_gives_samples_or_an_input_error(tmp_path_factory, place, junk):
    folder = tmp_path_factory.mktemp("header")
    write(folder)
    text = (folder / "rec.hea").read_text()
    (folder / "rec.hea").write_text(text[:place] + junk + text[place + 1 :])
    with contextlib.suppress(InputError):
        assert read(folder / "rec").samples([0], 0, 1).shape == (1, 1)


def test_ten_days_need_little_memory(tmp_path, peak_mb):
    n = 10 * 86_400 * 360
    with (tmp_path / "rec.dat").open("wb") as file:
        file.truncate(3 * n)
    (tmp_path / "rec.hea").write_text(f"rec 2 360 {n}\nrec.dat 212\nrec.dat 212\n")
    assert peak_mb(lambda: read(tmp_path / "rec").samples([0], 0, 1 << 19)) < 30


def test_random_plain_headers_are_read_as_wfdb_reads_them(tmp_path):
    rng = np.random.default_rng(0)
    for _ in range(100):
        parts = (["16", "212", "16+24"], [" 200", " 1000.5"], ["", "(-12)", "(0)"], ["", "/uV"], [" 12 -7 0 -5 0 "])
        lines = ["r.dat " + "".join(map(rng.choice, parts)) + rng.choice(["II", "ECG lead (2)"]) for _ in range(2)]
        (tmp_path / "r.hea").write_text("\n".join(["# a note", "r 2 250 1000", *lines, ""]))
        (tmp_path / "r.dat").write_bytes(np.random.default_rng(0).bytes(4024))
        ours, theirs = read(tmp_path / "r"), wfdb.rdrecord(str(tmp_path / "r"))
        assert (ours.fs_hz, list(ours.leads), list(ours.units)) == (250, theirs.sig_name, theirs.units)
        np.testing.assert_allclose(ours.samples([0, 1]), theirs.p_signal)
