"""What a reviewer can do. Each action checks its arguments, and gives the edit that does it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from arrhythmia_zoo.analysis.editing import check_label
from arrhythmia_zoo.analysis.groups import split_group
from arrhythmia_zoo.analysis.summary import format_moment
from arrhythmia_zoo.episodes import KINDS, Kind
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.wording import count_of, format_duration
from arrhythmia_zoo.preprocessing.spans import overlaps, subtract
from arrhythmia_zoo.review import rhythms
from arrhythmia_zoo.review.complexes import nearest_complex
from arrhythmia_zoo.review.findings import finding_words, list_findings
from arrhythmia_zoo.review.rhythms import BESIDE_S, CLOSEST_S
from arrhythmia_zoo.review.selection import chosen_rows, number, span_in
from arrhythmia_zoo.review.state import Review
from arrhythmia_zoo.review.steps import Corrected, Edit, Step, Text, finding_key, standing

Choice = dict[str, Any]
MAX_TEXT, _MAX_ENTRIES = 20_000, 500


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
    """At the nearest QRS complex that has no beat. If there is none, at that very time."""
    now = review.now
    sample = _free_sample(now, time_s)
    if (peak := nearest_complex(now.beats, sample)) is None and len(now.rows_in(time_s - BESIDE_S, time_s + BESIDE_S)):
        raise InputError("The nearest QRS has a beat already. Move or relabel that one.")
    time_s = (sample if peak is None else peak) / now.beats.fs_hz
    steps = [{"do": "add", "sample": _free_sample(now, time_s), "label": check_label(now.beats, label)}]
    if overlaps(now.beats.gaps_s, *np.array([[time_s]] * 2)).any():  # so it is neither missing nor flat
        steps.append({"do": "readable", "span_s": [max(time_s - BESIDE_S, 0), time_s + BESIDE_S]})
    return Edit(f"Added a beat at {format_moment(now.beats, time_s)}", steps, [time_s] * 2)


def move(review: Review, beat: int, time_s: float) -> Edit:
    now, rows = review.now, _some(review, {"ids": [beat]})
    sample = _free_sample(now, time_s, rows)
    step = {"do": "move", "ids": now.ids[rows], "sample": sample}
    return Edit(f"Moved {_beats(now, rows)}", [step], [sample / now.beats.fs_hz] * 2)


def regroup(review: Review, beats: Choice) -> Edit:
    rows = _some(review, beats)
    step = {"do": "group", "ids": review.now.ids[rows], "number": review.draft.last_group + 1}
    return Edit(f"Made a group of {count_of(len(rows), 'beat')}", [step])


def split(review: Review, beats: Choice) -> Edit:
    rows = _some(review, beats)
    if not len(part := rows[split_group(review.now.beats, rows)]):
        raise InputError("These beats do not differ, so there is nothing to split.")
    step = {"do": "group", "ids": review.now.ids[part], "number": review.draft.last_group + 1}
    return Edit(f"Split {len(part):,} off a group of {len(rows):,} beats", [step])


def mark(review: Review, span_s: list[float], readable: bool) -> Edit:
    now, span_s = review.now, span_in(review.now, span_s)
    unreadable: list[Step] = [
        {"do": "unreadable", "span_s": span_s},
        {"do": "mask", "ids": now.ids[now.rows_in(*span_s)]},
    ]
    what = f"Marked {_stretch(now, span_s)} as {'readable' if readable else 'unreadable'}"
    return Edit(what, rhythms.readable(now, span_s) if readable else unreadable)


def episode(review: Review, old: dict[str, Any] | None = None, new: dict[str, Any] | None = None) -> Edit:
    """Add, delete, resize or rename one. Each is a ``kind`` and a ``span_s``. What a person sets is confirmed."""
    now, steps, words, was = review.now, [], [], KINDS[old["kind"]] if old else None
    if old and was:
        gone_s = _overlapping(now, was.name, span_in(now, old["span_s"]))
        if len(gone_s) != 1:
            raise InputError(f"That {was.name} has changed. Select it again.")
        words.append(f"{was.name}, {_stretch(now, gone_s[0])}")
        if new and new["kind"] == was.name:
            gone_s = subtract(gone_s, np.array([span_in(now, new["span_s"])]))
        steps += [step for span_s in gone_s.tolist() for step in rhythms.removal(review.draft, now, was.name, span_s)]
    if not new:
        return Edit(f"Deleted {words[0]}", steps)
    kind, span_s = KINDS[new["kind"]], span_in(now, new["span_s"])
    steps += rhythms.addition(review.draft.after(steps), now, kind, span_s, was)
    after = review.draft.after(steps).corrected()
    if not len(found_s := _overlapping(after, kind.name, span_s)):
        raise InputError(f"{kind.name} needs {_need(after, kind, span_s)}. Change the stretch, or its beats.")
    if was and was.is_pause and kind is not was and len(_overlapping(after, was.name, span_s)):
        raise InputError(f"No beats were found in this {was.name}. Add them first.")
    words.append(f"{kind.name}{f' in {len(found_s):,} parts' * (len(found_s) > 1)}, {_stretch(now, span_s)}")
    steps.append(_verdict(kind.name, found_s.tolist(), "confirmed"))
    return Edit(f"{'Changed' if old else 'Added'} {' to '.join(words)}", steps, found_s[0].tolist())


def confirm(review: Review, kind: str, span_s: list[float] | None = None) -> Edit:
    """One finding, even one that was rejected, or without ``span_s`` all of its kind that are unchecked."""
    found = _findings(review, kind, span_s)
    spans_s, steps = [[each["start_s"], each["end_s"]] for each in found], []
    what = (
        f"{kind}, {_stretch(review.now, spans_s[0])}" if len(spans_s) == 1 else f"{len(spans_s):,} findings of {kind}"
    )
    if span_s and found[0]["verdict"] == "rejected":
        steps.append({"do": "revoke", "edit": _rejection(review, kind, span_s)})
        spans_s = _overlapping(review.replay([*review.done, Edit("", steps)]).corrected(), kind, span_s).tolist()
        if not spans_s:
            raise InputError(f"Later edits have changed this stretch, so it holds no {kind}. Undo them, or edit it.")
    return Edit(f"Confirmed {what}", [*steps, _verdict(kind, spans_s, "confirmed")])


def reject(review: Review, kind: str, span_s: list[float]) -> Edit:
    [found] = _findings(review, kind, span_s)
    if found["verdict"] == "rejected":
        raise InputError("That finding is rejected already. Confirm it to bring it back.")
    steps = [*rhythms.removal(review.draft, review.now, kind, span_s), _verdict(kind, [span_s], "rejected")]
    return Edit(f"Rejected {kind}, {_stretch(review.now, span_s)}", steps)


def note(review: Review, field: str, value: Any, was: Any) -> Edit | Text:
    """``was`` is the text that the writer began from, so that no other page's text is overwritten."""
    if was != review.notes.texts[field]:
        raise InputError(f"The {field} was changed on another page. Copy your text, reload, and add it again.")
    if isinstance(was, str):
        return Text(field, _text(value))
    entries: list[dict[str, Any]] = [{"time_s": number(each["time_s"]), "text": _text(each["text"])} for each in value]
    if len(entries) > _MAX_ENTRIES or not all(0 <= each["time_s"] <= review.original.duration_s for each in entries):
        raise InputError(f"Give a time within the recording, and at most {_MAX_ENTRIES} entries.")
    entries.sort(key=lambda each: each["time_s"])
    return Edit(f"Changed the {field}", [{"do": "note", "field": field, "value": entries}])


ACTIONS: dict[str, Callable[..., Edit | Text]] = {
    action.__name__: action
    for action in (relabel, delete, add, move, regroup, split, mark, episode, confirm, reject, note)
}


def _verdict(kind: str, spans_s: list[list[float]], verdict: str) -> Step:
    return {"do": "verdict", "kind": kind, "spans_s": spans_s, "verdict": verdict}


def _rejection(review: Review, kind: str, span_s: list[float]) -> int:
    """The place of the edit that rejected a finding."""
    return max(
        k
        for k, edit in enumerate(standing(review.done))
        for step in edit.steps
        if step.get("verdict") == "rejected" and finding_key(step["kind"], *step["spans_s"][0]) == (kind, *span_s)
    )


def _overlapping(now: Corrected, kind: str, span_s: list[float]) -> np.ndarray:
    """Start and end of the events of a kind that reach into a stretch."""
    spans_s = np.column_stack([now.events["start_s"], now.events["end_s"]])[now.events["kind"] == kind]
    return spans_s[(spans_s[:, 0] < span_s[1] - 1e-3) & (spans_s[:, 1] > span_s[0] + 1e-3)]


def _need(now: Corrected, kind: Kind, span_s: list[float]) -> str:
    """What a stretch lacks for a kind that follows from the beats."""
    if not kind.run_of:
        return f"{kind.shortest_s:g} s without a beat"
    time_s = now.rhythm.time_s[now.rows_in(*span_s)]
    if len(time_s) < 3:
        return f"three beats in a row, but this stretch has {len(time_s)}"
    rate_bpm = 60 / np.diff(time_s).mean()
    return f"three {kind.run_of} beats in a row at its own rate. Those here come at {rate_bpm:.0f} a minute"


def _findings(review: Review, kind: str, span_s: list[float] | None) -> list[dict[str, Any]]:
    listed = list_findings(review, kind) if kind in finding_words(review.now) else []
    found = [
        each
        for each in listed
        if ([each["start_s"], each["end_s"]] == span_s if span_s else each["verdict"] == "unchecked")
    ]
    if not found:
        raise InputError("That finding has changed. Select it again." if span_s else f"No {kind} is unchecked.")
    return found


def _some(review: Review, choice: Choice) -> np.ndarray:
    if not len(rows := chosen_rows(review, choice)):
        raise InputError("No beat is selected. Click on one, or drag over several.")
    return rows


def _free_sample(now: Corrected, time_s: float, moving: np.ndarray | None = None) -> int:
    sample = round(number(time_s) * now.beats.fs_hz)
    if not 0 <= sample < round(now.beats.duration_s * now.beats.fs_hz):
        raise InputError("That time is outside the recording. Choose one within it.")
    if len(np.setdiff1d(now.rows_in(time_s - CLOSEST_S, time_s + CLOSEST_S), [] if moving is None else moving)):
        raise InputError(f"There is another beat within {CLOSEST_S:g} s. Move or relabel that one.")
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
