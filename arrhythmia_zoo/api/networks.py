"""The functions that need TensorFlow. Each imports it when it is called, so that importing the package does not."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from arrhythmia_zoo.analysis.corrections import read_beats
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.datasets.label_table import is_label_table, read_label_table
from arrhythmia_zoo.deploy.destination import earlier_export
from arrhythmia_zoo.deploy.formats import choose_quantization, choose_shape
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.inference.classify import RecordingLike, as_recording
from arrhythmia_zoo.inference.pipelines.choice import open_pipeline
from arrhythmia_zoo.inference.pipelines.recordings import Strips
from arrhythmia_zoo.io.leads import Lead
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.labels import STRIP_RHYTHMS
from arrhythmia_zoo.quiet import import_tensorflow
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.report.relevance import draw_relevance
from arrhythmia_zoo.zoo.folder import KERAS_FILE, ModelFolder, file_hash, open_model
from arrhythmia_zoo.zoo.presets import BACKBONE, SHIPPED, Preset

if TYPE_CHECKING:
    import keras
    from matplotlib.figure import Figure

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


def embed(source: RecordingLike, fs: float | None = None, lead: Lead = None, model: PathLike = BACKBONE) -> np.ndarray:
    """The features of each strip of 10 s, as float32 of shape (strips, features). The arguments are `interpret`'s.

    ``model`` is ``"ecgnet"``, ``"stripnet"``, or a folder that was fine-tuned from either.
    A strip that is largely flat or missing gets NaN, and zeros that pad the recording get no row.
    """
    folder = _open_raw(model)
    grid = Strips.for_model(folder, as_recording(source, fs), lead).on_a_grid(10)
    backbone = _backbone(folder.path, file_hash(folder.checked_file(KERAS_FILE)))
    features = np.full((len(grid.spans_s), backbone.output.shape[-1]), np.nan, np.float32)
    batches = grid.with_signal().batches()
    features[grid.has_signal] = np.concatenate([backbone.predict_on_batch({"signal": signal}) for signal in batches])
    return features


@lru_cache(maxsize=2)
def _backbone(path: Path, digest: str) -> "keras.Model":
    return load_model(path, include_top=False)


def explain(
    source: RecordingLike,
    statement: str,
    fs: float | None = None,
    lead: Lead = None,
    model: PathLike = BACKBONE,
    start_s: float | None = None,
) -> "Figure":
    """Draw the strip of about 10 s at ``start_s``, shaded where the network found reasons for a statement.

    By default it is the strip in which that is likeliest.

    >>> az.explain("resting.xml", "PVC").savefig("why.png")
    """
    folder, recording = _open_raw(model), as_recording(source, fs)
    labels = folder.preset.statements or STRIP_RHYTHMS
    if statement not in labels:
        raise InputError(f"{folder.name} has no statement {statement!r}. Choose one of: {', '.join(labels)}.")
    if start_s is not None and not 0 <= start_s < recording.duration_s:
        raise InputError(f"{recording.name} lasts {recording.duration_s:g} s. Give a start_s within that.")
    strips, column = Strips.for_model(folder, recording, lead, length_s=10).with_signal(), labels.index(statement)
    likely = strips.probabilities(folder)[:, column]
    row = int(likely.argmax() if start_s is None else np.searchsorted(strips.spans_s[:-1, 1], start_s, "right"))
    strips = replace(strips, spans_s=strips.spans_s[row : row + 1])
    [[signal]], network = strips.batches(), load_model(folder.path)
    from arrhythmia_zoo.models.relevance import relevance

    title = f"{recording.name}: what speaks for {statement}, which {folder.name} puts at {likely[row]:.0%}"
    return draw_relevance(strips, signal, relevance(network, signal, column), title)


def _open_raw(model: PathLike) -> ModelFolder:
    if (folder := open_model(model)).preset.task not in ("recording", "strip"):
        raise InputError(f"{folder.name} does not read whole strips. Use ecgnet or stripnet.")
    return folder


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

    save_custom_model(model, folder := _new_folder(out), like, _text(trained_on), overwrite)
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

    options, folder = Options(protocol, augment, seed, epochs, fold, _text(data), learning_rate), _new_folder(out)
    (run.cross_validate if cross_validate else run.train)(name, folder, options, network, checked_callbacks(callbacks))
    return folder


def finetune(
    model: PathLike,
    record: PathLike | Recording | ArrayLike,
    out: PathLike,
    *,
    beats: Beats | PathLike | None = None,
    minutes: float | None = None,
    annotator: str = "atr",
    fs: float | None = None,
    lead: Lead = None,
    seed: int = 0,
    unfreeze: bool = False,
    epochs: int | None = None,
    learning_rate: float | None = None,
    callbacks: "Sequence[keras.callbacks.Callback] | None" = None,
) -> Path:
    """Adapt a classifier to one patient, or ecgnet or stripnet to labels of your own, and return the folder.

    Parameters
    ----------
    record, fs, lead
        The patient's recording, as for `classify`. For ecgnet and stripnet, a table with the columns ``file`` and
        ``label``, and optionally ``patient`` and ``fs``.
    beats
        Its corrected beats: `Beats`, or a file that `read_beats` opens.
    minutes
        How much of its start to learn from. By default five, or all of ``beats``.
    annotator
        The extension of the WFDB file that holds its labels, if no ``beats`` are given.
    unfreeze
        With a table: once the new head is trained, train the rest of the network too.
    epochs, learning_rate, callbacks
        As for `train`. With ``unfreeze`` they are those of that second stage.

    >>> az.interpret("ecg.csv", model=az.finetune("ecgnet", "labels.csv", out="mine"))
    >>> az.classify("mitdb/223", model=az.finetune("ectopynet", "mitdb/223", out="tuned"))
    """
    opened, folder = open_model(model), _new_folder(out)
    if is_table := opened.preset.task in ("recording", "strip") and is_label_table(record):
        if beats is not None or minutes is not None:
            raise InputError("A table labels whole files. Leave out --beats-file and --minutes.")
        files = [replace(each, fs_hz=each.fs_hz or fs) for each in read_label_table(record)]
    elif unfreeze:
        raise InputError("--unfreeze goes with ecgnet or stripnet and a table of labels. Leave it out.")
    else:
        open_pipeline(opened).check_learns_from_beats()
        recording = read(record, fs)
        if beats is not None and not isinstance(beats, Beats):
            beats = read_beats(beats, recording, lead=lead, find_missing=False)
    import_tensorflow()
    from arrhythmia_zoo.training.finetune import SCHEDULE, finetune
    from arrhythmia_zoo.training.job import Options, checked_callbacks
    from arrhythmia_zoo.training.transfer import Tuning, transfer

    chosen = Options(seed=seed, epochs=epochs, learning_rate=learning_rate)
    tuning = Tuning(unfreeze, chosen.epochs, chosen.learning_rate, checked_callbacks(callbacks), chosen.seed)
    if is_table:
        transfer(opened, files, folder, lead, tuning)
    else:
        labels = beats if isinstance(beats, Beats) else annotator
        finetune(opened, recording, folder, labels, minutes, lead, seed, tuning.schedule(SCHEDULE), tuning.callbacks)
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

    Returns
    -------
    What the check found, as under ``export`` in the new ``model.json``.

    >>> az.export("ectopynet", format="tflite", out="lite")["agreement_percent"]
    """
    # Bad input is refused before the seconds that TensorFlow takes to start.
    folder, quantize = open_model(model), choose_quantization(format, quantize)
    shape = choose_shape(folder.preset, format, seconds, batch_size)
    earlier_export(Path(out), format)
    import_tensorflow()
    from arrhythmia_zoo.deploy import run

    return run.export(folder, format, out, quantize, _text(data), shape)


def _new_folder(out: PathLike) -> Path:
    if isinstance(out, str) and any(out == preset.name for preset in SHIPPED):
        warnings.warn(f'"{out}" alone means the shipped model. Write "./{out}" for yours.', InputWarning, stacklevel=3)
    return Path(out)


def _text(selection: PathLike | None) -> str | None:
    return None if selection is None else os.fspath(selection)
