"""The ``.tflite`` files of a model folder."""

from pathlib import Path
from typing import Any

import keras

from arrhythmia_zoo.deploy.convert import to_tflite
from arrhythmia_zoo.deploy.flatbuffer import slim
from arrhythmia_zoo.deploy.metadata import with_metadata
from arrhythmia_zoo.deploy.stream_graph import describe_stream, stream_tflite
from arrhythmia_zoo.zoo.backbone import halves
from arrhythmia_zoo.zoo.folder import STREAM_FILE, TFLITE_FILE, file_hash
from arrhythmia_zoo.zoo.presets import Preset

# Above this many parameters, a folder keeps its weights at float16 precision, which halves its files.
HALF_PRECISION_FROM = 300_000


def convert_all(model: keras.Model, preset: Preset, quantize: str) -> dict[str, bytes]:
    """By name. A network in two halves has a file for each, and one for streams."""
    files = {TFLITE_FILE: to_tflite(model, quantize)}
    if not (parts := halves(model, preset)):
        return files
    files |= {name: to_tflite(half, quantize) for name, half in parts.items()}
    # It has so many small tensors that their names are a tenth of a file.
    return {name: slim(content) for name, content in (files | {STREAM_FILE: stream_tflite(model, quantize)}).items()}


def write_all(out: Path, files: dict[str, bytes], manifest: dict[str, Any]) -> dict[str, Any]:
    """Write them with their metadata, and give the manifest that lists them."""
    if STREAM_FILE in files:
        manifest = manifest | {"stream": describe_stream(STREAM_FILE)}
    for name, content in files.items():
        (out / name).write_bytes(with_metadata(content, manifest, name))
    return manifest | {"files": manifest["files"] | {name: file_hash(out / name) for name in files}}
