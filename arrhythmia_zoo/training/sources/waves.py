"""Examples for a detector that labels every sample: windows of LUDB, whose leads are marked one by one."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.labels import BEAT_SYMBOLS
from arrhythmia_zoo.preprocessing.cleaning import clean
from arrhythmia_zoo.preprocessing.inputs import SignalWindow
from arrhythmia_zoo.training.job import Job, Source

_MARK_RADIUS = 3  # samples on each side of a point that share its class: the marks are no finer than that


@dataclass(frozen=True)
class _Lead:
    signal: np.ndarray
    points: np.ndarray


def wave_windows(job: Job) -> Source:
    spec = job.preset.inputs[0]
    assert isinstance(spec, SignalWindow)
    train, validation = (_read_leads(records, spec) for records in (job.records, job.validation))
    return Source(
        lambda rng, progress: _draw(train, job.schedule.per_class, spec.length, rng),
        _draw(validation, 500, spec.length, np.random.default_rng(0)),
    )


def read_qrs_points(record: Path, annotator: str) -> np.ndarray:
    """Samples of onset, peak and offset, shape (beats, 3), for the beats that have all three."""
    marks = read_annotations(record, annotator)
    symbol = marks.symbol
    whole = (symbol[:-2] == "(") & np.isin(symbol[1:-1], list(BEAT_SYMBOLS)) & (symbol[2:] == ")")
    return marks.sample[np.flatnonzero(whole)[:, None] + np.arange(3)]


def _read_leads(records: list[Path], spec: SignalWindow) -> list[_Lead]:
    leads = []
    for record in records:
        recording = read(record)
        for name, signal in zip(recording.leads, recording.samples(range(len(recording.leads))).T, strict=True):
            if Path(f"{record}.{name}").is_file():
                points = read_qrs_points(record, name) * spec.fs_hz / recording.fs_hz
                # The first and last beats of a record are not marked, so only what lies between is used.
                if len(points) and np.ptp(points) > 1.5 * spec.length:
                    leads.append(_Lead(clean(signal, recording.fs_hz, spec.fs_hz, denoise=True), points))
    if not leads:
        raise InputError(
            "These records have no QRS onset, peak and offset marks. As in LUDB, each lead needs an "
            "annotation file named after it, such as 1.ii."
        )
    return leads


def _draw(leads: list[_Lead], count: int, length: int, rng: np.random.Generator) -> Examples:
    signals, targets = np.empty((count, length, 1), np.float32), np.zeros((count, length), np.int64)
    for row, index in enumerate(rng.integers(len(leads), size=count)):
        lead, stretch = leads[index], rng.uniform(0.7, 1.3)
        start = rng.uniform(lead.points.min() - 30, lead.points.max() + 30 - stretch * length)
        signal = np.interp(start + stretch * np.arange(length), np.arange(len(lead.signal)), lead.signal)
        noise = np.convolve(rng.normal(0, rng.uniform(0, 0.04), length), np.ones(rng.integers(1, 12)), "same")
        signals[row, :, 0] = rng.choice([-1, 1]) * rng.uniform(0.5, 1.6) * (signal + noise / 2)
        for label in (1, 3, 2):  # R last, so that it wins where a narrow complex's marks overlap
            centres = np.rint((lead.points[:, label - 1] - start) / stretch).astype(np.int64)
            near = (centres[:, None] + np.arange(-_MARK_RADIUS, _MARK_RADIUS + 1)).ravel()
            targets[row, near[(near >= 0) & (near < length)]] = label
    return Examples.of({"signal": signals}, targets)
