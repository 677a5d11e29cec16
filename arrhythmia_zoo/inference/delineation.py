"""Q, R and S points from a detector that labels every sample, such as ``qrs_lstm``."""

from collections.abc import Iterator

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.runtime import Network, open_network
from arrhythmia_zoo.preprocessing.cleaning import clean
from arrhythmia_zoo.preprocessing.inputs import EXCERPT_S, PIECE_OVERLAP_S, Fiducials, Segments, SignalWindow
from arrhythmia_zoo.preprocessing.windows import cut_windows, pick_peaks
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.zoo.folder import ModelFolder, open_model
from arrhythmia_zoo.zoo.presets import Preset

_REFRACTORY_S = 0.2
_R_PROBABILITY = 0.1  # low, since a wide beat spreads it over many samples; chosen on DS1
_LONGEST_QR_S, _LONGEST_RS_S = 0.15, 0.2


def find_fiducials(
    preset: Preset, recording: Recording, channel: int, r: np.ndarray, rr_s: np.ndarray | None = None
) -> Fiducials:
    """Add RR intervals, unless given, and the Q and S points if the preset needs them."""
    if rr_s is None:
        rr_s = np.diff(r, prepend=np.nan) / recording.fs_hz
    if not any(isinstance(spec, Segments) for spec in preset.inputs):
        return Fiducials(r, rr_s)
    q, _, s = delineate(open_model(preset.detector), recording, channel, r)
    return Fiducials(r, rr_s, q, s)


def delineate(
    detector: ModelFolder, recording: Recording, channel: int, r: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Samples of Q, R and S. With ``r`` given, only Q and S are looked for, around those peaks."""
    spec = detector.preset.inputs[0]
    if not isinstance(spec, SignalWindow):
        raise InputError(f"{detector.name} does not find Q and S points. Use qrs_lstm, or a model trained as it.")
    network = open_network(detector)
    scale = spec.fs_hz / recording.fs_hz
    before, after = round(_LONGEST_QR_S * spec.fs_hz), round(_LONGEST_RS_S * spec.fs_hz)
    found = [np.empty((3, 0), dtype=np.int64)]
    for offset, signal, owned in pieces(recording, channel):
        p = _label_samples(network, clean(signal, recording.fs_hz, spec.fs_hz, denoise=True), spec)
        if r is None:
            peaks = r_peaks(p, spec.fs_hz)
            here = offset + np.rint(peaks / scale).astype(np.int64)
        else:
            here = r
        here = here[(here >= owned.start) & (here < owned.stop)]
        peaks = np.rint((here - offset) * scale).astype(np.int64)
        qr = before - cut_windows(p[:, 1], peaks, before, 0).argmax(axis=1)
        rs = 1 + cut_windows(p[:, 3], peaks + 1, 0, after).argmax(axis=1)
        found.append(np.rint([here - qr / scale, here, here + rs / scale]).astype(np.int64))
    q, r, s = np.concatenate(found, axis=1)
    return q, r, s


def r_peaks(probabilities: np.ndarray, fs_hz: float) -> np.ndarray:
    """The R points among samples whose probabilities are ordinary, Q, R and S."""
    return pick_peaks(probabilities[:, 2], _R_PROBABILITY, _REFRACTORY_S * fs_hz)


def pieces(recording: Recording, channel: int) -> Iterator[tuple[int, np.ndarray, range]]:
    """Overlapping pieces of a channel: first sample, signal, and the samples that the piece answers for."""
    length, overlap = round(EXCERPT_S * recording.fs_hz), round(PIECE_OVERLAP_S * recording.fs_hz)
    for start in range(0, recording.n_samples, length):
        offset = max(start - overlap, 0)
        owned = range(start, min(start + length, recording.n_samples))
        yield offset, recording.samples([channel], offset, owned.stop + overlap)[:, 0], owned


def _label_samples(network: Network, signal: np.ndarray, spec: SignalWindow) -> np.ndarray:
    """Probabilities for every sample."""
    length, edge = spec.length, spec.edge
    starts = np.arange(0, len(signal), length - 2 * edge)
    windows = network({"signal": cut_windows(signal, starts, edge, length - edge)[..., None]})
    return windows[:, edge:-edge].reshape(-1, windows.shape[-1])[: len(signal)]
