"""EDF and BDF files, against what edfio writes."""

import contextlib

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arrhythmia_zoo import InputError, InputWarning, read

ECG = np.random.default_rng(0).normal(5000, 300, 2560)


def content(file=edfio.Edf, signal=edfio.EdfSignal):
    signals = [
        signal(np.arange(250.0), 25, label="Resp"),
        signal(ECG, 256, label="EKG II", physical_dimension="uV"),
        signal(np.arange(5120.0), 512, label="Snore"),
    ]
    return file(signals, annotations=[edfio.EdfAnnotation(1, None, "start")]).to_bytes()


EDF = content()


@pytest.fixture
def load(tmp_path):
    def load(data, name="night.edf"):
        (tmp_path / name).write_bytes(data)
        return read(tmp_path / name)

    return load


@pytest.mark.parametrize(
    ("name", "data", "step"),
    [("a.EDF", EDF, 0.05), ("a.rec", EDF, 0.05), ("a.bdf", content(edfio.Bdf, edfio.BdfSignal), 2e-4)],
    ids=["edf", "rec", "bdf"],
)
def test_values_at_the_rate_of_the_ecg(load, name, data, step):
    recording = load(data, name)
    assert (recording.fs_hz, recording.n_samples) == (256, 2560)
    assert (recording.leads, recording.units[1]) == (("Resp", "EKG II", "Snore"), "uV")
    signals = recording.samples([1, 0], 300, 2000)
    np.testing.assert_allclose(signals[:, 0], ECG[300:2000], atol=step, rtol=0)
    np.testing.assert_allclose(signals[:, 1], np.arange(300, 2000) * 25 / 256, atol=1)


def test_a_discontinuous_file_keeps_its_times(load):
    data = EDF.replace(b"EDF+C", b"EDF+D")
    for second in (7, 8, 9):
        data = data.replace(b"+%d\x14\x14\0\0\0" % second, b"+%d.5\x14\x14" % (second + 10))
    expected = np.r_[ECG[: 7 * 256], np.full(int(10.5 * 256), np.nan), ECG[7 * 256 :]]
    np.testing.assert_allclose(load(data).samples([1], 100)[:, 0], expected[100:], atol=0.05)


def with_onsets(onsets_s):
    """EDF+D with one signal, and a record of one second at each onset."""
    wide = edfio.Edf([edfio.EdfSignal(ECG, 256, label="II")], annotations=[edfio.EdfAnnotation(0, None, "x" * 20)])
    data = bytearray(wide.to_bytes().replace(b"EDF+C", b"EDF+D"))
    size = (len(data) - 768) // 10
    for k, onset_s in enumerate(onsets_s):
        data[768 + k * size + 512 : 768 + (k + 1) * size] = (b"+%.6f\x14\x14" % onset_s).ljust(size - 512, b"\0")
    return bytes(data)


def test_a_jump_of_one_sample_at_each_record_is_kept(load):
    samples = load(with_onsets(np.arange(10) * 257 / 256)).samples([0])[:, 0]
    assert np.flatnonzero(np.isnan(samples)).tolist() == list(range(256, 2569, 257))


def test_jitter_in_the_onsets_is_no_gap(load):
    onsets_s = 1 + np.arange(10) + np.random.default_rng(0).uniform(-0.005, 0.005, 10)
    np.testing.assert_allclose(load(with_onsets(onsets_s)).samples([0])[:, 0], ECG, atol=0.05)


def test_a_file_that_stops_early_gives_its_whole_records(load):
    with pytest.warns(InputWarning, match="holds 9 data records"):
        assert load(EDF[:-1]).duration_s == 9


def test_an_unknown_number_of_records_is_counted(load):
    assert load(EDF[:236] + b"-1      " + EDF[244:-9]).duration_s == 9


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (EDF[:1300], "truncated"),
        (EDF[:252] + b"9999" + EDF[256:], "limit"),
        (EDF[:400], "no valid EDF"),
        (b"time,ecg\n0,1\n", "no valid EDF"),
        (edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "W")]).to_bytes(), "no sampled signal"),
    ],
    ids=range(5),
)
def test_refusals(load, data, message):
    with pytest.raises(InputError, match=message):
        load(data)


@settings(max_examples=200)
@given(place=st.integers(0, 160), junk=st.text("0123456789-.e ", max_size=8) | st.just("EDF+D"))
def test_any_header_gives_samples_or_an_input_error(tmp_path_factory, place, junk):
    path, start = tmp_path_factory.getbasetemp() / "damaged.edf", 8 * place + 4 * (place in (29, 30, 31))
    path.write_bytes(EDF[:start] + junk.encode().ljust(8) + EDF[start + 8 :])
    with contextlib.suppress(InputError):
        assert read(path).samples([0, 1], 0, 1).shape == (1, 2)


def test_ten_days_need_little_memory(tmp_path, peak_mb):
    path = tmp_path / "long.bdf"
    data = content(edfio.Bdf, edfio.BdfSignal)
    with path.open("wb") as file:
        file.write(data[:236] + b"864000  " + data[244:])
        file.truncate(864_001 * (len(data) - 1280) // 10)
    assert peak_mb(lambda: read(path).samples([1], 0, 1 << 19)) < 40
