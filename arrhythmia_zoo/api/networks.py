"""The functions that need TensorFlow. Each imports it when it is called, so that importing the package does not."""

import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from arrhythmia_zoo.deploy.destination import earlier_export
from arrhythmia_zoo.deploy.formats import choose_quantization, choose_shape
from arrhythmia_zoo.errors import InputWarning
from arrhythmia_zoo.quiet import import_tensorflow
from arrhythmia_zoo.zoo.folder import open_model
from arrhythmia_zoo.zoo.presets import SHIPPED, Preset

if TYPE_CHECKING:
    import keras

PathLike = str | os.PathLike[str]


def load_model(model: PathLike, include_top: bool = True) -> "keras.Model":
    """The trained Keras network of a shipped model or a model folder, loaded in safe mode.

    Without its top, it gives the features from which the classes are read: a backbone for a head of your own.

    >>> az.load_model("resnet31").predict(az.prepare("resnet31", "mitdb/100").inputs)
    """
    folder = open_model(model)
    import_tensorflow()
    from arrhythmia_zoo.zoo import load

    return load.load_model(folder, include_top)


def save_model(
    model: "keras.Model",
    out: PathLike,
    like: PathLike | Preset,
    *,
    trained_on: PathLike | None = None,
    overwrite: bool = False,
) -> Path:
    """Make a model folder of your own trained network, and return it. It then works wherever a model's name does.

    Parameters
    ----------
    model
        It takes the named inputs of ``like``, and gives a probability for each of its classes.
    like
        A preset's name, a model folder or a `make_preset`. The new folder gets its inputs, labels, leads and detector.
    trained_on
        The training records, such as ``"mitdb:ds1"``. `evaluate` then warns when it meets one of them.
    overwrite
        Whether a model that is already in ``out`` is replaced.

    >>> az.classify("ecg.edf", model=az.save_model(network, "mine", like="resnet19"))
    """
    import_tensorflow()
    from arrhythmia_zoo.training.custom_model import save_custom_model

    save_custom_model(model, folder := new_folder(out), like, _text(trained_on), overwrite)
    return folder


def train(
    name: str | Preset,
    out: PathLike,
    *,
    network: "Callable[[], keras.Model] | keras.Model | None" = None,
    protocol: str = "inter-patient",
    augment: str | None = None,
    seed: int = 0,
    epochs: int | None = None,
    data: PathLike | None = None,
    fold: int | None = None,
    cross_validate: bool = False,
    learning_rate: float | None = None,
    callbacks: "Sequence[keras.callbacks.Callback] | None" = None,
) -> Path:
    """Train the preset ``name`` into the folder ``out``, and return that. The same call resumes a run.

    Parameters
    ----------
    network
        Your own network in place of the preset's: a function without arguments that makes it, or a model to go on
        from. It gets the preset's inputs, labels, records and schedule; for other inputs, ``name`` is a `make_preset`.
        A trained one gets a tenth of the learning rate, and ends with the weights that did best on validation.
    protocol
        ``"inter-patient"``, or ``"paper"`` for the paper's own split.
    augment, epochs, learning_rate
        By default the recipe's own.
    data
        A folder of WFDB records with ``.atr`` labels, or a set such as ``"svdb"``.
    fold, cross_validate
        Hold out one fold, counted from 0, or each in turn, into ``out/fold-K``.
    callbacks
        As for ``model.fit``. They see ``loss`` and ``val_loss``. One that sets the learning rate replaces its decay.

    >>> az.evaluate(az.train("resnet19", out="run", epochs=2), on="mitdb:ds2")
    """
    import_tensorflow()
    from arrhythmia_zoo.training import run
    from arrhythmia_zoo.training.job import Options, checked_callbacks

    options, folder = Options(protocol, augment, seed, epochs, fold, _text(data), learning_rate), new_folder(out)
    (run.cross_validate if cross_validate else run.train)(name, folder, options, network, checked_callbacks(callbacks))
    return folder


def export(
    model: PathLike,
    format: str,
    out: PathLike,
    *,
    quantize: str | None = None,
    data: PathLike | None = None,
    seconds: float | None = None,
    batch_size: int | None = None,
    stream: bool = False,
) -> dict[str, Any]:
    """Write a model for another runtime, if it agrees with Keras on real beats.

    Parameters
    ----------
    format
        ``"keras"``, ``"saved_model"``, ``"tflite"`` or ``"c"``.
    quantize
        ``"none"``, ``"dynamic"``, ``"float16"`` or ``"int8"``. By default int8 for C, and otherwise none.
    data
        The folder of the training records, if they are your own.
    seconds, batch_size
        With either, no dimension stays open, as LiteRT.js needs. ``seconds`` is for a network that takes raw signal.
    stream
        holternet as one TFLite file that takes a chunk of one lead and a state.

    Returns
    -------
    What the check found, as under ``export`` in the new ``model.json``.

    >>> az.export("ectopynet", format="tflite", out="lite")["agreement_percent"]
    """
    # Bad input is refused before the seconds that TensorFlow takes to start.
    folder, quantize = open_model(model), choose_quantization(format, quantize)
    shape = choose_shape(folder.preset, format, seconds, batch_size, stream)
    earlier_export(Path(out), format)
    import_tensorflow()
    from arrhythmia_zoo.deploy import run

    return run.export(folder, format, out, quantize, _text(data), shape)


def new_folder(out: PathLike) -> Path:
    if isinstance(out, str) and any(out == preset.name for preset in SHIPPED):
        warnings.warn(f'"{out}" alone means the shipped model. Write "./{out}" for yours.', InputWarning, stacklevel=3)
    return Path(out)


def _text(selection: PathLike | None) -> str | None:
    return None if selection is None else os.fspath(selection)
