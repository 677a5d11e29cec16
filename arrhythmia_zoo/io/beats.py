"""Labelled beats: the result of classifying a recording."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from arrhythmia_zoo.io.picture import draw_beats
from arrhythmia_zoo.io.recording import Recording
from arrhythmia_zoo.io.summary import summarise
from arrhythmia_zoo.labels import LabelScheme

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Beat(NamedTuple):
    """One row of `Beats`."""

    sample: int
    time_s: float
    label: str
    confidence: float
    rr_s: float


def _no_spans() -> np.ndarray:
    return np.empty((0, 2))


@dataclass(frozen=True, eq=False, repr=False)
class Beats:
    """Beats in time order, with what is known about the signal around them.

    Attributes
    ----------
    sample
        Position of each beat, in the input's own sampling rate.
    label
        A name from ``scheme``, or Q for a beat in unreadable signal.
    probabilities
        Shape (beats, classes), in the order of ``scheme.names``.
    rr_s
        Time since the previous beat. NaN for the first beat and for the first after a gap.
    unreadable_s, gaps_s
        Start and end of each stretch that is too noisy to read, and of each that is missing or flat.
        Shape (stretches, 2). The two kinds do not overlap.
    recording, channel
        Where the beats came from. ``recording`` is None for the beats of a stream.
    """

    sample: np.ndarray
    label: np.ndarray
    probabilities: np.ndarray
    rr_s: np.ndarray
    scheme: LabelScheme
    fs_hz: float
    duration_s: float
    model: str
    unreadable_s: np.ndarray = field(default_factory=_no_spans)
    gaps_s: np.ndarray = field(default_factory=_no_spans)
    recording: Recording | None = None
    channel: int = 0

    def __len__(self) -> int:
        return len(self.sample)

    def __iter__(self) -> Iterator[Beat]:
        columns = (self.sample, self.time_s, self.label, self.confidence, self.rr_s)
        return map(Beat._make, zip(*(column.tolist() for column in columns), strict=True))

    def __repr__(self) -> str:
        return f"<{len(self)} beats in {self.duration_s:.1f} s, labelled by {self.model}>"

    @property
    def time_s(self) -> np.ndarray:
        return self.sample / self.fs_hz

    @property
    def confidence(self) -> np.ndarray:
        """Probability of each beat's label."""
        return self.probabilities.max(axis=1)

    @cached_property
    def aami(self) -> np.ndarray:
        """Each beat's label as one of N, S, V, F and Q, whatever the model's own classes are."""
        names, which = np.unique(self.label, return_inverse=True)
        return self.scheme.to_aami(names)[which]

    def to_dataframe(self) -> "pd.DataFrame":
        """One row per beat: sample, time_s, label, confidence, rr_s, then p_<label> for each class."""
        import pandas as pd

        columns = {name: getattr(self, name) for name in Beat._fields}
        columns |= {f"p_{name}": self.probabilities[:, i] for i, name in enumerate(self.scheme.names)}
        return pd.DataFrame(columns)

    def summary(self) -> dict[str, Any]:
        """Counts, heart rate, S and V burden and unusable time, as plain data. Undefined figures are None."""
        return summarise(self)

    def plot(self, start_s: float = 0, duration_s: float = 10) -> "Figure":
        """A stretch of the recording on ECG paper, with each beat's label. Needs no display."""
        return draw_beats(self, start_s, duration_s)
