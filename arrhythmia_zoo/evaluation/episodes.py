"""Scoring episodes against rhythm labels, by duration and by episode, as EC57's ``epicmp`` does."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from arrhythmia_zoo.analysis.editing import following_beats
from arrhythmia_zoo.analysis.patterns import Rhythm, ectopic_classes
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.evaluation.metrics import percent_of
from arrhythmia_zoo.io.annotations import Annotations
from arrhythmia_zoo.labels import AAMI
from arrhythmia_zoo.preprocessing.spans import intersect, merge, no_spans, overlaps, subtract, total_length, union

_UNREADABLE = -1  # the subtype of a noise mark from which on no lead can be read
_BEATS_OF = {"paced": ("/", "f"), "junctional": ("J", "j")}  # with such beats, a record may have the rhythm unnoted


@dataclass(frozen=True)
class RhythmReference:
    """Start and end, in seconds, of each true episode. A kind that ``episodes_s`` lacks is not labelled.

    ``left_out_s`` is the time in which a kind is neither right nor wrong.
    ``unnoted`` are the kinds that count as absent, since the annotators labelled every beat and noted no rhythm.
    """

    episodes_s: dict[str, np.ndarray] = field(default_factory=dict)
    left_out_s: dict[str, np.ndarray] = field(default_factory=dict)
    unnoted: tuple[str, ...] = ()

    @classmethod
    def throughout(cls, af: bool, duration_s: float) -> "RhythmReference":
        """For a record that is all AF, or has none."""
        return cls({"AF": _spans([0, duration_s] if af else []), "VF": no_spans()})

    @classmethod
    def from_annotations(cls, marks: Annotations, fs_hz: float, duration_s: float) -> "RhythmReference":
        """From WFDB rhythm notes, ``[`` and ``]``, and noise marks. Without a rhythm note, only VF is labelled."""
        while_on = partial(_while_on, marks.sample / fs_hz, duration_s)
        notes = np.array([note.partition("\0")[0].strip() for note in marks.note.tolist()], dtype=str)
        is_rhythm = (marks.symbol == "+") & np.char.startswith(notes, "(")

        def noted(wanted: tuple[str, ...]) -> np.ndarray:
            return while_on(is_rhythm, np.isin(notes, wanted))

        bracketed, noted_vf = while_on(np.isin(marks.symbol, ["[", "]"]), marks.symbol == "["), noted(KINDS["VF"].notes)
        # Where both say VF, the brackets count: a note stays in force past the closing one.
        vf = union(bracketed, noted_vf[~_shares_time(noted_vf, bracketed)])
        true = {name: subtract(noted(kind.notes), vf) for name, kind in KINDS.items() if is_rhythm.any()} | {"VF": vf}
        unreadable = _unreadable_s(marks, fs_hz, duration_s)
        left_out = {
            name: subtract(union(noted(KINDS[name].not_judged_notes), unreadable), spans)
            for name, spans in true.items()
            if KINDS[name].not_judged_notes
        }
        return cls(true, left_out)

    def with_patterns(self, marks: Annotations, fs_hz: float, duration_s: float) -> "RhythmReference":
        """Add the runs, trigeminy and pauses of the annotated beats. Every beat must be marked, with its class."""
        marked = marks.beats()
        if not len(marked.sample):
            return self
        label = np.array(AAMI.names)[AAMI.encode(marked.symbol)]
        time_s, lost_s = marked.sample / fs_hz, union(self.episodes_s["VF"], _unreadable_s(marks, fs_hz, duration_s))
        rr_s = np.r_[np.nan, np.where(overlaps(lost_s, time_s[:-1], time_s[1:]), np.nan, np.diff(time_s))]
        derived = tuple(name for name, kind in KINDS.items() if kind.run_of or kind.is_pause)
        probabilities = (label[:, None] == np.array(AAMI.names)).astype(np.float32)
        beats = following_beats(
            Beats(marked.sample, label, probabilities, rr_s, AAMI, fs_hz, duration_s, "", looked_for=derived)
        )
        true = {name: beats.episodes_s(name) for name in derived} | _patterns_s(beats)
        true = self.episodes_s | true
        unnoted = (name for name in KINDS if name not in true and not set(_BEATS_OF.get(name, ())) & set(marked.symbol))
        return replace(self, episodes_s=true, unnoted=tuple(unnoted))


@dataclass(frozen=True)
class EpisodeScore:
    """One kind of episode in one record. ``judged_s`` is 0 where the labels say nothing of that kind.

    Where it is only `RhythmReference.unnoted`, the record is both judged and unlabelled.
    """

    judged_s: float = 0.0
    reference_s: float = 0.0
    called_s: float = 0.0
    overlap_s: float = 0.0
    reference_episodes: int = 0
    found_episodes: int = 0
    called_episodes: int = 0
    true_episodes: int = 0
    unlabelled_s: float = 0.0
    called_unlabelled_s: float = 0.0
    called_unnoted_s: float = 0.0

    def __add__(self, other: "EpisodeScore") -> "EpisodeScore":
        return EpisodeScore(*map(sum, zip(astuple(self), astuple(other), strict=True)))

    def to_dict(self) -> dict[str, float | None]:
        """The seconds and counts, and the figures in percent. An undefined figure is None."""
        free_s = round(self.judged_s - self.reference_s, 6)
        return {
            "duration_se": percent_of(self.overlap_s, self.reference_s),
            "duration_ppv": percent_of(self.overlap_s, self.called_s),
            "noted_duration_ppv": percent_of(self.overlap_s, round(self.called_s - self.called_unnoted_s, 6)),
            "specificity": percent_of(max(free_s - (self.called_s - self.overlap_s), 0), free_s),
            "episode_se": percent_of(self.found_episodes, self.reference_episodes),
            "episode_ppv": percent_of(self.true_episodes, self.called_episodes),
            "called_unlabelled_pct": percent_of(self.called_unlabelled_s, self.unlabelled_s),
        } | {name: round(value, 2) for name, value in vars(self).items()}


def score_episodes(beats: Beats, reference: RhythmReference) -> dict[str, EpisodeScore]:
    """A score for each kind that was looked for, and for runs, trigeminy and pauses if the reference has them.

    An episode matches if it shares any time with one of the other side.

    >>> marks = read_annotations(record, "atr")
    >>> score_episodes(beats, RhythmReference.from_annotations(marks, beats.fs_hz, beats.duration_s))["AF"].to_dict()
    """
    called = {kind: beats.episodes_s(kind) for kind in beats.looked_for}
    called |= {name: spans_s for name, spans_s in _patterns_s(beats).items() if name in reference.episodes_s}
    return {kind: _score(spans_s, beats.duration_s, reference, kind) for kind, spans_s in called.items()}


def summarise_episodes(scores: Mapping[str, Mapping[str, EpisodeScore]]) -> dict[str, Any]:
    """Gross figures for each kind, and each record's own, from `score_episodes` by record name."""
    kinds = dict.fromkeys(kind for each in scores.values() for kind in each)
    return {
        "episodes": {
            kind: sum((each[kind] for each in scores.values() if kind in each), EpisodeScore()).to_dict()
            for kind in kinds
        },
        "records": {name: {kind: score.to_dict() for kind, score in each.items()} for name, each in scores.items()},
    }


def _score(called: np.ndarray, duration_s: float, reference: RhythmReference, kind: str) -> EpisodeScore:
    called = np.clip(called, 0, duration_s)
    if kind not in reference.episodes_s:
        called_s = total_length(called)
        score = EpisodeScore(unlabelled_s=duration_s, called_unlabelled_s=called_s)
        if kind not in reference.unnoted:
            return score
        return replace(
            score, judged_s=duration_s, called_s=called_s, called_episodes=len(called), called_unnoted_s=called_s
        )
    true, left_out = reference.episodes_s[kind], reference.left_out_s.get(kind, no_spans())
    judged = subtract(_spans([0, duration_s]), left_out)
    called = called[_shares_time(called, judged)]
    return EpisodeScore(
        judged_s=total_length(judged),
        reference_s=total_length(true),
        called_s=total_length(subtract(called, left_out)),
        overlap_s=total_length(intersect(true, called)),
        reference_episodes=len(true),
        found_episodes=int(_shares_time(true, called).sum()),
        called_episodes=len(called),
        true_episodes=int(_shares_time(called, true).sum()),
    )


def _patterns_s(beats: Beats) -> dict[str, np.ndarray]:
    rhythm = Rhythm(beats)
    patterns = {"run": rhythm.runs, "trigeminy": rhythm.trigeminy}
    spans_s = {
        f"{aami} {name}": rhythm.spans_s(find(aami))
        for name, find in patterns.items()
        for aami in ectopic_classes(beats)
    }
    return spans_s | {"pause": rhythm.pauses_s()}


def _while_on(time_s: np.ndarray, duration_s: float, switches: np.ndarray, on: np.ndarray) -> np.ndarray:
    edges_s = np.minimum(np.r_[time_s[switches], duration_s], duration_s)
    spans = np.c_[edges_s[:-1], edges_s[1:]][on[switches]]
    return merge(spans[spans[:, 1] > spans[:, 0]])


def _unreadable_s(marks: Annotations, fs_hz: float, duration_s: float) -> np.ndarray:
    return _while_on(marks.sample / fs_hz, duration_s, marks.symbol == "~", marks.subtype == _UNREADABLE)


def _spans(edges: list[float]) -> np.ndarray:
    return np.reshape(np.array(edges, dtype=float), (-1, 2))


def _shares_time(spans: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Whether each span overlaps any of the others. Meeting at an end is not enough."""
    return np.searchsorted(others[:, 0], spans[:, 1], "left") > np.searchsorted(others[:, 1], spans[:, 0], "right")
