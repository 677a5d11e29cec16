"""A review with every kind of edit, of 40 s of MIT-BIH record 208. It is never made again."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo.review.opening import open_review, resume_other

STORED = Path(__file__).parent / "review_format_1"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("ARRHYTHMIA_ZOO_REVIEWS", str(tmp_path / "home"))


def n_edits(path, **options):
    review = open_review(az.read(path, 360), **options)
    review.groups()
    review.close()
    return len(review.done)


@pytest.mark.parametrize("options", [{}, {"model": "ectopynet"}, {"lead": 0}])
def test_it_is_found_under_another_name_and_goes_by_its_signal_from_then_on(tmp_path, options):
    folder = shutil.copytree(STORED, tmp_path / "copy")
    path = (folder / "208.npy").rename(folder / "renamed.npy")
    assert n_edits(path, **options) == 11
    np.save(path, np.load(path).astype(float))
    assert n_edits(path, **options) == 11


def test_if_its_file_has_changed_it_is_only_offered(tmp_path):
    path = shutil.copytree(STORED, tmp_path / "copy") / "208.npy"
    np.save(path, np.load(path).astype(float))
    blank = open_review(az.read(path, 360), model="ectopynet")
    [other] = blank.others
    assert not blank.done and other.describe(blank.recording).endswith("11 edits (the file may have changed since)")
    resume_other(blank, other).close()
    blank.close()
    assert n_edits(path) == 11


def test_it_resumes_with_its_edits_and_their_undo(tmp_path):
    review = open_review(az.read(shutil.copytree(STORED, tmp_path / "copy") / "208.npy", 360))
    try:
        now, old = review.now.beats, az.read_beats(STORED / "corrected.json")
        pd.testing.assert_frame_equal(now.to_dataframe(), old.to_dataframe(), check_dtype=False, atol=1e-3)
        assert (now.episodes_s("AF").tolist(), now.unreadable_s.tolist()) == ([[12, 22]], old.unreadable_s.tolist())
        assert review.notes.texts["conclusion"] == "Edits made up for a test"
        assert now.model == "ectopynet" != az.classify(review.recording).model
        assert list(review.notes.verdicts.values()) == ["confirmed"] and review.groups()[20] != review.groups()[0]
        review.redo()
        assert review.now.beats.label[0] == "F"
        for _ in range(12):
            review.undo()
        assert np.array_equal(review.now.beats.label, review.original.label) and not review.done
    finally:
        review.close()
