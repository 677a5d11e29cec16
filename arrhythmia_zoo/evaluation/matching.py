"""Pairing detected beats with reference beats."""

import numpy as np
from numpy.typing import ArrayLike


def match_beats(
    reference_sample: ArrayLike, test_sample: ArrayLike, window_samples: float
) -> tuple[np.ndarray, np.ndarray]:
    """Pair beats one to one, the nearest pairs first and the earlier of equally near ones.

    Parameters
    ----------
    reference_sample, test_sample
        Beat positions, in any order.
    window_samples
        The greatest distance at which two beats still match.

    Returns
    -------
    reference_index, test_index
        The two members of each pair, in ascending order of ``reference_index``.
    """
    # As floats, because differences of unsigned positions would wrap around.
    reference, test = np.asarray(reference_sample, dtype=float), np.asarray(test_sample, dtype=float)
    i, j = _pairs_within(reference, test, window_samples)

    # Nearly every beat has a single candidate, so only the few contested ones need a Python loop.
    keep = (np.bincount(i)[i] == 1) & (np.bincount(j)[j] == 1)
    contested = np.flatnonzero(~keep)
    ours, theirs = reference[i[contested]], test[j[contested]]
    taken_reference, taken_test = set(), set()
    for pair in contested[np.lexsort((theirs, ours, np.abs(ours - theirs)))]:
        if i[pair] not in taken_reference and j[pair] not in taken_test:
            taken_reference.add(i[pair])
            taken_test.add(j[pair])
            keep[pair] = True
    return i[keep], j[keep]


def _pairs_within(reference: np.ndarray, test: np.ndarray, window: float) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(test, kind="stable")
    first = np.searchsorted(test[order], reference - window, side="left")
    count = np.searchsorted(test[order], reference + window, side="right") - first
    i = np.repeat(np.arange(len(reference)), count)
    rank = np.arange(len(i)) - (np.cumsum(count) - count)[i]
    return i, order[first[i] + rank]
