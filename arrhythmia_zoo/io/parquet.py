"""Parquet tables, read a batch of rows at a time."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.dates import find_start
from arrhythmia_zoo.io.source import InputFile, blaming
from arrhythmia_zoo.io.table import cells
from arrhythmia_zoo.io.table.header import Header, is_rate_name, split_unit
from arrhythmia_zoo.io.table.layout import NO_SEPARATOR, Kind, Layout, check_not_interleaved
from arrhythmia_zoo.io.table.read import assemble
from arrhythmia_zoo.io.table.rows import ClockColumn, Rows
from arrhythmia_zoo.recording import Recording

_BATCH_VALUES = 1 << 18

_Convert = Callable[[pd.Series], np.ndarray]


def _column(head: pd.Series) -> tuple[Kind, _Convert]:
    """What a column holds, and how it becomes numbers. Times become seconds."""
    first = next(iter(head.dropna()), None)
    if head.dtype.kind in "mM":
        return "clock", lambda column: (column - first).dt.total_seconds().to_numpy(np.float64)
    if head.dtype.kind in "iuf" or cells.is_number(str(first)):
        return "number", lambda column: pd.to_numeric(column, errors="coerce").to_numpy(np.float64, na_value=np.nan)
    if cells.is_clock(str(first)):
        clock = ClockColumn()
        return "clock", lambda column: clock(column.astype(str))
    return "text", lambda column: np.full(len(column), np.nan)


def _metadata(file: pq.ParquetFile) -> dict[str, object]:
    """The file's keys and values, and the ``attrs`` of a DataFrame."""
    found = {key.decode("latin-1"): value.decode("latin-1") for key, value in (file.metadata.metadata or {}).items()}
    with suppress(ValueError, TypeError):
        found |= json.loads(found.get("PANDAS_ATTRS", "{}"))
    return dict(found)


def _start(head: pd.DataFrame, kinds: list[Kind], metadata: dict[str, object]) -> datetime | None:
    texts = [column.iloc[0] for (_, column), kind in zip(head.items(), kinds, strict=True) if kind == "clock"]
    texts += [value for key, value in metadata.items() if key.lower().startswith("start")]
    return next(filter(None, (find_start(str(text)) for text in texts)), None)


def _frames(source: InputFile, file: pq.ParquetFile) -> Iterator[pd.DataFrame]:
    with blaming(source, "Parquet"):
        for batch in file.iter_batches(_BATCH_VALUES // len(file.schema_arrow), use_threads=False):
            # Without pandas' own notes, a time index is a column like any other.
            yield batch.replace_schema_metadata().to_pandas(use_threads=False)


def read_parquet(source: InputFile, fs_hz: float | None) -> Recording:
    name = str(source)
    with blaming(source, "Parquet"), pq.ParquetFile(source.path, buffer_size=1 << 20, pre_buffer=False) as file:
        schema = file.schema_arrow
        limits.check_channels(name, len(schema))
        limits.check_length(name, file.metadata.num_rows, limits.MAX_FS_HZ)
        limits.check_ratio(name, file.metadata.num_rows, source.packed_bytes)
        if any(pa.types.is_nested(field.type) for field in schema):
            raise InputError(f"{source} has lists in its cells. Give each sample a row, as DataFrame.explode does.")
        head, metadata = next(_frames(source, file)), _metadata(file)
        kinds, converters = map(list, zip(*(_column(column) for _, column in head.items()), strict=True))
        layout = Layout(NO_SEPARATOR, tuple(kinds))
        check_not_interleaved(name, layout, head[:200].to_csv(sep=NO_SEPARATOR, index=False, header=False).split("\n"))

        stated = metadata | {
            key: column.iloc[0] for key, column in head.items() if is_rate_name(key) and column.nunique() == 1
        }
        rates_hz = {cells.to_number(str(value), ".") for key, value in stated.items() if is_rate_name(key)}
        titles = ["" if title.startswith("__index") or title.isdecimal() else title for title in schema.names]
        names, units = zip(*map(split_unit, titles), strict=True)
        header = Header(names, units, frozenset(rate for rate in rates_hz if rate > 0), _start(head, kinds, metadata))
        blocks = (
            Rows.of(np.column_stack([convert(frame.iloc[:, i]) for i, convert in enumerate(converters)]))
            for frame in _frames(source, file)
        )
        return assemble(source, header, layout, blocks, fs_hz)
