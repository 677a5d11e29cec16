"""ECG heartbeat classification: a raw recording in, labelled beats out.

Importing this package imports no TensorFlow; only `load_model` does.
"""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.inference.classify import classify
from arrhythmia_zoo.inference.stream import StreamClassifier
from arrhythmia_zoo.io.beats import Beats
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.io.recording import Recording
from arrhythmia_zoo.version import VERSION as __version__
from arrhythmia_zoo.zoo.folder import open_model as _open_model
from arrhythmia_zoo.zoo.presets import SHIPPED as _SHIPPED

if TYPE_CHECKING:
    import keras

__all__ = [
    "Beats",
    "InputError",
    "InputWarning",
    "Recording",
    "StreamClassifier",
    "__version__",
    "classify",
    "list_models",
    "load_model",
    "model_path",
    "read",
]


def list_models() -> list[str]:
    """The names of the models whose trained weights are shipped."""
    return [preset.name for preset in _SHIPPED]


def model_path(model: str | os.PathLike[str]) -> Path:
    """A model's folder: ``model.keras``, ``model.tflite``, ``model.json`` and its card."""
    return _open_model(model).path


def load_model(model: str | os.PathLike[str]) -> "keras.Model":
    """The trained Keras network of a preset or a model folder."""
    from arrhythmia_zoo.quiet import import_tensorflow

    folder = _open_model(model)
    import_tensorflow()
    from arrhythmia_zoo.export.load import load_model

    return load_model(folder)
