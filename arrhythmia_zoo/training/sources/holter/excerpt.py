"""Signal together with all that is known of it."""

from dataclasses import dataclass, field, replace

import numpy as np

from arrhythmia_zoo.datasets.tracks import TRACK_HZ
from arrhythmia_zoo.labels import UNLABELLED
from arrhythmia_zoo.preprocessing.holter import BEAT_RHYTHMS, SIGNAL_RHYTHMS
from arrhythmia_zoo.preprocessing.spans import stretches

CELL = 10  # samples that share a row of marks
# The first two are 1 where every beat, or every P wave, is listed. "ectopy" is 0 where no beat is S, V or F.
MARKS = ("beats", "P waves", *SIGNAL_RHYTHMS, *BEAT_RHYTHMS, "ectopy")
BLOCKS = ("AV block", "Wenckebach", "complete block")
N_OR_S, N_OR_Q = 5, 6  # beside the five classes
COLUMN = {name: index for index, name in enumerate(MARKS)}


@dataclass(frozen=True)
class Excerpt:
    """Signal at ``TRACK_HZ`` in units of its beat height. Positions are in samples.

    Attributes
    ----------
    signal
        Shape (samples, leads).
    beat, aami
        Each beat's position and class, which may be ``UNLABELLED``.
    marks
        Shape (cells, `MARKS`): 1 for yes, 0 for no, and ``UNLABELLED``.
    """

    signal: np.ndarray
    beat: np.ndarray
    aami: np.ndarray
    marks: np.ndarray
    p_wave: np.ndarray = field(default_factory=lambda: np.empty(0))

    @classmethod
    def unmarked(cls, signal: np.ndarray, beat: np.ndarray, aami: np.ndarray) -> "Excerpt":
        return cls(signal, beat, aami, np.full((len(signal) // CELL + 1, len(MARKS)), UNLABELLED, np.int8))

    @property
    def rr_s(self) -> np.ndarray:
        """The interval before each beat."""
        return np.diff(self.beat, prepend=np.nan) / TRACK_HZ

    def mark(self, names: str | tuple[str, ...], value: int, spans: np.ndarray | None = None) -> None:
        """Throughout, or from the first to the last sample of each span."""
        columns = [COLUMN[name] for name in ([names] if isinstance(names, str) else names)]
        whole = np.array([0, len(self.signal) + CELL])
        for first, last in np.rint(np.reshape(whole if spans is None else spans, (-1, 2)).clip(*whole) / CELL):
            self.marks[int(first) : int(last), columns] = value

    def spans(self, name: str) -> np.ndarray:
        """The first sample and the end of each stretch that has this mark."""
        return CELL * stretches(self.marks[:, COLUMN[name]] == 1)

    def marks_at(self, sample: np.ndarray) -> np.ndarray:
        return self.marks.take((sample // CELL).astype(int), axis=0, mode="clip")

    def cut(self, start: int, length: int) -> "Excerpt":
        """A copy, which may be changed in place."""
        start = max(min(start, len(self.signal) - length), 0) // CELL * CELL
        signal = self.signal[start : start + length].astype(np.float32)
        marks = self.marks[start // CELL :][: len(signal) // CELL + 1].copy()
        beats, p_waves = (slice(*np.searchsorted(at, [start, start + len(signal)])) for at in (self.beat, self.p_wave))
        return Excerpt(signal, self.beat[beats] - start, self.aami[beats].copy(), marks, self.p_wave[p_waves] - start)

    def without_waves(self, first: float, last: float) -> "Excerpt":
        """With no beat and no P wave listed between these samples."""
        beats, p_waves = ((at < first) | (at >= last) for at in (self.beat, self.p_wave))
        return replace(self, beat=self.beat[beats], aami=self.aami[beats], p_wave=self.p_wave[p_waves])


def samples(seconds: float) -> int:
    return round(seconds * TRACK_HZ)


def around(signal: np.ndarray, beat: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """Shape (beats, lags, leads)."""
    return signal.take(np.rint(beat).astype(int)[:, None] + lags, axis=0, mode="clip")
