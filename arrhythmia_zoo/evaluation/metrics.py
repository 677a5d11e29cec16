"""Pairing detected with reference beats, their confusion matrices, and the figures that are read from those.

A matrix is 6 x 6, with the reference in its rows and the test in its columns, both in the order of `AXIS`.
The last row holds false beats and the last column missed beats. Add matrices to get gross figures.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from arrhythmia_zoo.labels import AAMI

CLASSES = AAMI.names
AXIS = (*CLASSES, "none")
MATCH_WINDOW_S = 0.15
_NONE = AXIS.index("none")
_RESAMPLES = 2000


@dataclass(frozen=True)
class Counts:
    """True positives, false negatives and false positives. Figures are in percent, or None if undefined."""

    tp: int
    fn: int
    fp: int

    @property
    def se(self) -> float | None:
        """Sensitivity."""
        return percent_of(self.tp, self.tp + self.fn)

    @property
    def ppv(self) -> float | None:
        """Positive predictivity, +P."""
        return percent_of(self.tp, self.tp + self.fp)

    @property
    def f1(self) -> float | None:
        return percent_of(2 * self.tp, 2 * self.tp + self.fn + self.fp)

    def to_dict(self) -> dict[str, float | None]:
        return asdict(self) | {"se": self.se, "ppv": self.ppv, "f1": self.f1}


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


def pair_beats(reference_sample: ArrayLike, test_sample: ArrayLike, fs_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Indices of the reference and test beats that match: those at most 150 ms apart."""
    return match_beats(reference_sample, test_sample, MATCH_WINDOW_S * fs_hz)


def confusion(
    reference_sample: ArrayLike,
    reference_aami: ArrayLike,
    test_sample: ArrayLike,
    test_aami: ArrayLike,
    fs_hz: float,
) -> np.ndarray:
    """The confusion matrix of one record, with its beats matched by `pair_beats`."""
    rows, columns = _encode(reference_aami, reference_sample), _encode(test_aami, test_sample)
    i, j = pair_beats(reference_sample, test_sample, fs_hz)
    matrix = np.zeros((len(AXIS), len(AXIS)), dtype=np.int64)
    np.add.at(matrix, (rows[i], columns[j]), 1)
    np.add.at(matrix[:, _NONE], np.delete(rows, i), 1)
    np.add.at(matrix[_NONE], np.delete(columns, j), 1)
    return matrix


def class_counts(matrix: np.ndarray) -> dict[str, Counts]:
    """Counts for QRS detection and for each class. Missed and false beats count against their class."""
    found, missed, false = matrix[:_NONE, :_NONE], matrix[:_NONE, _NONE], matrix[_NONE, :_NONE]
    counts = {"QRS": Counts(int(found.sum()), int(missed.sum()), int(false.sum()))}
    for k, name in enumerate(CLASSES):
        # AAMI EC57 neither rewards nor punishes calling a fusion or unclassifiable beat ventricular.
        excused = matrix[[AXIS.index("F"), AXIS.index("Q")], k].sum() if name == "V" else 0
        tp = matrix[k, k]
        counts[name] = Counts(int(tp), int(matrix[k].sum() - tp), int(matrix[:, k].sum() - tp - excused))
    return counts


def accuracy(matrix: np.ndarray) -> float | None:
    """Percentage of beats with the right label, or None without beats. Missed and false beats are errors."""
    return percent_of(int(np.trace(matrix)), int(matrix.sum()))


def bootstrap_f1(
    matrices: Sequence[np.ndarray] | np.ndarray, label: str, seed: int = 0
) -> tuple[float, float] | tuple[None, None]:
    """95% interval of a class's gross F1 in percent, from one matrix per record.

    Whole records are resampled, because the beats of one patient are far from independent.
    Both ends are None if the class occurs in neither the reference nor the test.
    """
    return _interval(_resampled_f1([class_counts(matrix)[label] for matrix in matrices], seed))


def bootstrap_difference(first: Sequence[Counts], second: Sequence[Counts]) -> tuple[float, float] | tuple[None, None]:
    """95% interval of the first's gross F1 less the second's. Each draw takes the same records of both."""
    return _interval(_resampled_f1(first, 0) - _resampled_f1(second, 0))


def _resampled_f1(counts: Sequence[Counts], seed: int) -> np.ndarray:
    hits, errors = np.array([2 * c.tp for c in counts]), np.array([c.fn + c.fp for c in counts])
    draws = np.random.default_rng(seed).integers(len(counts), size=(_RESAMPLES, len(counts)))
    part, whole = hits[draws].sum(axis=1), (hits + errors)[draws].sum(axis=1)
    return 100 * part / np.where(whole > 0, whole, np.nan)


def _interval(values: np.ndarray) -> tuple[float, float] | tuple[None, None]:
    if np.isnan(values).all():
        return None, None
    low, high = np.nanpercentile(values, [2.5, 97.5])
    return float(low), float(high)


def calibration_error(confidence: ArrayLike, correct: ArrayLike, bins: int = 15) -> float:
    """Expected calibration error, in percent: the mean gap between confidence and accuracy.

    The bins have equal width and are weighted by their number of beats. No beats give 0.
    """
    confidence = np.asarray(confidence, dtype=float)
    which = np.digitize(confidence, np.linspace(0, 1, bins + 1)[1:-1], right=True)
    gaps = np.bincount(which, weights=confidence - np.asarray(correct, dtype=float))
    return float(100 * np.abs(gaps).sum() / max(len(confidence), 1))


def score_labels(true: np.ndarray, predicted: np.ndarray, names: Sequence[str]) -> dict[str, Any]:
    """Scores in a model's own classes, as the papers report them: accuracy, counts, and means over those that occur."""
    # Imported here, because it takes a second.
    from sklearn.metrics import confusion_matrix, multilabel_confusion_matrix, precision_recall_fscore_support

    present = np.unique(true)
    ppv, se, f1, _ = precision_recall_fscore_support(true, predicted, labels=present, average="macro", zero_division=0)
    each_class = zip(present, multilabel_confusion_matrix(true, predicted, labels=present).tolist(), strict=True)
    return {
        "beats": len(true),
        "accuracy": round(100 * float(np.mean(true == predicted)), 2),
        **{f"mean_{name}": round(100 * float(mean), 2) for name, mean in (("se", se), ("ppv", ppv), ("f1", f1))},
        "classes": {names[index]: Counts(tp, fn, fp).to_dict() for index, ((_, fp), (fn, tp)) in each_class},
        "confusion": confusion_matrix(true, predicted, labels=range(len(names))).tolist(),
    }


def percent_of(part: float, whole: float) -> float | None:
    return 100 * part / whole if whole else None


def _encode(aami: ArrayLike, sample: ArrayLike) -> np.ndarray:
    if np.shape(aami) != np.shape(sample):
        raise ValueError(f"Expected one label per beat. Received {np.size(aami)} for {np.size(sample)}.")
    names, inverse = np.unique(np.asarray(aami, dtype=str), return_inverse=True)
    if unknown := sorted(set(names.tolist()) - set(CLASSES)):
        raise ValueError(f"Expected the AAMI classes {', '.join(CLASSES)}. Received {', '.join(unknown)}.")
    return np.array([CLASSES.index(name) for name in names], dtype=np.int64)[inverse]
