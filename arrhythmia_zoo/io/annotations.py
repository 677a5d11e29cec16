"""Reading WFDB annotation files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.labels import BEAT_SYMBOLS


@dataclass(frozen=True)
class Annotations:
    """Positions, symbols, notes and subtypes, in time order."""

    sample: np.ndarray
    symbol: np.ndarray
    note: np.ndarray
    subtype: np.ndarray

    def select(self, keep: np.ndarray) -> "Annotations":
        return Annotations(self.sample[keep], self.symbol[keep], self.note[keep], self.subtype[keep])

    def beats(self) -> "Annotations":
        """Without the rhythm, noise, wave and comment marks."""
        return self.select(np.isin(self.symbol, list(BEAT_SYMBOLS)))


def read_annotations(record: Path, annotator: str) -> Annotations:
    """Read the file ``<record>.<annotator>``."""
    path = Path(f"{record}.{annotator}")
    if not path.is_file():
        raise InputError(f"There is no annotation file {path}. Put the record's labels there, in WFDB form.")
    found = wfdb.rdann(str(record.resolve()), annotator)
    return Annotations(
        found.sample, np.array(found.symbol, dtype=str), np.array(found.aux_note, dtype=str), found.subtype
    )
