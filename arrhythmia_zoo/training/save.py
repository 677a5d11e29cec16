"""Writing a model folder."""

import json
import os
import platform
from collections.abc import Container, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from matplotlib.figure import Figure

from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.deploy.convert import to_tflite
from arrhythmia_zoo.deploy.isolate import first_line
from arrhythmia_zoo.deploy.lite_files import HALF_PRECISION_FROM, convert_all, write_all
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.evaluation.metrics import score_labels
from arrhythmia_zoo.inference.runtime import LiteNetwork
from arrhythmia_zoo.io.atomic import atomic_folder
from arrhythmia_zoo.training.checkpoint import History
from arrhythmia_zoo.version import VERSION
from arrhythmia_zoo.zoo.archive import copy_portable
from arrhythmia_zoo.zoo.folder import KERAS_FILE, TFLITE_FILE, describe_preset, file_hash, write_manifest
from arrhythmia_zoo.zoo.presets import Preset

Tensors = dict[str, dict[str, list[int]]]

CURVE_FILE = "training.png"
_LIBRARIES = ("tensorflow", "keras", "ai-edge-litert", "numpy", "scipy")


def check_unused(out: Path, ours: Container[str] = ()) -> None:
    """Refuse, before any training, a folder that holds anything but ``ours`` or that cannot be written."""
    if out.exists() and (not out.is_dir() or any(p.name not in ours and p.name[0] != "." for p in out.iterdir())):
        raise InputError(f"{out} already holds other files. Choose a new or empty folder for --out.")
    nearest = next(folder for folder in (out, *out.absolute().parents) if folder.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write {out}: {nearest} is not a writable folder. Choose another --out.")


def save_folder(
    out: Path,
    model: keras.Model,
    preset: Preset,
    training: dict[str, Any],
    notes: tuple[str, ...],
    held_out: dict[str, Examples],
    exact: bool = False,
    more: dict[str, Any] | None = None,
    converted: dict[str, bytes] | None = None,
) -> None:
    """Write weights, ``model.json``, card and curve. The ``held_out`` sets are scored with the TFLite file.

    A large network's weights are rounded in place, unless they must stay ``exact``.
    ``converted`` holds its ``.tflite`` files by name, if they are at hand.
    """
    half = not exact and model.count_params() > HALF_PRECISION_FROM
    if half:
        model.set_weights([w.astype(np.float16).astype(w.dtype) if w.ndim > 1 else w for w in model.get_weights()])
    with atomic_folder(out) as draft:
        model.save(draft / KERAS_FILE)
        copy_portable(draft / KERAS_FILE, draft / KERAS_FILE, compress=True)
        with _converting():
            networks = converted or convert_all(model, preset, "float16" if half else "none")
        if training["history"]:
            _plot_curve(training["history"], draft / CURVE_FILE)
        manifest = describe_preset(preset, tensor_shapes(model)) | {
            "parameters": model.count_params(),
            "tensors": tensor_shapes(model),
            "notes": list(notes),
            "training": training | {"hardware": _hardware()},
            "libraries": {"arrhythmia-zoo": VERSION} | {name: version(name) for name in _LIBRARIES},
            "files": {KERAS_FILE: file_hash(draft / KERAS_FILE)},
        }
        manifest = write_all(draft, networks, manifest | (more or {}))
        network = LiteNetwork(draft / TFLITE_FILE)
        metrics = {
            name: score_labels(examples.y, network(examples.x).argmax(axis=1), preset.scheme.names)
            for name, examples in held_out.items()
            if preset.scheme and preset.task == "classifier" and len(examples)
        }
        write_manifest(draft, json.loads(json.dumps(manifest | {"metrics": manifest.get("metrics", metrics)})))


def tensor_shapes(model: keras.Model) -> Tensors:
    """The shapes of one example's inputs and outputs, by name."""
    return {
        "inputs": {x.name: list(x.shape[1:]) for x in model.inputs},
        "outputs": {name: list(y.shape[1:]) for name, y in zip(model.output_names, model.outputs, strict=True)},
    }


def convert(model: keras.Model, quantize: str = "none") -> bytes:
    with _converting():
        return to_tflite(model, quantize)


@contextmanager
def _converting() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the converter's errors share no base class
        raise InputError(
            f"The network cannot be converted to LiteRT, which runs every model ({first_line(error)}). "
            "Build it from layers that have builtin TFLite ops."
        ) from error


def _plot_curve(history: History, path: Path) -> None:
    figure = Figure(figsize=(5, 3), layout="constrained")
    axes = figure.subplots()
    epochs = np.arange(1, len(history) + 1)
    for key, label in (("loss", "training"), ("validation_loss", "validation")):
        axes.plot(epochs, np.array([epoch[key] for epoch in history], dtype=float), marker=".", label=label)
    axes.set(xlabel="epoch", ylabel="loss", ylim=(0, None))
    axes.locator_params(axis="x", integer=True)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=80)


def _hardware() -> str:
    gpus = len(tf.config.list_physical_devices("GPU"))
    return f"{os.cpu_count()} {platform.machine()} cores" + (f", {gpus} GPUs" if gpus else "")
