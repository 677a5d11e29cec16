import json
import shutil
import zipfile

import pytest
from ai_edge_litert import schema_py_generated as schema
from flatbuffers.table import Table

import arrhythmia_zoo as az
from arrhythmia_zoo.labels import Label, LabelScheme
from arrhythmia_zoo.zoo.folder import MODELS_HOME, open_model


def about(path):
    return json.loads(zipfile.ZipFile(path).read("about.json"))


def standard_fields(path):
    """Name, description and licence: fields 0, 1 and 5 of ModelMetadata in TFLite's metadata_schema.fbs."""
    model = schema.ModelT.InitFromPackedBuf(path.read_bytes())
    [data] = [bytes(model.buffers[each.buffer].data) for each in model.metadata if each.name == b"TFLITE_METADATA"]
    assert data[4:8] == b"M001"
    table = Table(data, int.from_bytes(data[:4], "little"))
    return [table.String(table.Pos + table.Offset(4 + 2 * number)).decode() for number in (0, 1, 5)]


@pytest.mark.parametrize("path", sorted(MODELS_HOME.rglob("*.tflite")), ids=lambda p: f"{p.parent.name}/{p.name}")
def test_a_shipped_file_says_what_its_folder_does(path):
    manifest, facts = open_model(path.parent).manifest, about(path)
    keys = ("name", "labels", "fs_hz", "licence")
    assert [facts[key] for key in keys] == [manifest[key] for key in keys]
    name, description, licence = standard_fields(path)
    assert (name, licence) == (manifest["name"], "MIT")
    assert ", ".join(manifest["labels"]) in description
    assert not manifest["fs_hz"] or f"{manifest['fs_hz']:g} Hz" in description


def test_own_weights_are_not_given_away(export, make_model, no_database, tmp_path):
    mine = make_model(scheme=LabelScheme("own", (Label("Sinus é", "N", "N"), Label("V", "V", "V"))), records=["w/Ann"])
    export(mine, "tflite", tmp_path / "first")
    facts = about(path := tmp_path / "first" / "model.tflite")
    assert facts["labels"] == ["Sinus é", "V"] and "owner's terms" in standard_fields(path)[2]
    assert "Ann" not in json.dumps(facts)

    manifest = json.loads((mine / "model.json").read_text())
    (mine / "model.json").write_text(json.dumps(manifest | {"licence": "CC BY 4.0"}))
    export(mine, "tflite", tmp_path / "second")
    assert standard_fields(tmp_path / "second" / "model.tflite")[2] == "CC BY 4.0"


def test_new_metadata_keeps_the_fingerprint_that_reviews_and_figures_name(ecg, tmp_path):
    from tools.refresh_models import refresh

    folder = shutil.copytree(az.model_path("cnn9"), tmp_path / "cnn9")
    before, manifest = open_model(folder).fingerprint, json.loads((folder / "model.json").read_text())
    (folder / "model.json").write_text(json.dumps(manifest | {"name": "renamed"}))
    refresh(open_model(folder), keras_file=False)
    assert about(folder / "model.tflite")["name"] == "renamed" and open_model(folder).fingerprint == before
    ours, shipped = (az.classify(ecg[:7200], 360, model=model).probabilities for model in (folder, "cnn9"))
    assert (ours == shipped).all()
