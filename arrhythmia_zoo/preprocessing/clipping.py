"""Waves whose tops an amplifier has cut off."""

import numpy as np

from arrhythmia_zoo.preprocessing.spans import stretches

_SHORTEST_S, _LONGEST_S, _LEAST_PLATEAUS = 0.012, 0.35, 5


def plateaus(is_at_limit: np.ndarray, fs_hz: float) -> np.ndarray:
    """The first sample and the end of each moment at a limit. None, unless there are several."""
    spans = stretches(is_at_limit)
    spans = spans[np.diff(spans)[:, 0] >= max(_SHORTEST_S * fs_hz, 3)]
    return spans if len(spans) >= _LEAST_PLATEAUS else spans[:0]


def unclipped(lead: np.ndarray, fs_hz: float) -> np.ndarray:
    """With an arch on each plateau, as steep as the geometric mean of its sides. So a square pulse stays square."""
    lowest, highest = lead.min(), lead.max()
    for limit, sign in ((lowest, -1), (highest, 1)):
        spans = plateaus(lead == limit, fs_hz)
        spans = spans[(spans[:, 0] > 1) & (spans[:, 1] < len(lead) - 1) & (np.diff(spans)[:, 0] < _LONGEST_S * fs_hz)]
        if len(spans):
            (first, end), length, lead = spans.T, np.diff(spans)[:, 0], lead.astype(float)
            sides = np.maximum(sign * (lead[[first - 1, end]] - lead[[first - 2, end + 1]]), 0)
            height = np.minimum(np.sqrt(sides).prod(axis=0) * length / 4, 2 * (float(highest) - float(lowest)))
            span = np.repeat(np.arange(len(spans)), length)
            step = np.arange(len(span)) - (np.cumsum(length) - length)[span]
            lead[first[span] + step] += sign * height[span] * (1 - np.square((2 * step + 1) / length[span] - 1))
    return lead
