"""From a network's probabilities to labels."""

import numpy as np

from arrhythmia_zoo.labels import LabelScheme


def label_beats(scheme: LabelScheme, probabilities: np.ndarray, readable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Labels and probabilities of all beats, given the probabilities of the readable ones. The rest are Q."""
    names = np.array(scheme.names)
    rows = np.empty((len(readable), len(names)), dtype=np.float32)
    rows[readable], rows[~readable] = probabilities, names == "Q"
    return np.where(readable, names[rows.argmax(axis=1)], "Q"), rows


def split_n_and_s(scheme: LabelScheme, probabilities: np.ndarray, n_or_s: np.ndarray) -> np.ndarray:
    """Share out the probability of N and S anew, as a second step such as CLSM says."""
    columns = [scheme.names.index("N"), scheme.names.index("S")]
    shared = probabilities.copy()
    shared[:, columns] = probabilities[:, columns].sum(axis=1, keepdims=True) * n_or_s
    return shared
