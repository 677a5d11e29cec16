"""Fine-tuning on labelled beats: one patient, and many with classes of their own."""

import contextlib
import io
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import wfdb

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.own_beats import LabelReader, hold_out
from arrhythmia_zoo.evaluation.metrics import pair_beats
from arrhythmia_zoo.labels import AAMI, scheme_of_symbols
from arrhythmia_zoo.review.actions import ACTIONS
from arrhythmia_zoo.review.opening import open_review

# Where each excerpt starts, in minutes. Two patients have each of L, R and plain N.
_WARD = {"109": 0, "207": 5, "118": 0, "124": 0, "119": 0, "106": 2}


@pytest.fixture(autouse=True)
def reviews_home(tmp_path, monkeypatch):
    monkeypatch.setenv("ARRHYTHMIA_ZOO_REVIEWS", str(tmp_path / "home"))


@pytest.mark.parametrize("model", ["holternet", "ectopynet"])
def test_the_classes_that_the_minutes_lack_are_kept(database, tmp_path, model):
    """The lesson has no V beat, and a correction that no model would make: every N beat becomes S."""
    whole = az.classify(record := database("mitdb") / "106", model=model)
    is_taught = whole.time_s < 85
    assert set(whole.label[is_taught]) == {"N"} and np.sum(whole.label == "V") > 400
    tuned = az.finetune(model, record, tmp_path / "tuned", beats=whole.relabel(is_taught, "S"), minutes=85 / 60)

    after = az.classify(record, model=tuned)
    assert np.mean(after.label[is_taught] == "S") > 0.9
    assert np.mean(after.label[whole.label == "V"] == "V") > 0.97
    live = az.StreamClassifier(360, tuned).push(az.read(record).samples([0], 0, 21_600))
    assert np.mean(live.label == "S") > 0.5
    opening = az.read(record).samples([0], 0, 7200)
    inputs = az.prepare(tuned, opening, 360).inputs
    inputs = inputs.get("signal", inputs)
    old, new = (az.load_model(each)(inputs) for each in (model, tuned))
    if model == "holternet":  # model.keras has learnt the same as the files that `classify` runs
        np.testing.assert_array_equal(new["rhythm"], old["rhythm"])
        new = new["beat_class"][0][new["beat_s"][0] >= 0]
    np.testing.assert_allclose(new[:10], az.classify(opening, 360, model=tuned).probabilities[:10], atol=1e-3)


@pytest.fixture(scope="module")
def ward(database, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ward")
    for name, minute in _WARD.items():
        source, span = (
            str(database("mitdb") / name),
            {"sampfrom": minute * 21_600, "sampto": min((minute + 7) * 21_600, 649_000)},
        )
        signal, marks = wfdb.rdsamp(source, **span)[0], wfdb.rdann(source, "atr", **span)
        wfdb.wrsamp(f"p{name}", 360, ["mV"] * 2, ["II", "V1"], p_signal=signal, fmt=["16"] * 2, write_dir=str(folder))
        wfdb.wrann(f"p{name}", "atr", np.array(marks.sample) - span["sampfrom"], marks.symbol, write_dir=str(folder))
    return folder


@pytest.fixture(scope="module")
def mine(ward, tmp_path_factory):
    """A model for N, L, R and V, and what `finetune` printed."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        folder = az.finetune("holternet", ward, tmp_path_factory.mktemp("mine"), labels=["N", "L", "R", "V"])
    return folder, printed.getvalue()


@pytest.mark.slow
def test_new_classes_are_scored_on_held_out_patients_beside_random_weights(mine):
    manifest, printed = json.loads((mine[0] / "model.json").read_text()), mine[1]
    held_out, ours, random = (manifest["training"]["validation_records"], *manifest["metrics"].values())
    assert 0 < len(held_out) <= 3 and not set(held_out) & set(manifest["training"]["records"])
    assert manifest["labels"] == list(ours["classes"]) == ["N", "L", "R", "V"]
    # One patient cannot teach L or R for another, so what the pretraining is worth shows in V.
    assert ours["classes"]["V"]["f1"] > max(random["classes"]["V"]["f1"], 97)
    for words in (*held_out, f"{ours['mean_f1']:.1f}", f"{random['mean_f1']:.1f}", "DS1", "does not look for SVT"):
        assert words in printed
    assert "from random weights" in (mine[0] / "README.md").read_text()


@pytest.mark.slow
def test_new_classes_are_given_by_classify(mine, database):
    """The patients that it learnt from, in minutes that it has not seen."""
    taught = json.loads((mine[0] / "model.json").read_text())["training"]["records"]
    found = set()
    for name in (name[-3:] for name in taught if name.startswith("ward")):
        beats, marks = (
            az.classify(database("mitdb") / name, model=mine[0]),
            wfdb.rdann(str(database("mitdb") / name), "atr"),
        )
        theirs, ours = pair_beats(marks.sample, beats.sample, 360)
        truth = np.array(marks.symbol)[theirs]
        usual = max("NLR", key=lambda symbol: np.sum(truth == symbol))
        assert np.mean(beats.label[ours][truth == usual] == usual) > 0.9
        found.add(usual)
    assert found == {"N", "L", "R"}


@pytest.mark.slow
def test_new_classes_leave_the_rhythms_as_they_were(mine, database):
    for name in ("102", "205", "201"):  # paced; VT; AF
        before, after = (az.classify(database("mitdb") / name, model=each) for each in ("holternet", mine[0]))
        assert before.episodes and set(before.looked_for) - set(after.looked_for) == {"SVT"}
        for kind in ("AF", "paced", "VF", "asystole", "AV block"):
            np.testing.assert_allclose(after.episodes_s(kind), before.episodes_s(kind))
        assert abs(len(after.episodes_s("VT")) - len(before.episodes_s("VT"))) <= (name == "205")
    signal = az.prepare("holternet", database("mitdb") / "201").inputs["signal"][:1]
    old, new = (az.load_model(each)(signal) for each in ("holternet", mine[0]))
    np.testing.assert_array_equal(new["rhythm"], old["rhythm"])
    assert new["beat_class"].shape[-1] == 4


@pytest.mark.slow
def test_a_model_of_new_classes_works_wherever_a_model_does(mine, ward, tmp_path):
    folder, beats = mine[0], az.classify(ward / "p109", model=mine[0])
    with pytest.warns(az.InputWarning):  # it has learnt from some of them
        assert az.evaluate(folder, on=ward)["classes"]["V"]["f1"] > 90
    assert az.export(folder, "tflite", tmp_path / "lite")["agreement_percent"] > 99
    assert az.embed(ward / "p109", model=folder).shape == (
        len(beats),
        az.load_model(folder, False).output["features"].shape[-1],
    )
    assert "speaks for L" in az.explain(ward / "p109", "L", model=folder).get_suptitle()
    stream = az.StreamClassifier(360, model=folder)
    live = [*stream.push(beats.recording.samples([0])[:, 0]).label, *stream.flush().label]
    assert live.count("L") == pytest.approx(
        np.sum(az.classify(ward / "p109", model=folder, lead=0).label == "L"), abs=3
    )
    beats.report(tmp_path / "report.html")


def test_labels_come_from_annotations_beat_files_and_reviews(ecg, ward, tmp_path):
    (folder := tmp_path / "in").mkdir()
    for file in ward.glob("p109.*"):
        shutil.copy(file, folder)
    for name, part in zip(("typed", "reviewed", "bare"), np.split(ecg[:32_400], 3), strict=True):
        np.savetxt(
            folder / f"{name}.csv", np.c_[np.arange(len(part)) / 360, part], "%.5f", ",", header="time,II", comments=""
        )
    (folder / "patients.csv").write_text("name,ward\nDoe,7\n")
    typed = az.classify(folder / "typed.csv", model="holternet")
    typed.save(table := folder / "typed.beats.csv")
    table.write_text(table.read_text().replace(",N,", ",R,").replace(",", ";"))  # as a spreadsheet saves it
    review = open_review(az.read(folder / "reviewed.csv"), model="holternet")
    review.apply(ACTIONS["relabel"](review, {"ids": review.now.ids}, "V"))
    review.groups(), review.close()

    scheme = scheme_of_symbols("NLRV")
    with pytest.warns(az.InputWarning, match="Left out, for lack of beat labels: bare, patients"):
        patients = {each.source: each for each in LabelReader(scheme).patients(folder)}
    assert patients["annotation file"].counts(scheme)[1] == wfdb.rdann(str(ward / "p109"), "atr").symbol.count("L")
    assert patients["beat file"].counts(scheme)[2] == np.sum(typed.label == "N") > 20
    assert patients["review"].counts(scheme).tolist() == [0, 0, 0, len(review.original)]

    (apart := tmp_path / "beats").mkdir()
    typed.save(apart / "typed.json")
    with pytest.warns(az.InputWarning, match="Left out"):
        [patient] = LabelReader(AAMI, minutes=0.25).patients(folder, apart)
    assert patient.beats.sample.tolist() == typed.sample[typed.time_s < 15].tolist()


@pytest.mark.parametrize("seed", range(20))
def test_every_class_is_left_to_learn_from(seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers(10, 2000, (size := rng.integers(1, 30), 5)) * (
        rng.random((size, 5)) < [1, 0.8, 0.3, 0.1, 0.1]
    )
    held = hold_out(counts, rng)
    assert (counts[~held].sum(axis=0) >= counts.sum(axis=0) / 4).all() and held.sum() <= size / 2
    if size >= 10:
        assert counts[held].any(axis=0)[(counts > 0).sum(axis=0) >= 3].all()


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("holternet", ["--labels", "N,LBBB"], "'LBBB' is no WFDB symbol"),
        ("holternet", ["--labels", "N,V,V"], "each only once"),
        ("holternet", ["--labels", "A,V"], "such as N"),
        ("holternet", ["--labels", "N,e,V"], "No beat is labelled e"),
        ("holternet", ["--annotator", "ecg"], "No recording has beat labels"),
        ("holternet", ["--beats-file", "one.csv"], "a folder with a beat file named after each"),
        ("ectopynet", [], "fine-tune holternet"),
    ],
)
def test_bad_input_is_refused_before_training(run, ward, tmp_path, model, options, message):
    result = run("finetune", model, ward, *options, "--out", tmp_path / "out")
    assert (result.exit_code, (tmp_path / "out").exists()) == (2, False)
    assert message in result.stderr


def test_labels_of_another_recording_are_refused(ecg, tmp_path):
    beats = az.classify(ecg[:21_600], 360, model="holternet")
    with pytest.raises(az.InputError, match="finds no beat"):
        az.finetune("holternet", ecg, tmp_path / "out", fs=360, beats=replace(beats, sample=beats.sample + 90))
