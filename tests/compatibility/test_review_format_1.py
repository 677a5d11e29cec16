"""A review with every kind of edit, of 40 s of MIT-BIH record 208. It is never made again."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

import arrhythmia_zoo as az
from arrhythmia_zoo.review.opening import open_review

STORED = Path(__file__).parent / "review_format_1"


def test_it_resumes_with_its_edits_and_their_undo(tmp_path):
    review = open_review(az.read(shutil.copytree(STORED, tmp_path / "copy") / "208.npy", 360))
    try:
        now, old = review.now.beats, az.read_beats(STORED / "corrected.json")
        pd.testing.assert_frame_equal(now.to_dataframe(), old.to_dataframe(), check_dtype=False, atol=1e-3)
        assert (now.episodes_s("AF").tolist(), now.unreadable_s.tolist()) == ([[12, 22]], old.unreadable_s.tolist())
        assert review.notes.texts["conclusion"] == "Edits made up for a test"
        assert list(review.notes.verdicts.values()) == ["confirmed"] and review.groups()[20] != review.groups()[0]
        review.redo()
        assert review.now.beats.label[0] == "F"
        for _ in range(12):
            review.undo()
        assert np.array_equal(review.now.beats.label, review.original.label) and not review.done
    finally:
        review.close()
