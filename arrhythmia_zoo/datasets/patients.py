"""One patient's beats from the databases that have other leads than MIT-BIH, as a paper's network can learn them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import wfdb

from arrhythmia_zoo.datasets.beats import beat_examples, has_usual_leads, labelled_beats
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.io.leads import choose_leads
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.preprocessing.windows import cut_windows
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.zoo.presets import Preset

_NOT_ALL_NORMAL = ("extrasystole", "pacing", "wandering")


def patient_beats(preset: Preset, record: Path) -> list[Examples]:
    """The labelled beats of a record, in one part or several. None where its labels do not settle their class."""
    readers = {"ludb": _ludb} | ({"svdb": _svdb} if has_usual_leads(preset) else {})
    reader = readers.get(record.absolute().parent.name)
    return reader(preset, record) if reader else [labelled_beats(preset, [record])]


def _svdb(preset: Preset, record: Path) -> list[Examples]:
    beats = read_annotations(record, "atr").beats()
    return [beat_examples(preset, upright(read(record), 0, beats.sample), range(len(preset.leads)), beats)]


def _ludb(preset: Preset, record: Path) -> list[Examples]:
    """Each of its twelve leads stands in for another patient's lead II. The diagnosis gives the beats their class."""
    diagnosis = " ".join(wfdb.rdheader(str(record)).comments).lower()
    if any(word in diagnosis for word in _NOT_ALL_NORMAL):
        return []
    symbol = "R" if " complete right bundle" in diagnosis else "L" if " complete left bundle" in diagnosis else "N"
    recording, beats = read(record), read_annotations(record, "ii").beats()
    beats = replace(beats, symbol=np.full(len(beats.sample), symbol))
    if not has_usual_leads(preset):
        return [beat_examples(preset, recording, choose_leads(recording, None, preset.leads), beats)]
    second = [recording.leads.index("v1")][: len(preset.leads) - 1]
    return [
        beat_examples(preset, upright(recording, channel, beats.sample), [channel, *second], beats)
        for channel in range(len(recording.leads))
        if channel not in second
    ]


def upright(recording: Recording, channel: int, sample: np.ndarray) -> Recording:
    """With this channel turned over if its usual beat points down, which in lead II it seldom does."""
    half, signals = round(0.1 * recording.fs_hz), recording.samples(range(len(recording.leads))).copy()
    windows = cut_windows(signals[:, channel], sample[sample < recording.n_samples], half, half)
    usual = np.nanmedian(windows - windows[:, :1], axis=0)
    signals[:, channel] *= -1 if usual.max() + usual.min() < 0 else 1
    return replace(recording, loader=lambda start, stop, channels: signals[start:stop, list(channels)])
