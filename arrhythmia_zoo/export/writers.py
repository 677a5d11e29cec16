"""One writer for each format. It fills a folder, checks what it wrote, and returns facts for ``model.json``."""

import shutil
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.export.c.graph import read_graph
from arrhythmia_zoo.export.c.micro import Arena, measure_arena
from arrhythmia_zoo.export.c.source import write_front_end, write_model
from arrhythmia_zoo.export.c.vectors import make_vectors
from arrhythmia_zoo.export.convert import leaf_layers
from arrhythmia_zoo.export.formats import INT8_FILE
from arrhythmia_zoo.export.load import load_model
from arrhythmia_zoo.export.networks import keras_network, saved_model_network
from arrhythmia_zoo.export.original import Original
from arrhythmia_zoo.inference.runtime import LiteNetwork
from arrhythmia_zoo.zoo.folder import KERAS_FILE, TFLITE_FILE, open_detector

Facts = dict[str, Any]
DETECTOR_FILE = "detector.tflite"


def write_keras(original: Original, quantize: str, out: Path) -> Facts:
    shutil.copyfile(original.folder.checked_file(KERAS_FILE), out / KERAS_FILE)
    model = load_model(replace(original.folder, path=out))
    custom = {type(layer).__name__ for layer in leaf_layers(model) if not type(layer).__module__.startswith("keras")}
    return asdict(original.check(keras_network(model), quantize)) | {
        "size_bytes": (out / KERAS_FILE).stat().st_size,
        "custom_layers": sorted(custom),
    }


def write_saved_model(original: Original, quantize: str, out: Path) -> Facts:
    shutil.copytree(original.saved_model(), out, dirs_exist_ok=True)
    size_bytes = sum(path.stat().st_size for path in out.rglob("*") if path.is_file())
    return asdict(original.check(saved_model_network(out), quantize)) | {"size_bytes": size_bytes}


def write_tflite(original: Original, quantize: str, out: Path) -> Facts:
    return _write_flatbuffer(original, quantize, out / TFLITE_FILE, for_device=False)


def write_c(original: Original, quantize: str, out: Path) -> Facts:
    preset = original.folder.preset
    facts = write_array(original, quantize, out / TFLITE_FILE)
    if preset.live:
        write_front_end(out, preset)
    if preset.live and preset.scheme:
        detector = open_detector(preset.detector)
        if not detector.preset.live:
            raise InputError(f"{detector.name} cannot run on a device. Name qrsnet as the detector in model.json.")
        with tempfile.TemporaryDirectory() as scratch:
            detector_facts = write_array(Original(detector, Path(scratch)), quantize, out / DETECTOR_FILE)
        facts["detector"] = {"name": detector.name} | detector_facts
    return facts


def _write_flatbuffer(original: Original, quantize: str, path: Path, for_device: bool) -> Facts:
    shutil.copyfile(original.tflite(quantize, for_device), path)
    graph = read_graph(path.read_bytes())
    return asdict(original.check(LiteNetwork(path), quantize)) | {
        "size_bytes": path.stat().st_size,
        "inputs": list(map(asdict, graph.inputs)),
        "output": asdict(graph.output),
        "ops": list(graph.ops),
    }


def write_array(original: Original, quantize: str, path: Path) -> Facts:
    """Write the ``.tflite`` file to ``path``, and its C files beside it."""
    facts = _write_flatbuffer(original, quantize, path, for_device=True)
    folder, content = original.folder, path.read_bytes()
    graph = read_graph(content)
    vectors = make_vectors(content, graph, original.examples.check, original.expected)
    # A shipped file was measured when it was made, which spares its users tflite-micro.
    shipped = folder.manifest.get("deployment", {}).get(INT8_FILE, {}) if quantize == "int8" else {}
    arena = Arena(shipped["arena_bytes"]) if shipped.get("arena_measured") else measure_arena(content, graph, vectors)
    if arena.problem:
        warnings.warn(f"The arena size of {folder.name} is an estimate: {arena.problem}.", InputWarning, stacklevel=2)
    write_model(path.parent, folder.preset, content, graph, vectors, arena)
    return facts | {"arena_bytes": arena.size_bytes, "arena_measured": arena.measured}


WRITERS: dict[str, Callable[[Original, str, Path], Facts]] = {
    "keras": write_keras,
    "saved_model": write_saved_model,
    "tflite": write_tflite,
    "c": write_c,
}
