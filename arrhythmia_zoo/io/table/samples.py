"""A table's numbers, gathered block by block, and kept on disk once they outgrow a few megabytes."""

import tempfile
import threading
import weakref
from collections.abc import Sequence

import numpy as np
import pandas as pd

from arrhythmia_zoo.io.source import warn
from arrhythmia_zoo.io.table.clocks import Clock
from arrhythmia_zoo.io.table.rows import Rows

_MEMORY_BYTES = 1 << 23
_MAX_SPACER_LINES = 2  # without a clock, this many blank lines are layout; more are missing samples


class Store:
    """A growing array of float64 rows. Its file goes away with it."""

    def __init__(self, width: int) -> None:
        self.width, self.n_rows = width, 0
        self._file = tempfile.SpooledTemporaryFile(_MEMORY_BYTES)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def append(self, rows: np.ndarray) -> None:
        self._file.seek(8 * self.width * self.n_rows)
        self._file.write(rows.astype(np.float64, copy=False).tobytes())
        self.n_rows += len(rows)

    def read(self, start: int, stop: int, columns: Sequence[int]) -> np.ndarray:
        rows = np.empty((stop - start, len(columns)))
        step = _MEMORY_BYTES // (8 * self.width)
        with self._lock:
            self._file.seek(8 * self.width * start)
            for first in range(0, len(rows), step):
                piece = rows[first : first + step]
                data = np.frombuffer(self._file.read(8 * self.width * len(piece)))
                piece[:] = data.reshape(-1, self.width)[:, list(columns)]
        return rows


class Samples:
    """A table's signal columns and its clock, gathered block by block."""

    def __init__(self, name: str, columns: list[int], clock: Clock | None, first_line: int) -> None:
        self.signals, self.stamps = Store(len(columns)), Store(1)
        self.low, self.high = np.full(len(columns), np.nan), np.full(len(columns), np.nan)
        self.is_whole = np.ones(len(columns), bool)
        self.n_rows = 0  # without any footer
        self._name, self._columns, self._clock = name, columns, clock
        self._last_count, self._turns = np.nan, 0
        self._line = first_line + 1
        self._n_blank = self._n_spacers = self._n_text = self._first_text_line = 0

    def _places(self, filled: np.ndarray, n_lines: int) -> np.ndarray:
        """The row, within this block, of each line that is not blank."""
        blank_before = np.diff(filled, prepend=-1 - self._n_blank) - 1
        self._n_blank = n_lines - 1 - filled[-1] if len(filled) else self._n_blank + n_lines
        is_spacer = (blank_before <= _MAX_SPACER_LINES) | (self._clock is not None)
        self._n_spacers += int(np.count_nonzero(blank_before[is_spacer]))
        return np.cumsum(np.where(is_spacer, 0, blank_before) + 1) - 1

    def add(self, rows: Rows) -> None:
        is_empty = np.isnan(rows.values).all(axis=1)
        filled = np.flatnonzero(~(is_empty if self._clock else rows.is_blank))
        places = self._places(filled, len(is_empty))
        values = np.full((places[-1] + 1 if len(places) else 0, rows.values.shape[1]), np.nan)
        values[places] = rows.values[filled]
        is_data = ~rows.is_text[filled, 0]  # a footer starts with a word
        if is_data.any():
            self.n_rows = self.signals.n_rows + int(places[is_data][-1]) + 1
            lines = filled[: np.flatnonzero(is_data)[-1] + 1]
            with_text = lines[rows.is_text[lines][:, self._columns].any(axis=1)]
            if len(with_text) and not self._n_text:
                self._first_text_line = self._line + with_text[0]
            self._n_text += len(with_text)
        self._line += len(is_empty)
        signals = values[:, self._columns]
        self.signals.append(signals)
        self.low = np.fmin(self.low, np.fmin.reduce(signals, initial=np.nan))
        self.high = np.fmax(self.high, np.fmax.reduce(signals, initial=np.nan))
        self.is_whole &= ~np.any(signals > np.floor(signals), axis=0)
        if self._clock:
            stamps = values[:, self._clock.column]
            if modulus := self._clock.modulus:  # a counter that starts again from zero
                known = pd.Series(np.r_[self._last_count, stamps]).ffill().to_numpy()
                turns = self._turns + np.cumsum(np.diff(known) < -modulus / 2)
                self._last_count, self._turns = known[-1], turns.max(initial=self._turns)
                stamps = stamps + turns * modulus
            self.stamps.append(stamps)

    def warn(self) -> None:
        if self._n_text:
            warn(
                f"{self._name} has text in place of a number on {self._n_text:,} of its lines, "
                f"first on line {self._first_text_line}. Those samples count as missing."
            )
        if self._clock is None and 10 < self._n_spacers < self.n_rows / 2:
            warn(
                f"{self._name} has {self._n_spacers:,} lone empty lines, which were skipped. "
                "If they are missing samples, write NaN in them, or later beats will be early."
            )
