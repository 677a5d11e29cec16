"""The steps that add or remove a finding. Where it follows from the beats, it is the beats that change."""

from itertools import pairwise

import numpy as np

from arrhythmia_zoo.episodes import KINDS, PAUSE_S, Kind
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.preprocessing.spans import episode_spans, intersect, no_spans, overlaps, union
from arrhythmia_zoo.review.complexes import complexes_in
from arrhythmia_zoo.review.findings import ectopic_class, has_no_beats
from arrhythmia_zoo.review.steps import Corrected, Draft, Step

CLOSEST_S = 0.1  # of two beats
BESIDE_S = 0.2  # a pause's own beats stay readable
_HOLE_S = 1.2  # in a shorter interval, no beat is looked for


def readable(now: Corrected, span_s: list[float]) -> list[Step]:
    return [{"do": "readable", "span_s": span_s}, {"do": "unmask", "ids": now.ids[now.rows_in(*span_s)]}]


def removal(draft: Draft, now: Corrected, kind: str, span_s: list[float]) -> list[Step]:
    if aami := ectopic_class(kind):
        rows = now.rows_in(*span_s)
        return _labelling(now, rows[now.beats.aami[rows] == aami], "N")
    gone: list[Step] = [{"do": "no episode", "kind": name, "span_s": span_s} for name in _family(kind)]
    if not has_no_beats(kind):
        return gone or [{"do": "explained", "span_s": span_s}]
    ids, back_s = _covered(draft, now, span_s)
    if len(ids):
        times_s = np.sort([*span_s, *back_s, *now.rhythm.time_s[now.rows_in(*span_s)]]).tolist()
        holes_s = [[first + BESIDE_S, last - BESIDE_S] for first, last in pairwise(times_s) if last - first >= PAUSE_S]
    else:
        margin_s = 0 if kind in KINDS and KINDS[kind].hides_beats else min(BESIDE_S, (span_s[1] - span_s[0]) / 3)
        holes_s = [[span_s[0] + margin_s, span_s[1] - margin_s]]
    # Readable signal without beats would be an arrest.
    return [*gone, {"do": "uncover", "ids": ids}, *({"do": "unreadable", "span_s": each} for each in holes_s)]


def addition(draft: Draft, before: Corrected, kind: Kind, span_s: list[float], was: Kind | None) -> list[Step]:
    """``draft`` has had any old episode removed, whose kind it ``was``. ``before`` still has it."""
    steps: list[Step] = [
        {"do": "episode", "kind": name, "span_s": span_s} for name in (kind.name, kind.is_also) if name
    ]
    for other in KINDS.values():
        if other is not kind and (has_no_beats(kind.name) or other.hides_beats):
            steps.append({"do": "no episode", "kind": other.name, "span_s": span_s})
    now = draft.corrected()
    if has_no_beats(kind.name):
        inner = now.rows_in(span_s[0] + BESIDE_S * kind.is_pause, span_s[1] - BESIDE_S * kind.is_pause)
        return [*steps, *readable(now, span_s), {"do": "cover", "ids": now.ids[inner]}]

    # A rhythm has beats, also where the model saw none. But the noise in an episode with a burden stays noise.
    def lacks_beats(other: Kind) -> bool:
        return other.hides_beats or (other.is_pause and (other is was or bool(kind.run_of)))

    takes_noise = kind.run_of and not (was and was.has_burden)
    unusable_s = union(now.beats.unreadable_s, now.beats.gaps_s) if takes_noise else no_spans()
    lacking_s = intersect(union(episode_spans(before.beats.episodes, lacks_beats), unusable_s), np.array([span_s]))
    for part_s in lacking_s.tolist():
        steps += readable(now, part_s) + _missing_beats(draft, now, part_s, kind.run_of or "N")
    if not kind.run_of:
        return steps
    now = draft.after(steps).corrected()
    rows = now.rows_in(*span_s)
    is_ventricular = np.isin(now.beats.aami[rows], ["V", "F"])  # no rhythm from above explains such a beat
    return steps + _labelling(
        now, rows[now.rhythm.readable[rows] & (~is_ventricular | (kind.run_of == "V"))], kind.run_of
    )


def _family(kind: str) -> list[str]:
    """The kinds of episode that go when this one does: itself, the wider one that it is too, and narrower ones."""
    return [
        name
        for name, each in KINDS.items()
        if kind in (name, each.is_also) or (kind in KINDS and KINDS[kind].is_also == name)
    ]


def _covered(draft: Draft, now: Corrected, span_s: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """Those that no other beat has taken the place of."""
    ids, time_s = draft.covered_in(*span_s)
    is_free = ~overlaps(now.rhythm.time_s[:, None] + [-CLOSEST_S, CLOSEST_S], time_s, time_s)
    return ids[is_free], time_s[is_free]


def _missing_beats(draft: Draft, now: Corrected, span_s: list[float], aami: str) -> list[Step]:
    """The covered ones, and what the signal shows between them."""
    (ids, back_s), fs_hz = _covered(draft, now, span_s), now.beats.fs_hz
    known_s = np.sort([-np.inf, *back_s, *now.rhythm.time_s[now.rows_in(span_s[0] - 2, span_s[1] + 2)], np.inf])
    holes_s = np.column_stack([known_s[:-1] + BESIDE_S, known_s[1:] - BESIDE_S])[np.diff(known_s) > _HOLE_S]
    steps: list[Step] = [{"do": "uncover", "ids": ids}]
    for start, stop in np.rint(holes_s.clip(span_s[0], span_s[1]) * fs_hz).astype(int).tolist():
        found = complexes_in(now.beats, start, stop).tolist()
        steps += [{"do": "add", "sample": sample, "label": _label(now, aami)} for sample in found]
    return steps


def _label(now: Corrected, aami: str) -> str:
    label = next((label.name for label in now.beats.scheme.labels if label.aami == aami), None)
    if label is None:
        raise InputError(f"{now.beats.model} has no label for {aami} beats. Review with the default model.")
    return label


def _labelling(now: Corrected, rows: np.ndarray, aami: str) -> list[Step]:
    return [{"do": "label", "ids": now.ids[rows[now.beats.aami[rows] != aami]], "label": _label(now, aami)}]
