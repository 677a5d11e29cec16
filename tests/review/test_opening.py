"""Which review a recording opens."""

import shutil
from dataclasses import replace
from datetime import date, datetime

import numpy as np
import pytest
import wfdb

import arrhythmia_zoo as az
from arrhythmia_zoo.review import opening
from arrhythmia_zoo.review.actions import ACTIONS


@pytest.fixture
def labelled(make_beats, monkeypatch):
    """Labelling is instant. The list has the model of each run."""

    def classify(recording, model, lead):
        models.append(model)
        return replace(make_beats("N" * 20, 360), recording=recording, model=model, channel=lead or 0)

    models = []
    monkeypatch.setattr(opening, "classify", classify)
    return models


def visit(path, n_edits=0, fs=None, **options):
    """Open its review, make so many edits, and close it."""
    review = opening.open_review(az.read(path, fs), **options)
    for _ in range(n_edits):
        review.apply(ACTIONS["delete"](review, {"ids": review.now.ids[:1]}))
    review.groups()
    review.close()
    return review


@pytest.fixture
def record(ecg, tmp_path, labelled):
    """It has a review with two edits."""
    (folder := tmp_path / "in").mkdir()
    wfdb.wrsamp("a", 360, ["mV"] * 2, ["II", "V1"], ecg[:21_600].reshape(2, -1).T, fmt=["16"] * 2, write_dir=folder)
    visit(folder / "a", 2)
    return folder / "a"


def test_names_comments_and_annotations_do_not_matter(record, labelled):
    header = record.with_suffix(".hea")
    record.with_suffix(".dat").rename(record.with_name("b.dat"))
    record.with_name("b.hea").write_text("b" + header.read_text()[1:].replace("a.dat", "b.dat") + "# seen\n")
    header.unlink()
    wfdb.wrann("b", "atr", np.array([5]), ["N"], write_dir=record.parent)
    assert len(visit(record.with_name("b")).done) == len(visit(record.with_name("b"), lead="II").done) == 2
    assert len(labelled) == 1


def test_the_default_model_does_not_matter(record, labelled, monkeypatch):
    monkeypatch.setattr(opening, "DEFAULT_MODEL", "a later one")
    assert len(visit(record).done) == len(visit(record, model=labelled[0]).done) == 2


def test_one_sample_or_the_rate_makes_another_signal(tmp_path, labelled):
    signal, path = np.sin(np.arange(1_000_000)), tmp_path / "long.npy"
    np.save(path, signal)
    visit(path, 1, 360)
    assert not visit(path, fs=361).done
    np.save(path, signal + (np.arange(len(signal)) == 654_321))
    assert not (changed := visit(path, fs=360)).done and not changed.others
    np.save(path, signal)
    assert len(visit(path, fs=360).done) == 1


@pytest.mark.parametrize("options", [{"model": "cab"}, {"lead": 1}])
def test_another_model_or_lead_begins_a_review_and_offers_the_first(record, labelled, options):
    second = visit(record, 1, **options)
    [first] = second.others
    assert len(second.done) == 1
    assert first.describe(second.recording).startswith(str(date.today()))
    assert first.describe(second.recording).endswith(f"{labelled[0]}, lead II, 2 edits")
    assert (len(visit(record).done), len(visit(record, **options).done)) == (2, 1)


def test_the_review_of_a_copy_in_another_folder_is_only_offered(record, tmp_path):
    copy = shutil.copytree(record.parent, tmp_path / "copy", ignore=shutil.ignore_patterns("*.review")) / "a"
    review = visit(copy)
    assert not review.done and [each.n_edits for each in review.others] == [2]


def test_beats_in_memory_resume_the_review_that_began_with_them(record, serve):
    client = serve(visit(record).original)
    assert len(client.server.beats) == 18
    client.server.close()
    client = serve(client.server.beats.relabel([0], "V"))
    assert client.view("state")["undo"] is None
    client.ask("resume", opened=0, other=0)
    assert "V" not in client.server.beats.label and client.view("state")["undo"].startswith("Deleted")


def test_a_dropped_file_goes_by_its_signal_too(fast, serve, labelled, tmp_path):
    client, signal = serve(fast), np.sin(np.arange(1_000_000))
    changed = signal + (np.arange(len(signal)) == 654_321)
    for name, samples, n_edits in (("a.npy", signal, 0), ("a.npy", changed, 0), ("b.npy", signal, 1)):
        client.ask("leave")
        np.save(tmp_path / name, samples)
        client.request("PUT", f"api/upload?name={name}", (tmp_path / name).read_bytes())
        client.ask("open", fs=360)
        while "revision" not in (status := client.ask("status")):
            assert not status["problem"]
        assert client.edit("delete", beats={"ids": [n_edits]})["edits"] == n_edits + 1


def test_a_given_start_is_kept_until_another_is_given(record):
    for start in (datetime(2024, 3, 9, 22, 15), datetime(2024, 3, 9, 23)):
        visit(record, start=start)
        assert visit(record).now.beats.start == start


def test_only_one_program_has_a_review_open(record, run):
    review = opening.open_review(az.read(record))
    result = run("review", record, "--no-browser")
    review.close()
    assert result.exit_code == 2 and "is already open" in result.stderr


def test_beside_a_read_only_recording_nothing_is_written(record, home):
    files = {path: path.read_bytes() for path in record.parent.rglob("*") if path.is_file()}
    record.parent.chmod(0o555)
    try:
        visit(record, 1)
        review = visit(record)
    finally:
        record.parent.chmod(0o755)
    assert review.journal.folder.parent == home and len(review.done) == len(visit(record).done) == 3
    assert files == {path: path.read_bytes() for path in record.parent.rglob("*") if path.is_file()}
