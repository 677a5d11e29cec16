"""A review with the steps that format 2 added, and its downloads. None is ever made again."""

import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo.review.opening import open_review

STORED = Path(__file__).parent / "review_format_2"


@pytest.fixture
def review(tmp_path, monkeypatch):
    monkeypatch.setenv("ARRHYTHMIA_ZOO_REVIEWS", str(tmp_path / "home"))
    folder = shutil.copytree(STORED, tmp_path / "copy")
    review = open_review(az.read(shutil.copy(STORED.with_name("review_format_1") / "208.npy", folder / "a.npy"), 360))
    review.groups()
    yield review
    review.close()


@pytest.mark.parametrize("name", ["208.beats.csv", "208.zoo"])
def test_it_resumes_as_its_downloads_show_it(review, name):
    now, old = review.now.beats, az.read_beats(STORED / name)
    assert (now.sample.tolist(), now.label.tolist()) == (old.sample.tolist(), old.label.tolist())
    for beats in (now, old):
        assert (beats.episodes_s("VF").tolist(), beats.episodes_s("AF").tolist()) == ([[2, 7]], [[12, 22]])
        assert (beats.unreadable_s.tolist(), beats.start) == ([[30, 32]], datetime(2024, 3, 9, 22, 15))


def test_its_edits_can_be_undone_and_its_conclusion_stays(review):
    review.redo()
    assert 1 not in review.now.ids
    for _ in range(9):
        review.undo()
    assert np.array_equal(review.now.beats.label, review.original.label) and not review.done
    assert review.notes.texts["conclusion"] == "Edits made up for a test"
