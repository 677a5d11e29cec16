"""One writer for each format. It fills a folder, checks what it wrote, and returns facts for ``model.json``."""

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
from arrhythmia_zoo.deploy.flatbuffer import slim
from arrhythmia_zoo.deploy.formats import INT8_FILE
from arrhythmia_zoo.deploy.metadata import with_metadata
from arrhythmia_zoo.deploy.reference import Reference, keras_network, saved_model_network
from arrhythmia_zoo.deploy.stream_export import write_stream
from arrhythmia_zoo.deploy.vector import write_vector
from arrhythmia_zoo.errors import InputWarning
from arrhythmia_zoo.inference.runtime import end_to_end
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
    if reference.shape.stream:
        return write_stream(reference, quantize, out)
    content, parts = reference.tflite(quantize).read_bytes(), halves(reference.model, reference.folder.preset)
    facts = _write_flatbuffer(
        reference, quantize, out / TFLITE_FILE, slim(content) if parts or quantize == "int8" else content
    )
    for name, half in parts.items():
        (out / name).write_bytes(with_metadata(slim(to_tflite(half, quantize)), reference.manifest, name))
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


def _write_flatbuffer(reference: Reference, quantize: str, path: Path, network: bytes) -> Facts:
    path.write_bytes(with_metadata(network, reference.manifest))
    graph = read_graph(network)
    return asdict(reference.check_tflite(path, quantize)) | {
        "size_bytes": path.stat().st_size,
        "network_bytes": len(network),
        "inputs": list(map(asdict, graph.inputs)),
        "output": asdict(graph.output),
        "ops": list(graph.ops),
        "dense_per_channel": graph.dense_per_channel,
    }


def write_array(reference: Reference, quantize: str, path: Path) -> Facts:
    """Write the ``.tflite`` file to ``path``, and its C files beside it. Their array has no metadata."""
    folder, content = reference.folder, slim(reference.tflite(quantize, for_device=True).read_bytes())
    facts = _write_flatbuffer(reference, quantize, path, content)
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
    preset, [signal] = reference.folder.preset, demo_examples(reference.folder.preset).check["signal"][:1]
    signal = signal.take(np.arange(reference.shape.length or len(signal)), axis=0, mode="wrap").astype(float).round(3)
    inputs = {"signal": np.repeat(signal[None], reference.shape.batch_size or 1, axis=0)}
    outputs = keras_network(reference.model).outputs(inputs)
    write_vector(out, preset.fs_hz or 0, quantize, {"inputs": inputs, "outputs": outputs})


WRITERS: dict[str, Callable[[Reference, str, Path], Facts]] = {
    "keras": write_keras,
    "saved_model": write_saved_model,
    "tflite": write_tflite,
    "c": write_c,
}
