import json
import re
from pathlib import Path

import numpy as np
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo import Beats
from arrhythmia_zoo.evaluation.evaluate import score_beats
from arrhythmia_zoo.evaluation.metrics import score_labels
from arrhythmia_zoo.io.annotations import Annotations
from arrhythmia_zoo.labels import AAMI
from arrhythmia_zoo.zoo.card import render_card


def test_own_label_scores_reproduce_table_5_of_li_et_al():
    matrix = np.array(
        [[15952, 24, 19, 5, 2], [56, 475, 1, 0, 0], [24, 1, 1310, 5, 0], [21, 0, 10, 127, 0], [6, 0, 1, 1, 763]]
    )
    true, predicted = (np.repeat(index.ravel(), matrix.ravel()) for index in np.indices((5, 5)))
    scores = score_labels(true, predicted, "NSVFQ")
    assert [scores[key] for key in ("accuracy", "mean_se", "mean_ppv")] == pytest.approx(
        [99.06, 93.21, 96.76], abs=0.011
    )


def test_a_beat_152_ms_late_is_wrong_for_the_counts_and_for_the_calibration():
    marked, labels = np.array([250, 500]), np.array(["N", "N"])
    reference = Annotations(marked, labels, np.array(["", ""]), np.zeros(2))
    late = marked + np.array([37, 38])  # 148 and 152 ms
    score = score_beats(Beats(late, labels, np.eye(5)[[0, 0]], np.array([np.nan, 1]), AAMI, 250, 3, "any"), reference)
    assert score.correct.tolist() == [True, False]
    assert np.trace(score.matrix) == 1


def test_evaluate_counts_every_annotated_beat_and_warns_about_training_records(run, database):
    database("mitdb")
    result = run("evaluate", "ectopynet", "--on", "mitdb:119,209", "--json")
    scores = json.loads(result.stdout)
    assert np.sum(scores["confusion"]["matrix"], axis=1).tolist() == [1543 + 2621, 383, 444 + 1, 0, 0, 0]
    assert list(scores["records"]) == scores["trained_on"] == ["mitdb/119", "mitdb/209"]
    assert "trained on 2 of these 2" in result.stderr


@pytest.mark.parametrize("model", ["ectopynet", "qrsnet", "pan-tompkins"])
def test_evaluate_prints_tables_end_to_end(run, database, model):
    database("mitdb")
    result = run("evaluate", model, "--on", "mitdb:119", "--beats", "detected")
    [qrs] = [line.split() for line in result.stdout.splitlines() if line.startswith("QRS")]
    assert int(qrs[1]) + int(qrs[2]) == 1987


def test_an_unknown_set_is_refused(run):
    result = run("evaluate", "ectopynet", "--on", "nowhere")
    assert result.exit_code == 2
    assert "mitdb:ds2" in result.stderr


def test_python_gives_the_commands_figures_as_a_frame_a_picture_and_a_page(run, database, tmp_path):
    for extension in ("hea", "dat", "atr"):
        (ward := tmp_path / "<b>$_$").mkdir(exist_ok=True)
        (ward / f"233.{extension}").symlink_to(database("mitdb") / f"233.{extension}")
    result = az.evaluate("ectopynet", on=ward, lead="V1")
    printed = json.loads(run("evaluate", "ectopynet", "--on", ward, "--lead", 1, "--json").stdout)
    assert printed == json.loads(json.dumps(result.to_dict()))
    assert printed["confusion"] != az.evaluate("ectopynet", on=ward, lead=0)["confusion"]
    frame = result.to_dataframe()
    assert (frame["tp"] + frame["fn"]).to_dict() == {"N": 2230, "S": 7, "V": 831, "F": 11, "Q": 0}
    assert result.to_dataframe(by_record=True)["tp"].tolist() == frame["tp"].tolist()
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
    assert "<b>" not in result._repr_html_() and f"{frame.loc['V', 'f1']:.2f}" in result._repr_html_()


def test_the_calibration_error_is_in_percent_also_on_the_card_of_an_earlier_release(database):
    """It is at least the gap between the mean confidence and the accuracy."""
    record = database("mitdb") / "232"
    result, beats = az.evaluate("cnn9", record), az.classify(record, model="cnn9", beats="atr")
    assert 1 < abs(100 * beats.confidence.mean() - result["accuracy"]) - 0.01 < result["calibration_error"] < 100
    for folder in (Path(__file__).parents[1] / "compatibility/0.1.0/model", az.model_path("cnn9")):
        cards = render_card(json.loads((folder / "model.json").read_text())), (folder / "README.md").read_text()
        made, stored = (re.findall(r"calibration error.*", card) for card in cards)
        assert made == stored != []
