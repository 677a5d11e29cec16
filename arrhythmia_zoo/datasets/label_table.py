"""A user's table of files and their labels, for networks that label whole recordings."""

import ast
import os
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from arrhythmia_zoo.datasets.patient_columns import check_no_other_patients, is_patient_column, same_patients
from arrhythmia_zoo.datasets.ptbxl import read_statements
from arrhythmia_zoo.datasets.rhythm_labels import STRIP_LABELS, strip_labels
from arrhythmia_zoo.datasets.splits import find_records, home_of
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.beat_file.sheet import Sheet, column_name, read_rows
from arrhythmia_zoo.io.paths import split_inner, wfdb_record
from arrhythmia_zoo.io.table import cells

_FILE = ("file", "path", "filename", "file_name", "filepath", "file_path", "record", "recording", "input")
_LABEL = ("label", "labels")
_LAYOUT = "Its header needs the columns file and label, and may have patient and fs. Put ; between a file's labels."
_NO_LABEL = re.compile(r"|nan|n/?a|<na>|null|\?+|#n/a|#\w+[!?]", re.I)

_Table = tuple[Path, Sequence[str], Sequence[tuple[int, Sequence[str]]]]  # its path, its header, and its numbered rows


@dataclass(frozen=True)
class LabelledFile:
    """``patient`` is empty where that is not known."""

    path: Path
    labels: frozenset[str]
    patient: str
    fs_hz: float | None = None


def is_label_table(source: Any) -> bool:
    if hasattr(source, "columns"):
        return bool({column_name(str(name)) for name in source.columns} & set(_FILE))
    is_file = isinstance(source, str | os.PathLike) and Path(source).expanduser().is_file()
    return is_file and Path(source).suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx")


def read_label_table(source: Any, spellings: Sequence[str] = (), to_split: bool = True) -> list[LabelledFile]:
    """From a CSV file, a workbook or a DataFrame. Paths count from the table's folder. A file may have several rows.

    A label is spelt as in ``spellings``, or else as in most rows. Patients are read only for a table ``to_split``.
    """
    sheet, file, label = _sheet(source)
    paths = [_find(sheet.path.parent, name) for name in sheet.texts(file)]
    if None in paths:
        k = paths.index(None)
        raise sheet.error(
            k, f"names {sheet.texts(file)[k]!r}, which is no recording. Paths count from the table's folder."
        )
    patients = _patients(sheet, paths, (file, label, "fs")) if to_split else [""] * len(paths)
    files: dict[Path, LabelledFile] = {}
    rows = zip(
        filter(None, paths), _labels(sheet, label, spellings), patients, sheet.numbers("fs").tolist(), strict=True
    )
    for path, labels, patient, fs_hz in rows:
        earlier = files.get(path.resolve(), LabelledFile(path, frozenset(), patient))
        rate_hz = earlier.fs_hz if np.isnan(fs_hz) else fs_hz
        files[path.resolve()] = replace(earlier, labels=earlier.labels | labels, fs_hz=rate_hz)
    return list(files.values())


def labelled_files(source: Any, labels: Sequence[str]) -> list[LabelledFile]:
    """A table's files, or the records of PTB-XL or of the 2017 challenge, whose labels are spelt as ``labels`` are."""
    if is_label_table(source):
        return read_label_table(source, labels, to_split=False)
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


def _find(folder: Path, name: str) -> Path | None:
    for home in (folder, Path()):
        for spelling in (name, name.replace("\\", "/")):  # as Windows writes it
            path = Path(os.path.abspath(home / os.path.expanduser(spelling)))
            with suppress(OSError, ValueError):  # too long for a path
                if name and (found := wfdb_record(path) or (split_inner(path)[0].is_file() and path)):
                    return found
    return None


def _patients(sheet: Sheet, paths: Sequence[Path | None], used: Sequence[str]) -> list[str]:
    others = {name: sheet.texts(name) for name in sheet.columns if name not in used}
    files = [str(path and path.resolve()) for path in paths]
    if not (columns := {name: texts for name, texts in others.items() if is_patient_column(name)}):
        check_no_other_patients(sheet.path, others, files)
        return [""] * len(paths)
    columns = {name: ["" if cells.is_missing(text) else text for text in texts] for name, texts in columns.items()}
    for k, row in enumerate(zip(*columns.values(), strict=True)):
        if not any(row):
            raise sheet.error(k, "has no patient. Fill it in, or remove that column.")
    return same_patients(list(columns.values()), files)


def _labels(sheet: Sheet, column: str, spellings: Sequence[str]) -> list[frozenset[str]]:
    rows = []
    for k, text in enumerate(sheet.texts(column)):
        if _NO_LABEL.fullmatch(text.strip(";| ")):
            raise sheet.error(k, "has no label. Give it one, such as none, or delete the row.")
        rows.append([_tidy(label) for label in _listed(text) if label.strip()])
    commonest = [label for label, _ in Counter(label for row in rows for label in row).most_common()]
    spelt = {_key(label): label for label in reversed([*spellings, *commonest])}
    for k, row in enumerate(rows):
        for label in row:
            if "," in label and all(_key(part) in spelt for part in label.split(",")):
                raise sheet.error(k, f"has {label!r}, which may be one label or several. Put ; between several.")
    return [frozenset(spelt[_key(label)] for label in row) for row in rows]


def _listed(text: str) -> list[str]:
    """Also as pandas saves a list."""
    with suppress(ValueError, SyntaxError):
        if text.startswith("[") and isinstance(listed := ast.literal_eval(text), list):
            return list(map(str, listed))
    return re.split("[;|]", text)


def _tidy(label: str) -> str:
    """A spreadsheet may write 1 as 1.0 or 1,00."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", " ".join(label.split()))


def _key(label: str) -> str:
    return re.sub(r"^0+(?=\d+$)", "", _tidy(label)).casefold()


def _sheet(source: Any) -> tuple[Sheet, str, str]:
    """With the names of its columns of files and of labels."""
    path, header, rows = _frame_rows(source) if hasattr(source, "columns") else _file_rows(source)
    names = [column_name(cell.lstrip("# ")) for cell in header]
    while names and not names[-1]:
        names.pop()
    file, label = (next((name for name in choices if name in names), "") for choices in (_FILE, _LABEL))
    if not (file and label):
        raise InputError(f"{path} lists no files with labels. {_LAYOUT}")
    if twice := [
        name for name in names if names.count(name) > 1 and (name in (file, label) or is_patient_column(name))
    ]:
        raise InputError(f"{path} has two columns named {twice[0]}. {_LAYOUT}")
    rows = [(number, [*row, *[""] * len(names)]) for number, row in rows]
    rows = [(number, row) for number, row in rows if not _is_comment(path.parent, row, names.index(file))]
    for number, row in rows:
        if any(
            "\n" in row[k].strip() for k, name in enumerate(names) if name in (file, label) or is_patient_column(name)
        ):
            raise InputError(f"Row {number} of {path} has a cell of several lines. Check that its quotes are closed.")
        if "".join(row[len(names) :]).strip():
            raise InputError(
                f"Row {number} of {path} has more cells than the header. Put ; between a file's labels, and quotes "
                "around a cell that holds the table's separator."
            )
    if not rows:
        raise InputError(f"{path} lists no files with labels. {_LAYOUT}")
    return Sheet.of(path, names, rows), file, label


def _is_comment(folder: Path, row: Sequence[str], file: int) -> bool:
    """A name may start with # too, so a comment is prose, or a lone cell, and names no recording."""
    first, name = row[0].strip(), cells.clean(row[file])
    is_prose = first.startswith("#") and (first[1:2] in " #" or not "".join(row[1:]).strip())
    return is_prose and not _find(folder, name) and not _find(folder, name.lstrip("# "))


def _frame_rows(frame: Any) -> _Table:
    def text(value: Any) -> str:
        return repr(list(map(str, value))) if isinstance(value, list | tuple | set | np.ndarray) else str(value)

    frame = frame.reset_index(drop=not any(frame.index.names) or bool(set(frame.index.names) & set(frame.columns)))
    values = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = [(number, list(map(text, row))) for number, row in enumerate(values, 1) if any(map(text, row))]
    return Path("the table"), list(map(str, frame.columns)), rows


def _file_rows(source: Any) -> _Table:
    if not (path := Path(source).expanduser()).is_file():
        raise InputError(f"There is no table {path}. Check the path.")
    if table := next(filter(None, (read_rows(path, key) for key in _LABEL)), None):
        return path, table[0], list(table[1])
    raise InputError(f"{path} is no table of labels. {_LAYOUT}")
