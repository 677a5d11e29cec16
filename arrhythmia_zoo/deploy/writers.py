"""One writer for each format. It fills a folder, checks what it wrote, and returns facts for ``model.json``."""

import json
import shutil
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from arrhythmia_zoo.deploy.convert import leaf_layers, to_tflite
from arrhythmia_zoo.deploy.destination import copy_contents
from arrhythmia_zoo.deploy.examples import demo_examples
from arrhythmia_zoo.deploy.firmware.graph import read_graph
from arrhythmia_zoo.deploy.firmware.micro import Arena, measure_arena
from arrhythmia_zoo.deploy.firmware.source import write_front_end, write_glue, write_model
from arrhythmia_zoo.deploy.firmware.vectors import make_vectors
from arrhythmia_zoo.deploy.formats import INT8_FILE, VECTOR_FILE
from arrhythmia_zoo.deploy.reference import Reference, keras_network, saved_model_network
from arrhythmia_zoo.errors import InputWarning
from arrhythmia_zoo.inference.runtime import end_to_end
from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.zoo.archive import copy_portable, is_portable
from arrhythmia_zoo.zoo.backbone import halves
from arrhythmia_zoo.zoo.folder import KERAS_FILE, TFLITE_FILE, file_hash
from arrhythmia_zoo.zoo.load import load_model

Facts = dict[str, Any]


def write_keras(reference: Reference, quantize: str, out: Path) -> Facts:
    source = reference.folder.checked_file(KERAS_FILE)
    if is_portable(source):
        shutil.copyfile(source, out / KERAS_FILE)
    else:
        copy_portable(source, out / KERAS_FILE, compress=True)
    files = {KERAS_FILE: file_hash(out / KERAS_FILE)}
    model = load_model(replace(reference.folder, path=out, manifest={"files": files}))
    custom = {type(layer).__name__ for layer in leaf_layers(model) if not type(layer).__module__.startswith("keras")}
    return asdict(reference.check(keras_network(model), quantize)) | {
        "size_bytes": (out / KERAS_FILE).stat().st_size,
        "custom_layers": sorted(custom),
    }


def write_saved_model(reference: Reference, quantize: str, out: Path) -> Facts:
    copy_contents(reference.saved_model(), out)
    size_bytes = sum(path.stat().st_size for path in out.rglob("*") if path.is_file())
    return asdict(reference.check(saved_model_network(out), quantize)) | {"size_bytes": size_bytes}


def write_tflite(reference: Reference, quantize: str, out: Path) -> Facts:
    facts = _write_flatbuffer(reference, quantize, out / TFLITE_FILE, for_device=False)
    for name, half in halves(reference.model, reference.folder.preset).items():
        (out / name).write_bytes(to_tflite(half, quantize))
    return facts


def write_c(reference: Reference, quantize: str, out: Path) -> Facts:
    pipeline = reference.pipeline
    facts = write_array(reference, quantize, out / TFLITE_FILE)
    companions = pipeline.companions()
    for task, folder in companions.items():
        with tempfile.TemporaryDirectory() as scratch:
            path = out / f"{task}.tflite"
            facts[task] = {"name": folder.name} | write_array(Reference(folder, Path(scratch)), quantize, path)
    if pipeline.is_causal:
        write_front_end(out, pipeline.preset, companions.get("detector", reference.folder).preset)
    write_glue(out, [pipeline.preset.task, *companions], pipeline.is_causal)
    return facts


def _write_flatbuffer(reference: Reference, quantize: str, path: Path, for_device: bool) -> Facts:
    shutil.copyfile(reference.tflite(quantize, for_device), path)
    graph = read_graph(path.read_bytes())
    return asdict(reference.check_tflite(path, quantize)) | {
        "size_bytes": path.stat().st_size,
        "inputs": list(map(asdict, graph.inputs)),
        "output": asdict(graph.output),
        "ops": list(graph.ops),
        "dense_per_channel": graph.dense_per_channel,
    }


def write_array(reference: Reference, quantize: str, path: Path) -> Facts:
    """Write the ``.tflite`` file to ``path``, and its C files beside it."""
    facts = _write_flatbuffer(reference, quantize, path, for_device=True)
    folder, content = reference.folder, path.read_bytes()
    graph = read_graph(content)
    public = demo_examples(folder.preset).check  # never the examples of the check, which may be a patient's
    vectors = make_vectors(content, graph, public, end_to_end(keras_network(reference.model).outputs(public)))
    # A shipped file was measured when it was made, which spares its users tflite-micro.
    shipped = folder.manifest.get("deployment", {}).get(INT8_FILE, {}) if quantize == "int8" else {}
    arena = Arena(shipped["arena_bytes"]) if shipped.get("arena_measured") else measure_arena(content, graph, vectors)
    if arena.problem:
        warnings.warn(f"The arena size of {folder.name} is an estimate: {arena.problem}.", InputWarning, stacklevel=2)
    if graph.dense_per_channel:
        problem = f"The dense layers of {folder.name} are quantised per channel, which needs TFLite Micro from"
        warnings.warn(f"{problem} September 2024 or later. An older one may compute them wrongly.", InputWarning, 2)
    write_model(path.parent, folder.preset, content, graph, vectors, arena)
    return facts | {"arena_bytes": arena.size_bytes, "arena_measured": arena.measured}


def write_test_vector(reference: Reference, quantize: str, out: Path) -> None:
    """Real ECG, and what Keras gives for it. Each tensor is its shape, and its values in row-major order."""
    preset, [signal] = reference.folder.preset, demo_examples(reference.folder.preset).check["signal"][:1]
    signal = signal.take(np.arange(reference.shape.length or len(signal)), axis=0, mode="wrap").astype(float).round(3)
    inputs = {"signal": np.repeat(signal[None], reference.shape.batch_size or 1, axis=0)}
    outputs = keras_network(reference.model).outputs(inputs)

    def listed(tensors: Arrays, decimals: int) -> dict[str, Any]:
        return {
            name: {"shape": x.shape, "values": x.astype(float).round(decimals).ravel().tolist()}
            for name, x in tensors.items()
        }

    vector = {
        "signal": f"MIT-BIH record 208 (Moody and Mark) in mV, at {preset.fs_hz:g} Hz",
        "tolerance": 0.01 if quantize == "none" else 0.2,
        "inputs": listed(inputs, 3),
        "outputs": listed(outputs, 4),
    }
    (out / VECTOR_FILE).write_text(json.dumps(vector, separators=(",", ":")) + "\n", encoding="utf-8")


WRITERS: dict[str, Callable[[Reference, str, Path], Facts]] = {
    "keras": write_keras,
    "saved_model": write_saved_model,
    "tflite": write_tflite,
    "c": write_c,
}
