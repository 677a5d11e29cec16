"""Running pqrstnet on some cells of a recording, and reading waves from what it gives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.inference.runtime import open_network
from arrhythmia_zoo.io.leads import USUAL_LEADS, ecg_channels
from arrhythmia_zoo.preprocessing.cleaning import fill_gaps
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.zoo.folder import ModelFolder, open_model
from arrhythmia_zoo.zoo.presets import WAVE_MODEL

CELL_S, _WINDOW_S = 8, 10.4  # a cell is read with some signal on either side
P, QRS, T = range(3)
_SHORTEST_S, _BATCH, _LEADS_OF_A_CART = 0.024, 16, 12
# What nearly all P waves reach in PTB-XL's fold 9 and LUDB's training records.
_LEAST_P_OVER_QRS, _LEAST_P_OVER_NOISE = 0.025, 0.8
_HALF_P_S = 0.07


@dataclass(frozen=True)
class Window:
    """``signal`` has shape (leads, samples), and ``probabilities`` (leads, samples, waves)."""

    cell: int
    start_s: float
    fs_hz: float
    signal: np.ndarray
    probabilities: np.ndarray

    def spans_s(self, probability: np.ndarray) -> np.ndarray:
        return self.start_s + wave_spans_s(probability, self.fs_hz)

    def index(self, time_s: np.ndarray | float) -> np.ndarray:
        return np.rint((np.asarray(time_s) - self.start_s) * self.fs_hz).astype(int).clip(0, self.signal.shape[1] - 1)

    def median_wave(self, wave: int, reach_s: float) -> tuple[np.ndarray, np.ndarray]:
        """Each lead's median around the marks of one wave, without its slope, and the noise about that median."""
        spans_s = self.spans_s(np.sqrt(np.square(self.probabilities[..., wave]).mean(axis=0)))
        middles_s = spans_s[np.isfinite(spans_s).all(axis=1)].mean(axis=1)
        around_s = np.arange(-reach_s, reach_s, 1 / self.fs_hz)
        if not len(middles_s):
            return np.zeros((len(self.signal), len(around_s))), np.zeros(len(self.signal))
        waves = self.signal[:, self.index(middles_s[:, None] + around_s)]
        slope = np.linalg.qr(np.vander(around_s, 2))[0]
        waves = waves - waves @ slope @ slope.T
        median = np.median(waves, axis=1)
        return median, 1.48 * np.median(np.abs(waves - median[:, None]), axis=(1, 2))

    def shows_p_waves(self) -> bool:
        """Whether the signal bears out the marks. The network expects a P wave, and marks one on a flat line too."""
        (p, noise), (qrs, _) = self.median_wave(P, _HALF_P_S), self.median_wave(QRS, _HALF_P_S)
        p_height, qrs_height = (np.linalg.norm(np.ptp(wave, axis=1)) for wave in (p, qrs))
        least = _LEAST_P_OVER_QRS if len(p) > 1 else 0  # a lone lead may lie across the P wave's path
        return bool(p_height > least * qrs_height and (p.std(axis=1) > _LEAST_P_OVER_NOISE * noise).any())


def wave_channels(beats: Beats, recording: Recording) -> tuple[int, ...]:
    """`classify` reads a few leads unless it is told otherwise, and a cart measures in all."""
    others = (k for k in ecg_channels(recording) if k not in recording.auxiliary)
    every = tuple(dict.fromkeys([*beats.channels, *others]))
    return (every if len(beats.channels) == USUAL_LEADS else beats.channels)[:_LEADS_OF_A_CART]


def cells_of(time_s: np.ndarray, recording: Recording) -> np.ndarray:
    """The cell that each time lies in. A resting ECG is one cell."""
    return (np.asarray(time_s) // CELL_S).astype(int) * (recording.duration_s > _WINDOW_S)


def read_windows(
    recording: Recording, channels: Sequence[int], cells: Sequence[int] | np.ndarray, model: ModelFolder | None = None
) -> Iterator[Window]:
    folder = model or open_model(WAVE_MODEL)
    length = min(round(_WINDOW_S * recording.fs_hz), recording.n_samples)
    size = max(round(length / recording.fs_hz * (folder.preset.fs_hz or 0) / 8), 1) * 8
    for first in range(0, len(cells), _BATCH):
        batch = np.asarray(cells[first : first + _BATCH])
        starts = np.rint((batch * CELL_S - (_WINDOW_S - CELL_S) / 2) * recording.fs_hz).astype(int)
        starts = starts.clip(0, recording.n_samples - length).tolist()
        signals = np.stack([_resampled(recording.samples(channels, at, at + length).T, size) for at in starts])
        found = open_network(folder)({"signal": signals.reshape(-1, size, 1)}).reshape(*signals.shape, -1)
        for cell, start, signal, probabilities in zip(batch.tolist(), starts, signals, found, strict=True):
            yield Window(cell, start / recording.fs_hz, size / length * recording.fs_hz, signal, probabilities)


def _resampled(leads: np.ndarray, size: int) -> np.ndarray:
    """Through the spectrum, which is quick for short pieces and spares the import of scipy.signal."""
    leads = np.array([fill_gaps(lead) for lead in leads.astype(np.float64)])
    length, first, rise = leads.shape[1], leads[:, :1], leads[:, -1:] - leads[:, :1]
    spectrum = np.fft.rfft(leads - first - rise * np.arange(length) / max(length - 1, 1))
    if size < length:  # a sharp cut would ring before each QRS
        spectrum = spectrum[:, : size // 2 + 1] * np.sin(np.pi / 2 * np.linspace(2, 0, size // 2 + 1).clip(max=1))
    return (np.fft.irfft(spectrum, size) * size / length + rise * np.arange(size) / size).astype(np.float32)


def wave_spans_s(probability: np.ndarray, fs_hz: float) -> np.ndarray:
    """Onset and offset of each wave: where its probability crosses one half, between the samples.

    A brief dip does not part a wave. A wave that the signal's end cuts off has an infinite boundary there.
    """
    padded = np.r_[0, probability, 0] - 0.5
    before = np.flatnonzero(np.diff(padded > 0))
    edges_s = (before - 1 + padded[before] / (padded[before] - padded[before + 1])) / fs_hz
    dips = np.flatnonzero(np.diff(edges_s)[1::2] < _SHORTEST_S)
    spans_s = np.delete(edges_s, np.r_[2 * dips + 1, 2 * dips + 2]).reshape(-1, 2)
    spans_s = spans_s[np.diff(spans_s)[:, 0] >= _SHORTEST_S]
    return np.where(spans_s < 0, -np.inf, np.where(spans_s > (len(probability) - 1) / fs_hz, np.inf, spans_s))
