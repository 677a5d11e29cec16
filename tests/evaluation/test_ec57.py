import json
import re

import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

from arrhythmia_zoo import InputError, score
from arrhythmia_zoo.evaluation.ec57 import AXIS, compare
from arrhythmia_zoo.io.annotations import Annotations

UNREADABLE, CLEAN = ("~", -1), ("~", 0)


def annotations(marks):
    """From {sample: symbol or (symbol, subtype)}."""
    rows = [mark if isinstance(mark, tuple) else (mark, 0) for _, mark in sorted(marks.items())]
    symbol, subtype = np.array([row[0] for row in rows], str), np.array([row[1] for row in rows], int)
    return Annotations(np.array(sorted(marks), int), symbol, np.full(len(rows), ""), subtype)


def cells(reference, test, fs_hz=360, n_samples=10_000, from_s=0):
    matrix = compare(annotations(reference), annotations(test), fs_hz, n_samples, from_s).matrix
    return {AXIS[i] + AXIS[j].lower(): matrix[i, j] for i, j in np.argwhere(matrix)}


@pytest.mark.parametrize("record", [100, 105, 108, 201, 203, 207, 208, 213, 217, 222, 232, 233])
def test_gives_the_matrix_and_counts_of_bxb(run, record, database, shared):
    arguments = [str(database("mitdb") / str(record)), "--test", str(shared("bxb") / f"{record}.tst")]
    ours = json.loads(run("score", *arguments, "--json").stdout)
    report = (shared("bxb") / f"{record}.bxb").read_text()

    rows = [[int(cell) for cell in row.split()] for row in re.findall(r"^ \w \|(.*)", report, re.MULTILINE)]
    assert ours["matrix"] == [[*row, 0, 0][:7] for row in rows]
    for name in ("QRS", "VEB", "SVEB"):
        (tp, real), (_, called) = (map(int, f) for f in re.findall(rf"\b{name} .*\((\d+)/(\d+)\)", report))
        assert [ours[name.lower()][key] for key in ("tp", "fn", "fp")] == [tp, real - tp, called - tp]


def test_the_window_is_150_ms_rounded_half_up():
    assert cells({1000: "N", 2000: "V"}, {1038: "N", 2039: "V"}, fs_hz=250) == {"Nn": 1, "Vo": 1, "Ov": 1}


def test_a_beat_keeps_its_partner_if_its_rival_has_a_better_one():
    assert cells({100: "N", 180: "V"}, {145: "N", 190: "V"}) == {"Nn": 1, "Vv": 1}
    assert cells({100: "N", 180: "V"}, {145: "V"}) == {"No": 1, "Vv": 1}


def test_pairs_that_straddle_the_learning_period():
    assert cells({3610: "V", 4000: "N"}, {3590: "V", 4000: "N"}, from_s=10) == {"Vv": 1, "Nn": 1}
    assert cells({3590: "V", 4000: "N"}, {3610: "V", 4000: "N"}, from_s=10) == {"Nn": 1}


def test_flutter_is_left_out_only_where_the_reference_marks_it():
    plain = {100: "N", 600: "V", 900: "V", 1500: "N"}
    flutter = {100: "N", 500: "[", 600: "!", 1000: "]", 1500: "N"}
    assert cells(flutter, plain) == {"Nn": 2}
    assert cells(plain, flutter) == {"Nn": 2, "Vo": 2}
    assert cells({100: "N", 500: "["}, plain) == {"Nn": 1}
    assert cells({600: "!", 2000: "!"}, {600: "V"}) == {"Ov": 1}


@pytest.mark.parametrize("stretch", [{500: UNREADABLE, 1000: CLEAN}, {800: UNREADABLE}])
def test_unreadable_stretches(stretch):
    marked, plain = {100: "N", 1500: "N"} | stretch, {100: "N", 600: "V", 1500: "N", 2000: "S"}
    assert cells(marked, plain) == {"Nn": 2, "Xv": 1, "Os": 1}
    assert cells(plain, marked) == {"Nn": 2, "Vx": 1, "So": 1}


def test_the_end_is_the_records_or_else_the_last_reference_beat():
    assert cells({100: "N"}, {100: "N", 900: "N", 1100: "N"}, n_samples=1000) == {"Nn": 1, "On": 1}
    assert cells({100: "N"}, {100: "N", 900: "N"}, n_samples=None) == {"Nn": 1}


marks = st.dictionaries(st.integers(0, 1500), st.sampled_from([*"NSVFQ+", UNREADABLE, CLEAN]), max_size=20)


@settings(max_examples=100)
@given(marks, marks, st.floats(0, 4))
def test_every_reference_beat_after_the_start_is_counted_once(reference, test, from_s):
    matrix = compare(annotations(reference), annotations(test), 360, 1500, from_s).matrix
    scored = [symbol for sample, symbol in reference.items() if sample >= int(from_s * 360 + 0.5)]
    assert matrix[:5].sum(axis=1).tolist() == [scored.count(name) for name in "NSVFQ"]


@pytest.fixture
def short(tmp_path, monkeypatch):
    """A 10-second record without a signal file, and a test file of another name in another folder."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rec.hea").write_text("rec 1 360 3600\nrec.dat 16 200 16 0 0 0 0 II\n")
    (tmp_path / "out").mkdir()
    wfdb.wrann("rec", "atr", np.array([400, 800, 1200]), list("NVj"))
    wfdb.wrann("mine", "az", np.array([410, 790, 1200]), list("NVN"), write_dir="out")
    return tmp_path


def test_a_short_record_needs_from(run, short):
    with pytest.raises(InputError, match=r"lasts 10 s.*--from 0"):
        score("rec", "out/mine.az")
    printed = run("score", "rec.hea", "--test", "out/mine.az", "--from", "0").stdout
    assert re.search(r"^VEB +1 +0 +0 +100.00 +100.00", printed, re.MULTILINE)
    assert re.search(r"^SVEB +0 +1 +0 +0.00 +- ", printed, re.MULTILINE)


def test_a_test_file_with_its_own_time_resolution(short):
    wfdb.wrann("slow", "az", np.array([200, 400, 600]), list("NVS"), fs=180, write_dir="out")
    assert np.trace(score("rec", "out/slow.az", from_s=0).matrix) == 3


@pytest.mark.parametrize(
    ("record", "test", "from_s", "message"),
    [
        ("other", "out/mine.az", 0, "other.hea"),
        ("empty", "out/mine.az", 0, "empty.hea"),
        ("rec", "out/other.az", 0, "other.az"),
        ("rec", "az", 0, "such as rec.az"),
        ("rec", "out/mine.az", -1, "0 s or later"),
        ("rec", "out/mine.az", float("nan"), "0 s or later"),
    ],
)
def test_bad_input(short, record, test, from_s, message):
    (short / "empty.hea").touch()
    with pytest.raises(InputError, match=message):
        score(record, test, from_s=from_s)


def test_a_file_that_is_cut_off_or_of_another_kind_is_refused(short):
    whole = (short / "out" / "mine.az").read_bytes()
    for content in (b"", b"sample,label\n400,N\n", whole[:-1], whole[:-2]):
        (short / "bad.az").write_bytes(content)
        with pytest.raises(InputError, match=r"bad\.az"):
            score("rec", "bad.az", from_s=0)
