"""What a reviewer can do. Each action checks its arguments, and gives the edit that does it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from arrhythmia_zoo.analysis.editing import check_label
from arrhythmia_zoo.analysis.groups import split_group
from arrhythmia_zoo.analysis.summary import format_moment
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.wording import count_of, format_duration
from arrhythmia_zoo.preprocessing.spans import overlaps, subtract
from arrhythmia_zoo.review.findings import ectopic_class, finding_words, list_findings
from arrhythmia_zoo.review.selection import chosen_rows, number, span_in
from arrhythmia_zoo.review.state import Edit, Review
from arrhythmia_zoo.review.steps import Corrected, Step

Choice = dict[str, Any]
MAX_TEXT, _MAX_ENTRIES = 20_000, 500
_CLOSEST_S = 0.1  # of two beats
_BESIDE_S = 0.2  # a pause's own beats stay readable


def relabel(review: Review, beats: Choice, label: str) -> Edit:
    """To give beats the label that they have marks them as checked."""
    now, rows = review.now, _some(review, beats)
    changed = int((now.beats.label[rows] != check_label(now.beats, label)).sum())
    what = (
        f"Relabelled {_beats(now, rows, changed)} as {label}"
        if changed
        else f"Confirmed {_beats(now, rows)} as {label}"
    )
    return Edit(what, [{"do": "label", "ids": now.ids[rows], "label": label}])


def delete(review: Review, beats: Choice) -> Edit:
    rows = _some(review, beats)
    return Edit(f"Deleted {_beats(review.now, rows)}", [{"do": "delete", "ids": review.now.ids[rows]}])


def add(review: Review, time_s: float, label: str) -> Edit:
    now = review.now
    step = {"do": "add", "sample": _free_sample(now, time_s), "label": check_label(now.beats, label)}
    return Edit(f"Added a beat at {format_moment(now.beats, time_s)}", [step, *_readable_at(now, time_s)])


def move(review: Review, beat: int, time_s: float) -> Edit:
    now, rows = review.now, _some(review, {"ids": [beat]})
    step = {"do": "move", "ids": now.ids[rows], "sample": _free_sample(now, time_s, rows)}
    return Edit(f"Moved {_beats(now, rows)}", [step])


def regroup(review: Review, beats: Choice) -> Edit:
    rows = _some(review, beats)
    step = {"do": "group", "ids": review.now.ids[rows], "number": review.new_group()}
    return Edit(f"Made a group of {count_of(len(rows), 'beat')}", [step])


def split(review: Review, beats: Choice) -> Edit:
    rows = _some(review, beats)
    if not len(part := rows[split_group(review.now.beats, rows)]):
        raise InputError("These beats do not differ, so there is nothing to split.")
    step = {"do": "group", "ids": review.now.ids[part], "number": review.new_group()}
    return Edit(f"Split {len(part):,} off a group of {len(rows):,} beats", [step])


def mark(review: Review, span_s: list[float], readable: bool) -> Edit:
    now, span_s = review.now, span_in(review.now, span_s)
    steps = [{"do": "readable", "span_s": span_s}] if readable else _unreadable(now, span_s)
    return Edit(f"Marked {_stretch(now, span_s)} as {'readable' if readable else 'unreadable'}", steps)


def episode(review: Review, old: dict[str, Any] | None = None, new: dict[str, Any] | None = None) -> Edit:
    """Add, delete, resize or rename one. Each is a ``kind`` and a ``span_s``."""
    now, steps, words = review.now, [], []
    if not (old or new):
        raise ValueError("no episode")
    if old:
        gone_s = np.array([span_in(now, old["span_s"])])
        words.append(f"{KINDS[old['kind']].name}, {_stretch(now, gone_s[0])}")
        if new and new["kind"] == old["kind"]:
            gone_s = subtract(gone_s, np.array([span_in(now, new["span_s"])]))
        steps += [step for span_s in gone_s.tolist() for step in _removal(now, old["kind"], span_s)]
    if new:
        kind, span_s = new["kind"], span_in(now, new["span_s"])
        words.append(f"{KINDS[kind].name}, {_stretch(now, span_s)}")
        steps += _addition(review.preview(steps) if steps else now, kind, span_s)
        found_s = review.preview(steps).beats.episodes_s(kind)
        if not overlaps(found_s, *np.array([span_s]).T).any():
            needs = "three beats in a row at 100 a minute or more" if KINDS[kind].run_of else "4 s without a beat"
            raise InputError(f"{kind} needs {needs}, which this stretch does not have. Change it, or its beats.")
    verb = "Changed" if old and new else "Added" if new else "Deleted"
    return Edit(f"{verb} {' to '.join(words)}", steps)


def confirm(review: Review, kind: str, span_s: list[float] | None = None) -> Edit:
    """One finding, or without ``span_s`` all of its kind that are unchecked."""
    spans_s = _findings(review, kind, span_s)
    what = (
        f"{kind}, {_stretch(review.now, spans_s[0])}" if len(spans_s) == 1 else f"{len(spans_s):,} findings of {kind}"
    )
    return Edit(f"Confirmed {what}", [{"do": "verdict", "kind": kind, "spans_s": spans_s, "verdict": "confirmed"}])


def reject(review: Review, kind: str, span_s: list[float]) -> Edit:
    [span_s] = _findings(review, kind, span_s)
    verdict = {"do": "verdict", "kind": kind, "spans_s": [span_s], "verdict": "rejected"}
    return Edit(f"Rejected {kind}, {_stretch(review.now, span_s)}", [*_removal(review.now, kind, span_s), verdict])


def note(review: Review, field: str, value: Any, was: Any) -> Edit:
    """``was`` is the text that the writer began from, so that no other page's text is overwritten."""
    if was != review.notes.texts[field]:
        raise InputError(f"The {field} was changed on another page. Copy your text, reload, and add it again.")
    if isinstance(was, str):
        value = _text(value)
    else:
        entries: list[dict[str, Any]] = [
            {"time_s": number(each["time_s"]), "text": _text(each["text"])} for each in value
        ]
        if len(entries) > _MAX_ENTRIES or not all(
            0 <= each["time_s"] <= review.original.duration_s for each in entries
        ):
            raise InputError(f"Give a time within the recording, and at most {_MAX_ENTRIES} entries.")
        value = sorted(entries, key=lambda each: each["time_s"])
    return Edit(f"Changed the {field}", [{"do": "note", "field": field, "value": value}])


ACTIONS: dict[str, Callable[..., Edit]] = {
    action.__name__: action
    for action in (relabel, delete, add, move, regroup, split, mark, episode, confirm, reject, note)
}


def _removal(now: Corrected, kind: str, span_s: list[float]) -> list[Step]:
    """Where a finding follows from the beats, it is the beats that change."""
    if aami := ectopic_class(kind):
        rows = now.rows_in(*span_s)
        return _labelling(now, rows[now.beats.aami[rows] == aami], "N")
    gone = [{"do": "no episode", "kind": kind, "span_s": span_s}] * (kind in KINDS)
    if kind == "pause" or (kind in KINDS and KINDS[kind].is_pause):
        margin_s = min(_BESIDE_S, (span_s[1] - span_s[0]) / 3)
        return [*gone, {"do": "unreadable", "span_s": [span_s[0] + margin_s, span_s[1] - margin_s]}]
    if kind in KINDS and KINDS[kind].hides_beats:  # or its lack of beats would read as an arrest
        return [*gone, {"do": "unreadable", "span_s": span_s}]
    return gone or [{"do": "explained", "span_s": span_s}]


def _addition(now: Corrected, name: str, span_s: list[float]) -> list[Step]:
    kind, rows = KINDS[name], now.rows_in(*span_s)
    steps: list[Step] = [{"do": "episode", "kind": name, "span_s": span_s}]
    for other in KINDS.values():
        if other is not kind and (kind.hides_beats or kind.is_pause or other.hides_beats):
            steps.append({"do": "no episode", "kind": other.name, "span_s": span_s})
    if not kind.has_burden:  # such an episode may hold noise, and the others may not
        steps.append({"do": "readable", "span_s": span_s})
    if kind.run_of:
        return [*steps, *_labelling(now, rows, kind.run_of)]
    if kind.hides_beats or kind.is_pause:
        inner = now.rows_in(span_s[0] + _BESIDE_S * kind.is_pause, span_s[1] - _BESIDE_S * kind.is_pause)
        return [*steps, {"do": "delete", "ids": now.ids[inner]}]
    return steps


def _unreadable(now: Corrected, span_s: list[float]) -> list[Step]:
    return [{"do": "unreadable", "span_s": span_s}, {"do": "label", "ids": now.ids[now.rows_in(*span_s)], "label": "Q"}]


def _readable_at(now: Corrected, time_s: float) -> list[Step]:
    """A beat in a stretch that counts as missing or flat says that it is neither."""
    span_s = [max(time_s - _BESIDE_S, 0), time_s + _BESIDE_S]
    return [{"do": "readable", "span_s": span_s}] * bool(overlaps(now.beats.gaps_s, *np.array([[time_s]] * 2)).any())


def _labelling(now: Corrected, rows: np.ndarray, aami: str) -> list[Step]:
    label = next((label.name for label in now.beats.scheme.labels if label.aami == aami), None)
    if label is None:
        raise InputError(f"{now.beats.model} has no label for {aami} beats. Review with the default model.")
    return [{"do": "label", "ids": now.ids[rows[now.beats.aami[rows] != aami]], "label": label}]


def _findings(review: Review, kind: str, span_s: list[float] | None) -> list[list[float]]:
    wanted = ("unchecked", "confirmed") if span_s else ("unchecked",)
    listed = list_findings(review, kind) if kind in finding_words(review.now) else []
    spans_s = [[each["start_s"], each["end_s"]] for each in listed if each["verdict"] in wanted]
    if not (spans_s := [each for each in spans_s if not span_s or each == span_s]):
        raise InputError("That finding is gone or was already decided. Undo brings back one that was rejected.")
    return spans_s


def _some(review: Review, choice: Choice) -> np.ndarray:
    if not len(rows := chosen_rows(review, choice)):
        raise InputError("No beat is selected. Click on one, or drag over several.")
    return rows


def _free_sample(now: Corrected, time_s: float, moving: np.ndarray | None = None) -> int:
    sample = round(number(time_s) * now.beats.fs_hz)
    if not 0 <= sample < round(now.beats.duration_s * now.beats.fs_hz):
        raise InputError("That time is outside the recording. Choose one within it.")
    if len(np.setdiff1d(now.rows_in(time_s - _CLOSEST_S, time_s + _CLOSEST_S), [] if moving is None else moving)):
        raise InputError(f"There is another beat within {_CLOSEST_S:g} s. Move or relabel that one.")
    return sample


def _text(value: Any) -> str:
    if not isinstance(value, str) or len(value) > MAX_TEXT:
        raise InputError(f"A text can have at most {MAX_TEXT:,} characters. Shorten it.")
    return value.encode(errors="replace").decode()


def _beats(now: Corrected, rows: np.ndarray, count: int | None = None) -> str:
    if len(rows) == 1:
        return f"the beat at {format_moment(now.beats, now.rhythm.time_s[rows[0]])}"
    return count_of(count or len(rows), "beat")


def _stretch(now: Corrected, span_s: Any) -> str:
    return f"{format_duration(span_s[1] - span_s[0])} from {format_moment(now.beats, span_s[0])}"
