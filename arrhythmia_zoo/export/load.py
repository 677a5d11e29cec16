"""A model folder as a Keras model."""

import os

import keras

import arrhythmia_zoo.layers  # noqa: F401  (registers the custom layers)
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.zoo.folder import KERAS_FILE, ModelFolder, open_model


def load_model(model: str | os.PathLike[str] | ModelFolder) -> keras.Model:
    """The trained network of a preset or a model folder. Safe mode is on: no code in the file is run."""
    path = open_model(model).checked_file(KERAS_FILE)
    try:
        return keras.models.load_model(path, compile=False, safe_mode=True)
    except (ValueError, TypeError, KeyError, OSError) as error:
        cause = str(error).strip().splitlines()[0][:200]
        raise InputError(
            f"Keras cannot load {path} in safe mode ({cause}). Use a folder written by `train` or `finetune`."
        ) from error
