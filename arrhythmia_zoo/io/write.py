"""Beats and episodes as CSV, JSON and WFDB annotation files. Each file appears whole or not at all."""

import functools
import json
import math
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from arrhythmia_zoo.beats import Beat, Beats
from arrhythmia_zoo.episodes import KINDS, Episode
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.io.atomic import atomic_file, scratch_folder
from arrhythmia_zoo.io.paths import COMMENT, SIGNATURE, check_annotation_output, check_not_inputs, first_bytes
from arrhythmia_zoo.labels import LabelScheme

JSON_FORMAT_VERSION = 1
EPISODES_HEADER = ",".join(Episode._fields) + "\n"
ABOUT = "about: "  # opens each piece of `_about` in a table's header or an annotation file's comments
_MAX_NOTE_CHARS, _MAX_CELL_CHARS = 255 - len(COMMENT), 32_000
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


def _csv_blocks(beats: Beats, n_empty: int = 0) -> Iterator[str]:
    # One % for a whole block is several times faster than the csv module or pandas.
    row = ",".join(_formats(beats.scheme)) + "," * n_empty + "\n"
    for cells in _blocks(beats, {name: csv_text(name) for name in (*beats.scheme.names, "Q")}, ""):
        yield row * len(cells) % tuple(cells.ravel().tolist())


def csv_header(scheme: LabelScheme, *further: str) -> str:
    """The line of column names, with its line end."""
    return ",".join(map(csv_text, [*_columns(scheme), *further])) + "\n"


def csv_rows(beats: Beats) -> str:
    """A line for each beat, each with its line end. An unknown RR interval is an empty cell."""
    return "".join(_csv_blocks(beats))


def spare_inputs(beats: Beats, path: str | os.PathLike[str]) -> None:
    check_not_inputs([Path(path)], beats.recording.files if beats.recording else ())


def write_csv(beats: Beats, path: str | os.PathLike[str], about: bool = False) -> None:
    """With ``about``, further columns are empty, and their names hold what the rows cannot: episodes and the like.

    The header is the one place that outlasts sorting and deleting rows, and that a table without beats has.
    """
    spare_inputs(beats, path)
    further = _about_in_pieces(beats, _MAX_CELL_CHARS) if about else []
    with atomic_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_header(beats.scheme, *further))
        file.writelines(_csv_blocks(beats, len(further)))


def check_episodes_name(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() != ".csv":
        raise InputError(f"Episodes are written as CSV, but {path} is not named like it. End its name in .csv.")


def write_episodes(beats: Beats, path: str | os.PathLike[str], warn: bool = True) -> None:
    """See `Beats.save_episodes`."""
    check_episodes_name(path)
    spare_inputs(beats, path)
    missing = sorted(name for name, kind in KINDS.items() if kind.always_shown and name not in beats.looked_for)
    if warn and missing:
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
    confidence = None if math.isnan(episode.confidence) else round(float(episode.confidence), 4)
    fields = dict(zip(Episode._fields, (episode.kind, *map(float, episode[1:3]), confidence), strict=True))
    for key, time_s in (("start", episode.start_s), ("end", episode.end_s)):
        if moment := beats.clock(time_s):
            fields[key] = moment.isoformat(timespec="seconds")
    return fields


def _about(beats: Beats) -> dict[str, Any]:
    """All but the beats themselves. Times are not rounded, which could take a beat at its edge out of a stretch."""
    about = {
        "format_version": JSON_FORMAT_VERSION,
        "summary": beats.summary(),
        **{name: getattr(beats, name).tolist() for name in ("gaps_s", "unreadable_s", "silent_s", "regular_s")},
        "af_doubt_s": float(beats.af_doubt_s),
        "looked_for": list(beats.looked_for),
        "episodes": [_episode_object(beats, episode) for episode in beats.episodes],
    }
    if beats.corrections is not None and any(beats.corrections._replace(is_exact=False)):
        about["corrections"] = beats.corrections._asdict()
    return about


def _about_in_pieces(beats: Beats, max_chars: int) -> list[str]:
    text, size = json.dumps(_about(beats), allow_nan=False, separators=(",", ":")), max_chars - len(ABOUT)
    return [ABOUT + text[first : first + size] for first in range(0, len(text), size)]


def write_json(beats: Beats, path: str | os.PathLike[str]) -> None:
    """The summary, the unusable stretches, the episodes, and an object for each beat with the CSV's columns."""
    spare_inputs(beats, path)
    keys = (json.dumps(name).replace("%", "%%") for name in _columns(beats.scheme))
    row = "{" + ", ".join(f"{key}: {form}" for key, form in zip(keys, _formats(beats.scheme), strict=True)) + "}"
    labels = {name: json.dumps(name) for name in (*beats.scheme.names, "Q")}
    with atomic_file(path) as draft, draft.open("w", encoding="utf-8") as file:
        file.write(json.dumps(_about(beats), allow_nan=False).removesuffix("}") + ', "beats": [')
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


def rhythm_marks(episodes: Sequence[Episode], fs_hz: float, duration_s: float) -> dict[int, str]:
    """The note at each sample where the rhythm changes. An episode that lasts to the end has no closing mark.

    The file has one rhythm at a time, so the more urgent kind interrupts the other. A run includes its last beat.
    """
    spans = {
        name: np.rint(np.reshape([each[1:3] for each in episodes if each.kind == name], (-1, 2)) * fs_hz)
        + np.array([0, bool(kind.run_of)])
        for name, kind in KINDS.items()
    }
    edges = np.unique(np.concatenate(list(spans.values()))).astype(int)
    edges = edges[edges < round(duration_s * fs_hz)]
    inside = [np.searchsorted(each.ravel(), edges, side="right") % 2 == 1 for each in spans.values()]
    notes = np.select(inside, [kind.note for kind in KINDS.values()], "(N")
    changes = notes != np.r_[["(N"], notes][:-1]
    return dict(zip(edges[changes].tolist(), notes[changes].tolist(), strict=True))


def _episode_marks(beats: Beats) -> Iterator[tuple[int, str, str]]:
    """Sample, symbol and note. Flutter and fibrillation also get "[" and "]", which is all that epicmp reads."""
    bracketed, is_open = {kind.note for kind in KINDS.values() if kind.hides_beats}, False
    for sample, note in rhythm_marks(beats.episodes, beats.fs_hz, beats.duration_s).items():
        if is_open:
            yield sample, "]", ""
        yield sample, "+", note
        if is_open := note in bracketed:
            yield sample, "[", ""
    if is_open:
        yield round(beats.duration_s * beats.fs_hz), "]", ""


def write_wfdb(beats: Beats, record_path: str | os.PathLike[str], annotator: str, about: bool = False) -> Path:
    """Write ``<record_path>.<annotator>`` and return that path. Only a file of our own is ever replaced.

    With ``about``, its opening comments also hold the unusable stretches, and the episodes that overlap. So they do if
    there is an episode that no note tells from its wider kind.
    """
    import wfdb

    path = check_annotation_output(Path(record_path), annotator)
    spare_inputs(beats, path)
    about = about or any(not KINDS[episode.kind].notes for episode in beats.episodes)
    opening = _opening_notes(beats) + (_about_in_pieces(beats, _MAX_NOTE_CHARS) if about else [])
    # Readers skip the comments that follow the rate directly, and wrann would put an empty mark after its own.
    rate = np.format_float_positional(float(beats.fs_hz), trim="-")
    opening = [f"## time resolution: {rate}", *(COMMENT + note for note in opening)]
    places, marks, notes = zip(*((0, '"', note) for note in opening), *_episode_marks(beats), strict=True)
    sample = np.r_[places, beats.sample].astype(np.int64)
    symbols, notes = [*marks, *beats.scheme.to_symbols(beats.label)], notes + ("",) * len(beats)
    order = np.argsort(sample, kind="stable").tolist()
    with scratch_folder(path) as folder:
        # wrann takes only plain names and at least one mark.
        wfdb.wrann(
            "draft",
            "ann",
            sample[order],
            [symbols[k] for k in order],
            aux_note=[notes[k] for k in order],
            write_dir=str(folder),
        )
        os.replace(folder / "draft.ann", path)
    return path
