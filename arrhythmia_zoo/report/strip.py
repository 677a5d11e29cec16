"""A few seconds of signal laid out on ECG paper, for the picture and the report to draw."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from arrhythmia_zoo.analysis.patterns import narrowest_s
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.twelve_leads import millivolts_per_unit
from arrhythmia_zoo.io.wording import printable

if TYPE_CHECKING:
    from arrhythmia_zoo.beats import Beats
    from arrhythmia_zoo.recording import Recording

SPEED_MM_PER_S = 25
SQUARE_MM = 5
HEIGHT_MM = 30
COLOURS = {"N": "#475569", "S": "#0b6bcb", "V": "#d1301f", "F": "#8e3fb5", "Q": "#8a6d00"}

_TIME_SCALE = f"large square: {SQUARE_MM / SPEED_MM_PER_S:g} s"
_STANDARD_MM_PER_MV = 10.0
_SMALLEST_TRACE_MM = 5


@dataclass(frozen=True)
class Paper:
    """Where a signal's values fall on the paper. ``scale`` says what one large square stands for."""

    centre: float
    mm_per_unit: float
    scale: str
    row_mm: int

    def height_mm(self, signal: np.ndarray) -> np.ndarray:
        return np.clip(self.row_mm / 2 + (signal - self.centre) * self.mm_per_unit, 0, self.row_mm)


@dataclass(frozen=True, eq=False)
class Trace:
    """One lead of a strip. ``height_mm`` counts from the strip's lower edge, and is NaN where samples are missing.

    ``name`` goes at ``top_mm``. It is empty for a lone lead, and includes the scale if the leads differ in theirs.
    """

    name: str
    top_mm: int
    height_mm: np.ndarray


@dataclass(frozen=True, eq=False)
class Strip:
    """The leads that were classified, one under the other, from ``start_s`` to ``stop_s``.

    Attributes
    ----------
    scale
        What one large square of the paper stands for.
    beats
        Indices of the beats on the strip.
    shaded, episodes
        Start, end and name of each gap or unreadable stretch, and of each episode, cut to the strip.
    """

    start_s: float
    stop_s: float
    time_s: np.ndarray
    traces: list[Trace]
    scale: str
    beats: np.ndarray
    shaded: list[tuple[float, float, str]]
    episodes: list[tuple[float, float, str]]

    @property
    def height_mm(self) -> int:
        return self.traces[0].top_mm


def row_height_mm(n_leads: int) -> int:
    """Lower rows for more leads, so that twelve still fit on a page."""
    return HEIGHT_MM if n_leads == 1 else 25 if n_leads <= 3 else 20 if n_leads <= 8 else 15


def read_strip(beats: "Beats", start_s: float, duration_s: float) -> Strip:
    """Read just these samples of the leads that the beats were found in."""
    recording, stop_s = require_recording(beats), start_s + duration_s
    start, stop = math.ceil(start_s * beats.fs_hz), math.ceil(stop_s * beats.fs_hz)
    signals = read_signal(beats, start, min(stop, recording.n_samples), beats.channels).T
    n_leads, row_mm = len(signals), row_height_mm(len(signals))
    papers = [fit_to_paper(x, recording.units[c], row_mm) for x, c in zip(signals, beats.channels, strict=True)]
    scale = papers[0].scale if len({paper.scale for paper in papers}) == 1 else _TIME_SCALE
    traces = []
    for k, (channel, paper) in enumerate(zip(beats.channels, papers, strict=True)):
        own_scale = paper.scale.removeprefix(scale).strip(" ×;")
        name = printable(recording.leads[channel] or str(channel)) + (f" (square: {own_scale})" if own_scale else "")
        top_mm = (n_leads - k) * row_mm
        traces.append(Trace(name if n_leads > 1 else "", top_mm, top_mm - row_mm + paper.height_mm(signals[k])))

    def cut(named_spans_s: dict[str, np.ndarray]) -> list[tuple[float, float, str]]:
        return [
            (max(first_s, start_s), min(last_s, stop_s), name)
            for name, spans_s in named_spans_s.items()
            for first_s, last_s in spans_s[(spans_s[:, 0] < stop_s) & (spans_s[:, 1] > start_s)].tolist()
        ]

    return Strip(
        start_s,
        stop_s,
        (start + np.arange(signals.shape[1])) / beats.fs_hz,
        traces,
        scale,
        beats=np.arange(*np.searchsorted(beats.sample, [start, stop])),
        shaded=cut({"unreadable": beats.unreadable_s, "missing or flat": beats.gaps_s}),
        episodes=cut({kind: narrowest_s(beats, kind) for kind in KINDS}),
    )


def require_recording(beats: "Beats") -> "Recording":
    if beats.recording is None:
        raise InputError(
            "These beats have no recording to draw, as streams and beat files keep no signal. "
            "Use classify() on the saved signal, or give it to read_beats() as `recording`."
        )
    return beats.recording


def read_signal(beats: "Beats", start: int, stop: int, channels: Sequence[int]) -> np.ndarray:
    """Samples ``start:stop``, with shape (samples, channels). NaN where they are missing or beyond the recording."""
    found = require_recording(beats).samples(list(channels), start, stop)
    signal = np.full((max(stop - start, 0), len(channels)), np.nan)
    signal[max(-start, 0) :][: len(found)] = np.where(np.isfinite(found), found, np.nan)
    return signal


def fit_to_paper(signal: np.ndarray, unit: str, row_mm: int = HEIGHT_MM) -> Paper:
    """Centre and gain for a signal of any unit and offset.

    Like an electrocardiograph, it keeps to 10 mm/mV if it can, and otherwise halves or doubles the gain.
    """
    low, high = _extent(signal[np.isfinite(signal)])
    if mv_per_unit := millivolts_per_unit(unit):
        gain = _STANDARD_MM_PER_MV
        trace_mm = (high - low) * mv_per_unit * gain
        if trace_mm > row_mm:
            gain /= 2 ** math.ceil(math.log2(trace_mm / row_mm))
        elif 0 < trace_mm < _SMALLEST_TRACE_MM:
            gain *= 2 ** math.ceil(math.log2(_SMALLEST_TRACE_MM / trace_mm))
        mm_per_unit, scale = gain * mv_per_unit, f"{_TIME_SCALE} × {SQUARE_MM / gain:.3g} mV"
    else:
        mm_per_unit, scale = 0.75 * row_mm / ((high - low) or 1), f"{_TIME_SCALE}; amplitude not calibrated"
    return Paper((low + high) / 2, mm_per_unit, scale, row_mm)


def _extent(values: np.ndarray) -> tuple[float, float]:
    """Lowest and highest value, except that a lone spike is cut off rather than left to flatten the rest."""
    if not len(values):
        return 0, 0
    lowest, low, high, highest = np.percentile(values, [0, 0.2, 99.8, 100])
    margin = (high - low) / 2
    return max(lowest, low - margin), min(highest, high + margin)
