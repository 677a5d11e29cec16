"""Labelled beats: the result of classifying a recording."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from arrhythmia_zoo import _methods
from arrhythmia_zoo.episodes import Episode
from arrhythmia_zoo.labels import LabelScheme
from arrhythmia_zoo.recording import Recording

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

    from arrhythmia_zoo.review.server import ReviewServer


class Beat(NamedTuple):
    """One row of `Beats`."""

    sample: int
    time_s: float
    label: str
    confidence: float
    rr_s: float


class Corrections(NamedTuple):
    """How many beats were changed after a model had labelled them.

    ``is_exact`` is False where the file shows that beats were deleted, but not how many: ``deleted`` is then the least.
    ``episodes`` counts the episodes and unusable stretches that a review changed. It is no part of ``total``.
    """

    relabelled: int = 0
    added: int = 0
    moved: int = 0
    deleted: int = 0
    is_exact: bool = True
    episodes: int = 0

    @property
    def total(self) -> int:
        return self.relabelled + self.added + self.moved + self.deleted


class Origin(NamedTuple):
    """The file that beats were read from, and what it says of their recording.

    ``found_anew`` names what the file could not hold, and so was looked for in the recording again.
    ``episodes_changed`` counts those that a person added, moved or deleted, at the least. None if that is unknown.
    """

    file: str
    recording: str | None = None
    leads: tuple[str, ...] = ()
    start: datetime | None = None
    found_anew: str = ""
    episodes_file: str = ""
    episodes_changed: int | None = 0
    is_changed_since: bool = False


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
    other_channels
        The further leads that were read together with ``channel``.
    episodes
        In time order. Different kinds may overlap. An episode may hold short gaps and unreadable stretches.
    looked_for
        The kinds of episode that the models can find. Of any other kind, ``episodes`` says nothing.
    origin, corrections
        ``origin`` is the file of beats from `read_beats`. ``corrections`` is None for a model's own beats, and if
        that file cannot tell.
    silent_s, regular_s
        Stretches that a person should look at. The first are flat or quiet, as in an arrest or with a lead off. The
        second cannot be read, though they are large and regular, as a tachycardia is. A stream finds neither.
    af_doubt_s
        The time in which the model, by its own probabilities, expects to be wrong about AF. 0 if it does not say.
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
    other_channels: tuple[int, ...] = ()
    episodes: tuple[Episode, ...] = ()
    looked_for: tuple[str, ...] = ()
    origin: Origin | None = None
    corrections: Corrections | None = None
    silent_s: np.ndarray = field(default_factory=_no_spans)
    regular_s: np.ndarray = field(default_factory=_no_spans)
    af_doubt_s: float = 0.0

    def __len__(self) -> int:
        return len(self.sample)

    def __iter__(self) -> Iterator[Beat]:
        columns = (self.sample, self.time_s, self.label, self.confidence, self.rr_s)
        return map(Beat._make, zip(*(column.tolist() for column in columns), strict=True))

    def __repr__(self) -> str:
        return f"<{len(self)} beats in {self.duration_s:.1f} s, labelled by {self.model}>"

    def _repr_html_(self) -> str:
        return _methods.render_beats(self)

    @property
    def channels(self) -> tuple[int, ...]:
        """Every lead that was read, the main one first."""
        return (self.channel, *self.other_channels)

    @property
    def leads(self) -> tuple[str, ...]:
        """The names of `channels`. Empty for the beats of a stream."""
        if self.recording:
            return tuple(self.recording.leads[channel] for channel in self.channels)
        return self.origin.leads if self.origin else ()

    @property
    def start(self) -> datetime | None:
        """The date and time of the recording's first sample, if known."""
        source = self.recording or self.origin
        return source.start if source else None

    def clock(self, time_s: float) -> datetime | None:
        """The date and time at ``time_s`` seconds into the recording, or None if its start is unknown."""
        return self.start + timedelta(seconds=float(time_s)) if self.start else None

    def episodes_s(self, kind: str) -> np.ndarray:
        """Start and end of each episode of one kind, such as ``beats.episodes_s("AF")``. Shape (episodes, 2)."""
        spans_s = [(episode.start_s, episode.end_s) for episode in self.episodes if episode.kind == kind]
        return np.array(spans_s, float).reshape(-1, 2)

    @property
    def unexplained_s(self) -> dict[str, np.ndarray]:
        """`silent_s` and `regular_s`, by the names that a reader sees."""
        return {"no beats, cause unknown": self.silent_s, "unreadable but regular": self.regular_s}

    @property
    def time_s(self) -> np.ndarray:
        return self.sample / self.fs_hz

    @property
    def confidence(self) -> np.ndarray:
        """Probability of each beat's label. It is 1 for a label that a person gave."""
        confidence = reduce(np.maximum, self.probabilities.T).copy()  # far quicker than max() along short rows
        return confidence if self.corrections is None else np.where(self.is_corrected, 1, confidence)

    @cached_property
    def is_corrected(self) -> np.ndarray:
        """Whether each beat was relabelled or added by a person. ``probabilities`` stay the model's, or 0."""
        if self.corrections is None:
            return np.zeros(len(self), bool)
        best = reduce(np.maximum, self.probabilities.T)
        is_corrected = (best > 0) & ~np.isin(self.label, self.scheme.names)
        for name, own in zip(self.scheme.names, self.probabilities.T, strict=True):
            is_corrected |= (self.label == name) & ((own < best) | (best == 0))
        return is_corrected

    @cached_property
    def aami(self) -> np.ndarray:
        """Each beat's label as one of N, S, V, F and Q, whatever the model's own classes are."""
        names = np.sort([*self.scheme.names, "Q"])
        return self.scheme.to_aami(names)[np.searchsorted(names, self.label)]

    def groups(self) -> np.ndarray:
        """A number for each beat, from 0. The beats of a group have one label, and are alike in shape and timing.

        The groups that the model doubts most come first. Without a recording, only timing and probabilities count.
        """
        return _methods.group_beats(self)

    def relabel(self, which: "ArrayLike", label: str | None) -> "Beats":
        """New beats, in which those chosen by a mask or by their indices have this label. None deletes them.

        Intervals, runs and asystoles follow: ``beats.relabel(beats.groups() == 3, "V")``.
        """
        return _methods.relabel(self, which, label)

    def review(self, port: int = 0, browser: bool = True, block: bool | None = None) -> "ReviewServer":
        """Check and correct the beats on a page in the browser. The result's ``beats`` are the corrected ones.

        In a script it waits until the page's Close button or Ctrl+C. In a notebook it returns at once, unless
        ``block`` is True. Every edit is saved, and is there again when the same beats are reviewed again.
        """
        return _methods.review_beats(self, port, browser, block)

    def to_dataframe(self) -> "pd.DataFrame":
        """One row per beat: sample, time_s, label, confidence, rr_s, then p_<label> for each class."""
        import pandas as pd

        columns = {name: getattr(self, name) for name in Beat._fields}
        columns |= {f"p_{name}": self.probabilities[:, i] for i, name in enumerate(self.scheme.names)}
        return pd.DataFrame(columns)

    def summary(self) -> dict[str, Any]:
        """Counts, heart rate, burdens, the time in each kind of episode or unusable, and whether it needs review.

        A figure that is undefined, or was not looked for, is None: ``beats.summary()["af_burden_pct"]``.
        """
        return _methods.summarise(self)

    def hourly(self) -> "pd.DataFrame":
        """One row an hour: beats, heart rates in bpm, S and V beats, runs, pauses, and episodes and unusable time in s.

        Then come the `intervals`. The hours are those of the clock if `start` is known.
        ``beats.hourly().plot(x="start_s", y="n_V")`` draws one column.
        """
        return _methods.hourly_frame(self)

    def events(self) -> "pd.DataFrame":
        """One row for each run, pause, bigeminy, trigeminy, episode and unexplained stretch, in time order.

        ``beats.events().query("kind == 'V run'")`` lists the ventricular runs.
        """
        return _methods.events_frame(self)

    def hrv(self) -> dict[str, Any]:
        """Heart rate variability from the N-to-N intervals of sinus rhythm, such as ``beats.hrv()["sdnn_ms"]``.

        The keys are mean_nn_ms, sdnn_ms, sdann_ms, rmssd_ms, pnn50_pct and nn_intervals. Undefined figures are None.
        """
        return _methods.measure_hrv(self, _methods.Rhythm(self))

    def waves(self) -> "pd.DataFrame":
        """One row per beat: p_onset_s, p_offset_s, qrs_onset_s, qrs_offset_s and t_offset_s. An absent wave is NaN.

        Several leads are joined, from the earliest onset to the latest offset that is credible.
        """
        import pandas as pd

        return pd.DataFrame(_methods.wave_boundaries_s(self, np.arange(len(self))), columns=list(_methods.BOUNDARIES))

    def intervals(self) -> dict[str, float | None]:
        """The medians pr_ms, qrs_ms, qt_ms and qtc_ms (Fridericia's) of normal beats. An unknown one is None.

        A long recording is sampled, and `hourly` has them for each hour. There is no PR in AF or in AV block.
        """
        return _methods.measure_intervals(self)

    def save(self, path: str | os.PathLike[str], start_s: float = 0, duration_s: float = 10) -> None:
        """Write the beats in the format that the extension names, such as ``beats.save("beats.json")``.

        .csv is the beat table, .json holds everything, .html is the report, and .png, .svg, .pdf and .jpg are a `plot`
        of ``duration_s`` from ``start_s``. An annotator's name, as in ``100.zoo``, gives a WFDB annotation file.
        """
        _methods.save_beats(self, path, start_s, duration_s)

    def save_episodes(self, path: str | os.PathLike[str]) -> None:
        """Write the table of episodes, such as ``beats.save_episodes("episodes.csv")``.

        It warns of a kind that was not looked for. If none was, it writes no table, as an empty one means none found.
        """
        _methods.write_episodes(self, os.path.expanduser(path))

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the Holter report, one HTML file that works offline: ``beats.report("report.html")``."""
        _methods.check_report_name(path)
        _methods.write_report(self, os.path.expanduser(path))

    def plot(self, start_s: float = 0, duration_s: float = 10, waves: bool = False) -> "Figure":
        """A stretch of the recording on ECG paper, with each beat's label and, if wanted, its `waves`."""
        return _methods.draw_beats(self, start_s, duration_s, waves)
