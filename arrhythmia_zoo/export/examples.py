"""Real inputs for a model: some to calibrate int8 on, and others to check an export on."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from arrhythmia_zoo.datasets.catalogue import data_home
from arrhythmia_zoo.datasets.splits import DS2, PACED_TEST, find_records, record_id
from arrhythmia_zoo.dsp.cleaning import clean
from arrhythmia_zoo.dsp.inputs import Arrays, SignalWindow, concatenate, make_inputs, take
from arrhythmia_zoo.dsp.live.conditioning import LiveSignal
from arrhythmia_zoo.dsp.live.scanning import Scanner
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.inference.marks import mark_beats
from arrhythmia_zoo.inference.positions import PAN_TOMPKINS, find_beats
from arrhythmia_zoo.io.leads import choose_leads
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.io.recording import Recording
from arrhythmia_zoo.zoo.folder import ModelFolder
from arrhythmia_zoo.zoo.presets import Preset

# About 1,000 beats each for calibration and check, from 15 patients or more.
_EXCERPT_S, _TOTAL_S = 120, 1800
_TEST_RECORDS = {f"mitdb/{number}" for number in (*DS2, *PACED_TEST)}


@dataclass(frozen=True)
class RealExamples:
    """Beats, or a detector's windows. ``calibration`` is None if these are unfit for that."""

    calibration: Arrays | None
    check: Arrays
    source: str


def real_examples(folder: ModelFolder, data: str | None = None) -> RealExamples:
    """From the model's training records if they are here, and otherwise from the demo's recording."""
    records = training_records(folder, data)
    parts = list(_excerpts(folder.preset, records))
    if not parts:
        return demo_examples(folder.preset)
    return RealExamples(*_halves(parts), f"{len(parts)} training record{'s' * (len(parts) > 1)}")


def demo_examples(preset: Preset) -> RealExamples:
    from sleepecg import get_toy_ecg

    signal, fs_hz = get_toy_ecg()
    leads = len(preset.leads)
    recording = read(np.tile(signal[:, None], leads), fs_hz)
    calibration, check = _halves([_inputs(preset, recording, tuple(range(leads)))])
    source = "sleepecg's excerpt of MIT-BIH record 208"
    if leads > 1:
        return RealExamples(None, check, f"{source}, with its one lead as every lead")
    return RealExamples(calibration, check, source)


def training_records(folder: ModelFolder, data: str | None = None) -> list[Path]:
    """Those in the data home, or in ``data``. Never a test record, even if the model was trained on it."""
    names = [name for name in folder.manifest["training"]["records"] if name not in _TEST_RECORDS]
    if data is None:
        return [data_home() / name for name in names if (data_home() / f"{name}.hea").is_file()]
    records = [record for record in find_records(data) if record_id(record) in names]
    if not records:
        raise InputError(
            f"{data} holds none of the records that {folder.name} was trained on; its model.json lists them. "
            "Give --data what `train` was given, or leave it out."
        )
    return records


def _excerpts(preset: Preset, records: list[Path]) -> Iterator[Arrays]:
    total_s = 0.0
    for index in np.random.default_rng(0).permutation(len(records)):
        recording = read(records[index])
        excerpt_s = max(_EXCERPT_S, _TOTAL_S / len(records))
        recording = replace(recording, n_samples=min(recording.n_samples, round(excerpt_s * recording.fs_hz)))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # a few records of mitdb have another second lead
            channels = choose_leads(recording, None, preset.leads)
        inputs = _inputs(preset, recording, channels)
        if count_examples(inputs) >= 3:
            yield inputs
            total_s += recording.duration_s
        if total_s >= _TOTAL_S:
            return


def _inputs(preset: Preset, recording: Recording, channels: tuple[int, ...]) -> Arrays:
    if preset.scheme:
        # Pan-Tompkins needs neither annotations nor another model.
        beats = find_beats(recording, channels[0], PAN_TOMPKINS).sample
        marks = mark_beats(preset, recording, channels[0], beats)
        return concatenate(list(make_inputs(preset.inputs, recording, channels, marks))) if len(beats) else {}
    samples = recording.samples(channels)[:, 0]
    if isinstance(recipe := preset.inputs[0], SignalWindow):
        cleaned = clean(samples, recording.fs_hz, recipe.fs_hz, denoise=True)
        return {"signal": cleaned[: len(cleaned) // recipe.length * recipe.length].reshape(-1, recipe.length, 1)}
    signal = LiveSignal(recording.fs_hz)
    signal.push(samples)
    return {"signal": Scanner().cut(signal)}


def _halves(parts: Iterable[Arrays]) -> tuple[Arrays, Arrays]:
    """The first and the second half of each part. The row between is dropped: windows overlap it."""
    middles = [(part, count_examples(part) // 2) for part in parts]
    return (
        concatenate([take(part, slice(middle)) for part, middle in middles]),
        concatenate([take(part, slice(middle + 1, None)) for part, middle in middles]),
    )


def count_examples(inputs: Arrays) -> int:
    return len(next(iter(inputs.values()), ()))
