"""Packets of samples, each with one time stamp, laid on a regular time grid."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.dates import shifted
from arrhythmia_zoo.io.grid import Grid
from arrhythmia_zoo.io.source import InputFile
from arrhythmia_zoo.io.table.samples import Store
from arrhythmia_zoo.io.table.timing import find_pace, follow, simplest_rate_hz
from arrhythmia_zoo.recording import Recording

_MAX_PACKET_SAMPLES = 2000  # more is a recording of its own, unless the times say otherwise
_PACE_PACKETS = 4096


@dataclass(frozen=True)
class Packets:
    """Packets as they were written.

    Attributes
    ----------
    samples
        All their samples, end to end.
    stamps
        One for each packet, or None if the file has no times. A packet whose stamp is NaN counts as lost.
    units_s
        The units that the stamps may have. The one that gives a possible rate counts.
    clock
        ``clock(stamp, unit_s)`` is that moment on the calendar, or None.
    is_stamped_last
        A stamp is that of the packet's last sample, unless packets of different sizes show otherwise.
    """

    samples: Store
    sizes: np.ndarray
    stamps: np.ndarray | None
    units_s: Sequence[float]
    clock: Callable[[float, float], datetime | None]
    is_stamped_last: bool
    unit: str = ""


@dataclass(frozen=True)
class _Timing:
    """The stamps' units for each sample, and the samples that are missing before each packet."""

    period: float
    precision: float
    missing: np.ndarray


def _steady(steps: np.ndarray, spans: np.ndarray) -> _Timing | None:
    """For stamps from the sensor's clock: each step is that of its samples, unless packets were lost."""
    guess = np.quantile(steps / spans, 0.25)
    errors = steps / guess - spans if guess > 0 else -spans
    size = np.median(spans)
    if np.any(errors < -0.4 * size) or np.mean(np.abs(errors) < 0.1 * size) < 0.3:
        return None
    is_whole = errors < 0.6 * min(size, spans.min() if len(set(spans.tolist())) <= 2 else size)
    period = steps[is_whole].sum() / spans[is_whole].sum()
    missing = np.where(is_whole, 0, steps / period - spans)
    jitter = np.abs(steps / period - spans)[is_whole].max()
    # Within the stamps' jitter, what is lost is whole packets.
    in_packets = np.round(missing / size) * size
    missing = np.where(np.abs(missing - in_packets) <= 2 * jitter + 0.5, in_packets, np.round(missing))
    precision = max(jitter * math.sqrt(1 + np.sum(~is_whole)), 0.05) / spans[is_whole].sum()
    return _Timing(period, precision, np.r_[0, missing])


def _on_arrival(stamps: np.ndarray, sizes: np.ndarray) -> _Timing | None:
    """For uneven stamps, where only a delay that lasts is a gap. They are followed as a table's would be."""
    # A packet arrives when it is complete. Bringing all to one size lets each count as a row.
    pace = find_pace(stamps[:_PACE_PACKETS])
    if pace is None or pace.period <= 0:
        return None
    surplus = np.cumsum(sizes / sizes.mean() - 1)
    levelled = stamps if pace.repeats else stamps - surplus * pace.period
    pace = find_pace(levelled[:_PACE_PACKETS]) or pace
    period, jumps = follow(lambda start, stop: levelled[start:stop], len(stamps), pace)
    missing = np.zeros(len(stamps))
    missing[list(jumps)] = np.maximum(np.round(list(jumps.values())), 0) * np.median(sizes)
    return _Timing(period / sizes.mean(), pace.tolerance / 4 / (period * len(stamps)), missing)


def _in_order(packets: Packets, stamps: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The packets by time, without those that were sent twice."""
    order = np.argsort(stamps, kind="stable")[: np.sum(~np.isnan(stamps))]
    is_new = np.ones(len(order), bool)
    for i in np.flatnonzero(np.diff(stamps[order]) == 0) + 1:
        one, other = (packets.samples.read(rows[k], rows[k] + packets.sizes[k], [0]) for k in order[i - 1 : i + 1])
        is_new[i] = not np.array_equal(one, other) or np.ptp(one) == 0
    return order[is_new]


def _check_one_clock(source: InputFile, stamps: np.ndarray, unit_s: float, step: float) -> None:
    """Sorting would shuffle two sessions into each other, or put the later one first."""
    steps = np.diff(stamps)
    if np.any(steps < 0):
        is_far = -steps.min() * unit_s > limits.MAX_OUT_OF_ORDER_S
        if is_far or np.quantile(steps[steps > 0], 0.25, method="lower") > 1.5 * step:
            raise InputError(
                f"The times in {source} go back by {-steps.min() * unit_s:g} s at packet {steps.argmin() + 2:,}, "
                "as when a sensor restarts. Split the file there."
            )


def lay_out(source: InputFile, packets: Packets, fs_hz: float | None) -> Recording:
    """Put each packet in its place. The rate comes from the packets' times and sizes."""
    name, sizes, stamps = str(source), packets.sizes, packets.stamps
    limits.check_length(name, int(sizes.sum()), limits.MAX_FS_HZ)
    rows = np.cumsum(sizes) - sizes
    order, missing, stated_hz, start = np.arange(len(sizes)), np.zeros(len(sizes)), None, None
    is_steady = False
    if stamps is not None and len(set(stamps[:_PACE_PACKETS].tolist())) > 1:
        order = _in_order(packets, stamps, rows)
        times, sizes = stamps[order], sizes[order]
        steps = np.diff(times)
        spans = {True: sizes[1:], False: sizes[:-1]}
        misfit = {last: np.median(np.abs(steps / n / np.median(steps / n) - 1)) for last, n in spans.items()}
        is_last = min((packets.is_stamped_last, not packets.is_stamped_last), key=lambda last: round(misfit[last], 3))
        timing = _steady(steps, spans[is_last])
        is_steady = timing is not None
        timing = timing or _on_arrival(times, sizes)
        if timing is None:
            raise InputError(f"The times of the packets in {source} keep no pace. Log the sensor's own time stamps.")
        missing = timing.missing
        rates_hz = {unit_s: 1 / timing.period / unit_s for unit_s in packets.units_s}
        unit_s = next((s for s, rate in rates_hz.items() if limits.is_plausible_rate(rate)), None)
        unit_s = unit_s or next(iter(rates_hz), None)
        step = np.quantile(steps, 0.5) or np.inf
        _check_one_clock(source, stamps[~np.isnan(stamps)], unit_s or sizes.mean() / (fs_hz or 250), step)
        if unit_s:
            stated_hz = simplest_rate_hz(rates_hz[unit_s], min(timing.precision, limits.RATE_TOLERANCE))
            start = shifted(packets.clock(times[0], unit_s), -is_last * (sizes[0] - 1) / stated_hz)
    if len(sizes) > 1 and np.median(sizes) > _MAX_PACKET_SAMPLES and not (is_steady and stated_hz and stated_hz > 100):
        raise InputError(f"{source} seems to hold a whole recording on each row. Save each as a file of its own.")

    rate_hz = limits.settle_rate(name, stated_hz, fs_hz)
    limits.check_length(name, int(min(sizes.sum() + missing.sum(), 2**62)), rate_hz)
    positions = np.cumsum(sizes + missing.astype(np.int64)) - sizes
    places = -packets.sizes  # a packet that is left out ends before the recording begins
    places[order] = positions
    # Neighbours in the file that are neighbours in time make one run.
    is_first = np.r_[True, (np.diff(places - rows) != 0) | (places[:-1] < 0)]
    grid = Grid(rows[is_first], places[is_first], packets.samples.n_rows)
    load = grid.spread(packets.samples.read)
    return Recording(
        source.shown.stem, rate_hz, grid.n_samples, ("ECG",), (packets.unit,), load, start=start, skips=grid.skips
    )
