import contextlib

import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

from arrhythmia_zoo import InputError
from arrhythmia_zoo.io.annotations import read_annotations


def write(folder, **more):
    wfdb.wrann("rec", "ann", np.array([0, 1000, 5000]), ['"', "N", "V"], write_dir=str(folder), **more)
    return folder / "rec"


@pytest.mark.parametrize("name", ["102", "207"])
def test_agrees_with_wfdb(database, name):
    record = database("mitdb") / name
    ours, theirs = read_annotations(record, "atr"), wfdb.rdann(str(record), "atr")
    assert ours.sample.tolist() == theirs.sample.tolist()
    assert ours.symbol.tolist() == theirs.symbol
    assert ours.subtype.tolist() == theirs.subtype.tolist()
    assert ours.note.tolist() == [note.rstrip("\0") for note in theirs.aux_note]


def test_a_time_resolution_of_its_own(tmp_path):
    record = write(tmp_path, fs=1000)
    assert read_annotations(record, "ann", fs_hz=250).sample.tolist() == [250, 1250]
    (tmp_path / "rec.hea").write_text("rec 1 360 9000\nrec.dat 16\n")
    assert read_annotations(record, "ann").sample.tolist() == [360, 1800]


def test_an_opening_comment_of_any_kind(tmp_path):
    assert read_annotations(write(tmp_path, aux_note=["## by hand", "", ""]), "ann").symbol.tolist() == ["N", "V"]


def test_labels_beside_a_file_that_is_no_wfdb_record(tmp_path):
    write(tmp_path)
    (tmp_path / "rec.edf").touch()
    assert read_annotations(tmp_path / "rec.edf", "ann").sample.tolist() == [1000, 5000]


@pytest.mark.parametrize("damage", [lambda data: data[:-2], lambda data: b"", lambda data: b"sample,label\n1,N\n"])
def test_damaged_and_foreign_files(tmp_path, damage):
    record, path = write(tmp_path), tmp_path / "rec.ann"
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match="not a whole WFDB annotation file"):
        read_annotations(record, "ann")


@settings(max_examples=200)
@given(st.binary(max_size=40))
def test_any_bytes_give_marks_or_an_input_error(tmp_path_factory, data):
    record = tmp_path_factory.getbasetemp() / "junk"
    record.with_suffix(".ann").write_bytes(data + b"\0\0")
    with contextlib.suppress(InputError):
        assert np.all(np.diff(read_annotations(record, "ann").sample, prepend=0) >= 0)


def test_a_beat_before_the_first_sample_is_left_out(database):
    record = database("incartdb") / "I04"
    marked = wfdb.rdann(str(record), "atr").sample.tolist()
    assert marked[0] == -11
    assert read_annotations(record, "atr").sample.tolist() == marked[1:]


@given(st.lists(st.tuples(st.integers(1, 5_000_000), st.integers(-128, 127), st.text("(AFIB", max_size=9)), min_size=1))
def test_what_wfdb_writes_reads_back(tmp_path_factory, marks):
    folder, (steps, subtypes, notes) = tmp_path_factory.getbasetemp(), map(list, zip(*marks, strict=True))
    fields = {"subtype": np.array(subtypes), "chan": np.arange(len(marks)) % 3, "aux_note": notes}
    wfdb.wrann("any", "ann", np.cumsum(steps), ["+"] * len(marks), write_dir=str(folder), **fields)
    ours = read_annotations(folder / "any", "ann")
    assert (np.diff(ours.sample, prepend=0).tolist(), ours.subtype.tolist(), ours.note.tolist()) == (
        steps,
        subtypes,
        notes,
    )
