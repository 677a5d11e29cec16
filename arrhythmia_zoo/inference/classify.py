"""A recording in; labelled beats out, or the inputs from which a network would label them."""

import os
import warnings
from dataclasses import replace
from pathlib import Path

from numpy.typing import ArrayLike

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.inference.pipelines.base import Model, Prepared
from arrhythmia_zoo.inference.pipelines.choice import open_classifier, open_pipeline
from arrhythmia_zoo.inference.signal_quality import quality_warnings
from arrhythmia_zoo.inference.skips import Shortened
from arrhythmia_zoo.io.leads import Lead
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.zoo.folder import MANIFEST
from arrhythmia_zoo.zoo.presets import DEFAULT_MODEL, PRESETS, VARIANTS, Preset

RecordingLike = str | os.PathLike[str] | Recording | ArrayLike


def classify(
    source: RecordingLike,
    fs: float | None = None,
    *,
    model: Model = DEFAULT_MODEL,
    lead: Lead = None,
    beats: str | ArrayLike | None = None,
    detector: Model | None = None,
    second_step: Model | None = None,
) -> Beats:
    """Find and label every beat of a recording, and find its episodes, such as AF, VT and asystole.

    Parameters
    ----------
    source
        A file, a WFDB record, an array of samples in any unit, or a `Recording`.
    fs
        The sampling rate in Hz. Needed when the source does not say.
    model
        A name from `list_models`, or a folder written by `train`, `finetune` or `save_model`.
    lead
        A channel's name or index, a list of them, or ``"all"``. Without it, the default model reads up to three ECG
        leads, and the others read their own.
    beats
        Known beat positions instead of a detector: an annotator such as ``"atr"``, or sample numbers.
    detector
        ``"qrsnet"``, ``"qrs_lstm"``, ``"pan-tompkins"`` or a folder. By default the model's own.
    second_step
        ``"clsm"``, or a folder trained as it, to tell N from S behind any classifier.

    Examples
    --------
    >>> beats = classify("holter.edf")
    >>> beats.time_s[beats.label == "V"], beats.episodes
    """
    pipeline = open_classifier(model, detector, beats is not None, second_step)
    recording = as_recording(source, fs)
    short = Shortened(recording if beats is None else replace(recording, skips=()))
    result = short.restore(pipeline.run(short.recording, pipeline.channels(short.recording, lead), beats))
    for warning in quality_warnings(result, recording):
        warnings.warn(warning, InputWarning, stacklevel=2)
    return result


def prepare(
    model: Model | Preset,
    source: RecordingLike,
    fs: float | None = None,
    *,
    lead: Lead = None,
    beats: str | ArrayLike | None = None,
    detector: Model | None = None,
) -> Prepared:
    """Make a network's inputs from a recording, exactly as `classify` does. The arguments are the same too.

    It needs no weights, so ``model`` may be any name that `train` takes.
    ectopynet gets every beat. The others get no beat in unreadable signal, which is Q whatever they say.
    A network that takes raw signal gets a row for each strip, and ``sample`` is where that row starts.

    Examples
    --------
    >>> prepared = prepare("resnet31", "holter.edf")
    >>> probabilities = load_model("resnet31").predict(prepared.inputs)
    """
    is_untrained = isinstance(model, str) and PRESETS.get(model) in VARIANTS and not Path(model, MANIFEST).is_file()
    pipeline = open_pipeline(PRESETS[str(model)] if is_untrained else model, detector, beats is not None)
    return pipeline.prepare_chosen(as_recording(source, fs), lead, beats)


def as_recording(source: RecordingLike, fs: float | None) -> Recording:
    if not isinstance(source, Recording):
        return read(source, fs)
    if fs is not None and fs != source.fs_hz:
        raise InputError(f"{source.name} was read at {source.fs_hz:g} Hz. To change that, pass fs to `read`.")
    return source
