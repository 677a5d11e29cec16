"""A recording in, labelled beats out."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from arrhythmia_zoo.dsp.inputs import make_inputs
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.inference.detection import check_rate
from arrhythmia_zoo.inference.labelling import label_beats, split_n_and_s
from arrhythmia_zoo.inference.marks import mark_beats
from arrhythmia_zoo.inference.positions import PAN_TOMPKINS, Positions, find_beats, given_beats
from arrhythmia_zoo.inference.runtime import open_network
from arrhythmia_zoo.inference.stream import Model, StreamClassifier, join
from arrhythmia_zoo.io.beats import Beats
from arrhythmia_zoo.io.leads import choose_leads
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.io.recording import Recording
from arrhythmia_zoo.zoo.folder import ModelFolder, open_detector, open_model
from arrhythmia_zoo.zoo.presets import DEFAULT_MODEL

_PLAUSIBLE_BPM = (35, 160)


def classify(
    source: str | os.PathLike[str] | Recording | ArrayLike,
    fs: float | None = None,
    *,
    model: Model = DEFAULT_MODEL,
    lead: str | int | Sequence[str | int] | None = None,
    beats: str | ArrayLike | None = None,
    detector: Model | None = None,
    second_step: Model | None = None,
) -> Beats:
    """Find and label every beat of a recording.

    Parameters
    ----------
    source
        A file, a WFDB record, an array of samples in any unit, or a `Recording`.
    fs
        The sampling rate in Hz. Needed when the source does not say.
    model
        A name from `list_models`, or a folder written by ``train`` or ``finetune``.
    lead
        A channel's name or index; two of them for a two-lead model. By default the model's own lead.
    beats
        Known beat positions instead of a detector: an annotator such as ``"atr"``, or sample numbers.
    detector
        ``"qrsnet"``, ``"qrs_lstm"``, ``"pan-tompkins"`` or a folder. By default the model's own.
    second_step
        ``"clsm"``, or a folder trained as it, to tell N from S behind any AAMI classifier.
    """
    folder = open_model(model)
    second = None if second_step is None else _open_second_step(folder, second_step)
    scheme = folder.scheme
    if beats is not None and detector is not None:
        raise InputError("Beat positions come either from --beats or from --detector. Give one of the two.")
    recording = _as_recording(source, fs)
    check_rate(recording.fs_hz)
    channels = choose_leads(recording, lead, folder.preset.leads)
    detector = detector or folder.preset.detector

    if beats is None and second is None and folder.preset.live and _is_live(detector):
        stream = StreamClassifier(recording.fs_hz, folder, detector)
        result = join([*map(stream.push, recording.chunks(channels[0])), stream.flush()])
    else:
        found = (
            find_beats(recording, channels[0], detector)
            if beats is None
            else given_beats(recording, channels[0], beats)
        )
        probabilities = _predict(folder, recording, channels, found)
        if second:
            probabilities = split_n_and_s(scheme, probabilities, _predict(second, recording, channels, found))
        result = Beats(
            found.sample,
            *label_beats(scheme, probabilities[found.readable], found.readable),
            rr_s=found.rr_s(recording.fs_hz),
            scheme=scheme,
            fs_hz=recording.fs_hz,
            duration_s=recording.duration_s,
            model=f"{folder.name} + {second.name}" if second else folder.name,
            unreadable_s=found.unreadable_s,
            gaps_s=found.gaps_s,
        )
    result = replace(result, recording=recording, channel=channels[0])
    _warn_if_implausible(result, recording.name)
    return result


def _as_recording(source: str | os.PathLike[str] | Recording | ArrayLike, fs: float | None) -> Recording:
    if not isinstance(source, Recording):
        return read(source, fs)
    if fs is not None and fs != source.fs_hz:
        raise InputError(f"{source.name} was read at {source.fs_hz:g} Hz. To change that, pass fs to `read`.")
    return source


def _is_live(detector: Model) -> bool:
    return detector != PAN_TOMPKINS and open_detector(detector).preset.live


def _open_second_step(first: ModelFolder, second_step: Model) -> ModelFolder:
    second = open_model(second_step)
    if second.scheme.names != ("N", "S"):
        raise InputError(f"A second step tells N from S and nothing else, which {second.name} does not. Use clsm.")
    if not {"N", "S"} <= set(first.scheme.names) or len(first.scheme.names) > 5:
        raise InputError(f"{first.name} does not have the AAMI classes, so it cannot take a second step.")
    return second


def _predict(folder: ModelFolder, recording: Recording, channels: Sequence[int], found: Positions) -> np.ndarray:
    network = open_network(folder)
    marks = mark_beats(folder.preset, recording, channels[0], found.sample, found.rr_s(recording.fs_hz))
    parts = map(network, make_inputs(folder.preset.inputs, recording, channels, marks))
    return np.concatenate([np.empty((0, len(folder.scheme.names)), dtype=np.float32), *parts])


def _warn_if_implausible(beats: Beats, name: str) -> None:
    """A wrong sampling rate shows as a strange heart rate, or as a signal that looks like no ECG."""
    hint = f"Check the lead, and that the sampling rate really is {beats.fs_hz:g} Hz."
    rr_s = beats.rr_s[np.isfinite(beats.rr_s)]
    if np.diff(beats.unreadable_s).sum() > beats.duration_s / 2 or not len(beats):
        warnings.warn(f"Little or nothing of {name} can be read as an ECG. {hint}", InputWarning, stacklevel=3)
    elif len(rr_s) and not _PLAUSIBLE_BPM[0] <= (bpm := 60 / rr_s.mean()) <= _PLAUSIBLE_BPM[1]:
        warnings.warn(f"The heart rate of {name} is implausible: {bpm:.0f} bpm. {hint}", InputWarning, stacklevel=3)
