"""Beats as CSV, JSON and WFDB annotation files. Each file appears whole or not at all."""

import functools
import json
import math
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from arrhythmia_zoo.io.atomic import atomic_file
from arrhythmia_zoo.io.beats import Beat, Beats
from arrhythmia_zoo.io.paths import SIGNATURE, check_annotation_output, check_not_inputs
from arrhythmia_zoo.labels import LabelScheme

JSON_FORMAT_VERSION = 1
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


def _spare_inputs(beats: Beats, path: str | os.PathLike[str]) -> None:
    check_not_inputs([Path(path)], beats.recording.files if beats.recording else ())


def write_csv(beats: Beats, path: str | os.PathLike[str]) -> None:
    _spare_inputs(beats, path)
    with atomic_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_header(beats.scheme))
        file.writelines(_csv_blocks(beats))


def write_json(beats: Beats, path: str | os.PathLike[str]) -> None:
    """The summary, the gaps, the unreadable stretches, and an object for each beat with the CSV's columns."""
    _spare_inputs(beats, path)
    head = {
        "format_version": JSON_FORMAT_VERSION,
        "summary": beats.summary(),
        "gaps_s": beats.gaps_s.round(4).tolist(),
        "unreadable_s": beats.unreadable_s.round(4).tolist(),
    }
    keys = (json.dumps(name).replace("%", "%%") for name in _columns(beats.scheme))
    row = "{" + ", ".join(f"{key}: {form}" for key, form in zip(keys, _formats(beats.scheme), strict=True)) + "}"
    labels = {name: json.dumps(name) for name in (*beats.scheme.names, "Q")}
    with atomic_file(path) as draft, draft.open("w", encoding="utf-8") as file:
        file.write(json.dumps(head, allow_nan=False).removesuffix("}") + ', "beats": [')
        for i, cells in enumerate(_blocks(beats, labels, "null")):
            file.write(("," if i else "") + ",".join([f"\n{row}"] * len(cells)) % tuple(cells.ravel().tolist()))
        file.write("\n]}\n")


def write_wfdb(beats: Beats, record_path: str | os.PathLike[str], annotator: str) -> Path:
    """Write ``<record_path>.<annotator>`` and return that path. Only a file of our own is ever replaced."""
    import wfdb

    path = check_annotation_output(Path(record_path), annotator)
    _spare_inputs(beats, path)
    with atomic_file(path) as draft:
        # wrann takes only plain names and at least one mark. Readers skip a comment at sample 0.
        wfdb.wrann(
            "draft",
            "ann",
            np.r_[0, beats.sample].astype(np.int64),
            ['"', *beats.scheme.to_symbols(beats.label)],
            aux_note=[SIGNATURE, *[""] * len(beats)],
            fs=float(beats.fs_hz),
            write_dir=str(draft.parent),
        )
        os.replace(draft.parent / "draft.ann", draft)
    return path
