"""Beat files, saved, edited as people edit them, and opened again."""

import json
import random
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

import arrhythmia_zoo as az
from arrhythmia_zoo.analysis.summary import format_summary
from arrhythmia_zoo.beats import Corrections
from arrhythmia_zoo.labels import BUNDLED, SUN, ZHANG

START = datetime(2024, 3, 9, 23, 59, 50)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def beats(make_beats):
    """Everything that a file can hold."""
    return make_beats(
        "NNVNSN---NNQQ-NNNN-----NNNFNNN",
        fs_hz=360,
        start=START,
        gaps_s=[(6, 9)],
        unreadable_s=[(11, 14)],
        episodes=[("AF", 10, 18), ("VF", 18, 23), ("AF", 27, 30)],
    )


@pytest.fixture(scope="module")
def uneven(make_beats):
    """Forty beats with intervals that all differ, as real ones do."""
    beats = make_beats("NNNV" * 10, fs_hz=360)
    sample = 200 + np.cumsum(np.random.default_rng(0).permutation(np.arange(220, 420, 5)))
    return replace(beats, sample=sample, rr_s=np.diff(sample, prepend=np.nan) / 360)


def table_of(beats, folder):
    beats.save(folder / "beats.csv")
    return pd.read_csv(folder / "beats.csv", dtype={"sample": "Int64"})


def reopened(table, folder, **options):
    table.to_csv(folder / "edited.csv", index=False, **options)
    return az.read_beats(folder / "edited.csv")


def test_json_gives_back_everything(beats, tmp_path):
    beats.save(tmp_path / "a.json")
    for recording in (None, beats.recording, replace(beats.recording, start=None)):
        found = az.read_beats(tmp_path / "a.json", recording)
        assert (found.summary(), found.episodes) == (beats.summary(), beats.episodes)
        assert found.corrections == Corrections()
        np.testing.assert_allclose(found.probabilities, beats.probabilities, atol=1e-4)
        measured = [] if recording else list(beats.intervals())  # these need the signal
        pd.testing.assert_frame_equal(found.hourly().drop(columns=measured), beats.hourly().drop(columns=measured))


def test_wfdb_gives_back_labels_episodes_and_the_clock(beats, tmp_path):
    beats.save(tmp_path / "rec.zoo")
    with pytest.warns(az.InputWarning, match="pauses may be none"):
        found = az.read_beats(tmp_path / "rec.zoo")
    assert (found.sample.tolist(), found.label.tolist()) == (beats.sample.tolist(), beats.label.tolist())
    assert [episode[:3] for episode in found.episodes] == [episode[:3] for episode in beats.episodes]
    assert (found.start, found.duration_s, found.leads, found.corrections) == (START, 30, ("II",), None)
    found.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text())["episodes"][0]["confidence"] is None


@pytest.mark.parametrize("name", ["a.json", "a.zoo"])
@pytest.mark.parametrize("looked_for", [(), ("VF",), ("AF", "VF")])
def test_not_looked_for_stays_apart_from_none_found(make_beats, tmp_path, name, looked_for):
    make_beats("NNN", looked_for=looked_for).save(tmp_path / name)
    assert az.read_beats(tmp_path / name).looked_for == looked_for


@pytest.mark.parametrize("name", ["a.csv", "a.json", "a.zoo"])
@pytest.mark.parametrize("scheme", [SUN, ZHANG, BUNDLED], ids=lambda scheme: scheme.name)
def test_other_classes_and_no_beats(make_beats, tmp_path, name, scheme):
    for labels in ([*scheme.names, "Q"], []):
        make_beats(labels, scheme=scheme).save(tmp_path / name)
        found = az.read_beats(tmp_path / name, fs=100)
        assert (found.label.tolist(), found.scheme) == (labels, scheme)


def test_a_table_gets_what_it_lacks_from_the_recording(beats, tmp_path, monkeypatch):
    monkeypatch.setattr("arrhythmia_zoo.analysis.corrections.classify", lambda source, lead: beats)
    table = table_of(beats, tmp_path)
    assert az.read_beats(tmp_path / "beats.csv", beats.recording).summary() == beats.summary()
    table.drop([0, 1, 2]).to_csv(tmp_path / "edited.csv", index=False)
    found = az.read_beats(tmp_path / "edited.csv", beats.recording)
    assert found.corrections == Corrections(deleted=3)
    assert "pause" not in set(found.events()["kind"])
    assert "holds no episodes or unusable stretches" in format_summary(found)
    assert az.read_beats(tmp_path / "beats.csv", beats.recording, find_missing=False).looked_for == ()


def test_the_leads_to_show(beats, tmp_path):
    recording = replace(beats.recording, leads=("Resp", "V1", "II"), units=("",) * 3)
    replace(beats, recording=recording, channel=2, other_channels=(1,)).save(tmp_path / "a.json")
    for lead, channels in ((None, (2, 1)), ("V1", (1,)), (1, (1,)), ("V1,II", (1, 2)), ("all", (2, 1))):
        assert az.read_beats(tmp_path / "a.json", recording, lead=lead).channels == channels


def test_a_corrected_table_of_episodes(beats, tmp_path):
    beats.save(tmp_path / "a.json")
    (tmp_path / "e.csv").write_text("Kind;Start_s;End_s\nVF;18;23\n\nafib;1,5;4\n")
    found = az.read_beats(tmp_path / "a.json", episodes=tmp_path / "e.csv")
    assert [episode[:3] for episode in found.episodes] == [("AF", 1.5, 4), ("VF", 18, 23)]
    for row, message in (
        ("AF,1,19", "overlaps"),
        ("flip,1,2", "one of VF"),
        ("AF,2,1", "later"),
        ("AF,40,50", "after"),
    ):
        (tmp_path / "e.csv").write_text(f"kind,start_s,end_s\nVF,18,23\n{row}\n")
        with pytest.raises(az.InputError, match=message):
            az.read_beats(tmp_path / "a.json", episodes=tmp_path / "e.csv")


@pytest.mark.filterwarnings("ignore:.*pauses may be none")
def test_relabelled_added_and_deleted_beats_are_counted(uneven, tmp_path):
    table = table_of(uneven, tmp_path)
    table.loc[[3, 5], "label"] = "n", " V"
    added = pd.DataFrame({"sample": [None, 650], "time_s": [39.0, None], "label": ["S", "A"]})
    found = reopened(pd.concat([table.drop([20]), added]), tmp_path)
    assert found.corrections == Corrections(relabelled=2, added=2, deleted=1, is_exact=False)
    assert "at least 5 beats were changed: 2 relabelled, 2 added, 1 deleted." in format_summary(found)
    assert found.sample.tolist() == sorted([*np.delete(uneven.sample, 20), 650, 39 * 360])
    np.testing.assert_allclose(found.rr_s[1:], np.diff(found.time_s))
    assert found.label[found.is_corrected].tolist() == ["S", "N", "V", "S"]
    assert (found.confidence[found.is_corrected] == 1).all()
    found.save(tmp_path / "kept.json")
    assert az.read_beats(tmp_path / "kept.json").corrections == found.corrections


@pytest.mark.parametrize("columns", [["sample"], ["time_s"], ["sample", "time_s"]])
@pytest.mark.parametrize("is_copy", [False, True])
def test_a_row_moved_or_copied_by_either_position(uneven, tmp_path, columns, is_copy):
    table = table_of(uneven, tmp_path)
    k, sample = 40 if is_copy else 10, uneven.sample[10] + 108
    table.loc[k] = table.loc[10]
    for column in columns:
        table.loc[k, column] = sample if column == "sample" else round(sample / 360, 4)
    found = reopened(table, tmp_path)
    assert found.sample[10 + is_copy] == sample
    assert found.corrections == Corrections(added=int(is_copy), moved=int(not is_copy))


@given(st.sets(st.integers(0, 39), max_size=15), st.sets(st.integers(0, 39)), st.randoms(use_true_random=False))
def test_any_deletions_and_relabellings_of_json_in_any_order(uneven, tmp_path_factory, deleted, relabelled, rng):
    path = tmp_path_factory.mktemp("edit") / "a.json"
    uneven.save(path)
    document = json.loads(path.read_text())
    for k in relabelled:
        document["beats"][k]["label"] = "F"
    document["beats"] = [row for k, row in enumerate(document["beats"]) if k not in deleted]
    rng.shuffle(document["beats"])
    path.write_text(json.dumps(document, indent=2), encoding="utf-16")
    found = az.read_beats(path)
    assert found.sample.tolist() == np.delete(uneven.sample, list(deleted)).tolist()
    assert found.corrections == Corrections(relabelled=len(relabelled - deleted), deleted=len(deleted))


def test_a_persons_label_overrules_unreadable(beats, tmp_path):
    path = tmp_path / "a.json"
    beats.save(path)
    path.write_text(path.read_text().replace('"label": "Q"', '"label": "V"'))
    found = az.read_beats(path)
    np.testing.assert_allclose(found.unreadable_s, [(12.7, 14)])
    assert found.summary()["v_burden_pct"] == pytest.approx(100 * 3 / 21)


@pytest.mark.parametrize(
    "options",
    [
        {"sep": ";", "decimal": ",", "encoding": "utf-8-sig", "lineterminator": "\r\n"},
        {"sep": "\t", "encoding": "utf-16"},
        {"float_format": "%.2f", "quoting": 1},
        {"float_format": "%.5E"},
        {"columns": ["label", "sample", "time_s"]},
        {"header": ["Sample", "Time_s", "LABEL", "Confidence", "RR_s", "P_N", "P_S", "P_V", "P_F", "P_Q"]},
    ],
)
def test_as_spreadsheets_save_it(uneven, tmp_path, options):
    found = reopened(table_of(uneven, tmp_path), tmp_path, **options)
    assert (found.sample.tolist(), found.label.tolist()) == (uneven.sample.tolist(), uneven.label.tolist())
    assert (found.fs_hz, found.corrections) == (360, None if "columns" in options else Corrections())


def test_a_workbook_with_a_title_and_a_column_of_notes(uneven, tmp_path):
    pytest.importorskip("openpyxl")
    table_of(uneven, tmp_path).assign(note="seen").to_excel(tmp_path / "a.xlsx", startrow=2)
    assert az.read_beats(tmp_path / "a.xlsx").sample.tolist() == uneven.sample.tolist()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("700,,X", "Row 42 of .* label 'X'. Give one of N, S, V, F, Q"),
        ("700,,", "Row 42 of .* no label"),
        (",,V", "neither a sample nor a time_s"),
        ("soon,,V", "'soon' as its sample"),
        (",41,V", "outside the recording"),
        ("-5,,V", "outside the recording"),
        ("700,30.1,V", "Empty the cell that is wrong"),
        ("{first},,S", "is N already"),
    ],
)
def test_a_bad_row_is_named(uneven, tmp_path, row, message):
    uneven.save(path := tmp_path / "a.csv")
    path.write_text(path.read_text() + row.format(first=uneven.sample[0]))
    with pytest.raises(az.InputError, match=message):
        az.read_beats(path, uneven.recording, find_missing=False)


def test_files_of_another_recording_or_kind(uneven, make_beats, tmp_path):
    for name, message in (("a.csv", "do not fit a rate of 250"), ("a.json", "40 s at 360 Hz")):
        uneven.save(tmp_path / name)
        with pytest.raises(az.InputError, match=message):
            az.read_beats(tmp_path / name, make_beats("N" * 90, fs_hz=250).recording)
    for text, message in (
        ("time,ecg\n0,1\n", "no beat file"),
        ('{"format_version": 9}', "later version"),
        ("", "empty"),
    ):
        (tmp_path / "b.csv").write_text(text)
        with pytest.raises(az.InputError, match=message):
            az.read_beats(tmp_path / "b.csv")


@pytest.mark.filterwarnings("ignore::arrhythmia_zoo.InputWarning")
@pytest.mark.parametrize("name", ["a.csv", "a.json", "a.zoo"])
def test_damaged_files_open_or_get_a_message(beats, tmp_path, name):
    beats.save(path := tmp_path / name)
    whole, rng, n_refused = path.read_bytes(), random.Random(0), 0
    for _ in range(150):
        at = rng.randrange(len(whole))
        path.write_bytes(
            whole[:at] + rng.choice([b"", b"9e9", b'"', b"-", b"\0", b",,"]) + whole[at + rng.randrange(3) :]
        )
        try:
            json.dumps(az.read_beats(path).summary(), allow_nan=False)
        except az.InputError:
            n_refused += 1
    assert 0 < n_refused < 150


def test_annotations_edited_with_wfdb(beats, tmp_path):
    beats.save(tmp_path / "rec.zoo")
    marks = wfdb.rdann(str(tmp_path / "rec"), "zoo")
    marks.symbol[0] = "V"
    wfdb.wrann("rec", "fix", marks.sample, marks.symbol, aux_note=marks.aux_note, fs=360, write_dir=str(tmp_path))
    found = az.read_beats(tmp_path / "rec.fix", beats.recording, find_missing=False)
    assert found.label.tolist() == ["V", *beats.label[1:]]
    assert [episode[:3] for episode in found.episodes] == [episode[:3] for episode in beats.episodes]


@pytest.mark.parametrize(("name", "kind", "note"), [("219", "AF", "(AFIB"), ("207", "VF", "(VFL")])
def test_a_databases_own_annotations_give_its_episodes(database, name, kind, note):
    record = database("mitdb") / name
    marks = wfdb.rdann(str(record), "atr")
    changes = [(at, text.strip("\0")) for at, text in zip(marks.sample, marks.aux_note, strict=True) if text[:1] == "("]
    ends = [at for at, _ in changes[1:]] + [650_000]
    expected_s = [(at / 360, end / 360) for (at, text), end in zip(changes, ends, strict=True) if text == note]
    found = az.read_beats(f"{record}.atr", record, find_missing=False)
    np.testing.assert_allclose(found.episodes_s(kind), expected_s, atol=1)
