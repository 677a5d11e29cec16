"""What a ``.tflite`` file says of itself, in TFLite's own format for that.

The format has two parts: a table inside the file, and a zip archive at its end. Runtimes pass over both.
"""

import io
import json
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any

import flatbuffers
from ai_edge_litert import schema_py_generated as schema

from arrhythmia_zoo.deploy.flatbuffer import packed
from arrhythmia_zoo.zoo.folder import DETECTOR_FILE, LABELLER_FILE, TFLITE_FILE

ABOUT_FILE, LABELS_FILE = "about.json", "labels.txt"
_ENTRY, _IDENTIFIER, _PARSER = b"TFLITE_METADATA", b"M001", "1.0.0"
_DESCRIPTIONS, _AXIS_LABELS = 1, 2  # types of an associated file
_OWN_WEIGHTS = "These weights are on their owner's terms. Those that arrhythmia-zoo ships are under the MIT licence."
_FACTS = ("name", "labels", "fs_hz", "leads")
_USE = ("outputs", "preprocessing", "postprocessing", "thresholds", "exclusive")

# The fields of a table by their numbers in metadata_schema.fbs. One is text, a small number or a list of tables.
_Table = Mapping[int, "str | int | Sequence[_Table]"]


def with_metadata(content: bytes, manifest: Mapping[str, Any], file: str = TFLITE_FILE) -> bytes:
    """The same network, with the main facts of ``model.json`` in place of any that it had. ``file`` is its name."""
    model, facts = schema.ModelT.InitFromPackedBuf(content), about(manifest, file)
    files = {ABOUT_FILE: json.dumps(facts, separators=(",", ":"))}
    if facts["labels"]:
        files[LABELS_FILE] = "".join(f"{label}\n" for label in facts["labels"])
    model.metadata = model.metadata or []
    if not (entry := next((each for each in model.metadata if each.name == _ENTRY), None)):
        entry = schema.MetadataT()
        entry.name, entry.buffer = _ENTRY, len(model.buffers)
        model.metadata.append(entry)
        model.buffers.append(schema.BufferT())
    builder = flatbuffers.Builder()
    builder.Finish(_build(builder, _model_table(model, facts)), file_identifier=_IDENTIFIER)
    model.buffers[entry.buffer].data = bytes(builder.Output())
    with zipfile.ZipFile(whole := io.BytesIO(packed(model)), "a") as archive:
        for name, text in files.items():  # without today's date, so that one network always gives one file
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return whole.getvalue()


def about(manifest: Mapping[str, Any], file: str) -> dict[str, Any]:
    """What `ABOUT_FILE` holds."""
    facts = {key: manifest[key] for key in _FACTS} | {"licence": str(manifest.get("licence", _OWN_WEIGHTS))}
    if file in (DETECTOR_FILE, LABELLER_FILE):
        return facts | {"part": file.removesuffix(".tflite")}
    facts |= {key: manifest[key] for key in _USE if manifest.get(key) not in (None, [])}
    if manifest["inputs"][0]["kind"] == "front_end":  # words do not suffice for its inputs, which the C export makes
        del facts["preprocessing"]
    if manifest.get("stream", {}).get("file") == file:
        facts["stream"] = manifest["stream"]
    return facts


def read_about(content: bytes) -> dict[str, Any] | None:
    if not zipfile.is_zipfile(file := io.BytesIO(content)):
        return None
    with zipfile.ZipFile(file) as archive:
        return dict(json.loads(archive.read(ABOUT_FILE)))


def _model_table(model: schema.ModelT, facts: Mapping[str, Any]) -> _Table:
    [signature] = model.signatureDefs
    graph = model.subgraphs[signature.subgraphIndex]
    names = {each.tensorIndex: each.name.decode() for each in (*signature.inputs, *signature.outputs)}
    labelled = [name for name, each in facts.get("outputs", {}).items() if each["columns"] == facts["labels"] != []]
    labels: _Table = {6: [{0: LABELS_FILE, 2: _AXIS_LABELS}]}
    inputs = [{0: names[index]} for index in graph.inputs]
    outputs = [{0: names[index], **(labels if names[index] in labelled else {})} for index in graph.outputs]
    words = [f"ECG at {facts['fs_hz']:g} Hz." if facts["fs_hz"] else "RR intervals."]
    words += [f"Labels: {', '.join(facts['labels'])}."] * bool(facts["labels"])
    return {
        0: facts["name"],
        1: " ".join([*words, "Not a medical device."]),
        3: [{2: inputs, 3: outputs}],
        5: facts["licence"],
        6: [{0: ABOUT_FILE, 2: _DESCRIPTIONS}],
        7: _PARSER,
    }


def _build(builder: flatbuffers.Builder, table: _Table) -> int:
    offsets = {}
    for number, value in table.items():
        if isinstance(value, str):
            offsets[number] = builder.CreateString(value)
        elif not isinstance(value, int):
            items = [_build(builder, each) for each in value]
            builder.StartVector(4, len(items), 4)
            for item in reversed(items):
                builder.PrependUOffsetTRelative(item)
            offsets[number] = builder.EndVector()
    builder.StartObject(max(table) + 1)
    for number, value in table.items():
        if number in offsets:
            builder.PrependUOffsetTRelativeSlot(number, offsets[number], 0)
        else:
            builder.PrependInt8Slot(number, value, 0)
    return int(builder.EndObject())
