"""Input specs: plain descriptions, stored in ``model.json``, of how a model's inputs are made.

`make_inputs` is the only way from a recording to the inputs of a paper's network, in training and in use.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.preprocessing.cleaning import clean
from arrhythmia_zoo.preprocessing.windows import cut_windows, draw, rr_sequences, trace_rows
from arrhythmia_zoo.recording import CHUNK_SAMPLES, Recording

LOWEST_HZ, HIGHEST_HZ = 100, 2000
EXCERPT_S = 1900  # a half-hour Holter record is cleaned in one piece
MARGIN_S = 20
SQ_SPAN, QRS_SPAN = 0.5, 1.25  # half the height of a picture, in beat heights
PIECE_OVERLAP_S = 5  # between the excerpts that a detector reads
_RASTERS = ("sq_before", "qrs", "sq_after")


@dataclass(frozen=True)
class Fiducials:
    """Where the beats are, in the recording's own samples. Only `Segments` needs Q and S."""

    r: np.ndarray
    rr_s: np.ndarray
    q: np.ndarray | None = None
    s: np.ndarray | None = None


@dataclass(frozen=True)
class Excerpt:
    """Some consecutive beats of a recording, with the signal around them."""

    recording: Recording
    channels: Sequence[int]
    fiducials: Fiducials
    rows: np.ndarray

    @cached_property
    def start(self) -> int:
        return max(int(self.fiducials.r[self.rows[0]] - MARGIN_S * self.recording.fs_hz), 0)

    def leads(self, fs_hz: float, denoise: bool) -> list[np.ndarray]:
        stop = int(self.fiducials.r[self.rows[-1]] + MARGIN_S * self.recording.fs_hz)
        samples = self.recording.samples(self.channels, self.start, stop)
        return [clean(lead, self.recording.fs_hz, fs_hz, denoise) for lead in samples.T]

    def locate(self, sample: np.ndarray, fs_hz: float) -> np.ndarray:
        """Positions in the recording, as positions in `leads`."""
        return np.rint((sample - self.start) * fs_hz / self.recording.fs_hz).astype(np.int64)


@dataclass(frozen=True)
class BeatWindow:
    """``beat``: samples around the R peak, shape (before + after, leads), in units of beat height."""

    kind: ClassVar[str] = "beat_window"
    before: int
    after: int
    denoise: bool = True
    z_score: bool = False
    fs_hz: float = 360.0

    def make(self, excerpt: Excerpt) -> Arrays:
        leads = np.stack(excerpt.leads(self.fs_hz, self.denoise), axis=1)
        if self.z_score:
            leads = (leads - leads.mean(axis=0)) / np.maximum(leads.std(axis=0), 1e-6)
        centres = excerpt.locate(excerpt.fiducials.r[excerpt.rows], self.fs_hz)
        windows = cut_windows(leads, centres, self.before, self.after)
        if not self.denoise:  # the baseline is still in the signal
            windows -= np.median(windows, axis=1, keepdims=True)
        return {"beat": windows}


@dataclass(frozen=True)
class RRPair:
    """``rr``: the intervals before and after the beat, in seconds."""

    kind: ClassVar[str] = "rr_pair"

    def make(self, excerpt: Excerpt) -> Arrays:
        return {"rr": rr_sequences(excerpt.fiducials.rr_s, 1)[excerpt.rows, 1:]}


@dataclass(frozen=True)
class RRSequence:
    """``rr_sequence``: equation 1 of He et al., shape (2 * neighbours + 1, 1), in seconds."""

    kind: ClassVar[str] = "rr_sequence"
    neighbours: int = 25

    def make(self, excerpt: Excerpt) -> Arrays:
        return {"rr_sequence": rr_sequences(excerpt.fiducials.rr_s, self.neighbours)[excerpt.rows, :, None]}


@dataclass(frozen=True)
class Segments:
    """Zhang and Li's inputs: pictures of SQ, QRS and SQ, their samples in a row, and four lengths."""

    kind: ClassVar[str] = "segments"
    size: int = 160
    sequence_length: int = 3000
    longest_sq_s: float = 3.5
    fs_hz: float = 360.0

    def make(self, excerpt: Excerpt) -> Arrays:
        fiducials, rows = excerpt.fiducials, excerpt.rows
        if fiducials.q is None or fiducials.s is None:
            raise ValueError("Segments need the Q and S point of every beat. Received: R peaks only.")
        [signal] = excerpt.leads(self.fs_hz, denoise=True)
        q, r, s = (excerpt.locate(points[rows], self.fs_hz) for points in (fiducials.q, fiducials.r, fiducials.s))
        # An SQ segment is its RR interval less the QRS parts at both ends, so the first and last beats,
        # whose intervals are filled in, get one too.
        rr = rr_sequences(fiducials.rr_s, 1)[rows, 1:] * self.fs_hz
        to_model_rate = self.fs_hz / excerpt.recording.fs_hz
        previous_rs = np.roll(fiducials.s - fiducials.r, 1)[rows] * to_model_rate
        next_qr = np.roll(fiducials.r - fiducials.q, -1)[rows] * to_model_rate
        longest = self.longest_sq_s * self.fs_hz
        start = q - np.clip(rr[:, 0] - previous_rs - (r - q), 1, longest).astype(np.int64)
        stop = s + np.clip(rr[:, 1] - next_qr - (s - r), 1, longest).astype(np.int64)
        pieces = ((start, q, SQ_SPAN), (q, s, QRS_SPAN), (s, stop, SQ_SPAN))
        arrays = {
            name: trace_rows(signal, first, last, self.size, span)
            for name, (first, last, span) in zip(_RASTERS, pieces, strict=True)
        }
        sequence = cut_windows(signal.astype(np.float16), start, 0, self.sequence_length)
        sequence[np.arange(self.sequence_length) >= (stop - start)[:, None]] = 0
        lengths_s = np.stack([q - start, s - q, stop - s, r - q], axis=1) / self.fs_hz
        return arrays | {"sequence": sequence[..., None], "lengths": lengths_s.astype(np.float32)}


@dataclass(frozen=True)
class FrontEnd:
    """The inputs that `wearable.front_end` makes as the samples arrive."""

    kind: ClassVar[str] = "front_end"
    hop_s: ClassVar[int] = 3  # between the detector's windows
    version: int = 1
    fs_hz: float = 128.0


@dataclass(frozen=True)
class SignalWindow:
    """``signal``: consecutive windows of the cleaned signal, shape (length, 1), for a detector."""

    kind: ClassVar[str] = "signal_window"
    length: int = 720
    fs_hz: float = 360.0

    @property
    def edge(self) -> int:
        """The outputs for so many samples at each end of a window are dropped: they lack context."""
        return self.length // 8


@dataclass(frozen=True)
class RawSignal:
    """``signal``: the leads as they were recorded, shape (samples, leads), for a network that finds its own beats."""

    kind: ClassVar[str] = "raw_signal"
    fs_hz: float = 128.0


@dataclass(frozen=True)
class SignalStrips(RawSignal):
    """The same, in strips of about ``length_s``, for a network that labels a whole strip and finds no beats."""

    kind: ClassVar[str] = "signal_strips"
    length_s: float = 10.0


@dataclass(frozen=True)
class HolterSignal(RawSignal):
    """The same, with any number of leads, for a network that gives each beat's time and each second's rhythm."""

    kind: ClassVar[str] = "holter_signal"


InputSpec = BeatWindow | RRPair | RRSequence | Segments | FrontEnd | SignalWindow | RawSignal
INPUT_KINDS: dict[str, type[InputSpec]] = {
    spec.kind: spec
    for spec in (
        BeatWindow,
        RRPair,
        RRSequence,
        Segments,
        FrontEnd,
        SignalWindow,
        RawSignal,
        SignalStrips,
        HolterSignal,
    )
}


def check_rate(fs_hz: float) -> None:
    # A rate worked out from timestamps can fall a hair outside the range.
    if not 0.99 * LOWEST_HZ <= fs_hz <= 1.05 * HIGHEST_HZ:
        raise InputError(
            f"A sampling rate of {fs_hz:g} Hz is outside the {LOWEST_HZ} to {HIGHEST_HZ} Hz that the models "
            "work at. Check the rate (--fs), or resample the recording."
        )


def make_inputs(
    specs: Sequence[InputSpec], recording: Recording, channels: Sequence[int], marks: Fiducials
) -> Iterator[Arrays]:
    """The inputs of every beat, in order and in pieces of bounded size. Pass each batch to `unpack`."""
    piece = marks.r // (EXCERPT_S * recording.fs_hz)
    for rows in np.split(np.arange(len(piece)), np.flatnonzero(np.diff(piece)) + 1) if len(piece) else []:
        excerpt = Excerpt(recording, channels, marks, rows)
        arrays: Arrays = {}
        for spec in specs:
            if isinstance(spec, FrontEnd | SignalWindow | RawSignal):
                raise ValueError(f"Expected specs that describe beats one by one. Received: {spec}")
            arrays |= spec.make(excerpt)
        yield arrays


def blocks(recording: Recording, channels: Sequence[int]) -> Iterator[np.ndarray]:
    """Whole channels side by side, in consecutive pieces of bounded size."""
    step = CHUNK_SAMPLES // len(channels)
    return (recording.samples(channels, start, start + step) for start in range(0, recording.n_samples, step))


def spread_excerpts(
    recording: Recording, channels: Sequence[int], length_s: float, most: int
) -> Iterator[tuple[int, np.ndarray]]:
    """The first sample and the samples of evenly spread excerpts: enough to cover the recording, up to ``most``."""
    length = min(round(length_s * recording.fs_hz), recording.n_samples)
    count = min(-(-recording.n_samples // max(length, 1)), most)
    for start in np.linspace(0, recording.n_samples - length, count).astype(int).tolist():
        yield start, recording.samples(channels, start, start + length)


def unpack(batch: Arrays) -> Arrays:
    """A batch as the network takes it. Pictures are kept as one row number per column until now."""
    return {
        name: draw(values) if name in _RASTERS and values.ndim == 2 else values.astype(np.float32, copy=False)
        for name, values in batch.items()
    }
