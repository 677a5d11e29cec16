"""Tables that have a whole list of samples in one cell."""

import csv
import re
from collections.abc import Iterator

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.source import InputFile, blaming
from arrhythmia_zoo.io.table import cells
from arrhythmia_zoo.io.text import decode


def to_samples(cell: str) -> np.ndarray:
    """The numbers of a list, with or without brackets, between commas, semicolons, bars or spaces.

    Raises ValueError if it holds anything else.
    """
    text = cells.clean(cell).strip("[](){} \t\n,;")
    words = re.split(r"\s*[,;|]\s*|\s+", text) if text else []
    try:
        values = np.array(words, np.float64)
    except ValueError:
        values = np.array([np.nan if not word or cells.is_missing(word) else word for word in words], np.float64)
    return np.where(np.isinf(values), np.nan, values)


def named_rows(source: InputFile, column: str) -> Iterator[dict[str, str]]:
    """Each row that has something in a column, by the names in the line that names that column."""
    text = decode(source.whole()).replace("\x1a", "").replace("\0", "")
    spelt = column.replace("_", "[_ ]")
    names = re.search(rf"(?im)^(?:[^\n]{{0,2000}}[,;|\t])?[ \"'\xa0]*{spelt}[ \"'\xa0]*(?:[,;|\t].*)?$", text)
    if names is None:
        raise InputError(f"{source} has no column named {column}. Export it again.")
    separator = max(",;\t|", key=names[0].count)
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    # A list in brackets is one cell, even where it lacks the quotation marks.
    text = re.sub(r'(?<!")(\[[^\[\]"]*\])(?!")', r'"\1"', text[names.start() :])
    with blaming(source, "as a table"):
        header, *rows = csv.reader(text.splitlines(keepends=True), delimiter=separator, skipinitialspace=True)
    keys = [cells.clean(name).lower().replace(" ", "_") for name in header]
    for row in rows:
        found = dict(zip(keys, map(cells.clean, row), strict=False))
        if re.search(r"\d", found.get(column, "")):
            yield found


def listed_samples(source: InputFile, cell: str) -> np.ndarray:
    if cell.startswith("[") and not cell.endswith("]"):
        raise InputError(
            f"The list of samples in {source} is cut short. A spreadsheet keeps only 32,767 characters of a cell, "
            "so give the file as it was exported."
        )
    try:
        return to_samples(cell)
    except ValueError:
        raise InputError(f"{source} has text among its samples. Give the file as it was exported.") from None
