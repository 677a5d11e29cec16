"""Beats that a person has changed, and all that follows from the change: intervals, runs, arrests and readable time."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from arrhythmia_zoo.analysis.patterns import Rhythm
from arrhythmia_zoo.beats import Beats, Corrections
from arrhythmia_zoo.episodes import KINDS, PAUSE_S, Episode
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.runs import with_runs
from arrhythmia_zoo.preprocessing.spans import merge, overlaps, subtract

ADDED = -1  # the row of a beat that the model did not find
_HALF_BEAT_S = 0.2


def labels_of(beats: Beats) -> tuple[str, ...]:
    """The labels that a person can give."""
    return tuple(dict.fromkeys([*beats.scheme.names, "Q"]))


def check_label(beats: Beats, label: object) -> str:
    if not isinstance(label, str) or label not in labels_of(beats):
        raise InputError(f"There is no label {label!r}. Give one of {', '.join(labels_of(beats))}.")
    return label


def relabel(beats: Beats, which: ArrayLike, label: str | None) -> Beats:
    """See `Beats.relabel`."""
    index, chosen = np.asarray(which), np.zeros(len(beats), bool)
    if index.dtype == bool and index.shape != chosen.shape:
        raise InputError(
            f"The mask has shape {index.shape}, but there are {len(beats):,} beats. Give one value a beat."
        )
    if index.dtype.kind in "iu" and index.ndim and index.size:
        repeats, is_one_each = len(np.unique(index)) < index.size, index.size == len(beats)
        if (repeats or is_one_each) if np.isin(index, (0, 1)).all() else (repeats and is_one_each):
            raise InputError(
                "These numbers could be a value for each beat, or the beats' indices. "
                "Give a mask of True and False, such as `numbers == 1`, or each index once."
            )
    try:
        chosen[index if index.size else []] = True
    except IndexError:
        raise InputError(
            f"Choose beats by a mask, or by whole numbers below {len(beats):,}. Those count beats, not samples."
        ) from None
    if label is None:
        return revised(beats, np.flatnonzero(~chosen), beats.sample[~chosen], beats.label[~chosen])
    return revised(beats, np.arange(len(beats)), beats.sample, np.where(chosen, check_label(beats, label), beats.label))


def revised(
    beats: Beats,
    row: np.ndarray,
    sample: np.ndarray,
    label: np.ndarray,
    is_checked: np.ndarray | bool = False,
    **stretches: Any,
) -> Beats:
    """Beats at these sorted samples, with these labels. Each stands for a ``row`` of ``beats``, or is `ADDED`.

    ``stretches`` replace the episodes, or the spans of unusable signal. A label that ``is_checked`` counts as a
    person's, even if the model gave the same.
    """
    is_old = row != ADDED
    probabilities = np.zeros((len(row), len(beats.scheme.names)), beats.probabilities.dtype)
    probabilities[is_old] = beats.probabilities[row[is_old]]
    rr_s = np.diff(sample, prepend=np.nan) / beats.fs_hz
    columns: dict[str, Any] = {"sample": sample, "label": label, "probabilities": probabilities, "rr_s": rr_s}
    origin = beats.origin and beats.origin._replace(is_changed_since=True)
    new = replace(beats, corrections=Corrections(), origin=origin, **columns, **stretches)
    before_s, after_s = new.time_s[:-1], new.time_s[1:]
    for spans_s in (new.gaps_s, _unexplained_breaks_s(beats), *_without_beats_s(new)):
        rr_s[1:][overlaps(spans_s, before_s, after_s)] = np.nan
    is_placed = np.r_[beats.sample, -1][row] != sample
    is_trusted = new.is_corrected | is_checked | is_placed
    new = replace(readable_by_labels(new, is_trusted), corrections=_count_changes(beats, new, row))
    rr_s[1:][overlaps(new.unreadable_s, before_s, after_s) & ~_was_timed(beats, row)] = np.nan
    return following_beats(new)


def _without_beats_s(beats: Beats) -> list[np.ndarray]:
    return [beats.episodes_s(name) for name, kind in KINDS.items() if kind.hides_beats]


def _unexplained_breaks_s(beats: Beats) -> np.ndarray:
    """The middle of each interval that is unknown for no reason that the beats still show, as in a bare table."""
    after = 1 + np.flatnonzero(np.isnan(beats.rr_s[1:]))
    spans_s = beats.sample[np.column_stack([after - 1, after])] / beats.fs_hz
    for known_s in (beats.gaps_s, beats.unreadable_s, *_without_beats_s(beats)):
        spans_s = spans_s[~overlaps(known_s, *spans_s.T)]
    return spans_s.mean(axis=1, keepdims=True) + np.array([0, 1e-6])


def _was_timed(beats: Beats, row: np.ndarray) -> np.ndarray:
    """Whether each pair of neighbours were neighbours before, with a known interval."""
    return (row[:-1] != ADDED) & (np.diff(row) == 1) & np.isfinite(np.r_[beats.rr_s, np.nan][row[1:]])


def _count_changes(old: Beats, new: Beats, row: np.ndarray) -> Corrections:
    """Against the model's own beats, so that a label that is changed back counts for nothing."""
    earlier, kept = old.corrections or Corrections(), row[row != ADDED]
    was_added = old.is_corrected & ~old.probabilities.any(axis=1)
    is_added = np.r_[was_added, True][row]
    return Corrections(
        relabelled=int((new.is_corrected & ~is_added).sum()),
        added=earlier.added + int(is_added.sum() - was_added.sum()),
        moved=earlier.moved + int(((old.sample[kept] != new.sample[row != ADDED]) & ~was_added[kept]).sum()),
        deleted=earlier.deleted + int((~was_added).sum() - (~is_added).sum()),
        is_exact=earlier.is_exact,
        episodes=earlier.episodes,
    )


def readable_by_labels(beats: Beats, is_trusted: np.ndarray) -> Beats:
    """A trusted label overrules "unreadable".

    Such a beat makes readable its own width, and the intervals to labelled neighbours unless they would be pauses.
    """
    time_s, is_labelled = beats.time_s, beats.aami != "Q"
    is_read = is_labelled & is_trusted & overlaps(beats.unreadable_s, time_s, time_s)
    if not is_read.any():
        return beats
    is_joined = is_labelled[:-1] & is_labelled[1:] & (beats.rr_s[1:] < PAUSE_S)
    before_s = np.where(np.r_[False, is_joined], np.roll(time_s, 1), time_s - _HALF_BEAT_S)
    after_s = np.where(np.r_[is_joined, False], np.roll(time_s, -1), time_s + _HALF_BEAT_S)
    read_s = merge(np.column_stack([before_s, after_s])[is_read])
    return replace(beats, unreadable_s=subtract(beats.unreadable_s, read_s))


def following_beats(beats: Beats) -> Beats:
    """The same beats, with the runs and the asystoles that their labels and positions now show."""
    if "asystole" not in beats.looked_for:
        return with_runs(beats)
    rhythm, others = Rhythm(beats), [each for each in beats.episodes if each.kind != "asystole"]
    stored = [each for each in beats.episodes if each.kind == "asystole"]
    spans_s = np.concatenate([rhythm.spans_s(rhythm.pauses()), _open_ended_s(beats, rhythm)])
    for start_s, end_s in spans_s[np.diff(spans_s)[:, 0] >= KINDS["asystole"].shortest_s].tolist():
        confidence = next((each.confidence for each in stored if each.start_s < end_s and start_s < each.end_s), np.nan)
        others.append(Episode("asystole", start_s, end_s, confidence))
    return with_runs(replace(beats, episodes=tuple(others)))


def _open_ended_s(beats: Beats, rhythm: Rhythm) -> np.ndarray:
    """What is left of the stored asystoles that no two beats enclose, once any new beats have cut them."""
    stored_s = beats.episodes_s("asystole")
    inner = overlaps(stored_s + np.array([1e-3, -1e-3]), beats.time_s, beats.time_s)
    spans_s = subtract(stored_s, beats.time_s[inner, None] + np.array([-1e-4, 1e-4]))
    return spans_s[~overlaps(rhythm.spans_s(rhythm.pauses()), *[spans_s.mean(axis=1)] * 2)]
