"""The identities of the limb leads, which tell whether channels are the leads that they are taken for.

Every function takes a signal of shape (samples, channels) without its baseline, and with no missing sample.
"""

from itertools import permutations

import numpy as np

from arrhythmia_zoo.statements import LIMB_LEADS

# Einthoven's and Goldberger's equations: each limb lead from I and II.
FROM_I_AND_II = np.array([[1, 0], [0, 1], [-1, 1], [-0.5, -0.5], [1, -0.5], [-0.5, 1]])
_AVR = LIMB_LEADS.index("aVR")
_MOST_MISFIT, _LEAST_CORRELATION = 0.15, 0.9
_GAINS = np.geomspace(1 / 8, 8, 49)


def find_limb_leads(signal: np.ndarray) -> tuple[list[int], bool] | None:
    """The channels of I, II, III, aVR, aVL and aVF, and whether aVR is inverted. None unless one order fits best."""
    products, fits = signal.T @ signal, []
    for pair in map(list, permutations(range(len(products)), 2)):
        for sign in (1, -1):
            derived = FROM_I_AND_II * np.where(np.arange(6) == _AVR, sign, 1)[:, None]
            shared = derived @ products[pair]
            power = (shared[:, pair] * derived).sum(axis=1)
            errors = power[:, None] - 2 * shared + products.diagonal()
            if len(set(channels := errors.argmin(axis=1).tolist())) == 6:
                fits.append((np.sqrt(max(errors.min(axis=1).max(), 0) / power.mean()), channels, sign < 0))
    (misfit, channels, is_inverted), (next_misfit, _, _) = sorted([*fits, *[(np.inf, [], False)] * 2])[:2]
    return (channels, is_inverted) if misfit < min(_MOST_MISFIT, next_misfit / 2) else None


def could_be(names: list[str], signal: np.ndarray) -> bool:
    """Whether these limb leads fit each other, if each may have a gain of its own, as after normalising."""
    if len(names) < 3:
        return True
    rows = FROM_I_AND_II[[LIMB_LEADS.index(name) for name in names]]
    signal, from_first_two = signal / np.linalg.norm(signal, axis=0), rows @ np.linalg.inv(rows[:2])
    products = signal.T @ signal
    derived = from_first_two * np.c_[np.ones(len(_GAINS)), _GAINS][:, None]
    size = np.sqrt(((derived @ products[:2, :2]) * derived).sum(axis=-1).clip(1e-12))
    return bool(((derived * products[:, :2]).sum(axis=-1) / size).min(axis=1).max() > _LEAST_CORRELATION)
