from datetime import UTC, datetime, timedelta

import edfio
import numpy as np
import pytest
import wfdb

from arrhythmia_zoo import InputError, read

START = datetime(2024, 3, 9, 7, 15)


@pytest.mark.parametrize(
    "given", [START, START.replace(tzinfo=UTC), "2024-03-09 7:15", "2024-03-09T07:15:00+01:00", np.datetime64(START)]
)
def test_a_given_start_is_the_time_on_the_clock(given):
    assert read(np.zeros(500), 250, start=given).start == START


@pytest.mark.parametrize("given", ["07:15", "2024-03-09", "03/09/2024 07:15", "2024-13-09 07:15", 5])
def test_a_start_that_is_incomplete_or_ambiguous_is_refused(given):
    with pytest.raises(InputError, match="year first"):
        read(np.zeros(500), 250, start=given)


def table(tmp_path, above="", time=lambda t: f"{t:.3f}"):
    rows = (f"{time(i / 250)};{i * 37 % 101}\n" for i in range(300))
    (tmp_path / "a.csv").write_text(f"{above}\ntime;ecg\n" + "".join(rows), "utf-8")
    return read(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("above", "start"),
    [
        ("Recorded Date,2024-03-09 07:15:00 -0800", START),
        ("Born: 1980-01-02 03:04:05\nExported: 2025-01-01 10:00\nStart: 09.03.2024 07:15", START),
        ("Recorded: Mar 9, 2024 at 7:15 AM", START),
        ("Start: 9 March 2024 7:15:00 PM", START.replace(hour=19)),
        ("Date of birth: 1980-01-02\nDate: 2024/03/09\nTime: 07:15:00", START),
        ('# {"a": {"time": "7:15:0.250", "date": "2024-3-9"}}', START.replace(microsecond=250_000)),
        ("Start: 03/29/2024 07:15", START.replace(day=29)),
        ("Date of birth,1970-01-01\nCreated time,2024-03-09 07:15:00\nDevice,Galaxy Watch", START),
        ("Created time: 2025-01-01 10:00\nRecord 119, lead 2, started 9-Mar-2024 07:15", START),
        ("Start: 03/09/2024 07:15", None),
        ("Date: 2024-03-09", None),
        ("Start: 1970-01-01 00:00:05", None),
    ],
)
def test_a_start_above_a_table(tmp_path, above, start):
    assert table(tmp_path, above).start == start


@pytest.mark.parametrize(
    ("time", "start"),
    [
        (lambda t: f"{(START + timedelta(seconds=t)).isoformat()}+01:00", START),
        (lambda t: f"{START + timedelta(seconds=t):%d.%m.%Y %H:%M:%S,%f}", START),
        (lambda t: f"{START.replace(tzinfo=UTC).timestamp() + t:.3f}", START),
        (lambda t: f"{(START.replace(tzinfo=UTC).timestamp() + t) * 1000:.0f}", START),
        (lambda t: f"{45360 + (7.25 * 3600 + t) / 86400:.11f}", START),
        (lambda t: f"{START + timedelta(seconds=t):%H:%M:%S.%f}", None),
        (lambda t: f"{417_352 + t * 1000:.0f}", None),
        (lambda t: f"{599_616 * 10**12 + round(t * 1e9)}", None),  # a Polar strap whose clock was never set
    ],
)
def test_a_start_in_the_times(tmp_path, time, start):
    assert table(tmp_path, time=time).start == start


@pytest.mark.parametrize(
    "spelling",
    [
        "%d.%m.%Y %H:%M:%S,%f",
        "%d.%m.%y %H:%M:%S.%f",
        "%d/%m/%Y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%Y/%m/%d %H:%M:%S.%f",
        "%d-%b-%Y %H:%M:%S.%f",
        "%a %b %d %H:%M:%S.%f %Y",
        "%Y年%m月%d日 %H:%M:%S.%f",
        "[%H:%M:%S.%f %d/%m/%Y]",
        "%d.%m.%Y;%H:%M:%S.%f",
        "%H:%M:%S.%f;%Y-%m-%d",
    ],
)
@pytest.mark.parametrize("day", [(2024, 3, 5), (2024, 1, 31), (2023, 12, 30)])
def test_a_pause_of_days_keeps_its_length(tmp_path, monkeypatch, spelling, day):
    monkeypatch.setattr("arrhythmia_zoo.io.text.BLOCK_CHARS", 8000)
    times_s = np.arange(600) / 100 + (np.arange(600) >= 400) * (2 * 86_400 + 60)
    rows = (f"{datetime(*day, 23, 59, 58) + timedelta(seconds=t):{spelling}};{t * 3700 % 101:.0f}" for t in times_s)
    (tmp_path / "a.csv").write_text("\n".join(["when;" * (";" in spelling) + "time;ecg", *rows]), "utf-8")
    recording = read(tmp_path / "a.csv")
    assert (recording.fs_hz, recording.duration_s) == (100, 2 * 86_400 + 66)


@pytest.mark.parametrize("date", [lambda t: "09.03.2024", lambda t: "31. März 2024" if t < 1 else "1. April 2024"])
def test_midnight_passes_with_a_date_that_stays_or_is_unknown(tmp_path, date):
    late = START.replace(hour=23, minute=59, second=59)
    assert table(tmp_path, time=lambda t: f"{date(t)} {late + timedelta(seconds=t):%H:%M:%S.%f}").n_samples == 300


@pytest.mark.parametrize("start", [START, START.replace(microsecond=500_000), START.replace(year=1998), None])
def test_the_start_of_edf_and_wfdb(tmp_path, start):
    signal = np.sin(np.arange(500.0))
    dated = {"recording": edfio.Recording(startdate=start.date()), "starttime": start.time()} if start else {}
    edfio.Edf([edfio.EdfSignal(signal, 250, label="ECG")], annotations=[], **dated).write(tmp_path / "a.edf")
    wfdb.wrsamp("b", 250, ["mV"], ["II"], np.c_[signal], fmt=["16"], base_datetime=start, write_dir=str(tmp_path))
    assert read(tmp_path / "a.edf").start == read(tmp_path / "b").start == start
