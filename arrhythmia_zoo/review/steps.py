"""What edits are made of, and the beats and notes that they add up to.

Stored reviews hold these steps, so their meaning must not change. A beat's id is its row in the original beats; added
beats take the numbers after those, in the order in which they were added.
"""

import copy
import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from arrhythmia_zoo.analysis.editing import ADDED, labels_of, revised
from arrhythmia_zoo.analysis.groups import MAX_GROUPS
from arrhythmia_zoo.analysis.patterns import Rhythm
from arrhythmia_zoo.analysis.tables import list_events
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import KINDS, Episode, in_time_order

Step = dict[str, Any]
NOTE_STEPS = ("note", "verdict")
UNGROUPED = -1
ADDED_GROUP = MAX_GROUPS  # of the beats that a person adds. The groups that a person makes follow it.
_STRETCHES = ("unreadable_s", "gaps_s", "silent_s", "regular_s")
_START, _END = attrgetter("start_s"), attrgetter("end_s")


class Edit(NamedTuple):
    """What one undo takes back, and the words for it. ``span_s`` is where it came to lie, if the page cannot know."""

    what: str
    steps: list[Step]
    span_s: list[float] | None = None


class Text(NamedTuple):
    """What was typed into a box. The box has an undo of its own, and the review's leaves it alone."""

    field: str
    value: str


@dataclass(frozen=True, eq=False)
class Corrected:
    """The beats as they now are. For each: its id, whether it was checked, and any group that a person put it in."""

    beats: Beats
    ids: np.ndarray
    is_checked: np.ndarray
    own_group: np.ndarray

    @cached_property
    def rhythm(self) -> Rhythm:
        return Rhythm(self.beats)

    @cached_property
    def events(self) -> dict[str, np.ndarray]:
        return list_events(self.beats, self.rhythm)

    @cached_property
    def label_number(self) -> np.ndarray:
        """Each label's place in `labels_of`."""
        names = np.array(labels_of(self.beats))
        order = np.argsort(names)
        return order[np.searchsorted(names[order], self.beats.label)]

    def rows_in(self, start_s: float, end_s: float) -> np.ndarray:
        edges = np.array([start_s, end_s]) * self.beats.fs_hz + [-0.5, 0.5]
        return np.arange(*np.searchsorted(self.beats.sample, np.ceil(edges).astype(np.int64)))


@dataclass
class Notes:
    """What the reviewer has written and decided. ``verdicts`` are by `finding_key`."""

    texts: dict[str, Any] = field(default_factory=lambda: {"conclusion": "", "reviewer": "", "strips": [], "diary": []})
    verdicts: dict[tuple[str, float, float], str] = field(default_factory=dict)


def finding_key(kind: str, start_s: float, end_s: float) -> tuple[str, float, float]:
    return kind, round(start_s, 3), round(end_s, 3)


def standing(edits: Sequence[Edit]) -> list[Edit]:
    """The step "revoke" names an earlier edit by its place. That edit then has no steps, and all later ones stand."""
    revoked = {step["edit"] for edit in edits for step in edit.steps if step["do"] == "revoke"}
    return [edit._replace(steps=[]) if k in revoked else edit for k, edit in enumerate(edits)]


class Draft:
    """The original beats, changed step by step. A step takes no longer for the steps before it.

    A *masked* beat is Q because a person called its signal unreadable. A *covered* one is left out because a person put
    an episode without beats over it. Both keep their labels, for when that is taken back.
    """

    def __init__(self, original: Beats, steps: Sequence[Step] = ()) -> None:
        self._original, self._is_changed = original, False
        self.notes, self.last_group = Notes(), ADDED_GROUP
        self._beats = self._columns(original.sample, original.label, is_checked=False)
        self._edges_s = {name: getattr(original, name).ravel().tolist() for name in _STRETCHES}
        self._episodes = {name: [each for each in original.episodes if each.kind == name] for name in KINDS}
        self._looked_for = dict.fromkeys(original.looked_for)
        self.follow(steps)

    def follow(self, steps: Sequence[Step]) -> None:
        if added := [step for step in steps if step["do"] == "add"]:
            new = self._columns([each["sample"] for each in added], [each["label"] for each in added], is_checked=True)
            self._beats = {name: np.concatenate([column, new[name]]) for name, column in self._beats.items()}
        for step in steps:
            self._is_changed |= step["do"] not in (*NOTE_STEPS, "revoke")
            if "ids" in step:
                self._change_beats(step)
            elif "span_s" in step:
                self._change_stretch(step, *step["span_s"])
            elif step["do"] == "note":
                self.notes.texts[step["field"]] = step["value"]
            elif step["do"] == "verdict":
                self.notes.verdicts |= {finding_key(step["kind"], *each): step["verdict"] for each in step["spans_s"]}

    def after(self, steps: Sequence[Step]) -> "Draft":
        """Another draft, with these further steps."""
        other = copy.copy(self)
        other.notes, other._looked_for = Notes(), dict(self._looked_for)
        for name in ("_beats", "_edges_s", "_episodes"):
            setattr(other, name, {key: each.copy() for key, each in getattr(self, name).items()})
        other.follow(steps)
        return other

    def covered_in(self, start_s: float, end_s: float) -> tuple[np.ndarray, np.ndarray]:
        """The ids of the covered beats in a stretch, and their times."""
        ids = np.flatnonzero(self._beats["is_covered"])
        time_s = self._beats["sample"][ids] / self._original.fs_hz
        is_inside = (start_s - 1e-3 <= time_s) & (time_s <= end_s + 1e-3)
        return ids[is_inside], time_s[is_inside]

    def corrected(self) -> Corrected:
        columns, beats = self._beats, self._original
        ids = np.flatnonzero(columns["is_there"] & ~columns["is_covered"])
        ids = ids[np.argsort(columns["sample"][ids], kind="stable")]
        is_checked = columns["is_checked"][ids] | columns["is_masked"][ids]
        if self._is_changed:
            stretches: dict[str, Any] = {name: np.reshape(each, (-1, 2)) for name, each in self._edges_s.items()}
            stretches |= {
                "episodes": in_time_order(chain(*self._episodes.values())),
                "looked_for": (*self._looked_for,),
            }
            label = np.where(columns["is_masked"][ids], "Q", columns["label"][ids])
            row = np.where(ids < len(beats), ids, ADDED)
            beats = revised(beats, row, columns["sample"][ids], label, is_checked, **stretches)
            assert beats.corrections is not None
            count = beats.corrections.episodes + self._count_changed_stretches()
            beats = replace(beats, corrections=beats.corrections._replace(episodes=count))
        return Corrected(beats, ids, is_checked, columns["group"][ids])

    def _columns(self, sample: Any, label: Any, is_checked: bool) -> dict[str, np.ndarray]:
        flags = {"is_there": True, "is_checked": is_checked, "is_masked": False, "is_covered": False}
        return {
            "sample": np.array(sample, np.int64),
            "label": np.array(label, np.array(labels_of(self._original)).dtype),
            "group": np.full(len(sample), UNGROUPED, np.int32),
            **{name: np.full(len(sample), value) for name, value in flags.items()},
        }

    def _change_beats(self, step: Step) -> None:
        beats, ids = self._beats, step["ids"]
        match step["do"]:
            case "label":
                if step["label"] == "Q":  # to confirm a masked beat is not to forget what it was
                    ids = ids[~beats["is_masked"][ids]]
                beats["label"][ids], beats["is_checked"][ids], beats["is_masked"][ids] = step["label"], True, False
            case "delete":
                beats["is_there"][ids] = False
            case "move":
                beats["sample"][ids] = step["sample"]
            case "group":
                beats["group"][ids], self.last_group = step["number"], max(self.last_group, step["number"])
            case "mask" | "unmask":
                beats["is_masked"][ids] = step["do"] == "mask"
            case "cover" | "uncover":
                beats["is_covered"][ids] = step["do"] == "cover"

    def _change_stretch(self, step: Step, start_s: float, end_s: float) -> None:
        edges_s = self._edges_s
        match step["do"]:
            case "episode":
                _join(self._episodes[step["kind"]], Episode(step["kind"], start_s, end_s, math.nan))
                self._looked_for[step["kind"]] = None
            case "no episode":
                _cut(self._episodes[step["kind"]], start_s, end_s)
            case "unreadable":
                _paint(edges_s["unreadable_s"], start_s, end_s, True)
                gaps_s = edges_s["gaps_s"]
                for k in range(bisect_right(gaps_s, start_s) // 2 * 2, bisect_left(gaps_s, end_s), 2):
                    _paint(edges_s["unreadable_s"], gaps_s[k], gaps_s[k + 1], False)
                for name in (name for name, kind in KINDS.items() if kind.is_pause):
                    _cut(self._episodes[name], start_s, end_s)
            case "readable" | "explained":
                for name in _STRETCHES if step["do"] == "readable" else ("silent_s", "regular_s"):
                    _paint(edges_s[name], start_s, end_s, False)

    def _count_changed_stretches(self) -> int:
        """Of the episodes that do not follow from the beats, and of the unusable and unexplained stretches."""
        pairs = [(getattr(self._original, name), np.reshape(self._edges_s[name], (-1, 2))) for name in _STRETCHES]
        for name in (name for name, kind in KINDS.items() if not (kind.run_of or kind.is_pause)):
            pairs.append((self._original.episodes_s(name), np.array([each[1:3] for each in self._episodes[name]])))
        spans = ([set(map(tuple, each.tolist())) for each in pair] for pair in pairs)
        return sum(max(len(old - new), len(new - old)) for old, new in spans)


def _paint(edges: list[float], start: float, end: float, is_inside: bool) -> None:
    """``edges`` are the start and the end of one stretch after another."""
    first, last = bisect_left(edges, start), bisect_right(edges, end)
    edges[first:last] = [start] * (first % 2 != is_inside) + [end] * (last % 2 != is_inside)


def _join(episodes: list[Episode], new: Episode) -> None:
    """It joins those that it touches."""
    first, last = bisect_left(episodes, new.start_s, key=_END), bisect_right(episodes, new.end_s, key=_START)
    met = [new, *episodes[first:last]]
    episodes[first:last] = [new._replace(start_s=min(map(_START, met)), end_s=max(map(_END, met)))]


def _cut(episodes: list[Episode], start_s: float, end_s: float) -> None:
    first, last = bisect_right(episodes, start_s, key=_END), bisect_left(episodes, end_s, key=_START)
    if first < last:
        parts = episodes[first]._replace(end_s=start_s), episodes[last - 1]._replace(start_s=end_s)
        episodes[first:last] = [part for part in parts if part.end_s - part.start_s > 1e-3]
