"""What edits are made of, and the beats and notes that they add up to.

Stored reviews hold these steps, so their meaning must not change. A beat's id is its row in the original beats; added
beats take the numbers after those, in the order in which they were added.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from arrhythmia_zoo.analysis.editing import ADDED, labels_of, revised
from arrhythmia_zoo.analysis.patterns import Rhythm
from arrhythmia_zoo.analysis.tables import list_events
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import KINDS, Episode, in_time_order
from arrhythmia_zoo.preprocessing.spans import subtract, union

Step = dict[str, Any]
NOTE_STEPS = ("note", "verdict")
UNGROUPED = -1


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


def notes_after(steps: Sequence[Step]) -> Notes:
    notes = Notes()
    for step in steps:
        if step["do"] == "note":
            notes.texts[step["field"]] = step["value"]
        elif step["do"] == "verdict":
            notes.verdicts |= {finding_key(step["kind"], *span_s): step["verdict"] for span_s in step["spans_s"]}
    return notes


def beats_after(original: Beats, steps: Sequence[Step]) -> Corrected:
    added = [step for step in steps if step["do"] == "add"]
    sample = np.r_[original.sample, [step["sample"] for step in added]].astype(np.int64)
    text = np.array(labels_of(original)).dtype
    label = np.concatenate([original.label.astype(text), np.array([step["label"] for step in added], text)])
    is_there, is_checked = np.ones(len(sample), bool), np.arange(len(sample)) >= len(original)
    group = np.full(len(sample), UNGROUPED, np.int32)
    for step in steps:
        match step["do"]:
            case "label":
                label[step["ids"]], is_checked[step["ids"]] = step["label"], True
            case "delete":
                is_there[step["ids"]] = False
            case "move":
                sample[step["ids"]] = step["sample"]
            case "group":
                group[step["ids"]] = step["number"]
    ids = np.flatnonzero(is_there)
    ids = ids[np.argsort(sample[ids], kind="stable")]
    row = np.where(ids < len(original), ids, ADDED)
    beats = revised(original, row, sample[ids], label[ids], **_stretches(original, steps)) if steps else original
    return Corrected(beats, ids, is_checked[ids], group[ids])


def _stretches(original: Beats, steps: Sequence[Step]) -> dict[str, Any]:
    spans = {name: getattr(original, name) for name in ("unreadable_s", "gaps_s", "silent_s", "regular_s")}
    episodes, looked_for = list(original.episodes), original.looked_for
    for step in (step for step in steps if "span_s" in step):
        span_s = np.array([step["span_s"]], float)
        match step["do"]:
            case "episode":
                episodes = _with_episode(episodes, step["kind"], *step["span_s"])
                looked_for = tuple(dict.fromkeys([*looked_for, step["kind"]]))
            case "no episode":
                episodes = _without_episode(episodes, step["kind"], *step["span_s"])
            case "unreadable":
                spans["unreadable_s"] = subtract(union(spans["unreadable_s"], span_s), spans["gaps_s"])
                for kind in (name for name, each in KINDS.items() if each.is_pause):
                    episodes = _without_episode(episodes, kind, *step["span_s"])
            case "readable":
                spans = {name: subtract(each, span_s) for name, each in spans.items()}
            case "explained":
                spans |= {name: subtract(spans[name], span_s) for name in ("silent_s", "regular_s")}
    return spans | {"episodes": in_time_order(episodes), "looked_for": looked_for}


def _with_episode(episodes: list[Episode], kind: str, start_s: float, end_s: float) -> list[Episode]:
    """It joins those of its kind that it touches."""
    met = [each for each in episodes if each.kind == kind and each.start_s <= end_s and start_s <= each.end_s]
    start_s, end_s = min([start_s, *(each.start_s for each in met)]), max([end_s, *(each.end_s for each in met)])
    return [*_without_episode(episodes, kind, start_s, end_s), Episode(kind, start_s, end_s, math.nan)]


def _without_episode(episodes: list[Episode], kind: str, start_s: float, end_s: float) -> list[Episode]:
    left = []
    for each in episodes:
        if each.kind != kind or each.end_s <= start_s or end_s <= each.start_s:
            left.append(each)
        else:
            parts = each._replace(end_s=start_s), each._replace(start_s=end_s)
            left += [part for part in parts if part.end_s - part.start_s > 1e-3]
    return left
