"""Samples of any rate, in pushes of any size, as the chunks that holternet's stream file takes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from arrhythmia_zoo.preprocessing.gaps import LARGEST_SAMPLE
from arrhythmia_zoo.preprocessing.holter import FS_HZ
from arrhythmia_zoo.preprocessing.pieces import read_piece
from arrhythmia_zoo.preprocessing.spans import no_spans
from arrhythmia_zoo.recording import Recording

MARGIN_S = 1  # on either side of a chunk, for the resampler and to tell a flat line


@dataclass(frozen=True)
class Chunk:
    """Its ``signal`` is at 128 Hz, with NaN in its gaps. Those are timed from the stream's start."""

    signal: np.ndarray
    gaps_s: np.ndarray


class Chunker:
    """Cuts samples into chunks, which it makes as `classify` makes its pieces. A second has ``rate_hz`` samples."""

    def __init__(self, rate_hz: int, chunk_s: int) -> None:
        self._rate_hz, self._chunk_s = rate_hz, chunk_s
        self._samples, self._first_s, self._done_s = np.empty((0, 1)), 0, 0
        self._level: float | None = None

    @property
    def count(self) -> int:
        return self._first_s * self._rate_hz + len(self._samples)

    @property
    def samples_wanted(self) -> int:
        return (self._done_s + self._chunk_s + MARGIN_S) * self._rate_hz - self.count

    def push(self, samples: np.ndarray) -> Iterator[Chunk]:
        self._samples = np.concatenate([self._samples, samples])
        while self.samples_wanted <= 0:
            yield self.take()

    def take(self) -> Chunk:
        """The next chunk. Samples that have not come are missing."""
        before_s = self._done_s - self._first_s
        samples = self._samples[: (before_s + self._chunk_s + MARGIN_S) * self._rate_hz]
        signal, gaps_s = np.full(self._chunk_s * FS_HZ, np.nan, np.float32), no_spans()
        if len(samples) > before_s * self._rate_hz:
            piece, gaps_s = self._read(samples, before_s + self._chunk_s + MARGIN_S)
            signal = piece[0, before_s * FS_HZ :][: len(signal)]
            gaps_s = (self._first_s + gaps_s).clip(self._done_s, self._done_s + self._chunk_s)
        self._done_s += self._chunk_s
        forgotten_s = min(self._done_s - MARGIN_S - self._first_s, len(self._samples) // self._rate_hz)
        self._samples, self._first_s = self._samples[forgotten_s * self._rate_hz :], self._first_s + forgotten_s
        return Chunk(signal, gaps_s[gaps_s[:, 1] > gaps_s[:, 0]])

    def _read(self, samples: np.ndarray, seconds: int) -> tuple[np.ndarray, np.ndarray]:
        if self._level is None:  # one for all chunks, so that they join; and near the signal, for float32's sake
            values = samples[np.abs(samples) <= LARGEST_SAMPLE]
            moving = values[1:][np.diff(values) != 0]
            self._level = float(np.median(moving)) if len(moving) > self._rate_hz / 10 else None
        recording = Recording("stream", self._rate_hz, len(samples), ("",), ("",), lambda a, b, _: samples[a:b])
        return read_piece(recording, [0], 0, seconds, self._level)
