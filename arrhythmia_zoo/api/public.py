"""The names of the package itself: every class and function here. ``x as x`` tells type checkers that it is meant."""

import os
from pathlib import Path

from arrhythmia_zoo.analysis.corrections import read_beats as read_beats
from arrhythmia_zoo.analysis.interpretation import Interpretation as Interpretation
from arrhythmia_zoo.analysis.interpretation import interpret as interpret
from arrhythmia_zoo.api.features import embed as embed
from arrhythmia_zoo.api.features import explain as explain
from arrhythmia_zoo.api.finetuning import finetune as finetune
from arrhythmia_zoo.api.networks import export as export
from arrhythmia_zoo.api.networks import load_model as load_model
from arrhythmia_zoo.api.networks import save_model as save_model
from arrhythmia_zoo.api.networks import train as train
from arrhythmia_zoo.api.scoring import compare as compare
from arrhythmia_zoo.api.scoring import evaluate as evaluate
from arrhythmia_zoo.api.scoring import score as score
from arrhythmia_zoo.beats import Beats as Beats
from arrhythmia_zoo.episodes import Episode as Episode
from arrhythmia_zoo.errors import InputError as InputError
from arrhythmia_zoo.errors import InputWarning as InputWarning
from arrhythmia_zoo.inference.classify import classify as classify
from arrhythmia_zoo.inference.classify import prepare as prepare
from arrhythmia_zoo.inference.stream import StreamClassifier as StreamClassifier
from arrhythmia_zoo.io.contents import list_recordings as list_recordings
from arrhythmia_zoo.io.read import read as read
from arrhythmia_zoo.recording import Recording as Recording
from arrhythmia_zoo.zoo import folder, presets
from arrhythmia_zoo.zoo.own_inputs import make_preset as make_preset


def list_models() -> list[str]:
    """The names of the models whose trained weights are shipped."""
    return [preset.name for preset in presets.SHIPPED]


def model_path(model: str | os.PathLike[str]) -> Path:
    """A model's folder: ``model.keras``, ``model.tflite``, ``model.json`` and its card."""
    return folder.open_model(model).path
