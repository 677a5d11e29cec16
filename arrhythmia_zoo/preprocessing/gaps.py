"""Missing samples and lead-off stretches."""

import numpy as np

# A signal that does not move for this long is a lead that has come off. It is shorter than the detector's
# look-ahead, so a gap is always known before the beats beside it are decided.
FLAT_S = 0.85
# No beat can hide in a dropout this short, so it is bridged and is no gap.
DROPOUT_S = 0.025
GAP_GUARD_S = 10 / 128  # a beat that is found so close to a gap is the gap's own edge
# Beyond any unit, and beyond what float32 can square: such a value is a device's mark for "missing".
LARGEST_SAMPLE = 1e15


class GapBridge:
    """Turns raw samples into a finite signal that starts at zero and is level across every gap.

    ``spans`` holds the first sample and the end of each gap not yet forgotten. The last may still grow.
    """

    def __init__(self, fs_hz: float) -> None:
        self._flat, self._dropout = FLAT_S * fs_hz, DROPOUT_S * fs_hz
        self.count = 0
        self._closed = np.empty((0, 2), dtype=np.int64)
        self._last = np.nan  # the last finite sample
        self._offset = 0.0
        self._still_from = 0  # where the signal last stopped changing
        self._missing_at = -1  # the last missing sample

    @property
    def spans(self) -> np.ndarray:
        if self._is_gap(np.array(self.count - self._still_from), np.array(self._missing_at >= self._still_from)):
            return np.vstack([self._closed, [self._still_from, self.count]])
        return self._closed

    def push(self, samples: np.ndarray) -> np.ndarray:
        held = np.concatenate([[self._last], samples])
        missing = np.flatnonzero(~(np.abs(held[1:]) <= LARGEST_SAMPLE))
        if len(missing):
            source = np.arange(len(held))
            source[missing + 1] = 0
            held = held[np.maximum.accumulate(source)]
        moved = held[1:] != held[:-1]
        moved[missing] = False

        # Runs of still samples. The first goes on from the last push, and the last has not ended; either may be empty.
        edges = self.count + np.flatnonzero(np.diff(moved, prepend=False, append=False))
        runs = np.concatenate([[self._still_from], edges])[:-1].reshape(-1, 2)
        starts, stops = runs[runs[:, 1] - runs[:, 0] > self._dropout].T
        missing_at = np.concatenate([[self._missing_at], self.count + missing])
        is_gap = self._is_gap(stops - starts, missing_at[np.searchsorted(missing_at, stops) - 1] >= starts)
        self._closed = np.vstack([self._closed, np.stack([starts, stops], axis=1)[is_gap]])

        resumes = stops[is_gap] - self.count
        if np.isnan(self._last):
            resumes = np.union1d(resumes, edges[:1] - self.count)
        steps = held[resumes + 1] - np.nan_to_num(held[resumes])
        offsets = np.cumsum([self._offset, *steps])
        level = held[1:] - (np.repeat(offsets, np.diff([0, *resumes, len(samples)])) if len(resumes) else self._offset)
        if np.isnan(self._last):
            level = np.nan_to_num(level)

        if len(edges):
            self._still_from = edges[-1]
        self._last, self._offset, self._missing_at = held[-1], offsets[-1], missing_at[-1]
        self.count += len(samples)
        return level

    def forget(self, before: float) -> None:
        """Drop the gaps that ended before this sample."""
        self._closed = self._closed[np.searchsorted(self._closed[:, 1], before) :]

    def _is_gap(self, length: np.ndarray, has_missing: np.ndarray) -> np.ndarray:
        return (length >= self._flat) | (has_missing & (length > self._dropout))
