"""Compact SVG path data. The size of a path is bounded, whatever the sampling rate."""

import numpy as np

# Paths are in whole hundredths of a millimetre, which is finer than a printer and short to write.
PER_MM = 100
_MAX_POINTS_PER_MM = 20


def line(x_mm: np.ndarray, y_mm: np.ndarray) -> str:
    """A line through the points, broken where ``y_mm`` is NaN."""
    return "".join(_polyline(x_mm[piece], y_mm[piece]) for piece in _pieces(y_mm))


def trace(x_mm: np.ndarray, y_mm: np.ndarray) -> str:
    """As `line`, for evenly spaced samples. Dense ones are thinned to their extremes, which keeps peaks."""
    width_mm = np.ptp(x_mm) if len(x_mm) else 0
    group = int(2 * len(x_mm) / (_MAX_POINTS_PER_MM * width_mm + 2))
    if group > 2:
        groups = y_mm[: len(y_mm) // group * group].reshape(-1, group)
        # argmin and argmax both prefer NaN, so a gap survives too.
        extremes = np.stack([groups.argmin(axis=1), groups.argmax(axis=1)])
        keep = np.unique(extremes + group * np.arange(len(groups)))
        x_mm, y_mm = x_mm[keep], y_mm[keep]
    return line(x_mm, y_mm)


def band(edges_mm: np.ndarray, from_mm: np.ndarray, to_mm: np.ndarray) -> str:
    """The area between two step curves, left out where they are NaN. With one flat, it is a bar chart."""
    outlines = []
    for piece in _pieces(from_mm + to_mm):
        x_mm = np.repeat(edges_mm[piece.start : piece.stop + 1], 2)[1:-1]
        y_mm = np.repeat(np.r_[from_mm[piece], to_mm[piece][::-1]], 2)
        outlines.append(_polyline(np.r_[x_mm, x_mm[::-1]], y_mm) + "z")
    return "".join(outlines)


def _pieces(values: np.ndarray) -> list[slice]:
    return np.ma.clump_unmasked(np.ma.masked_invalid(values)) if len(values) else []


def _polyline(x_mm: np.ndarray, y_mm: np.ndarray) -> str:
    points = np.rint(PER_MM * np.column_stack([x_mm, y_mm])).astype(int)
    # A lone point becomes a step of no length, which a round line cap draws as a dot.
    steps = np.diff(points, axis=0).ravel().tolist() or [0, 0]
    return f"M{points[0, 0]} {points[0, 1]}l" + " ".join(map(str, steps)).replace(" -", "-")
