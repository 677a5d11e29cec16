"""A user's table of files and their labels, for networks that label whole recordings."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from arrhythmia_zoo.datasets.ptbxl import read_statements
from arrhythmia_zoo.datasets.rhythm_labels import STRIP_LABELS, strip_labels
from arrhythmia_zoo.datasets.splits import find_records, home_of
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.beat_file.sheet import Sheet, read_sheet
from arrhythmia_zoo.io.paths import split_inner, wfdb_record

_FILE = ("file", "path", "filename", "file_name", "record", "recording", "input")
_LABEL, _PATIENT = ("label", "labels"), ("patient", "patient_id", "subject", "subject_id")
_LAYOUT = "Its header needs the columns file and label, and may have patient and fs. Put ; between a file's labels."


@dataclass(frozen=True)
class LabelledFile:
    """Without a patient column, each file is a patient of its own."""

    path: Path
    labels: frozenset[str]
    patient: str
    fs_hz: float | None = None


def is_label_table(source: Any) -> bool:
    if hasattr(source, "columns"):
        return bool({str(name).lower() for name in source.columns} & set(_FILE))
    is_file = isinstance(source, str | os.PathLike) and Path(source).expanduser().is_file()
    return is_file and Path(source).suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx")


def read_label_table(source: Any) -> list[LabelledFile]:
    """From a CSV file, a workbook or a DataFrame. Paths count from the table's folder. A file may have several rows."""
    sheet = _sheet(source)
    file, label, patient = (
        next((name for name in names if name in sheet.columns), "") for names in (_FILE, _LABEL, _PATIENT)
    )
    if not (file and label and len(sheet.rows)):
        raise InputError(f"{sheet.path} lists no files with labels. {_LAYOUT}")
    files: dict[Path, LabelledFile] = {}
    rows = zip(*map(sheet.texts, (file, label, patient)), sheet.numbers("fs").tolist(), strict=True)
    for k, (name, labels, person, fs_hz) in enumerate(rows):
        places = (Path(os.path.abspath(home / os.path.expanduser(name))) for home in (sheet.path.parent, Path()))
        path = next((wfdb_record(each) or each for each in places if _exists(each)), None) if name else None
        if path is None:
            raise sheet.error(k, f"names {name!r}, which is no recording. Paths count from the table's folder.")
        if patient and not person:
            raise sheet.error(k, "has no patient. Fill it in, or remove that column.")
        given = frozenset(filter(None, map(str.strip, re.split("[;,|]", labels))))
        earlier = files[path].labels if path in files else frozenset()
        files[path] = LabelledFile(path, given | earlier, person or str(path), None if np.isnan(fs_hz) else fs_hz)
    return list(files.values())


def labelled_files(source: Any, labels: Sequence[str]) -> list[LabelledFile]:
    """A table's files, or the records of PTB-XL or of the 2017 challenge, whose labels are spelt as ``labels`` are."""
    if is_label_table(source):
        return read_label_table(source)
    records = find_records(os.fspath(source))
    if home_of(records[0]).name == "ptbxl":
        said = read_statements(home_of(records[0]))
        return [LabelledFile(record, said[record.name].codes, record.name) for record in records]
    if listed := strip_labels(records[0].parent):
        spelt = {word: letter if letter in labels else word for letter, word in STRIP_LABELS.items()}
        return [
            LabelledFile(each, frozenset([spelt[listed[each.name]]]), each.name)
            for each in records
            if each.name in listed
        ]
    raise InputError(f"{source} has no labels for whole recordings. Give a table. {_LAYOUT}")


def _exists(path: Path) -> bool:
    return wfdb_record(path) is not None or split_inner(path)[0].is_file()


def _sheet(source: Any) -> Sheet:
    if hasattr(source, "columns"):
        cells = source.astype(object).where(source.notna(), "").to_numpy().tolist()
        rows = ([";".join(map(str, x)) if isinstance(x, list | tuple | set) else str(x) for x in row] for row in cells)
        return Sheet.of(Path("the table"), [str(name).lower() for name in source.columns], enumerate(rows, 1))
    if not (path := Path(source).expanduser()).is_file():
        raise InputError(f"There is no table {path}. Check the path.")
    if sheet := next(filter(None, (read_sheet(path, key) for key in _LABEL)), None):
        return sheet
    raise InputError(f"{path} is no table of labels. {_LAYOUT}")
