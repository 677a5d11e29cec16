"""A few seconds of signal laid out on ECG paper, for the picture and the report to draw."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from arrhythmia_zoo.errors import InputError

if TYPE_CHECKING:
    from arrhythmia_zoo.io.beats import Beats
    from arrhythmia_zoo.io.recording import Recording

SPEED_MM_PER_S = 25
SQUARE_MM = 5
HEIGHT_MM = 30
COLOURS = {"N": "#475569", "S": "#0b6bcb", "V": "#d1301f", "F": "#8e3fb5", "Q": "#8a6d00"}

_STANDARD_MM_PER_MV = 10.0
_SMALLEST_TRACE_MM = 5
# Keys are case-folded, which turns the micro sign into the Greek mu.
_MV_PER_UNIT = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "μv": 1e-3, "nv": 1e-6}


@dataclass(frozen=True)
class Paper:
    """Where a signal's values fall on the paper. ``scale`` says what one large square stands for."""

    centre: float
    mm_per_unit: float
    scale: str

    def height_mm(self, signal: np.ndarray) -> np.ndarray:
        return np.clip(HEIGHT_MM / 2 + (signal - self.centre) * self.mm_per_unit, 0, HEIGHT_MM)


@dataclass(frozen=True, eq=False)
class Strip:
    """One lead from ``start_s`` to ``stop_s``.

    Attributes
    ----------
    time_s, height_mm
        The trace, from 0 at the paper's lower edge to ``HEIGHT_MM``. NaN where samples are missing.
    scale
        What one large square of the paper stands for.
    beats
        Indices of the beats on the strip.
    shaded
        Start, end and name of each gap or unreadable stretch, cut to the strip.
    """

    start_s: float
    stop_s: float
    time_s: np.ndarray
    height_mm: np.ndarray
    scale: str
    beats: np.ndarray
    shaded: list[tuple[float, float, str]]


def read_strip(beats: "Beats", start_s: float, duration_s: float) -> Strip:
    """Read just these samples of the lead that the beats were found in."""
    recording, stop_s = require_recording(beats), start_s + duration_s
    start, stop = math.ceil(start_s * beats.fs_hz), math.ceil(stop_s * beats.fs_hz)
    signal = read_signal(beats, start, min(stop, recording.n_samples))
    paper = fit_to_paper(signal, recording.units[beats.channel])
    shaded = [
        (max(first_s, start_s), min(last_s, stop_s), name)
        for name, spans_s in (("unreadable", beats.unreadable_s), ("missing or flat", beats.gaps_s))
        for first_s, last_s in spans_s[(spans_s[:, 0] < stop_s) & (spans_s[:, 1] > start_s)].tolist()
    ]
    time_s = (start + np.arange(len(signal))) / beats.fs_hz
    on_strip = np.arange(*np.searchsorted(beats.sample, [start, stop]))
    return Strip(start_s, stop_s, time_s, paper.height_mm(signal), paper.scale, on_strip, shaded)


def require_recording(beats: "Beats") -> "Recording":
    if beats.recording is None:
        raise InputError(
            "These beats have no recording to draw, as a stream keeps no signal. "
            "Save the signal and use classify() on it."
        )
    return beats.recording


def read_signal(beats: "Beats", start: int, stop: int) -> np.ndarray:
    """Samples ``start:stop`` of the beats' lead. NaN where they are missing or beyond the recording."""
    found = require_recording(beats).samples([beats.channel], start, stop)[:, 0]
    signal = np.full(max(stop - start, 0), np.nan)
    signal[max(-start, 0) :][: len(found)] = np.where(np.isfinite(found), found, np.nan)
    return signal


def fit_to_paper(signal: np.ndarray, unit: str) -> Paper:
    """Centre and gain for a signal of any unit and offset.

    Like an electrocardiograph, it keeps to 10 mm/mV if it can, and otherwise halves or doubles the gain.
    """
    low, high = _extent(signal[np.isfinite(signal)])
    scale = f"large square: {SQUARE_MM / SPEED_MM_PER_S:g} s"
    if mv_per_unit := _MV_PER_UNIT.get(unit.strip().casefold()):
        gain = _STANDARD_MM_PER_MV
        trace_mm = (high - low) * mv_per_unit * gain
        if trace_mm > HEIGHT_MM:
            gain /= 2 ** math.ceil(math.log2(trace_mm / HEIGHT_MM))
        elif 0 < trace_mm < _SMALLEST_TRACE_MM:
            gain *= 2 ** math.ceil(math.log2(_SMALLEST_TRACE_MM / trace_mm))
        mm_per_unit, scale = gain * mv_per_unit, f"{scale} × {SQUARE_MM / gain:.3g} mV"
    else:
        mm_per_unit, scale = 0.75 * HEIGHT_MM / ((high - low) or 1), f"{scale}; amplitude not calibrated"
    return Paper((low + high) / 2, mm_per_unit, scale)


def _extent(values: np.ndarray) -> tuple[float, float]:
    """Lowest and highest value, except that a lone spike is cut off rather than left to flatten the rest."""
    if not len(values):
        return 0, 0
    lowest, low, high, highest = np.percentile(values, [0, 0.2, 99.8, 100])
    margin = (high - low) / 2
    return max(lowest, low - margin), min(highest, high + margin)
