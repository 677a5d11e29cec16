"""Nothing of a user's records leaves in an export but the weights."""

import json
import shutil

import pytest
import wfdb

import arrhythmia_zoo as az

pytestmark = pytest.mark.filterwarnings("ignore::arrhythmia_zoo.InputWarning")


def test_an_export_holds_neither_a_patients_name_nor_their_beats(database, tmp_path):
    (ward := tmp_path / "ward_seven").mkdir()
    source = str(database("mitdb") / "119")
    signal, marks = wfdb.rdsamp(source, sampto=21_600)[0], wfdb.rdann(source, "atr", sampto=21_600)
    wfdb.wrsamp("jane_doe", 360, ["mV"] * 2, ["MLII", "V1"], p_signal=signal, fmt=["16"] * 2, write_dir=str(ward))
    wfdb.wrann("jane_doe", "atr", marks.sample, marks.symbol, write_dir=str(ward))
    tuned = az.finetune("cnn9", ward / "jane_doe", tmp_path / "tuned", epochs=1)
    manifest = json.loads((tuned / "model.json").read_text())
    manifest["notes"].append("Fine-tuned from cnn9 on 65 beats of ward_seven/jane_doe.")  # as release 0.3 wrote it
    (tuned / "model.json").write_text(json.dumps(manifest))

    facts = az.export(tuned, "c", first := tmp_path / "first", quantize="none", data=ward)
    assert facts["checked_on"] == "1 training record"
    shutil.rmtree(ward)
    az.export(tuned, "c", second := tmp_path / "second", quantize="none")
    az.export(tuned, "keras", third := tmp_path / "third")
    for path in (path for out in (first, third) for path in out.rglob("*") if path.is_file()):
        assert b"jane_doe" not in path.read_bytes() and b"ward_seven" not in path.read_bytes()
    assert (first / "az_classifier_vectors.c").read_text() == (second / "az_classifier_vectors.c").read_text()
    assert "mitdb/101" in json.loads((third / "model.json").read_text())["training"]["records"]
    assert len(az.classify(signal[:, 0], 360, model=first)) > 50
