"""What holds for all formats: the samples come back, damage gives one message, and no patient is named."""

import re
import subprocess
import sys
import warnings
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import arrhythmia_zoo as az

pytestmark = pytest.mark.filterwarnings("error::arrhythmia_zoo.InputWarning")

START = datetime(2024, 3, 9, 22, 15)
IN_MV = ["kardia", "ishne", "scp", "philips", "muse", "hl7", "dicom", "parquet", "xlsx", "zipped", "gzipped"]
ALL = [*IN_MV, "withings", "fitbit", "movesense", "packets", "apple", "npz"]


@pytest.mark.parametrize("kind", IN_MV)
def test_leads_rate_unit_and_start(write, save, leads, kind):
    recording = az.read(save(getattr(write, kind)(leads)))
    assert (recording.leads, recording.units) == (("I", "II", "V1"), ("mV",) * 3)
    assert (recording.fs_hz, recording.start) == (500, START)
    np.testing.assert_allclose(recording.samples([2, 0]) * 200, np.c_[leads["V1"], leads["I"]], atol=1e-9)


@pytest.mark.parametrize("kind", ["kardia", "ishne", "scp", "philips", "hl7", "dicom"])
@settings(max_examples=10)
@given(
    counts=arrays(int, st.tuples(st.just(2), st.integers(4, 300)), elements=st.integers(-8000, 8000)), data=st.data()
)
def test_any_piece_of_any_samples(write, save, kind, counts, data):
    recording = az.read(save(getattr(write, kind)({"I": counts[0], "II": counts[1]})))
    start, stop = sorted(data.draw(st.tuples(*[st.integers(0, counts.shape[1])] * 2)))
    np.testing.assert_allclose(recording.samples([1, 0], start, stop) * 200, counts[::-1, start:stop].T, atol=1e-9)


@pytest.mark.parametrize("kind", ALL)
def test_damage_gives_a_recording_or_one_message(write, save, leads, kind):
    sound = getattr(write, kind)({name: lead[:400] for name, lead in leads.items()})
    path, rng = save(sound), np.random.default_rng(0)
    for _ in range(40):
        data = bytearray(sound[: rng.integers(len(sound))] if rng.random() < 0.2 else sound)
        for place in rng.integers(0, rng.choice([60, 600, len(sound)]), rng.integers(1, 4)):
            data[place : place + rng.choice([1, 1, 1, 9])] = rng.choice([0, 255, *b'9-,"[<e\n'], 1).astype("u1").data
        path.write_bytes(data)
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                recording = az.read(path)
                signal = recording.samples([0], 0, 1000)
                assert len(signal) == min(recording.n_samples, 1000) and not np.isinf(signal).any()
                said = ""
            except az.InputError as error:
                said = str(error)
        assert [warning.message for warning in caught if warning.category is not az.InputWarning] == []
        assert write.patient not in said + str([warning.message for warning in caught])


@pytest.mark.parametrize("kind", ALL)
def test_no_output_names_the_patient(write, save, leads, run, tmp_path, kind):
    path = save(getattr(write, kind)(leads))
    result = run("classify", path, "--out", tmp_path / "beats.json", "--report", tmp_path / "report.html")
    assert result.exit_code == 0, result.output
    texts = [result.output, az.read(path)._repr_html_(), *(file.read_text("utf-8") for file in tmp_path.iterdir())]
    assert write.patient not in "".join(texts)


@pytest.mark.parametrize("title", ["ECG of Ann Zyxwmann", "Ann Zyxwmann", "Name\tZyxwmann", "Study: ECG Zyxwmann"])
def test_a_title_is_no_lead_name(save, leads, title):
    recording = az.read(save("\n".join([title, *map(str, leads["I"])])), 360)
    assert recording.leads in (("ECG",), ("column 1",))


SHARED = {
    **dict.fromkeys(["kardia.atc", "withings_signal.csv", "fitbit_ecg.csv", "packets.csv", "apple_export.zip"], START),
    **dict.fromkeys(["sheet.xlsx", "table.parquet", "hl7_aecg.xml", "muse.xml", "waveform.dcm", "holter.ecg"], START),
    **dict.fromkeys(["movesense.json", "time_and_volts.csv.gz", "arrays.npz", "matlab_v5.mat", "matlab_v73.mat"]),
    "physionet_v4_360hz.mat": None,
    "polar_swapped_packets.txt": datetime(2024, 3, 1, 9),
}


@pytest.mark.parametrize(("name", "start"), SHARED.items())
def test_the_reference_files_give_the_annotated_beats(write, shared, name, start):
    recording = az.read(shared("formats") / name, 360 if "360hz" in name else None)
    beats, expected = az.classify(recording), pd.read_csv(shared("samples") / "expected_beats.csv")
    within = beats.sample < 30 * beats.fs_hz  # whole packets run on, into the next beat
    assert recording.start == start
    assert beats.label[within].tolist() == expected["label"].tolist()
    np.testing.assert_allclose(beats.sample[within] / beats.fs_hz, expected["time_s"], atol=0.15)


LAUGHS = '<?xml version="1.0"?><!DOCTYPE {0} [<!ENTITY a "ha"><!ENTITY b "&a;&a;">]><{0}>&b;</{0}>'
NUMBERS = list(range(600))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        *((LAUGHS.format(root), "entities") for root in ("AnnotatedECG", "RestingECG", "restingecgdata", "other")),
        (LAUGHS.format("AnnotatedECG").encode("utf-16"), "entities"),
        ("%PDF-1.4\n" + "1 2\n" * 99, "is a PDF"),
        (b"\x89PNG\r\n\x1a\n" + bytes(99), "is a picture"),
        (b"\x80\x04\x95" + bytes(99), "pickle"),
        ("<!DOCTYPE html><html><body>", "web page"),
        ("<ecg>\n" + "1\n2\n" * 99 + "</ecg>", "XML file of an unknown kind"),
        (f'{{"values": {NUMBERS}}}', "JSON file of an unknown kind"),
        ('{"values": [\n' + "1,\n2,\n" * 99 + "3]}", "JSON file of an unknown kind"),
        (f"{{'values': {NUMBERS}}}", "is no table"),
        ("sample,time_s,label,confidence\n" + "1,2,N,0.9\n" * 9, "list of labelled beats"),
    ],
    ids=range(14),
)
def test_other_files_say_what_they_are(write, save, content, message):
    with pytest.raises(az.InputError, match=message):
        az.read(save(content), 250)


@pytest.mark.parametrize("fs", [None, 125])
def test_cut_out_beats_are_no_recording(save, ecg, fs):
    rows = [np.r_[ecg[peak - 60 : peak + 127], 0] for peak in az.classify(ecg[:20_000], 360).sample[1:-1]]
    with pytest.raises(az.InputError, match="cut-out beats"):
        az.read(save(pd.DataFrame(rows).to_csv(header=False, index=False)), fs)


@pytest.mark.parametrize("fs", [None, 250])
@pytest.mark.parametrize(("header", "per_s"), [("", 1000), ("", 1), ("RR-interval [ms]\n", 1000), ("ibi\n", 1)])
def test_rr_lists_are_no_recording(save, ecg, fs, header, per_s):
    rr_s = np.diff(az.classify(ecg[:40_000], 360).sample) / 360
    with pytest.raises(az.InputError, match="RR intervals"):
        az.read(save(header + "\n".join(f"{value * per_s:.4g}" for value in rr_s)), fs)


@pytest.mark.parametrize("hum", [0, 60])
def test_converter_counts_are_no_rr_list(save, leads, hum):
    counts = 1024 + leads["I"][:2000] + np.round(hum * np.sin(np.arange(2000) * 2 * np.pi * 50 / 360))
    assert az.read(save("\n".join(map(str, counts))), 360).n_samples == 2000


def test_the_docs_list_the_formats_that_are_read(save):
    page = (Path(__file__).parents[3] / "docs" / "inputs.md").read_text("utf-8")
    listed = re.findall(r"(?m)^\| ([^|]+) \| `[^|]+ \| (?:yes|no) \|", page)
    with pytest.raises(az.InputError, match=re.escape(f"These formats are read: {', '.join(listed)}.")):
        az.read(save(bytes(range(256))))


@pytest.mark.parametrize(
    ("kind", "package"), [("dicom", "pydicom"), ("scp", "ecgdatakit"), ("xlsx", "openpyxl"), ("parquet", "pyarrow")]
)
def test_a_missing_package_is_named(write, save, leads, monkeypatch, kind, package):
    path = save(getattr(write, kind)({name: lead[:400] for name, lead in leads.items()}))
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(az.InputError, match=rf"{package}: pip install .arrhythmia-zoo\[formats\]"):
        az.read(path)


def test_a_reader_imports_only_what_it_needs(write, save, leads):
    heavy = {"ecgdatakit", "pydicom", "openpyxl", "pyarrow", "h5py", "pandas", "scipy.io"}
    code = f"import sys, arrhythmia_zoo as az; az.read(sys.argv[1]); print(*{heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code, save(write.kardia(leads))]).split() == []
