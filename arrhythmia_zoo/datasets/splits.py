"""Named sets of records, and patient-wise splits of them."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from arrhythmia_zoo.datasets.catalogue import DATABASES, data_home, database_folder
from arrhythmia_zoo.datasets.ptbxl import read_statements
from arrhythmia_zoo.errors import InputError, InputWarning

# De Chazal et al. (2004). Records 201 (DS1) and 202 (DS2) are one person.
DS1 = (101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122,
       124, 201, 203, 205, 207, 208, 209, 215, 220, 223, 230)  # fmt: skip
DS2 = (100, 103, 105, 111, 113, 117, 121, 123, 200, 202, 210,
       212, 213, 214, 219, 221, 222, 228, 231, 232, 233, 234)  # fmt: skip
PACED_TRAIN, PACED_TEST = (102, 104), (107, 217)
_WITHOUT_MLII_AND_V1 = {100, 102, 103, 104, 114, 117, 123, 124}

MITDB_SETS = {
    "ds1": DS1,
    "ds2": DS2,
    "paced-train": PACED_TRAIN,
    "paced-test": PACED_TEST,
    "mlii-v1": tuple(sorted({*DS1, *DS2, *PACED_TEST} - _WITHOUT_MLII_AND_V1)),
}
# The last digits of the strips' numbers. Patients are not identified, so some may be on both sides.
CINC2017_SETS = {"test": tuple("16"), "train": tuple("02345789")}
# The folds that PTB-XL's authors recommend. No patient is in two.
PTBXL_SETS = {"test": (10,), "validation": (9,), "train": tuple(range(1, 9))}
# For waves. The validation records are among the training ones.
LUDB_SETS = {"test": tuple("05"), "validation": ("9",), "train": tuple("12346789")}
# QTDB records that are excerpts of mitdb or svdb would leak those databases' test records into training.
_QTDB_EXCERPT = re.compile(r"sel[128]\d\d")
_RECORD_FILES = ("*.hea", "records100/*/*.hea", "Annotation_file_*.csv")  # the last are vitaldb's


def find_records(selection: str) -> list[Path]:
    """The records of ``"svdb"``, ``"mitdb:ds2"``, ``"cinc2017:test"``, ``"mitdb:100,232"`` or a folder, as stems."""
    name, _, subset = selection.partition(":")
    if name not in DATABASES:
        if Path(f"{selection.removesuffix('.hea')}.hea").is_file():
            return [Path(selection.removesuffix(".hea"))]
        if not Path(selection).is_dir():
            raise InputError(
                f"'{selection}' is neither a folder nor a database. Give a folder of WFDB records, "
                f"mitdb:ds1, mitdb:ds2, or one of {', '.join(DATABASES)}."
            )
        return _records_in(Path(selection))
    present = _records_in(database_folder(name))
    if not subset:
        return [record for record in present if not _QTDB_EXCERPT.fullmatch(record.name)]
    sets = _named_sets(name, present)
    wanted = sets.get(subset.lower()) or set(subset.split(","))
    found = [record for record in present if record.name in wanted]
    missing = sorted(wanted - {record.name for record in found})
    problem = f"{name} has no record {', '.join(missing)} here; `arrhythmia-zoo download {name}` gets them all."
    if not found:
        raise InputError(f"{problem} Its named sets are {', '.join(sets)}." if sets else problem)
    if missing:
        warnings.warn(f"{problem} Going on with the other {len(found)}.", InputWarning, stacklevel=2)
    return found


def _named_sets(database: str, present: Sequence[Path]) -> dict[str, set[str]]:
    if by_digit := {"cinc2017": CINC2017_SETS, "ludb": LUDB_SETS}.get(database):
        return {key: {r.name for r in present if r.name.endswith(ends)} for key, ends in by_digit.items()}
    if database == "ptbxl":
        table = read_statements(database_folder(database))
        return {key: {r.name for r in present if table[r.name].fold in folds} for key, folds in PTBXL_SETS.items()}
    return {key: set(map(str, numbers)) for key, numbers in MITDB_SETS.items()} if database == "mitdb" else {}


def _records_in(folder: Path) -> list[Path]:
    records = sorted(header.with_suffix("") for pattern in _RECORD_FILES for header in folder.glob(pattern))
    if not records:
        raise InputError(f"{folder} holds no WFDB records (no .hea file). Give the folder that holds them.")
    return records


def home_of(record: Path) -> Path:
    """The folder of a record's database. PTB-XL keeps its records two levels down."""
    folder = record.absolute().parent
    return folder.parents[1] if folder.parent.name == "records100" else folder


def record_id(record: Path) -> str:
    """A name that is the same on every machine, such as ``mitdb/100``."""
    return f"{home_of(record).name}/{record.name}"


def record_path(name: str) -> Path:
    """Where the record of that `record_id` lies in the data home."""
    database, _, record = name.partition("/")
    return data_home() / database / (f"records100/{record[:2]}000" if database == "ptbxl" else "") / record


def patient_fold(records: Sequence[Path], fold: int, folds: int) -> list[Path]:
    """Every ``folds``-th record of each database, so that each fold has its share of every source."""
    by_database: dict[Path, list[Path]] = {}
    for record in sorted(records):
        by_database.setdefault(home_of(record), []).append(record)
    return [record for group in by_database.values() for record in group[fold::folds]]


def split_beats(n_beats: int, fold: int, folds: int, validation_share: float) -> tuple[np.ndarray, ...]:
    """Training, validation and test rows of a random split by beat: the intra-patient protocol.

    The order does not depend on the training seed, so that the folds of separate runs never overlap.
    """
    parts = np.array_split(np.random.default_rng(0).permutation(n_beats), folds)
    test = parts.pop(fold)
    rest = np.concatenate(parts)
    n_validation = round(validation_share * len(rest))
    return rest[n_validation:], rest[:n_validation], test
