"""Whole labelled signals in memory, from which the zoo's own networks' examples are made afresh."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.io import loadmat

from arrhythmia_zoo.datasets.catalogue import database_folder
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.preprocessing.cleaning import fill_gaps, qrs_amplitude, resample
from arrhythmia_zoo.preprocessing.spans import no_spans
from arrhythmia_zoo.recording import Recording

TRACK_HZ = 180.0
N, S, V, F, Q = range(5)
ALWAYS = np.array([[-np.inf, np.inf]])
_NOISE_HZ = 360.0
# Training sees the first part of each noise record, and the noise test the rest.
_TRAINING_SHARE_OF_NOISE = 0.6


@dataclass(frozen=True)
class Track:
    """A record at ``TRACK_HZ``, each lead in units of its own beat height. Spans are in samples.

    Attributes
    ----------
    signal
        Shape (samples, leads).
    sample, target
        Each beat's position and AAMI class index, ``UNLABELLED`` where the class is not known.
    artefacts
        Positions of what a detector took for beats, and are none.
    unmarked
        Spans in which beats may be missing or wrong.
    af, vf
        Spans of atrial and of ventricular flutter or fibrillation. The second hold no beats.
    vt
        Spans of ventricular tachycardia whose beats were placed by their period, at any one phase of the cycle.
    doubtful
        Spans whose rhythm is not known.
    noisy
        Whether experts called the whole of it too noisy to read.
    source
        ``"monitor"`` or ``"cart"`` for the model-labelled beats of a bedside monitor or of a resting ECG.
    """

    signal: np.ndarray
    sample: np.ndarray
    target: np.ndarray
    artefacts: np.ndarray = field(default_factory=lambda: np.empty(0))
    unmarked: np.ndarray = field(default_factory=no_spans)
    af: np.ndarray = field(default_factory=no_spans)
    vf: np.ndarray = field(default_factory=no_spans)
    doubtful: np.ndarray = field(default_factory=no_spans)
    noisy: bool = False
    vt: np.ndarray = field(default_factory=no_spans)
    source: str = ""

    @property
    def is_strip(self) -> bool:
        """Whether it is one lead of a minute at most, as a handheld device records."""
        return self.signal.shape[1] == 1 and len(self.signal) <= 62 * TRACK_HZ

    def cut(self, start: int, length: int) -> "Track":
        def inside(sample: np.ndarray) -> np.ndarray:
            return (sample >= start) & (sample < start + length)

        return replace(
            self,
            signal=self.signal[start : start + length],
            sample=self.sample[inside(self.sample)] - start,
            target=self.target[inside(self.sample)],
            artefacts=self.artefacts[inside(self.artefacts)] - start,
            **{name: getattr(self, name) - start for name in ("unmarked", "af", "vf", "vt", "doubtful")},
        )


def track_signal(recording: Recording, channels: Sequence[int] | None = None) -> np.ndarray:
    """Some leads of a recording, or all, as a `Track` holds them."""
    leads = []
    for lead in recording.samples(channels or range(len(recording.leads))).T:
        lead = resample(fill_gaps(lead), recording.fs_hz, TRACK_HZ)
        leads.append((lead - np.median(lead)) / qrs_amplitude(lead, TRACK_HZ))
    return np.stack(leads, axis=1).astype(np.float32)


def read_noise(name: str, part: str, fs_hz: float) -> np.ndarray:
    """The ``"train"`` or ``"test"`` part of nstdb's ``bw``, ``em`` or ``ma``, shape (samples, 2)."""
    folder = database_folder("nstdb")
    converted = folder / f"{name.upper()}.mat"
    noise = loadmat(converted)[name.upper()] if converted.is_file() else read(folder / name).samples([0, 1])
    train, test = np.split(noise, [int(_TRAINING_SHARE_OF_NOISE * len(noise))])
    chosen = {"train": train, "test": test}[part].astype(np.float64)
    return np.stack([resample(lead - lead.mean(), _NOISE_HZ, fs_hz) for lead in chosen.T], axis=1)
