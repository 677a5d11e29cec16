import json
import shutil
from dataclasses import replace

import keras
import numpy as np
import pytest
import wfdb
from scipy.special import logit

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.splits import DS2, PACED_TEST, record_id
from arrhythmia_zoo.deploy.convert import leaf_layers
from arrhythmia_zoo.training.checkpoint import Checkpoint
from arrhythmia_zoo.training.job import Options, Schedule, Source
from arrhythmia_zoo.training.loop import fit
from arrhythmia_zoo.training.notes import NOISY, WARPED
from arrhythmia_zoo.training.recipes import RECIPES
from arrhythmia_zoo.training.run import plan, train
from arrhythmia_zoo.training.sources.beat_tables import beat_table, draw
from arrhythmia_zoo.zoo.presets import PRESETS


def test_every_preset_has_a_recipe():
    assert set(RECIPES) == set(PRESETS)


@pytest.mark.parametrize("name", RECIPES)
@pytest.mark.parametrize("fold", [None, 1])
def test_training_validation_and_test_patients_are_disjoint(database, name, fold):
    for selection in (*RECIPES[name].records, *RECIPES[name].optional):
        database(selection.split(":")[0])
    job = plan(name, Options(fold=fold))
    trained, validation = ({record_id(record) for record in part} for part in (job.records, job.validation))
    assert trained and validation and not trained & validation
    assert not (trained | validation) & {f"mitdb/{number}" for number in (*DS2, *PACED_TEST)}
    if fold is not None:
        assert job.records_at(0.99) == job.records


@pytest.mark.slow
@pytest.mark.parametrize("name", ["resnet31_2lead", "cab", "cnn_gru_attention", "multi_input"])
def test_a_fold_can_hold_out_patients_of_ludb(database, name):
    """LUDB has no .atr files. Each of its leads is validated on, as each is trained on."""
    database("ludb")
    job = plan(name, Options(data="ludb:1,2,3", fold=0, augment="none"))
    beats = np.isin(wfdb.rdann(str(job.validation[0]), "ii").symbol, "N").sum()
    assert len(job.recipe.source(job).validation) == beats * (13 - len(job.preset.leads))


def test_records_whose_beats_have_no_class_are_named(database):
    headers = sorted(database("ludb").glob("*.hea"))
    unsure = [path.stem for path in headers if "extrasystole" in path.read_text()][:2]
    job = plan("cnn9", Options(data=f"ludb:{','.join(unsure)}"))
    with pytest.raises(az.InputError, match=f"ludb/{unsure[1]} give no beat a class"):
        job.recipe.source(job)


def tiny_network():
    x = keras.Input((4,), name="x")
    hidden = keras.layers.Dropout(0.2)(keras.layers.BatchNormalization()(keras.layers.Dense(8)(x)))
    return keras.Model({"x": x}, keras.layers.Dense(2, activation="softmax")(hidden))


def fit_tiny(seed=0, checkpoint=None, fail_at=2.0):
    x = np.random.default_rng(0).normal(size=(256, 4)).astype(np.float32)
    examples = Examples.of({"x": x}, (x[:, 0] > 0).astype(np.int64))

    def epoch(rng, progress):
        if progress >= fail_at:
            raise KeyboardInterrupt
        return examples.sample(200, rng)

    loss = keras.losses.sparse_categorical_crossentropy
    model, history = fit(tiny_network, Source(epoch, examples), Schedule(4, 16, 0.03), loss, seed, checkpoint)
    return np.concatenate([weights.ravel() for weights in model.get_weights()]), history


def test_a_seed_fixes_the_weights_and_a_resumed_run_ends_as_an_unbroken_one(tmp_path):
    unbroken, history = fit_tiny()
    assert history[-1]["validation_loss"] < 0.25
    checkpoint = Checkpoint(tmp_path / "checkpoint.npz", {"seed": 0})
    with pytest.raises(KeyboardInterrupt):
        fit_tiny(checkpoint=checkpoint, fail_at=0.5)
    with pytest.raises(az.InputError, match="differs in: seed"):
        fit_tiny(checkpoint=Checkpoint(checkpoint.path, {"seed": 1}))
    resumed, history = fit_tiny(checkpoint=checkpoint)
    assert len(history) == 4
    np.testing.assert_array_equal(resumed, unbroken)
    assert not np.allclose(fit_tiny(seed=1)[0], unbroken)


def test_drawing_a_subset_keeps_each_classs_share_of_the_loss():
    targets = np.repeat([0, 1], [900, 100])
    drawn = draw(Examples.of({"x": targets}, targets), targets, 200, np.random.default_rng(0))
    assert np.bincount(drawn.y).tolist() == [200, 100]
    np.testing.assert_allclose(np.bincount(drawn.y, drawn.weights) / drawn.weights.sum(), [0.9, 0.1], rtol=1e-5)


@pytest.mark.parametrize(
    ("without", "notes", "most_correlation"), [("warp", {WARPED, NOISY}, 0.999), ("noise", {NOISY}, 0.9999)]
)
def test_only_training_beats_are_warped_or_noisy_and_the_card_says_so(own_records, without, notes, most_correlation):
    job = plan("cab", Options(protocol="paper", augment="none", data=str(own_records)))
    plain_job = replace(job, beat_split=replace(job.beat_split, **{without: 0}))
    warped, plain = beat_table(job), beat_table(plain_job)
    for part in ("validation", "test"):
        np.testing.assert_array_equal(getattr(warped, part).x["beat"], getattr(plain, part).x["beat"])
    after, before = (source.epoch(np.random.default_rng(0), 0) for source in (warped, plain))
    np.testing.assert_array_equal(after.y, before.y)
    assert 0.8 < np.corrcoef(after.x["beat"].ravel(), before.x["beat"].ravel())[0, 1] < most_correlation
    assert set(job.notes) - set(plain_job.notes) == notes


@pytest.mark.parametrize(("name", "protocol", "epochs"), [("ectopynet", "inter-patient", 20), ("cnn_se", "paper", 8)])
def test_a_folder_trained_on_own_records_labels_beats_that_it_has_not_seen(
    run, database, own_records, later_records, tmp_path, name, protocol, epochs
):
    database("nstdb")
    command = ("train", name, "--data", own_records, "--protocol", protocol, "--epochs", epochs, "--out", tmp_path)
    assert run(*command).exit_code == 0
    files = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert set(files) == {"model.keras", "model.tflite", "model.json", "README.md", "training.png"}
    assert str(own_records).encode() not in files["model.json"]
    scores = az.evaluate(tmp_path, on=later_records)
    assert scores["classes"]["V"]["f1"] > 93

    assert run(*command).exit_code == 0  # a finished run is left as it is, and another never replaces it
    assert run(*command, "--seed", 1).exit_code == 2
    assert files == {path.name: path.read_bytes() for path in tmp_path.iterdir()}


def test_a_grown_class_has_its_logit_lowered_and_nothing_else_changes(monkeypatch, database, tmp_path):
    database("mitdb")
    options = Options(data="mitdb:101,209", epochs=1)  # 101 is held out
    for share in (0.0, 0.5):
        monkeypatch.setitem(RECIPES, "clsm_neran2", replace(RECIPES["clsm_neran2"], prior_correction=share))
        train("clsm_neran2", tmp_path / str(share), options)
    x = {"rr_sequence": np.random.default_rng(0).uniform(0.4, 1, (20, 5, 1)).astype(np.float32)}
    plain, corrected = (logit(np.asarray(az.load_model(tmp_path / name)(x))[:, 1]) for name in ("0.0", "0.5"))
    # The annotators give record 209 2,621 N beats and 383 S beats, and Algorithm 1 makes the two equal.
    np.testing.assert_allclose(corrected - plain, -0.5 * np.log(2621 / 383), atol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["resnet50"], "no recipe"), (["clsm", "--augment", "gan"], "cannot make"), (["cab", "--fold", 9], "0 to 3")],
)
def test_bad_options_are_refused_before_training(run, tmp_path, arguments, message):
    result = run("train", *arguments, "--out", tmp_path / "out")
    assert (result.exit_code, (tmp_path / "out").exists()) == (2, False)
    assert message in result.stderr


def test_finetuning_as_sun_does_freezes_the_convolutions_and_fits_the_patient(run, database, tmp_path):
    record = database("mitdb") / "223"  # a validation record, which the shipped weights were not trained on
    assert run("finetune", "cnn_gru_attention", record, "--unfreeze", "--out", tmp_path).exit_code == 0
    pairs = zip(*(leaf_layers(az.load_model(model)) for model in ("cnn_gru_attention", tmp_path)), strict=True)
    changed = {old.name for old, new in pairs if not all(map(np.array_equal, old.get_weights(), new.get_weights()))}
    assert changed == {"gru", "annotation", "score", "dense", "probabilities"}
    history = json.loads((tmp_path / "model.json").read_text())["training"]["history"]
    assert history[-1]["loss"] < history[0]["loss"]
    assert len(az.classify(record, model=tmp_path, beats="atr")) == 2605


def test_finetuning_needs_labels(run, own_records, tmp_path):
    for extension in ("hea", "dat"):
        shutil.copy(own_records / f"p119.{extension}", tmp_path)
    result = run("finetune", "cab", tmp_path / "p119", "--out", tmp_path / "out")
    assert (result.exit_code, (tmp_path / "out").exists()) == (2, False)
    assert "no beat labels" in result.stderr


@pytest.mark.parametrize(("model", "label"), [("ectopynet", "S"), ("cnn_gru_attention", "APB")])
def test_finetuning_learns_the_labels_of_a_corrected_table(run, own_records, tmp_path, model, label):
    """The correction is one that no model would make by itself: every V beat becomes S."""
    signal, table = tmp_path / "ecg.npy", tmp_path / "beats.csv"
    np.save(signal, np.tile(az.read(own_records / "p119").samples([0])[:, 0], 4))
    beats = az.classify(signal, fs=360)
    beats.save(table)
    table.write_text(table.read_text().replace(",V,", ",S,"))
    result = run("finetune", model, signal, "--fs", 360, "--beats-file", table, "--out", tmp_path / "tuned")
    assert f"Learnt from {len(beats)} beats" in result.stdout  # all six minutes
    tuned = az.classify(signal, fs=360, model=tmp_path / "tuned", beats=beats.sample)
    assert np.mean(tuned.label[beats.label == "V"] == label) > 0.8
    with pytest.raises(az.InputError, match="Give the recording that was classified"):
        az.finetune(model, signal, tmp_path / "other", fs=250, beats=beats)


def test_a_run_goes_on_without_its_optional_databases_and_says_so(database, tmp_path, monkeypatch):
    (tmp_path / "mitdb").symlink_to(database("mitdb"))
    monkeypatch.setenv("ARRHYTHMIA_ZOO_DATA", str(tmp_path))
    with pytest.warns(az.InputWarning, match="arrhythmia-zoo download svdb ludb"):
        job = plan("resnet19", Options())
    assert {record.parent.name for record in job.records} == {"mitdb"}


def test_table_7_has_one_recipe():
    names = [f"{name}{leads}" for name in ("cnn9", "resnet19", "resnet25", "resnet31") for leads in ("", "_2lead")]
    splits = {replace(RECIPES[name].paper, epochs=5, instead=None) for name in names}
    schedules = {replace(RECIPES[name].schedule, epochs=5, learning_rate=1) for name in names}
    assert len(splits) == len(schedules) == 1


def test_callbacks_can_stop_a_run_and_set_its_rate(database, tmp_path):
    database("mitdb")
    seen = []
    callbacks = [
        keras.callbacks.LearningRateScheduler(lambda epoch: 1e-3 / (epoch + 1)),
        keras.callbacks.EarlyStopping(min_delta=10, patience=1, restore_best_weights=True),
        keras.callbacks.CSVLogger(tmp_path / "log.csv"),
        keras.callbacks.ModelCheckpoint(tmp_path / "best.keras", save_best_only=True),
        keras.callbacks.TerminateOnNaN(),
    ]
    callbacks.append(keras.callbacks.LambdaCallback(lambda *_: None, lambda epoch, logs: seen.append(dict(logs))))
    out = az.train("clsm_neran2", tmp_path / "run", data="mitdb:101,209,220", epochs=9, callbacks=callbacks)
    assert [each["learning_rate"] for each in seen] == pytest.approx([1e-3, 5e-4])
    history = json.loads((out / "model.json").read_text())["training"]["history"]
    assert [each["validation_loss"] for each in history] == [each["val_loss"] for each in seen]
    assert len((tmp_path / "log.csv").read_text().splitlines()) == 3
    assert (tmp_path / "best.keras").is_file() and not az.load_model(out).compiled


def test_a_learning_rate_is_used_and_recorded(database, tmp_path):
    database("mitdb")
    runs = [
        az.train("clsm_neran2", tmp_path / f"{rate}", data="mitdb:101,209,220", epochs=1, learning_rate=rate)
        for rate in (1e-7, 1e-2)
    ]
    slow, fast = (json.loads((out / "model.json").read_text())["training"] for out in runs)
    assert fast["history"][0]["loss"] < 0.9 * slow["history"][0]["loss"]
    assert "--learning-rate 0.01" in fast["command"]
    for bad in ({"learning_rate": 0}, {"learning_rate": "fast"}, {"callbacks": ["early"]}):
        with pytest.raises(az.InputError, match=next(iter(bad))):
            az.train("clsm_neran2", tmp_path / "bad", **bad)
