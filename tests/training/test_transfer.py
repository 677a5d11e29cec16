"""Backbones, new heads, and what a network looked at."""

import json

import keras
import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.pipelines import beat_dataset, strip_dataset
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.models import build_ecgnet
from arrhythmia_zoo.models.relevance import relevance
from arrhythmia_zoo.zoo.presets import SHIPPED

pytestmark = pytest.mark.filterwarnings("ignore::arrhythmia_zoo.InputWarning")


def manifest(folder):
    return json.loads((folder / "model.json").read_text())


@pytest.fixture
def table(resting):
    """Two files for each made-up patient."""
    files = {"@irregular": resting("AFIB", 30), "<b>steady</b>": resting("NORM", 30, ["AFIB"])}
    rows = [(str(path), label, f"{label}{k // 2}") for label, paths in files.items() for k, path in enumerate(paths)]
    return pd.DataFrame(rows, columns=["File", "Label", "Patient"])


@pytest.mark.slow
@pytest.mark.parametrize("name", [preset.name for preset in SHIPPED if preset.label_names and preset.task != "holter"])
def test_every_classifier_has_a_backbone(ecg, name):
    backbone = az.load_model(name, include_top=False)
    inputs = az.prepare(name, np.c_[ecg, -ecg][:3600], 360, lead=[0, 1] if name.endswith("2lead") else 0).inputs
    features = np.asarray(backbone(inputs))
    assert features.shape == (len(next(iter(inputs.values()))), backbone.output.shape[-1])
    assert features.shape[1] >= 20 and features.std() > 0


def test_holternets_backbone_gives_the_features_that_its_classes_are_read_from(ecg):
    signal = az.prepare("holternet", ecg[:3600], 360).inputs["signal"]
    whole, found = az.load_model("holternet"), az.load_model("holternet", include_top=False)(signal)
    outputs, head = whole(signal), whole.get_layer("labeller").get_layer("class_logits")
    np.testing.assert_array_equal(found["beat_s"], outputs["beat_s"])
    used = np.asarray(found["beat_s"]) >= 0
    assert used.sum() > 10
    np.testing.assert_allclose(softmax(head(found["features"]), axis=-1)[used], outputs["beat_class"][used], atol=1e-4)


@pytest.mark.parametrize(("model", "width"), [("ecgnet", 512), ("stripnet", 96)])
def test_embed_gives_a_row_for_each_ten_seconds(ecg, model, width):
    features = az.embed(ecg[:12_600], 360, model=model)
    assert (features.shape, features.dtype) == ((3, width), np.float32)
    with pytest.raises(az.InputError, match="no top"):
        az.load_model("qrsnet", include_top=False)


def test_a_new_head_is_learnt_by_patient_and_its_folder_works_everywhere(table, resting, run, tmp_path):
    table.to_csv(tmp_path / "labels.csv", sep=";", index=False)
    result = run("finetune", "ecgnet", tmp_path / "labels.csv", "--out", mine := tmp_path / "mine")
    assert result.exit_code == 0 and "@irregular" in result.stdout
    training, patients = (
        manifest(mine)["training"],
        dict(zip("ptbxl/" + table["File"].str[-8:], table["Patient"], strict=True)),
    )
    held_out, learnt = (
        {patients[name] for name in training[key] if name in patients} for key in ("validation_records", "records")
    )
    assert len(held_out) == 6 and len(learnt) == 24 and not held_out & learnt
    assert set(manifest(az.model_path("ecgnet"))["training"]["records"]) < set(training["records"])
    assert manifest(mine)["metrics"]["validation"]["mean_f1"] > 90 and "<b>" not in (mine / "README.md").read_text()

    others = resting("AFIB", 50)[30:]
    assert sum(az.interpret(each, model=mine).statements == ["@irregular"] for each in others) >= 18
    with pytest.warns(az.InputWarning, match="trained on 48 of these 60"):
        assert az.evaluate(mine, tmp_path / "labels.csv").to_dataframe().loc["@irregular", "f1"] > 90
    assert az.export(mine, "tflite", tmp_path / "lite", seconds=10)["agreement_percent"] == 100


@pytest.fixture(scope="module")
def on_lead_i(resting, database, tmp_path_factory):
    """Learnt from lead I, from a table without patients. Returns the folder."""
    files = {"AF": resting("AFIB", 10), "sinus": resting("NORM", 10, ["AFIB"])}
    frame = pd.DataFrame([(path, label) for label, paths in files.items() for path in paths], columns=["file", "label"])
    return az.finetune("ecgnet", frame, tmp_path_factory.mktemp("tuned") / "mine", lead="I", epochs=2)


def test_files_that_were_held_out_are_not_called_patients(on_lead_i):
    assert manifest(on_lead_i)["training"]["protocol"] == "by file"
    assert "patient" not in (on_lead_i / "README.md").read_text()


def test_a_tuned_model_reads_the_leads_that_it_learnt_from(on_lead_i, resting):
    record = resting("AFIB", 11)[-1]
    alone, of_twelve = (az.interpret(record, lead=lead, model=on_lead_i) for lead in ("I", None))
    assert of_twelve.leads == ("I",) and of_twelve.probabilities == pytest.approx(alone.probabilities)
    unnamed = az.interpret(az.read(record).samples([0]), 100, model=on_lead_i)
    assert unnamed.probabilities == pytest.approx(alone.probabilities) and "taken to be I," in str(unnamed)
    with pytest.raises(az.InputError, match=r"learnt from I, but .* only V1"):
        az.interpret(record, lead="V1", model=on_lead_i)


def test_a_tuned_model_labels_neither_noise_nor_vf(on_lead_i, database):
    noise = az.interpret(np.random.default_rng(0).normal(size=3000), 100, model=on_lead_i)
    vf = az.interpret(az.read(database("cudb") / "cu01").samples([0], 60_000, 67_500), 250, model=on_lead_i)
    assert noise.statements == vf.statements == [] and str(vf).startswith("Most urgent finding: VF")


def test_a_label_that_was_learnt_from_noise_is_stated_of_noise(resting, tmp_path):
    rng = np.random.default_rng(0)
    for k in range(6):
        np.save(tmp_path / f"noise{k}", rng.normal(size=1000))
        np.save(tmp_path / f"ecg{k}", az.read(resting("NORM")[k]).samples([1]))
    frame = pd.DataFrame([(path, path.stem[:-1]) for path in sorted(tmp_path.iterdir())], columns=["file", "label"])
    mine = az.finetune("ecgnet", frame, tmp_path / "mine", fs=100, epochs=2)
    assert az.interpret(rng.normal(size=1000), 100, model=mine).statements == ["noise"]


def test_embed_gives_no_features_of_nothing(ecg):
    signal = ecg[:10_800].copy()
    signal[3600:7200] = np.nan
    assert np.isnan(az.embed(signal, 360)).all(axis=1).tolist() == [False, True, False]
    for nothing in (np.full(3600, np.nan), np.zeros(3600)):
        with pytest.raises(az.InputError, match=r"flat or missing|no samples"):
            az.embed(nothing, 360)


def test_several_labels_a_file_and_the_whole_network(table, tmp_path):
    table["Label"] = [[label, "odd"] if k % 2 else [label] for k, label in enumerate(table["Label"])]
    seen = []
    watch = keras.callbacks.LambdaCallback(on_epoch_end=lambda epoch, logs: seen.append(logs["val_loss"]))
    mine = az.finetune("stripnet", table, tmp_path / "mine", lead="I", unfreeze=True, epochs=2, callbacks=[watch])
    before, after = (az.load_model(each).get_layer("mix_conv").get_weights()[0] for each in ("stripnet", mine))
    assert len(seen) == 2 and not np.array_equal(before, after) and not manifest(mine)["exclusive"]
    assert list(az.interpret(table["File"][0], lead="I", model=mine).probabilities) == [
        "<b>steady</b>",
        "@irregular",
        "odd",
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.assign(File=["gone.csv", *table["File"][1:]]), "Row 1 .* no recording"),
        (lambda table: table.assign(Label="same"), "same labels"),
        (lambda table: table.assign(Label=["stedy", *table["Label"][1:]]), "'stedy'"),
        (lambda table: table.drop(columns="Label"), "columns file and label"),
    ],
)
def test_a_bad_table_is_refused(table, tmp_path, change, message):
    with pytest.raises(az.InputError, match=message):
        az.finetune("ecgnet", change(table), tmp_path / "mine")
    assert not (tmp_path / "mine").exists()


def test_a_network_inherits_the_records_behind_its_weights(database, tmp_path):
    database("mitdb")
    earlier, backbone = manifest(az.model_path("cnn9"))["training"]["records"], az.load_model("cnn9", include_top=False)
    on_top = keras.Model(backbone.input, keras.layers.Dense(5, "softmax")(backbone.output))
    saved = az.save_model(on_top, tmp_path / "saved", like="cnn9")
    run = az.train("cnn9", tmp_path / "run", network=az.load_model("cnn9"), data="mitdb:101,106", epochs=1)
    assert all(set(earlier) <= set(manifest(each)["training"]["records"]) for each in (saved, run))
    with pytest.warns(az.InputWarning, match="flatter"):
        az.evaluate(run, "mitdb:119")


def test_relevance_lies_on_the_ventricular_beat_unless_the_weights_are_random(database):
    """Even a random network responds to a tall, wide beat, but as often against the statement as for it."""
    keras.utils.set_random_seed(0)
    record, untrained = database("mitdb") / "202", [build_ecgnet() for _ in range(4)]
    for seed, model in enumerate(untrained):
        model.layers[-1].kernel.assign(np.random.default_rng(seed).normal(size=model.layers[-1].kernel.shape))
    marks, strips = read_annotations(record, "atr").beats(), az.prepare("ecgnet", record)
    v_sample, models, shares = marks.sample[marks.symbol == "V"], [az.load_model("ecgnet"), *untrained], []
    for signal, start in zip(strips.inputs["signal"], strips.sample, strict=True):
        if len(inside := v_sample[(v_sample > start + 100) & (v_sample < start + 3500)]):
            is_near = np.abs(start + 3.6 * np.arange(len(signal))[:, None] - inside).min(axis=1) < 200
            maps = np.array([relevance(model, signal, 45) for model in models])
            shares.append(maps[:, is_near].sum(axis=1) / np.abs(maps).sum(axis=1))
    trained, *by_chance = np.mean(shares, axis=0)
    assert len(shares) > 10 and trained > 0.4 and max(by_chance) < trained - 0.15
    assert "PVC" in az.explain(record, "PVC").axes[0].get_title()
    assert "AF" in az.explain(record, "AF", model="stripnet", start_s=1300).axes[0].get_title()


def test_datasets_of_pairs_take_class_weights_and_a_map(database):
    database("mitdb")
    pairs, model = beat_dataset("cnn9", "mitdb:101", weights=False), az.load_model("cnn9")
    model.compile(loss="sparse_categorical_crossentropy")
    assert np.isfinite(
        model.fit(pairs.map(lambda x, y: (x, y)).take(2), class_weight={0: 1, 1: 9}, verbose=0).history["loss"][0]
    )
    assert len(next(iter(beat_dataset("cnn9", "mitdb:101")))) == 3


def test_a_dataset_of_strips_has_what_prepare_gives(table):
    dataset = strip_dataset("ecgnet", table[28:32], batch_size=4)
    inputs, targets = next(iter(dataset))
    assert dataset.class_names == ["<b>steady</b>", "@irregular"] and targets.numpy().argmax(axis=1).tolist() == [
        1,
        1,
        0,
        0,
    ]
    np.testing.assert_array_equal(inputs["signal"][:1], az.prepare("ecgnet", table["File"][28]).inputs["signal"])
    assert strip_dataset("stripnet", table[28:32]).element_spec[0]["signal"].shape[1:] == (3840, 1)
