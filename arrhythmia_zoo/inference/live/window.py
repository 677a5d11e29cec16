"""What holternet has said of the last minutes, in the form that `classify` reads beats and episodes from."""

from collections.abc import Sequence

import numpy as np

from arrhythmia_zoo.episodes import KINDS, Episode
from arrhythmia_zoo.inference.live.chunks import Chunk
from arrhythmia_zoo.inference.rhythms import Reading
from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.preprocessing.gaps import GAP_GUARD_S
from arrhythmia_zoo.preprocessing.holter import BEAT_RHYTHMS, FS_HZ, MEMORY_S, RHYTHMS, SIGNAL_RHYTHMS
from arrhythmia_zoo.preprocessing.spans import merge, no_spans, overlaps, union

_LEAD_IN_S = 30  # before an arrest. With its first minute, that tells it from a lead that has come off.
_ONSET_S = _LEAD_IN_S + MEMORY_S + 10
_WINDOW_S = _ONSET_S + 80
_ONE_ARREST_S = 5  # two that lie so close have only an artefact between them
_TINY = 1e-7


class Window:
    """Its times lie ``offset_s`` behind the stream's."""

    def __init__(self, classes: int) -> None:
        self.offset_s = 0
        self._time_s, self._classes = np.empty(0), np.empty((0, classes), np.float32)
        self._rhythm = np.empty((0, len(RHYTHMS)), np.float32)
        self._height, self._gaps_s = np.empty(0), no_spans()  # these two run ahead by the file's delay

    def add(self, chunk: Chunk, said: Arrays) -> None:
        seconds = np.ma.masked_invalid(chunk.signal.reshape(-1, FS_HZ))
        self._height = np.r_[self._height, seconds.ptp(axis=1).filled(0)]
        self._gaps_s = union(self._gaps_s, chunk.gaps_s - self.offset_s)
        time_s = said["beat_s"] - self.offset_s
        kept = ~overlaps(self._gaps_s, time_s - GAP_GUARD_S, time_s + GAP_GUARD_S)
        self._time_s, self._classes = np.r_[self._time_s, time_s[kept]], np.r_[self._classes, said["beat_class"][kept]]
        self._rhythm = np.r_[self._rhythm, said["rhythm"]]

    def reading(self, duration_s: float) -> Reading:
        """Of the window's first seconds. A beat has the rhythm of the last second whose interval it ends."""
        rhythm, kept = self._rhythm[: int(np.ceil(duration_s))].astype(float), self._time_s < duration_s
        of_signal, of_beats = (rhythm[:, list(map(RHYTHMS.index, each))] for each in (SIGNAL_RHYTHMS, BEAT_RHYTHMS))
        of_beats = (of_beats / (1 - of_signal.max(axis=1, keepdims=True)).clip(_TINY / 2)).clip(_TINY, 1 - _TINY)
        gaps_s = self._gaps_s.clip(max=duration_s)
        return Reading(
            self._time_s[kept],
            self._classes[kept],
            np.log(of_beats / (1 - of_beats))[(self._time_s[kept] - 0.5).astype(int)],
            dict(zip(SIGNAL_RHYTHMS, of_signal.T, strict=True)),
            gaps_s[gaps_s[:, 1] > gaps_s[:, 0]],
            self._height[: len(rhythm)],
        )

    def forget(self, episodes: Sequence[Episode]) -> None:
        """Drop the oldest seconds. But an arrest that goes on keeps its onset, and loses its middle."""
        if (count := len(self._rhythm) - _WINDOW_S) <= 0:
            return
        first, arrests = 0, [each for each in episodes if KINDS[each.kind].is_arrest]
        if arrests and arrests[-1].end_s > len(self._rhythm) - _LEAD_IN_S:
            spans_s = np.array([each[1:3] for each in arrests if each.kind == arrests[-1].kind])
            onset_s = merge(spans_s + np.array([0, _ONE_ARREST_S]))[-1, 0]
            first = _ONSET_S if onset_s - count < _LEAD_IN_S - 10 else 0

        def moved(time_s: np.ndarray) -> np.ndarray:
            return np.asarray(time_s - (time_s - first).clip(0, count))

        kept, gaps_s = (self._time_s < first) | (self._time_s >= first + count), moved(self._gaps_s)
        self._time_s, self._classes = moved(self._time_s[kept]), self._classes[kept]
        self._gaps_s = merge(gaps_s[gaps_s[:, 1] > gaps_s[:, 0]])
        self._rhythm = np.delete(self._rhythm, np.s_[first : first + count], 0)
        self._height = np.delete(self._height, np.s_[first : first + count])
        self.offset_s += count
