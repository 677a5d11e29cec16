"""Which stretches of a model's training records an export is calibrated and checked on."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d

from arrhythmia_zoo.datasets.rhythm_labels import all_in_af, strip_labels
from arrhythmia_zoo.datasets.splits import home_of
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.evaluation.episodes import RhythmReference
from arrhythmia_zoo.inference.pipelines.base import Stretch
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.io.leads import choose_leads, rank_leads
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.preprocessing.spans import no_spans
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.zoo.presets import Preset

# About 1,000 beats each for calibration and check, from 15 patients or more.
_EXCERPT_S, _TOTAL_S = 120, 1800
# The default networks meet more kinds of signal, so they get more excerpts.
_VARIED_EXCERPT_S, _VARIED_TOTAL_S = 60, 3600
_LEAD_IN_S, _BURST_S, _NOISE_HZ = 10, 6, 20


def openings(preset: Preset, records: Sequence[Path]) -> Iterator[Stretch]:
    """The first minutes of some of the records, in the model's own leads."""
    for _, recording, length in _some(records, _EXCERPT_S, _TOTAL_S):
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # a few of mitdb have another second lead
            channels = choose_leads(recording, None, preset.leads)
        yield Stretch(replace(recording, n_samples=length), channels)


def varied(records: Sequence[Path]) -> Iterator[Stretch]:
    """As much of every database, with any fibrillation that is marked, in one lead or two, and some with artefacts."""
    databases: dict[Path, list[Path]] = {}
    for record in records:
        databases.setdefault(home_of(record), []).append(record)
    numbers = count()
    for group in databases.values():
        for record, recording, length in _some(group, _VARIED_EXCERPT_S, _VARIED_TOTAL_S / len(databases)):
            number, fs_hz = next(numbers), recording.fs_hz
            af_s, vf_s = _fibrillation_s(record, recording)
            spans = vf_s if len(vf_s) else af_s
            onset_s = spans[np.diff(spans).argmax(), 0] if len(spans) else 0
            start = int(np.clip((onset_s - _LEAD_IN_S) * fs_hz, 0, recording.n_samples - length))
            samples = recording.samples(rank_leads(recording, None)[: 2 - number % 2], start, start + length)
            stretch = Stretch(read(samples, fs_hz), tuple(range(samples.shape[1])), af_s - start / fs_hz)
            yield (with_noise(stretch, number), _with_silence(stretch, number), stretch)[number % 3]


def with_noise(stretch: Stretch, seed: int = 0) -> Stretch:
    """A burst that drowns the first lead. It lies in the first half, which calibrates."""
    recording, fs_hz = stretch.recording, stretch.recording.fs_hz
    samples = np.array(recording.samples(stretch.channels))
    start = len(samples) // 8
    length = min(round(_BURST_S * fs_hz), start)
    noise = uniform_filter1d(np.random.default_rng(seed).normal(size=length), round(fs_hz / _NOISE_HZ))
    samples[start : start + length, 0] += 3 * _spread(samples)[0] * noise / noise.std()
    channels = tuple(range(len(stretch.channels)))
    return Stretch(read(samples, fs_hz), channels, stretch.af_s, np.array([[start, start + length]]) / fs_hz)


def _with_silence(stretch: Stretch, seed: int) -> Stretch:
    """The beats stop in the first half, and the baseline may leap. Scaled up, no window is taller."""
    samples, rng = np.array(stretch.recording.samples(stretch.channels)), np.random.default_rng(seed)
    fs_hz, start = stretch.recording.fs_hz, len(samples) // 8
    time_s = np.arange(min(round(_BURST_S * fs_hz), start))[:, None] / fs_hz
    leap = rng.uniform(-8, 8) * (np.exp(-time_s / 1.5) - np.exp(-time_s / rng.uniform(0.02, 0.4)))
    silence = _spread(samples) * (leap + rng.normal(0, 0.02, time_s.shape))
    samples[start : start + len(silence)] = samples[start] + silence
    return replace(stretch, recording=read(samples, fs_hz))


def _spread(samples: np.ndarray) -> np.ndarray:
    """Each lead's standard deviation. One that is missing throughout has none."""
    return np.ma.masked_invalid(samples).std(axis=0).filled(0)


def _some(records: Sequence[Path], excerpt_s: float, total_s: float) -> Iterator[tuple[Path, Recording, int]]:
    """Records in a seeded order, with the samples to take from each, until there are enough."""
    excerpt_s = max(excerpt_s, total_s / max(len(records), 1))
    for index in np.random.default_rng(0).permutation(len(records)):
        try:
            recording = read(records[index])
            recording.samples([0], 0, 1)
        except InputError:  # some records taught only their timing, and their signal need not be here
            continue
        length = min(recording.n_samples, round(excerpt_s * recording.fs_hz))
        yield records[index], recording, length
        total_s -= length / recording.fs_hz
        if total_s <= 0:
            return


def _fibrillation_s(record: Path, recording: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Where the record's labels say AF, and VF."""
    if Path(f"{record}.atr").is_file():
        marked = RhythmReference.from_annotations(
            read_annotations(record, "atr"), recording.fs_hz, recording.duration_s
        )
    else:
        is_af = all_in_af(record) or (strip_labels(record.parent) or {}).get(record.name) == "AF"
        marked = RhythmReference.throughout(is_af, recording.duration_s)
    return marked.episodes_s.get("AF", no_spans()), marked.episodes_s["VF"]
