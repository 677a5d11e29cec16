"""Named arrays that share their first axis."""

from collections.abc import Sequence

import numpy as np

Arrays = dict[str, np.ndarray]


def count_examples(arrays: Arrays) -> int:
    return len(next(iter(arrays.values()), ()))


def take(arrays: Arrays, rows: np.ndarray | slice) -> Arrays:
    return {name: values[rows] for name, values in arrays.items()}


def spread(values: np.ndarray, count: int) -> np.ndarray:
    """At most so many of them, evenly from the first to the last."""
    return values[np.linspace(0, len(values) - 1, min(len(values), count)).astype(int)]


def concatenate(parts: Sequence[Arrays]) -> Arrays:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
