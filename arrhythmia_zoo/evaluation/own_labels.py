"""Scores in a model's own classes, as the papers report them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from arrhythmia_zoo.evaluation.metrics import Counts


def score_labels(true: np.ndarray, predicted: np.ndarray, names: Sequence[str]) -> dict[str, Any]:
    """Accuracy, each class's counts, and means over the classes that occur, in percent."""
    matrix = np.zeros((len(names), len(names)), dtype=np.int64)
    np.add.at(matrix, (true, predicted), 1)
    hits, actual, called = np.diag(matrix), matrix.sum(axis=1), matrix.sum(axis=0)
    counts = {
        name: Counts(int(hits[i]), int(actual[i] - hits[i]), int(called[i] - hits[i]))
        for i, name in enumerate(names)
        if actual[i]
    }
    means = {
        f"mean_{measure}": round(float(np.mean([getattr(each, measure) or 0 for each in counts.values()])), 2)
        for measure in ("se", "ppv", "f1")
    }
    return {
        "beats": len(true),
        "accuracy": round(100 * float(hits.sum()) / len(true), 2),
        **means,
        "classes": {name: each.to_dict() for name, each in counts.items()},
        "confusion": matrix.tolist(),
    }
