"""Where rows belong that were written out of order, as Bluetooth can deliver its packets."""

import numpy as np

from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.grid import Grid
from arrhythmia_zoo.io.table.clocks import Clock
from arrhythmia_zoo.io.table.samples import Store

_BLOCK_ROWS = 1 << 17
_MAX_RUNS = 1 << 20  # more than this is an uneven clock, not packets


def _runs(stamps: Store, n_rows: int, clock: Clock) -> tuple[np.ndarray, np.ndarray]:
    """The first row, and its stamp, of each stretch in which the stamps keep their pace."""
    pace = clock.pace
    threshold = pace.period * max(1.5, pace.spacing / 2)
    rows, times = np.empty(0, np.int64), np.empty(0)
    found_rows, found_times = [rows], [times]
    for start in range(0, n_rows, _BLOCK_ROWS):
        block = stamps.read(start, min(start + _BLOCK_ROWS, n_rows), [0])[:, 0]
        known, is_first = np.flatnonzero(~np.isnan(block)), not len(rows)
        rows, times = np.r_[rows[-1:], known + start], np.r_[times[-1:], block[known]]
        if pace.repeats:
            is_new = np.diff(times, prepend=np.nan) != 0
            rows, times = rows[is_new], times[is_new]
        starts = np.flatnonzero(np.abs(np.diff(times - rows * pace.period)) > threshold) + 1
        starts = np.r_[0, starts] if is_first and len(rows) else starts
        found_rows.append(rows[starts])
        found_times.append(times[starts])
        if sum(map(len, found_rows)) > _MAX_RUNS:
            return rows[:0], times[:0]
    return np.concatenate(found_rows), np.concatenate(found_times)


def find_order(stamps: Store, n_rows: int, clock: Clock) -> Grid:
    """Runs of rows change places only where they then fit without overlap. A lone odd stamp moves nothing."""
    rows, times = _runs(stamps, n_rows, clock)
    if np.all(np.diff(times) >= 0):
        return Grid.unbroken(n_rows)
    rows[0] = 0
    lengths = np.diff(rows, append=n_rows)
    ends = times + lengths * clock.pace.period
    reach = limits.MAX_OUT_OF_ORDER_S / (clock.unit_s or clock.pace.period / 250)
    order = np.argsort(times, kind="stable")
    # The runs between two edges change places only among themselves.
    edges = np.r_[0, np.flatnonzero(np.maximum.accumulate(order) == np.arange(len(order))) + 1]
    for group in np.flatnonzero(np.diff(edges) > 1):
        low, high = edges[group : group + 2]
        moved, around = order[low:high], order[max(low - 1, 0) : high + 1]
        slack = clock.pace.period * (1 + np.minimum(lengths[around[:-1]] / 100, 8))  # the period is a first estimate
        fits = np.all(times[around[1:]] > ends[around[:-1]] - slack)
        is_near = np.max(ends[low : high - 1] - times[low + 1 : high]) < reach
        if not (fits and is_near and lengths[moved].min() > 1):
            order[low:high] = np.arange(low, high)
    positions = np.empty_like(rows)
    positions[order] = np.cumsum(lengths[order]) - lengths[order]
    return Grid(rows, positions, n_rows)
