"""A beat file as a table, as JSON or as WFDB annotations, told apart by content."""

import json
import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from itertools import chain, pairwise, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from arrhythmia_zoo.beats import Corrections
from arrhythmia_zoo.episodes import KINDS, Episode, episode_kind
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.annotations import Annotations, read_annotations
from arrhythmia_zoo.io.beat_file.sheet import TEXT, WORKBOOK_MAGIC, Sheet, read_sheet
from arrhythmia_zoo.io.beat_file.stored import Facts, StoredBeats, beats_of_sheet, episodes_of_sheet
from arrhythmia_zoo.io.paths import COMMENT, SIGNATURE, first_bytes
from arrhythmia_zoo.io.write import ABOUT, JSON_FORMAT_VERSION, rhythm_marks
from arrhythmia_zoo.labels import AAMI

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".json")
_OPENING_KEYS = ("looked_for", "model", "labels", "leads", "duration_s", "start")
_MALFORMED = (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError)


def read_beat_file(path: Path, fs_hz: float | None = None) -> StoredBeats:
    """``fs_hz`` is the recording's rate, for annotations that count time at a resolution of their own."""
    _check_file(path)
    if _is_annotation_file(path):
        return _read_wfdb(path, fs_hz)
    if first_bytes(path).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
        return _read_json(path)
    if sheet := read_sheet(path, "label"):
        return beats_of_sheet(sheet, _stated_about(path, sheet.about) if sheet.about else Facts())
    raise InputError(
        f"{path} is no beat file: it has no header with a label column. "
        "Give the CSV, JSON or WFDB file that `classify` wrote, with its first row."
    )


def read_episode_file(path: Path) -> tuple[Episode, ...]:
    _check_file(path)
    if sheet := read_sheet(path, "kind"):
        return episodes_of_sheet(sheet)
    raise InputError(f"{path} is no table of episodes. Give the file that --episodes wrote, with its first row.")


def _check_file(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    if not first_bytes(path):
        raise InputError(f"{path} is empty, or may not be read. Check its permissions, or save it again.")


def _is_annotation_file(path: Path) -> bool:
    if path.suffix.lower() in ("", *_TEXT_SUFFIXES) or first_bytes(path).startswith(WORKBOOK_MAGIC):
        return False
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 2, 0))
        return file.read() == b"\0\0"


def _facts(stated: dict[str, Any]) -> Facts:
    """The keys that a JSON file's summary and an annotation file's opening comments share."""
    fs_hz, duration_s, start = map(stated.get, ("fs_hz", "duration_s", "start"))
    if fs_hz is not None and not limits.is_plausible_rate(float(fs_hz)):
        raise ValueError(f"a sampling rate of {fs_hz} Hz")
    if duration_s is not None and not 0 <= duration_s <= limits.MAX_DAYS * 86_400:
        raise ValueError(f"a duration of {duration_s} s")
    return Facts(
        fs_hz=None if fs_hz is None else float(fs_hz),
        duration_s=duration_s,
        model=str(stated["model"]) if stated.get("model") else None,
        recording=str(stated["recording"]) if stated.get("recording") else None,
        leads=tuple(str(lead) for lead in stated.get("leads") or [stated.get("lead")] if lead is not None),
        start=datetime.fromisoformat(start) if start else None,
        looked_for=tuple(kind for kind in stated.get("looked_for", ()) if kind in KINDS),
    )


def _sheet_of(path: Path, objects: list[dict[str, Any]], row_word: str) -> Sheet:
    names = list(dict.fromkeys(name for row in objects for name in row))
    return Sheet.of(path, names, enumerate((_cells(row, names) for row in objects), 1), row_word)


def _spans_s(pairs: list[list[float]]) -> np.ndarray:
    spans_s = np.array(pairs, float).reshape(-1, 2)
    if not (np.isfinite(spans_s).all() and (spans_s[:, 0] <= spans_s[:, 1]).all()):
        raise ValueError("a stretch that ends before it starts")
    return np.sort(spans_s, axis=0)


def _length_s(stated: float) -> float:
    if not 0 <= stated < math.inf:
        raise ValueError(f"a length of {stated} s")
    return float(stated)


def _whole(path: Path) -> tuple[dict[str, Any], None]:
    data = path.read_bytes()
    return json.loads(data.decode(json.detect_encoding(data), "replace")), None


def _in_pieces(path: Path) -> tuple[dict[str, Any], Sheet] | None:
    """A file as it was written, with a beat on each line. Parsed whole, days of beats would take gigabytes."""
    try:
        with path.open("rb") as file:
            document = json.loads(file.readline(limits.MAX_ANNOTATION_BYTES) + b"]}")
            rows = (json.loads(line.rstrip(b",\r\n")) for line in takewhile(lambda line: line.strip() != b"]}", file))
            names = list(first := next(rows))
            sheet = Sheet.of(path, names, enumerate((_cells(row, names) for row in chain([first], rows)), 1), "Beat")
            file.seek(-8, os.SEEK_END)
            return (document, sheet) if document["beats"] == [] and file.read().rstrip().endswith(b"\n]}") else None
    except (*_MALFORMED, StopIteration):
        return None


def _cells(row: dict[str, Any], names: list[str]) -> list[str]:
    if not row.keys() <= set(names):
        raise KeyError("a column that the first beat lacks")
    return ["" if (cell := row.get(name)) is None else str(cell) for name in names]


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _MALFORMED as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is no whole beat file ({cause}). Mend it, or write it again.") from error


def _document_facts(path: Path, document: dict[str, Any]) -> Facts:
    if document["format_version"] > JSON_FORMAT_VERSION:
        raise InputError(f"{path} was written by a later version of arrhythmia-zoo. Upgrade the package.")
    summary, earlier = document["summary"], document.get("corrections") or {}
    counts: dict[str, Any] = {name: int(earlier[name]) for name in Corrections._fields if name in earlier}
    facts = replace(
        _facts(summary | {"looked_for": document.get("looked_for", ())}),
        n_beats=int(summary["beats"]),
        summary={key: value for key, value in summary.items() if isinstance(value, float)},
        corrections=Corrections(**counts) if counts else None,
        unreadable_s=_spans_s(document["unreadable_s"]),
        gaps_s=_spans_s(document["gaps_s"]),
        silent_s=_spans_s(document.get("silent_s", [])),
        regular_s=_spans_s(document.get("regular_s", [])),
        af_doubt_s=_length_s(document.get("af_doubt_s") or 0),
    )
    return facts.with_episodes(episodes_of_sheet(_sheet_of(path, document.get("episodes") or [], "Episode")))


def _stated_about(path: Path, about: str) -> Facts:
    with _blaming(path):
        return _document_facts(path, json.loads(about))


def _read_json(path: Path) -> StoredBeats:
    with _blaming(path):
        document, sheet = _in_pieces(path) or _whole(path)
        facts = _document_facts(path, document)
        sheet = sheet or _sheet_of(path, document["beats"], "Beat")
        classes = [str(name) for name in document["summary"]["counts"]]
    if not len(sheet.rows):
        sheet.columns["sample"] = np.empty(0, TEXT)
    return beats_of_sheet(sheet, facts, classes)


def _read_wfdb(path: Path, fs_hz: float | None) -> StoredBeats:
    # Readers of annotations skip the comments at sample 0. Each is its length, 0xFC for a note, and its text.
    opening = first_bytes(path, min(path.stat().st_size, limits.MAX_ANNOTATION_BYTES))
    found = re.finditer(rb"(?s)\0\x58(.)\xfc", opening)
    notes = [opening[mark.end() : mark.end() + mark[1][0]].decode("ascii", "replace") for mark in found]
    notes = [note.removeprefix(COMMENT) for note in notes]
    pairs = dict(note.partition(": ")[::2] for note in notes)
    try:
        stated = {key: json.loads(pairs[key]) for key in _OPENING_KEYS if SIGNATURE in pairs and key in pairs}
        facts = _facts(stated | {"fs_hz": fs_hz})
        classes = list(map(str, stated.get("labels", AAMI.names)))
    except _MALFORMED as error:
        raise InputError(f"{path} has damaged opening comments ({error}). Write it again.") from error
    if facts.fs_hz is None:
        from arrhythmia_zoo.io.wfdb_record import rates_hz

        resolution = re.match(r"[0-9]+\.?[0-9]*", pairs.get("## time resolution", ""))
        own_hz = float(resolution[0]) if resolution else (rates_hz(path.with_suffix("")) or (None, None))[1]
        if not own_hz:
            raise InputError(f"{path} does not state its sampling rate. Give its recording as well.")
        facts = replace(facts, fs_hz=own_hz)
    marks = read_annotations(path.with_suffix(""), path.suffix[1:], facts.fs_hz)
    if SIGNATURE in pairs or "+" in marks.symbol:
        episodes = _marked_episodes(marks, facts.fs_hz or math.nan)
        facts = facts.with_episodes(_resumed(episodes) if SIGNATURE in pairs else episodes)
    else:
        facts = replace(facts, looked_for=None)
    if about := "".join(note.removeprefix(ABOUT) for note in notes if note.startswith(ABOUT)):
        facts = _with_about(facts, _stated_about(path, about), marks)
    beats = marks.beats()
    # The symbol "f" is a paced beat, whereas a person who types it means F.
    symbols = np.where(beats.symbol == "f", "Q", beats.symbol)
    columns = {"sample": beats.sample.astype(TEXT), "label": symbols.astype(TEXT)}
    return beats_of_sheet(Sheet(path, columns, beats.sample, "The mark at sample"), facts, classes)


def _with_about(marked: Facts, stated: Facts, marks: Annotations) -> Facts:
    """The stated episodes are the exact ones, unless someone has edited the rhythm marks since."""
    changes = marks.select(marks.symbol == "+")
    written = rhythm_marks(stated.episodes, marked.fs_hz or 0, stated.duration_s or 0)
    is_unedited = written == dict(zip(changes.sample.tolist(), changes.note.tolist(), strict=True))
    return stated if is_unedited else stated.with_episodes(marked.episodes)


def _marked_episodes(marks: Annotations, fs_hz: float) -> tuple[Episode, ...]:
    """An episode that no mark closes ends at infinity. "[" and "]" enclose VF, after which the rhythm resumes."""
    marks = marks.select(np.isin(marks.symbol, ["+", "[", "]"]))
    episodes, rhythm, kind, start_s = [], None, None, 0.0
    for time_s, symbol, note in zip((marks.sample / fs_hz).tolist(), marks.symbol, marks.note, strict=True):
        rhythm = episode_kind(note) if symbol == "+" else None if (symbol, rhythm) == ("]", "VF") else rhythm
        if (now := "VF" if symbol == "[" else rhythm) != kind:
            if kind and time_s > start_s:
                episodes.append(Episode(kind, start_s, time_s, math.nan))
            kind, start_s = now, time_s
    return (*episodes, Episode(kind, start_s, math.inf, math.nan)) if kind else tuple(episodes)


def _resumed(episodes: tuple[Episode, ...]) -> tuple[Episode, ...]:
    """Join the parts of an episode that more urgent ones have interrupted. Nothing goes on through VF."""
    joined: list[Episode] = []
    urgency, interrupted = list(KINDS), dict[str, int]()  # by kind: its place among the joined
    for before, episode in pairwise((None, *episodes)):
        assert episode is not None
        if not before or before.end_s < episode.start_s or KINDS[episode.kind].hides_beats:
            interrupted = {}
        interrupted = {kind: k for kind, k in interrupted.items() if urgency.index(kind) >= urgency.index(episode.kind)}
        if (k := interrupted.setdefault(episode.kind, len(joined))) < len(joined):
            joined[k] = joined[k]._replace(end_s=episode.end_s)
        else:
            joined.append(episode)
    return tuple(joined)
