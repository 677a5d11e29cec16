"""Beats and episodes as CSV, JSON and WFDB annotation files. Each file appears whole or not at all."""

import functools
import json
import math
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from arrhythmia_zoo.beats import Beat, Beats
from arrhythmia_zoo.episodes import FIRST_KINDS, KINDS, Episode
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.io.atomic import atomic_file, scratch_folder
from arrhythmia_zoo.io.paths import SIGNATURE, check_annotation_output, check_not_inputs, first_bytes
from arrhythmia_zoo.labels import LabelScheme

JSON_FORMAT_VERSION = 1
EPISODES_HEADER = ",".join(Episode._fields) + "\n"
RHYTHM_NOTES = {name: kind.notes[0] for name, kind in KINDS.items()}
_MAX_NOTE_CHARS = 255
_BLOCK_BEATS = 1 << 14


def csv_text(text: str) -> str:
    """A CSV cell that a spreadsheet shows as text, and never runs as a formula."""
    if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")):
        text = f"'{text}"
    # Some spreadsheets split at semicolons and tabs, where a formula could start too.
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;"\t\r\n') else text


def _columns(scheme: LabelScheme) -> list[str]:
    return [*Beat._fields, *(f"p_{name}" for name in scheme.names)]


@functools.cache
def _probability_texts() -> np.ndarray:
    return np.array([f"{i / 10_000:.4f}" for i in range(10_001)], object)


def _format_probabilities(values: np.ndarray) -> np.ndarray:
    """Looking each one up is several times faster than formatting it."""
    return _probability_texts()[np.rint(np.nan_to_num(values).clip(0, 1) * 10_000).astype(np.intp)]


def _blocks(beats: Beats, labels: dict[str, str], no_rr: str) -> Iterator[np.ndarray]:
    """The cells of the beat table, ready for %-formatting, in blocks that keep memory flat."""
    time_s, confidence = beats.time_s, beats.confidence
    for start in range(0, len(beats), _BLOCK_BEATS):
        part = slice(start, start + _BLOCK_BEATS)
        cells = np.empty((len(time_s[part]), len(_columns(beats.scheme))), object)
        cells[:, 0], cells[:, 1] = beats.sample[part], time_s[part]
        cells[:, 2] = [labels[label] for label in beats.label[part].tolist()]
        cells[:, 3] = _format_probabilities(confidence[part])
        cells[:, 4] = [no_rr if math.isnan(rr) else f"{rr:.4f}" for rr in beats.rr_s[part].tolist()]
        cells[:, 5:] = _format_probabilities(beats.probabilities[part])
        yield cells


def _formats(scheme: LabelScheme) -> list[str]:
    return ["%d", "%.4f", *["%s"] * (3 + len(scheme.names))]


def _csv_blocks(beats: Beats) -> Iterator[str]:
    # One % for a whole block is several times faster than the csv module or pandas.
    row = ",".join(_formats(beats.scheme)) + "\n"
    for cells in _blocks(beats, {name: csv_text(name) for name in (*beats.scheme.names, "Q")}, ""):
        yield row * len(cells) % tuple(cells.ravel().tolist())


def csv_header(scheme: LabelScheme) -> str:
    """The line of column names, with its line end."""
    return ",".join(map(csv_text, _columns(scheme))) + "\n"


def csv_rows(beats: Beats) -> str:
    """A line for each beat, each with its line end. An unknown RR interval is an empty cell."""
    return "".join(_csv_blocks(beats))


def spare_inputs(beats: Beats, path: str | os.PathLike[str]) -> None:
    check_not_inputs([Path(path)], beats.recording.files if beats.recording else ())


def write_csv(beats: Beats, path: str | os.PathLike[str]) -> None:
    spare_inputs(beats, path)
    with atomic_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_header(beats.scheme))
        file.writelines(_csv_blocks(beats))


def check_episodes_name(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() != ".csv":
        raise InputError(f"Episodes are written as CSV, but {path} is not named like it. End its name in .csv.")


def write_episodes(beats: Beats, path: str | os.PathLike[str], warn: bool = True) -> None:
    """See `Beats.save_episodes`."""
    check_episodes_name(path)
    spare_inputs(beats, path)
    if warn and (missing := [kind for kind in FIRST_KINDS if kind not in beats.looked_for]):
        outcome = f"{path} says nothing about it" if beats.looked_for else f"{path} is not written"
        message = f"{' and '.join(missing)}: not looked for with {beats.model}, so {outcome}. Use the default model."
        warnings.warn(message, InputWarning, stacklevel=3)
    if not beats.looked_for and not beats.episodes:
        # An earlier run's table would pass for this one's.
        if os.path.isfile(path) and first_bytes(Path(path)).startswith(EPISODES_HEADER.encode()):
            os.remove(path)
        return
    with atomic_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write(EPISODES_HEADER)
        for kind, *numbers in beats.episodes:
            file.write(",".join([kind, *("" if math.isnan(value) else f"{value:.4f}" for value in numbers)]) + "\n")


def _episode_object(beats: Beats, episode: Episode) -> dict[str, Any]:
    numbers = (None if math.isnan(value) else round(float(value), 4) for value in episode[1:])
    fields = dict(zip(Episode._fields, (episode.kind, *numbers), strict=True))
    for key, time_s in (("start", episode.start_s), ("end", episode.end_s)):
        if moment := beats.clock(time_s):
            fields[key] = moment.isoformat(timespec="seconds")
    return fields


def write_json(beats: Beats, path: str | os.PathLike[str]) -> None:
    """The summary, the unusable stretches, the episodes, and an object for each beat with the CSV's columns."""
    spare_inputs(beats, path)
    head = {
        "format_version": JSON_FORMAT_VERSION,
        "summary": beats.summary(),
        "gaps_s": beats.gaps_s.round(4).tolist(),
        "unreadable_s": beats.unreadable_s.round(4).tolist(),
        "silent_s": beats.silent_s.round(4).tolist(),
        "regular_s": beats.regular_s.round(4).tolist(),
        "looked_for": list(beats.looked_for),
        "episodes": [_episode_object(beats, episode) for episode in beats.episodes],
    }
    if beats.corrections is not None and beats.corrections.total:
        head["corrections"] = beats.corrections._asdict()
    keys = (json.dumps(name).replace("%", "%%") for name in _columns(beats.scheme))
    row = "{" + ", ".join(f"{key}: {form}" for key, form in zip(keys, _formats(beats.scheme), strict=True)) + "}"
    labels = {name: json.dumps(name) for name in (*beats.scheme.names, "Q")}
    with atomic_file(path) as draft, draft.open("w", encoding="utf-8") as file:
        file.write(json.dumps(head, allow_nan=False).removesuffix("}") + ', "beats": [')
        for i, cells in enumerate(_blocks(beats, labels, "null")):
            file.write(("," if i else "") + ",".join([f"\n{row}"] * len(cells)) % tuple(cells.ravel().tolist()))
        file.write("\n]}\n")


def _opening_notes(beats: Beats) -> list[str]:
    """What marks cannot say, as "key: JSON" comments. Above all, which rhythms their absence rules out."""
    facts = {
        "looked_for": beats.looked_for,
        "model": beats.model,
        "labels": beats.scheme.names,
        "leads": beats.leads,
        "duration_s": float(beats.duration_s),
        "start": beats.start.isoformat() if beats.start else None,
    }
    notes = (f"{key}: {json.dumps(value)}" for key, value in facts.items())
    return [SIGNATURE, *(note for note in notes if len(note) <= _MAX_NOTE_CHARS)]


def _rhythm_marks(beats: Beats) -> dict[int, str]:
    """The note at each sample where the rhythm changes. An episode that lasts to the end has no closing mark.

    The file has one rhythm at a time, so the more urgent kind interrupts the other. A run includes its last beat.
    """
    spans = {
        name: np.rint(beats.episodes_s(name) * beats.fs_hz) + np.array([0, bool(kind.run_of)])
        for name, kind in KINDS.items()
    }
    edges = np.unique(np.concatenate(list(spans.values()))).astype(int)
    edges = edges[edges < round(beats.duration_s * beats.fs_hz)]
    inside = [np.searchsorted(each.ravel(), edges, side="right") % 2 == 1 for each in spans.values()]
    notes = np.select(inside, [kind.notes[0] for kind in KINDS.values()], "(N")
    changes = notes != np.r_[["(N"], notes][:-1]
    return dict(zip(edges[changes].tolist(), notes[changes].tolist(), strict=True))


def write_wfdb(beats: Beats, record_path: str | os.PathLike[str], annotator: str) -> Path:
    """Write ``<record_path>.<annotator>`` and return that path. Only a file of our own is ever replaced."""
    import wfdb

    path = check_annotation_output(Path(record_path), annotator)
    spare_inputs(beats, path)
    opening, rhythm = _opening_notes(beats), _rhythm_marks(beats)
    sample = np.r_[[0] * len(opening), list(rhythm), beats.sample].astype(np.int64)
    symbols = ['"'] * len(opening) + ["+"] * len(rhythm) + beats.scheme.to_symbols(beats.label)
    notes = [*opening, *rhythm.values(), *[""] * len(beats)]
    order = np.argsort(sample, kind="stable").tolist()
    with scratch_folder(path) as folder:
        # wrann takes only plain names and at least one mark. Readers skip comments at sample 0.
        wfdb.wrann(
            "draft",
            "ann",
            sample[order],
            [symbols[k] for k in order],
            aux_note=[notes[k] for k in order],
            fs=float(beats.fs_hz),
            write_dir=str(folder),
        )
        os.replace(folder / "draft.ann", path)
    return path
