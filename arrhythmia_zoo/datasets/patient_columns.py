"""Which rows of a user's table are one person. In doubt they are: joining two costs little, and parting one leaks."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from arrhythmia_zoo.errors import InputError

_PERSON = "patient|subject|subj|participant|person|individual|volunteer|proband|paciente|paziente|pat|pt|user|animal"
_ID = "id|identifier|no|nr|num|number|nummer|code|key|name|uid|uuid"
_PATIENT = re.compile(
    rf"(?:anon|study|unique|{_ID})?(?:{_PERSON})(?:s|en)?(?:{_ID})?|u?subjid|pid|mrn(?:{_ID})?"
    rf"|(?:medicalrecord|nhs|hospital)(?:no|number)"
)
_ABOUT_THE_FILE = re.compile(
    r"(?:patient)?(?:age|sex|gender|height|weight|bmi)(?:years|cm|kg)?|notes?|comments?|remarks?|description|diagnosis"
    r"|(?:recording|acquisition|ecg)?(?:date|time|datetime|year)|duration(?:s|sec)?|device|leads?|site|hospital|quality"
    r"|hr|heartrate|bpm|visit|split|fold|source|annotator|reviewer"
)


def is_patient_column(name: str) -> bool:
    return bool(_PATIENT.fullmatch(_letters(name)))


def check_no_other_patients(table: Path, columns: Mapping[str, Sequence[str]], files: Sequence[str]) -> None:
    """Refuse an unknown column that groups the files as patients would: into more than two groups, not all of one."""
    for name, texts in columns.items():
        pairs = {(_person(text), file) for text, file in zip(texts, files, strict=True) if text}
        if 2 < len({person for person, _ in pairs}) < len(pairs) and not _ABOUT_THE_FILE.fullmatch(_letters(name)):
            raise InputError(
                f"The column {name or 'without a name'!r} of {table} may tell whose each file is, and one person's "
                "files must not be both learnt and tested. If it does, rename it to patient. If not, remove it."
            )


def same_patients(columns: Sequence[Sequence[str]], files: Sequence[str]) -> list[str]:
    """A name for each row's patient. Rows that share a file, or a value in any column, get the same."""
    from scipy.sparse import coo_array, csgraph  # it is slow to import

    first: dict[tuple[int, str], int] = {}
    keys = [files, *([text and _person(text) for text in column] for column in columns)]
    links = [
        (row, first.setdefault((k, key), row)) for k, each in enumerate(keys) for row, key in enumerate(each) if key
    ]
    graph = coo_array((np.ones(len(links)), tuple(np.transpose(links))), shape=(len(files), len(files)))
    return [f"{number:09}" for number in csgraph.connected_components(graph, directed=False)[1].tolist()]


def _person(text: str) -> str:
    """One spelling of P1, p-01 and "P 1", and one of 007, 7 and 7.0."""
    parts = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=\d)[.,]0+$", "", text.casefold()))
    return " ".join(part.lstrip("0") or "0" for part in parts) or text


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())
