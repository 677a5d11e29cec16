"""Pieces of signal around beats: fixed windows, sequences of RR intervals, and Zhang and Li's binary pictures."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def cut_windows(signal: np.ndarray, centres: np.ndarray, before: int, after: int) -> np.ndarray:
    """Samples ``centre - before`` to ``centre + after - 1`` for each centre; edges repeat the end sample."""
    return signal[np.clip(centres[:, None] + np.arange(-before, after), 0, len(signal) - 1)]


def rr_sequences(rr_s: np.ndarray, neighbours: int) -> np.ndarray:
    """Each beat's previous-RR interval between those of its neighbours: shape (beats, 2 * neighbours + 1).

    Unknown intervals, past the ends or across a gap, are given the median interval.
    """
    known = np.isfinite(rr_s)
    typical_s = np.median(rr_s[known]) if known.any() else 1.0
    padded = np.pad(np.where(known, rr_s, typical_s), neighbours, constant_values=typical_s)
    return sliding_window_view(padded.astype(np.float32), 2 * neighbours + 1)


def trace_rows(signal: np.ndarray, starts: np.ndarray, stops: np.ndarray, size: int, span: float) -> np.ndarray:
    """Stretch each segment to ``size`` columns and give each column's row, with +span in row 0."""
    at = starts[:, None] + (stops - starts)[:, None] * np.linspace(0, 1, size)
    heights = np.interp(at, np.arange(len(signal)), signal)
    heights -= np.median(heights, axis=1, keepdims=True)
    return np.rint((1 - np.clip(heights / span, -1, 1)) / 2 * (size - 1)).astype(np.uint8)


def draw(rows: np.ndarray) -> np.ndarray:
    """Pictures of shape (segments, size, size, 1): 1 on an unbroken trace, 0 elsewhere."""
    previous = np.concatenate([rows[:, :1], rows[:, :-1]], axis=1)
    top, bottom = np.minimum(rows, previous)[:, None], np.maximum(rows, previous)[:, None]
    row = np.arange(rows.shape[1], dtype=np.uint8)[:, None]
    return ((top <= row) & (row <= bottom)).astype(np.float32)[..., None]


def pick_peaks(values: np.ndarray, height: float, distance: float) -> np.ndarray:
    """The local maxima that reach ``height``. Of any that are closer than ``distance``, the highest stays."""
    from scipy.signal import find_peaks  # slow to import

    return find_peaks(values, height=height, distance=max(distance, 1))[0]
