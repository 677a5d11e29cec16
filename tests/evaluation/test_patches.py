"""Twelve classes in strips from a patch."""

import json

import numpy as np
import pytest
from sklearn.metrics import f1_score

import arrhythmia_zoo as az
from arrhythmia_zoo.evaluation.patches import CLASSES, PatchScore, called_classes, summarise_patches


@pytest.fixture
def strips(ecg, tmp_path):
    """The committee says AF from the middle of frame 10 on. One cardiologist agrees, and the other sees no AF."""
    folder = tmp_path / "CARDIOL_MAY_2017"
    folder.mkdir()
    (200 * np.interp(np.arange(6000) * 1.8, np.arange(len(ecg)), ecg)).astype("<i2").tofile(folder / "a_1.ecg")
    for reader, onsets in (("grp2", {"NSR": 1, "AFL": 2689}), ("rev0", {"NSR": 1, "AFIB": 2600}), ("rev1", {"NSR": 1})):
        episodes = [{"onset": onset, "rhythm_name": name} for name, onset in onsets.items()]
        (folder / f"a_1_{reader}.episodes.json").write_text(json.dumps({"episodes": episodes}))
    return folder


def test_a_folder_in_that_layout_is_scored_beside_its_cardiologists(strips):
    result = az.evaluate("ectopynet", strips.parent, rhythms=True)
    table = result.to_dataframe()
    assert table.loc[["sinus", "AF", "all"], "frames"].tolist() == [10, 13, 23]
    assert table.loc[["sinus", "AF", "all"], "cardiologists_set_f1"].tolist() == [100, 50, 75]
    assert table.loc[["sinus", "AF", "all"], "set_f1"].tolist() == [100, 0, 50]
    assert json.loads(json.dumps(result.to_dict()))["records"]["CARDIOL_MAY_2017/a_1"]["true"] == ["sinus", "AF"]
    assert "cardiologists" in str(result) and "<table" in result._repr_html_() and len(result.plot().axes) == 2


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a_1.ecg", "odd", "no strip of 16-bit samples"),
        ("b.ecg", "x" * 600, "no committee's labels"),
        ("a_1_rev0.episodes.json", '{"episodes": []}', "needs a list of episodes"),
        ("a_1_rev0.episodes.json", '{"episodes": [{"onset": 1, "rhythm_name": "hiccup"}]}', "rhythm 'HICCUP'"),
    ],
)
def test_a_bad_file_is_named(strips, name, content, cause):
    (strips / name).write_text(content)
    with pytest.raises(az.InputError, match=f"{name}.*{cause}"):
        az.evaluate("ectopynet", strips, rhythms=True)


def test_they_have_no_beats_to_score(strips):
    with pytest.raises(az.InputError, match="with --rhythms"):
        az.evaluate("ectopynet", strips)


def test_the_first_class_that_covers_a_frames_middle_counts(make_beats):
    episodes = [("AV block", 0, 6), ("Wenckebach", 2, 4), ("AF", 5, 9), ("VF", 9, 10), ("paced", 10, 12)]
    called = called_classes(make_beats("N" * 12 + "VNNVNNVN", episodes=episodes, gaps_s=[(0, 1)]))
    expected = ["noise", "AV block", "Wenckebach", "AV block", "AV block", "AF", "AF", "VT", "sinus", "sinus"]
    assert called == [*expected, *["trigeminy"] * 4, "sinus"]


def test_both_figures_are_scikit_learns_weighted_f1():
    names = list(CLASSES)
    true, called = np.random.default_rng(0).choice(names, (2, 40, 5), p=np.arange(1, 13) / 78)
    result = summarise_patches({str(k): PatchScore(true[k].tolist(), called[k].tolist(), {}) for k in range(40)})
    occur = [(each[..., None] == names).any(axis=1) for each in (true, called)]
    assert result["set_f1"] == pytest.approx(100 * f1_score(*occur, average="weighted"))
    assert result["sequence_f1"] == pytest.approx(100 * f1_score(true.ravel(), called.ravel(), average="weighted"))
    assert result["cardiologists_set_f1"] is None
