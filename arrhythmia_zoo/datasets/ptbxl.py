"""What PTB-XL's table says of each of its ten-second ECGs."""

import ast
import csv
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from arrhythmia_zoo.errors import InputError

_TABLE = "ptbxl_database.csv"
_HINTS = {"PAC": "SVES", "PVC": r"\bVES"}


@dataclass(frozen=True)
class Statements:
    """A record's SCP codes and fold, and whether its report mentions extra beats or a pacemaker.

    ``hinted`` are PAC and PVC where only that mention tells of them.
    """

    codes: frozenset[str]
    fold: int
    extra_beats: bool
    pacemaker: bool
    hinted: frozenset[str] = frozenset()


@cache
def read_statements(folder: Path) -> dict[str, Statements]:
    """By record name, such as ``00001_lr``."""
    try:
        with (folder / _TABLE).open(encoding="utf-8", newline="") as file:
            return {
                Path(row["filename_lr"]).name: Statements(
                    frozenset(ast.literal_eval(row["scp_codes"])),
                    int(row["strat_fold"]),
                    bool(row["extra_beats"].strip()),
                    bool(row["pacemaker"].strip()),
                    frozenset(code for code, word in _HINTS.items() if re.search(word, row["extra_beats"])),
                )
                for row in csv.DictReader(file)
            }
    except (OSError, ValueError, KeyError, SyntaxError, csv.Error) as error:
        raise InputError(f"{folder / _TABLE} cannot be read ({error}). Run `arrhythmia-zoo download ptbxl`.") from error
