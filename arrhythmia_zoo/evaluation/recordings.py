"""Scoring labels that are given to whole recordings."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from arrhythmia_zoo.evaluation.metrics import Counts


def score_recordings(
    labels: Sequence[str], truth: np.ndarray, probabilities: np.ndarray, stated: np.ndarray, scored: Sequence[str] = ()
) -> dict[str, Any]:
    """From arrays of shape (recordings, labels). A label that occurs gets its AUC, and if ``scored`` its F1."""
    from sklearn.metrics import roc_auc_score  # it takes a second

    classes: dict[str, dict[str, Any]] = {}
    for label, true, p, called in zip(labels, truth.T, probabilities.T, stated.T, strict=True):
        if true.any() or called.any():
            counts = Counts(*(int(each.sum()) for each in (true & called, true & ~called, ~true & called))).to_dict()
            figures = counts if label in (scored or labels) else dict.fromkeys(counts)
            auc = 100 * float(roc_auc_score(true, p)) if true.any() and not true.all() else None
            classes[label] = {"count": int(true.sum()), **figures, "auc": auc}
    known = {key: [each[key] for each in classes.values() if each[key] is not None] for key in ("f1", "auc")}
    means = {f"mean_{key}": float(np.mean(values)) if values else None for key, values in known.items()}
    return {"recordings": len(truth), **means, "classes": classes}
