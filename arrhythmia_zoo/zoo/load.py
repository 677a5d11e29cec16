"""A model folder as a Keras model."""

import os
import tempfile
from pathlib import Path

import keras

import arrhythmia_zoo.layers  # noqa: F401  (registers the custom layers)
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.zoo.archive import copy_portable, is_portable
from arrhythmia_zoo.zoo.backbone import remember_records, without_top
from arrhythmia_zoo.zoo.folder import KERAS_FILE, ModelFolder, open_model


def load_model(model: str | os.PathLike[str] | ModelFolder, include_top: bool = True) -> keras.Model:
    """The trained network of a preset or a model folder."""
    path = (folder := open_model(model)).checked_file(KERAS_FILE)
    if not include_top and not folder.preset.label_names and not folder.preset.finds_af:
        raise InputError(f"{folder.name} is no classifier, so it has no top to leave out. Use ecgnet or stripnet.")
    try:
        network = read_network(path)
    except (ValueError, TypeError, KeyError, OSError) as error:
        cause = str(error).strip().splitlines()[0][:200]
        raise InputError(
            f"Keras cannot load {path} in safe mode ({cause}). If it has layers of your own, import the module that "
            "registers them first. Otherwise use a folder written by `train`, `finetune` or `az.save_model`."
        ) from error
    remember_records(network, folder.manifest.get("training", {}).get("records", ()))
    return network if include_top else without_top(network, folder.name)


def read_network(path: Path) -> keras.Model:
    """Load a ``.keras`` file, also one that a later Keras wrote. Safe mode is on: no code in the file is run."""
    with tempfile.TemporaryDirectory() as scratch:
        readable = path if is_portable(path) else copy_portable(path, Path(scratch, KERAS_FILE))
        return keras.models.load_model(readable, compile=False, safe_mode=True)
