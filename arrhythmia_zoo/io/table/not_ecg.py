"""Tables that people take for an ECG, and that are none: RR intervals, and cut-out beats."""

import re

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.leads import is_ecg
from arrhythmia_zoo.io.source import warn

_MIN_BEAT_SAMPLES = 50
_MIN_STRIP_S = 8
_INTERVAL_NAME = re.compile(r"(?<![a-z])(?:r-?ri?s?|ibis?|nni?|ppi?)(?![a-z])|interval", re.I)
_INTERVALS = "a list of RR intervals, the times between beats"


def _roughness(rows: np.ndarray) -> float:
    """Steps down the columns against their spread: about 1.4 for unrelated values, and far less for a signal."""
    return float(np.abs(np.diff(rows, axis=0)).mean() / (np.abs(rows - rows.mean(axis=0)).mean() or np.inf))


def check_not_beats(name: str, head: np.ndarray) -> None:
    """In a table of cut-out beats, time runs along the rows and not down the columns."""
    table = np.nan_to_num(head[:1000, 2:-2])  # without any index or class
    if table.shape[0] > 2 and table.shape[1] >= _MIN_BEAT_SAMPLES and _roughness(table.T) < 0.6 < _roughness(table):
        raise InputError(
            f"{name} seems to be a table of cut-out beats, one on each row, and not a recording. "
            "Beats are labelled by their neighbours and their timing, so give the continuous ECG that they came from."
        )


def _in_range(values: np.ndarray) -> bool:
    """Whether these could be a heart's intervals, in seconds or in milliseconds."""
    low, middle, high = np.percentile(values, [2, 50, 98]) if len(values) > 4 else (0, 0, 0)
    return any(0.2 * s < low < high < 3 * s and 0.3 * s < middle < 2 * s for s in (1, 1000))


def _is_uneven(values: np.ndarray) -> bool:
    """An ECG in a converter's counts has the same range, but rests between its beats, or else hums."""
    steps = np.diff(values[:2000])
    power = np.sort(np.abs(np.fft.rfft(steps)) ** 2)
    hums = len(steps) > 500 and power[-len(power) // 50 :].sum() > 0.8 * power.sum()
    has_slopes = steps[1:] @ steps[:-1] > 0.2 * (steps @ steps)  # a QRS rises over several samples
    spread = np.ptp(np.percentile(values[:2000], [1, 99]))
    return np.median(np.abs(steps)) > (0.1 if has_slopes else 0.03) * spread and not hums


def check_not_intervals(
    name: str, columns: dict[str, np.ndarray], n_rows: int, file_hz: float | None, given_hz: float | None
) -> None:
    """Refuse an RR list. One that is neither named so nor too short for an ECG only gets a warning."""
    known = {title: values[~np.isnan(values)] for title, values in columns.items()}
    possible = {title: values for title, values in known.items() if _in_range(values)}
    if not possible or any(map(is_ecg, columns)):
        return
    has_rate = file_hz is not None and limits.is_plausible_rate(file_hz)
    rate_hz = given_hz or (file_hz if has_rate else None)
    is_named = any(map(_INTERVAL_NAME.search, possible)) and (len(columns) == 1 or not has_rate)
    is_uneven = len(columns) == 1 and all(map(_is_uneven, possible.values()))
    if is_named or (is_uneven and (rate_hz is None or n_rows < _MIN_STRIP_S * rate_hz)):
        other = " If it is a waveform after all, give its rate with --fs HZ." * (not is_named and rate_hz is None)
        raise InputError(f"{name} seems to be {_INTERVALS}, and not an ECG. Export the raw waveform.{other}")
    if is_uneven and not has_rate:
        warn(f"{name} may be {_INTERVALS}, and not an ECG. If so, the result means nothing: export the raw waveform.")
