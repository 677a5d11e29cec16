"""Rule-based RR sequences for S beats: Algorithm 1 of He et al. (2020)."""

import numpy as np

from arrhythmia_zoo.errors import InputError

GAP_S = 0.1
VARIATION = 0.03


def synthesise_s_sequences(
    n_values_s: np.ndarray, s_values_s: np.ndarray, count: int, neighbours: int, rng: np.random.Generator
) -> np.ndarray:
    """``count`` previous-RR sequences with an S beat at the centre, shape (count, 2 * neighbours + 1).

    The printed algorithm is two values short, and loops for ever on an S interval that no normal one
    exceeds by the gap. Here every neighbour is filled, and such S intervals are never picked.
    """
    n_values_s = np.sort(n_values_s)
    usable = s_values_s[np.searchsorted(n_values_s, s_values_s + GAP_S) < len(n_values_s)]
    if not len(usable):
        raise InputError(
            f"Rule-based augmentation needs S beats that come {GAP_S} s earlier than some N beat, and the "
            "training records have none. Add records with S beats, or use --augment none."
        )
    central = rng.choice(usable, count)
    candidate = n_values_s[rng.integers(np.searchsorted(n_values_s, central + GAP_S), len(n_values_s))]
    amount = rng.integers(0, 2 * neighbours - 2, count, endpoint=True)
    is_normal = rng.permuted(np.arange(2 * neighbours) < amount[:, None], axis=1)
    others = np.where(is_normal, candidate[:, None], central[:, None])
    others = others * rng.uniform(1 - VARIATION, 1 + VARIATION, others.shape)
    return np.insert(others, neighbours, central, axis=1).astype(np.float32)
