"""Text files in many layouts must give back the numbers that were written into them."""

import warnings
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arrhythmia_zoo import InputError, InputWarning, read
from arrhythmia_zoo.io.leads import choose_leads

pytestmark = pytest.mark.filterwarnings("error", "ignore:::wfdb")


def ecg_uv(n=1000):
    i = np.arange(n)
    spikes = 1400 * np.exp(-(((i % 211) - 50) ** 2) / 50)
    return np.round(spikes + 150 * np.sin(i / 31) + np.random.default_rng(0).normal(0, 9, n)) + 0.0  # no -0


UV = ecg_uv()
MV = UV / 1000
START = datetime(2024, 1, 31, 23, 59, 58)


def lines(row, values=MV, fs_hz=250):
    return "".join(row(i, i / fs_hz, value) + "\n" for i, value in enumerate(values))


def at(t):
    return START + timedelta(seconds=t)


def german(text):
    return text.translate(str.maketrans(",.", ".,"))


@pytest.fixture
def load(tmp_path):
    def load(text, fs=None, encoding="utf-8", lead=None):
        path = tmp_path / "ecg.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        recording = read(path, fs)
        return recording, recording.samples(choose_leads(recording, lead, ["MLII"]))[:, 0]

    return load


PLAIN = "time,ecg\n" + lines(lambda i, t, v: f"{t:.3f},{v}")
BARE = lines(lambda i, t, v: f"{v}")
AT_250_HZ = {
    "plain": PLAIN,
    "no header": PLAIN.split("\n", 1)[1],
    "semicolons": german(PLAIN.replace(",", ";")),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "aligned": "  Time (s)   ECG (mV)\n" + lines(lambda i, t, v: f"{t:10.3f} {v:10.3f}"),
    "spaces and decimal commas": german(PLAIN.replace(",", " ")),
    "savetxt": "# time ecg\n" + lines(lambda i, t, v: f"{t:.18e} {v:.18e}"),
    "quoted decimal commas": '"t","EKG"\n' + lines(lambda i, t, v: f'"{german(f"{t:.3f}")}","{german(str(v))}"'),
    "unquoted decimal commas": "Zeit,EKG\n" + lines(lambda i, t, v: f"{t:.3f},{v:.3f}".replace(".", ",")),
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "doubled line ends": PLAIN.replace("\n", "\r\r\n"),
    "title, units and total": "sep=,\nHolter 2024,,\n,,\n" + PLAIN.replace("\n", "\ns,mV\n", 1) + "Total,12.5\n",
    "empty row": PLAIN.replace("\n0.400", "\n,\n\n0.400"),
    "repeated header": PLAIN.replace("\n2.000", "\ntime,ecg\n2.000"),
    "time last": "ecg,ms\n" + lines(lambda i, t, v: f"{v},{4 * i}"),
    "other columns": "id,note,t,resp,ECG II,HR\n"
    + lines(lambda i, t, v: f'7,"at rest, lying",{t},{np.sin(t):.2f},{v},{"" if i % 99 else 61}'),
    "unnamed milliseconds": lines(lambda i, t, v: f"{5000 + 4 * i},{v}"),
    "epoch seconds": "timestamp,value\n" + lines(lambda i, t, v: f"{1.7e9 + t:.3f},{v}"),
    "epoch nanoseconds": "ts,value\n" + lines(lambda i, t, v: f"{17 * 10**17 + 4_000_000 * i},{v}"),
    "spreadsheet days": "time,ecg\n" + lines(lambda i, t, v: f"{45352.375 + t / 86400:.11f},{v}"),
    "grouped milliseconds": "time (ms);ecg\n" + lines(lambda i, t, v: german(f"{4 * i:,};{v}")),
    "ISO over midnight": "when,ecg\n" + lines(lambda i, t, v: f"{at(t).isoformat()}+01:00,{v}"),
    "day first": "when;ecg\n" + lines(lambda i, t, v: f"{at(t):%d.%m.%Y %H:%M:%S,%f};{german(str(v))}"),
    "AM and PM": "when,ecg\n" + lines(lambda i, t, v: f"{at(t):%m/%d/%Y %I:%M:%S.%f %p},{v}"),
    "minutes over the hour": "time,ecg\n" + lines(lambda i, t, v: f"{at(t):%M:%S.%f},{v}"),
    "date and time apart": "time ecg\n" + lines(lambda i, t, v: f"{at(t):%Y-%m-%d %H:%M:%S.%f} {v}"),
    "serial monitor": lines(lambda i, t, v: f"{at(t):%H:%M:%S.%f} -> {v}"),
    "whole seconds": "time,ecg\n" + lines(lambda i, t, v: f"{at(t + 0.4):%H:%M:%S},{v}"),
    "stamp on each packet's first row": "time,ecg\n" + lines(lambda i, t, v: f"{'' if i % 25 else t},{v}"),
    "typographic minus and units": "t;ecg\n" + lines(lambda i, t, v: f"{t} s;{v} mV".replace("-", "\u2212")),
    "key and value": "Device,X 200\nNotch filter,50 Hz\nSample Rate,250 hertz\n\n" + BARE,
    "unknown language": "Suodatin: 0.5-150 Hz\nNäytteenottotaajuus: 250 Hz\n" + BARE,
    "rate without unit": "# fs=250\n" + BARE,
    "kilohertz": "Sampling frequency (kHz): 0.25 kHz\n" + BARE,
    "interval": "Interval=\t0.004 s\nChannelTitle=\tECG\n" + BARE,
    "keys above values": "gain,sample_rate\n1,250\nn,ecg\n" + lines(lambda i, t, v: f"{i},{v}"),
    "time for a sample": "4 msec/sample\n" + BARE,
    "title above a lone column": "fs=250\nReal-time heart rate monitor, take 2\nMy resting heart rate over time\n"
    + BARE,
    "rate in the name": "ECG (250 Hz)\n" + BARE,
    "a rate for each sensor": "ACC sample rate: 50 Hz\nECG sample rate: 250 Hz\n" + BARE,
    "decimal commas alone": "Messrate,250,000\xa0Hertz\nEinheit,mV\n\n" + german(BARE),
    "padded by a spreadsheet": "Sample Rate,250 Hz,\n,,\n" + german(BARE).replace("\n", ",\n"),
    "one long row": "fs: 250\n" + BARE.strip().replace("\n", ","),
    "JSON header": '# {"d": {"sensor": ["EDA", "ECG"], "column": ["nSeq", "A1", "A2"], "sampling rate": 250}}\n'
    + lines(lambda i, t, v: f"{i % 16}\t{i % 7 * 9}\t{v}\t"),
}


@pytest.mark.parametrize("kind", AT_250_HZ)
def test_layouts(load, kind):
    recording, signal = load(AT_250_HZ[kind])
    assert recording.fs_hz == 250
    np.testing.assert_allclose(signal, MV, atol=1e-12)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(load, encoding):
    recording, signal = load("Gerät: März\n\n" + PLAIN.replace("ecg", "EKG [µV]"), encoding=encoding)
    assert (recording.leads, recording.units) == (("EKG",), ("uV",))
    np.testing.assert_allclose(signal, MV)


def test_zeros_that_pad_a_log_and_minus_signs_far_down_are_read(load):
    np.testing.assert_allclose(load(PLAIN[:2000].rpartition("\n")[0] + "\n" + "\0" * 512)[1][:150], MV[:150])
    signal = load("1.5\n2.5\n" * 9000 + BARE.replace("-", "\u2212"), fs=250)[1]
    np.testing.assert_allclose(signal[18_000:], MV)


WITHOUT_RATE = {
    "bare": lines(lambda i, t, v: f"{v:.0f}", UV),
    "counter": "'sample #','MLII','V1'\n" + lines(lambda i, t, v: f"{i},{v:.0f},{i % 9}", UV),
    "unnamed counter": lines(lambda i, t, v: f"{i},{v:.0f}", UV),
    "time without a unit": "time,ecg\n" + lines(lambda i, t, v: f"{i},{v:.0f}", UV),
    "packet numbers": "packet,ecg\n" + lines(lambda i, t, v: f"{i // 10},{v:.0f}", UV),
    "times cut to the minute": "time,ecg\n" + lines(lambda i, t, v: f"1/3/2024 9:0{i // 200},{v:.0f}", UV),
    "flag": lines(lambda i, t, v: f"{v:.0f},{i % 2}", UV),
    "thousands commas": lines(lambda i, t, v: f'"{v:,.0f}"', UV),
    "thousands points": lines(lambda i, t, v: german(f"{v:,.0f}"), UV),
    "pandas": pd.DataFrame(UV).to_csv(),
    "list": str(UV.tolist()),
    "spacer": lines(lambda i, t, v: f"{v:.0f}" + "\n" * (i == 500), UV),
}


@pytest.mark.parametrize("kind", WITHOUT_RATE)
def test_a_rate_is_never_guessed(load, kind):
    with pytest.raises(InputError, match="--fs"):
        load(WITHOUT_RATE[kind])
    np.testing.assert_array_equal(load(WITHOUT_RATE[kind], fs=360)[1], UV)


@pytest.mark.parametrize("fs_hz", [100, 128, 130, 257, 360, 511.562, 700, 980, 1000, 1024, 1500, 2000])
def test_rate_and_gap_from_times_rounded_to_milliseconds(load, fs_hz):
    expected = ecg_uv(int(10 * fs_hz))
    expected[int(3 * fs_hz) : int(5.5 * fs_hz)] = np.nan
    rows = (f"{i / fs_hz:.3f},{v}\n" for i, v in enumerate(expected) if not np.isnan(v))
    recording, signal = load("".join(rows))
    assert recording.fs_hz == pytest.approx(fs_hz, rel=1e-4)
    assert len(signal) == pytest.approx(len(expected), abs=1)
    np.testing.assert_array_equal(signal[~np.isnan(signal)], expected[~np.isnan(expected)])
    assert np.flatnonzero(np.isnan(signal))[0] == pytest.approx(3 * fs_hz, abs=2)


def arrival_s(kind, n):
    i, rng = np.arange(n), np.random.default_rng(1)
    delay = rng.exponential(0.01, n)
    return {
        "jitter": i / 130 + rng.normal(0, 0.002, n),
        "packets": (i // 73 + 1) * 73 / 130 + delay[i // 73],
        "bursts": (i // 20 + 1) * 20 / 130 + delay[i // 20] + i % 20 * 1e-4,
        "stall": np.where((i >= 900) & (i < 960), 960, i) / 130,
    }[kind]


@pytest.mark.parametrize("kind", ["jitter", "packets", "bursts", "stall"])
@pytest.mark.parametrize("n_lost", [0, 1460])
def test_uneven_stamps_make_no_gap_but_lost_packets_do(load, kind, n_lost):
    values = ecg_uv(7300)
    kept = np.r_[:2920, 2920 + n_lost : 7300]
    rows = zip(arrival_s(kind, 7300)[kept], values[kept], strict=True)
    recording, signal = load("time,ecg\n" + "".join(f"{t:.4f},{v}\n" for t, v in rows))
    assert recording.fs_hz == pytest.approx(130, rel=2e-3)
    np.testing.assert_array_equal(signal[~np.isnan(signal)], values[kept])
    assert np.isnan(signal).sum() == pytest.approx(n_lost, rel=0.01)


@pytest.mark.parametrize("mark", ["", "NaN", "n/a", "#N/A", "null", "-", "inf", '""'])
@pytest.mark.parametrize("timed", [False, True])
def test_missing_cells_keep_their_place(load, mark, timed):
    text = lines(lambda i, t, v: f"{t}," * timed + f"{mark if 300 <= i < 400 else v}")
    expected = MV.copy()
    expected[300:400] = np.nan
    np.testing.assert_allclose(load(text, fs=250)[1], expected)


@pytest.mark.parametrize("first", ["time", "counter"])
def test_lost_rows_across_blocks(load, monkeypatch, first):
    monkeypatch.setattr("arrhythmia_zoo.io.text.BLOCK_CHARS", 3000)
    monkeypatch.setattr("arrhythmia_zoo.io.table.timing._BLOCK_ROWS", 100)
    expected = MV.copy()
    expected[np.r_[100:105, 333, 700:710]] = np.nan
    rows = (f"{i / 250 if first == 'time' else i % 64};{v}\n" for i, v in enumerate(expected) if v == v)
    np.testing.assert_allclose(load(german("".join(rows)), fs=250)[1], expected)


def test_a_missing_start_keeps_later_times(load):
    signal = load("ecg\n" + "NaN\n" * 3000 + BARE, fs=250)[1]
    np.testing.assert_allclose(signal, np.r_[np.full(3000, np.nan), MV])


def test_text_among_samples_is_missing_and_named(load):
    with pytest.warns(InputWarning, match="line 502"):
        signal = load(PLAIN.replace(f"\n2.000,{MV[500]}", "\n2.000,lead off"))[1]
    assert np.flatnonzero(np.isnan(signal)).tolist() == [500]


def test_a_large_offset_loses_no_precision(load):
    np.testing.assert_allclose(load(lines(lambda i, t, v: f"{1e8 + v:.3f}"), fs=250)[1] - 1e8, MV, atol=1e-7)


def test_disagreeing_rates_warn(load):
    with pytest.warns(InputWarning, match="250 Hz.*360 Hz"):
        assert load(PLAIN, fs=360)[0].fs_hz == 360
    with pytest.warns(InputWarning, match="500 Hz.*250 Hz"):
        assert load("Sample rate: 500\n" + PLAIN.replace("time", "time_s"))[0].fs_hz == 250


def test_times_that_restart_need_a_decision(load):
    twice = PLAIN + PLAIN
    with pytest.raises(InputError, match="go back by 4 s"):
        load(twice)
    with pytest.warns(InputWarning, match="go back"):
        np.testing.assert_allclose(load(twice, fs=250)[1], np.r_[MV, MV])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("\n \n", "no table"),
        ("time,ecg\n", "no table"),
        ("Dear reader,\nthis is a letter.\n", "no table"),
        (np.random.default_rng(0).bytes(5000), "binary"),
        (b"PK\x03\x04" + b"x" * 99, "not valid as a zip archive"),
        ("1" * (1 << 21), "line of more than"),
        (("1," * 2000 + "1\n") * 100, "channels"),
        ("time\n" + lines(lambda i, t, v: f"{t}"), "no column of samples"),
        ("time,ecg\n" + lines(lambda i, t, v: f"{4 - t:.3f},{v}"), "run backwards"),
        ("time_s,rr\n" + lines(lambda i, t, v: f"{i},{v}"), "rate of 1 Hz"),
        (PLAIN + lines(lambda i, t, v: f"{1e9 + t:.3f},{v}"), "days"),
        ("a,b,c\n" + lines(lambda i, t, v: f"{t},{v},{-v}"), r"0 \(b\), 1 \(c\)"),
        ("fs=250\nfs=500\n" + BARE, "250 and 500"),
        (
            "time,lead,value\n" + lines(lambda i, t, v: f"{t},II,{v}\n{t},V1,{-v}"),
            "take turns between the leads II, V1",
        ),
    ],
    ids=range(15),
)
def test_refusals(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


SAMPLES = {
    "apple_watch_en.csv": 512,
    "apple_watch_de.csv": 511.562,
    "polar_sensor_logger.txt": 130,
    "opensignals.txt": 1000,
    "physionet_export.csv": 360,
    "time_and_volts.csv": 250,
    "spreadsheet_de.csv": 250,
    "inverted_with_respiration.edf": 256,
    "adc_counts_360hz.csv": 360,
    "bare_column_130hz.txt": 130,
}


@pytest.mark.parametrize(("name", "fs_hz"), SAMPLES.items())
def test_device_files_hold_the_record_they_were_made_from(shared, database, name, fs_hz):
    recording = read(shared("samples") / name, fs_hz if "hz" in name else None)
    assert recording.fs_hz == fs_hz
    assert recording.duration_s == pytest.approx(30, abs=0.01)
    signal = recording.samples(choose_leads(recording, None, ["MLII"]))[:, 0]
    original = read(database("mitdb") / "119").samples([0], 0, 10_800)[:, 0]
    resampled = np.interp(np.arange(10_800) / 360, np.arange(len(signal)) / fs_hz, signal)
    assert abs(np.corrcoef(resampled, original)[0, 1]) > 0.8


@given(
    separator=st.sampled_from(",;\t"),
    decimal=st.sampled_from(".,"),
    quoting=st.sampled_from([0, 1]),
    fs_hz=st.integers(100, 2000),
    scale=st.sampled_from([1e-6, 1e-3, 1, 1e3]),
    title=st.text(st.characters(categories=["L", "Zs"]), max_size=20),
    lost=st.lists(st.integers(5, 290), max_size=5),
)
def test_whatever_pandas_writes(tmp_path_factory, separator, decimal, quoting, fs_hz, scale, title, lost):
    frame = pd.DataFrame({"time": np.arange(300) / fs_hz, "ecg": UV[:300] * scale})
    frame.loc[lost, "ecg"] = np.nan
    path = tmp_path_factory.getbasetemp() / "pandas.csv"
    path.write_text(f"{title}\n" + frame.to_csv(sep=separator, decimal=decimal, quoting=quoting), "utf-8")
    recording = read(path)
    assert recording.fs_hz == pytest.approx(fs_hz)
    np.testing.assert_allclose(recording.samples([0])[:, 0], frame["ecg"])


JUNK = st.lists(st.sampled_from([*"0123456789,;.\t\n\r\"' :-#e\0µ", "nan", "1e308", "True", "Hz"]), max_size=30)


@settings(max_examples=100)
@given(
    kind=st.sampled_from(sorted(AT_250_HZ)),
    length=st.integers(0, 1500),
    edits=st.lists(st.tuples(st.integers(0, 1500), JUNK), max_size=4),
)
def test_damage_gives_a_recording_or_an_input_error(tmp_path_factory, kind, length, edits):
    text = AT_250_HZ[kind][:length]
    for place, junk in edits:
        text = text[:place] + "".join(junk) + text[place:]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(text, "utf-8", newline="")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        try:
            recording = read(path, 250)
        except InputError:
            return
    signal = recording.samples([0], 0, 5000)
    assert signal.shape == (min(recording.n_samples, 5000), 1) and not np.isinf(signal).any()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a note\n" * 5001 + "1.5\n2.5\n" * 4000, "more than 5,000 lines above its data"),
        (("1.5," * 2000 + "2.5\n") * 65, "the limit is 64 lines"),
        (
            "time,ECG\n" + "".join(f"{i / 250 + 60 * 86_400 * (i > 500)},{i % 9}.5\n" for i in range(999)),
            "just over 60 days",
        ),
        ("ecg\n" + "15\n-25\n70\n" * 400, "--fs 130"),
    ],
    ids=["lines above", "rows of channels", "days", "a bare column"],
)
def test_a_message_names_the_limit_or_the_fix(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.csv")
