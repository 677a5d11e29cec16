"""From each second's probability of a rhythm to stretches of it. Every kind is smoothed in this one way."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.preprocessing.holter import BEAT_RHYTHMS
from arrhythmia_zoo.preprocessing.spans import stretches, union

Seconds = Mapping[str, np.ndarray]  # by rhythm. NaN where nothing can be said.

_SUREST, _UNSEEN = 3.0, -0.7  # logits: no second counts for more than the first, and one that is NaN has the second
_STRIP_SHARE = 0.4  # of a recording: what lasts so long is an episode, however short the recording


@dataclass(frozen=True)
class Definition:
    """How the logits of a rhythm become stretches.

    Attributes
    ----------
    cost
        The sum of logits that a stretch needs to begin, and that a lull needs to end it.
    bias
        Is added to each logit, since the rhythm is not as common in recordings as in the training examples.
    within, unless
        It lies inside that kind, and outside these. They come before it in `DEFINITIONS`.
    of_p_waves
        Only its P waves tell it from sinus rhythm. It is three or more beats of the usual QRS, under 100 a minute.
    of_dropped_beats
        One long interval can be an episode, if it is more likely than not. It can go on through an asystole.
    """

    cost: float
    shortest_s: float = 0.0
    bias: float = 0.0
    within: str = ""
    unless: tuple[str, ...] = ()
    of_p_waves: bool = False
    of_dropped_beats: bool = False


# Chosen on the patch strips, and on validation patients.
DEFINITIONS = {
    "unreadable": Definition(1.0),
    "VF": Definition(4.0, KINDS["VF"].shortest_s),
    "paced": Definition(6.0, KINDS["paced"].shortest_s),
    "AF": Definition(4.0, KINDS["AF"].shortest_s, bias=-0.5),
    "AV block": Definition(5.0, bias=1.5, of_dropped_beats=True),
    "complete block": Definition(10.0, within="AV block"),
    "Wenckebach": Definition(5.0, bias=2.5, within="AV block", unless=("complete block",)),
    "junctional": Definition(5.0, bias=-1.5, unless=("paced", "AF", "AV block"), of_p_waves=True),
    "ectopic atrial": Definition(6.5, bias=0.5, unless=("paced", "AF", "AV block", "junctional"), of_p_waves=True),
}


def spans_of(kind: str, seconds: Seconds, duration_s: float) -> np.ndarray:
    """The stretches whose logits add up to the most, if each costs what its definition says."""
    probability, definition = seconds[kind].clip(1e-6, 1 - 1e-6), DEFINITIONS[kind]
    logit = np.log(probability / (1 - probability)) + definition.bias
    logit = np.nan_to_num(logit.clip(-_SUREST, _SUREST), nan=_UNSEEN)
    edges = stretches(logit > 0)
    totals, spans = np.r_[0, np.cumsum(logit, dtype=float)][edges], []
    start, end, lowest, highest = 0, 0, np.inf, -np.inf
    for (first, last), (before, after) in zip(edges.tolist(), totals.tolist(), strict=True):
        if highest - lowest >= definition.cost and before <= highest - definition.cost:
            spans.append((start, end))
            lowest = np.inf
        if before < lowest:
            start, lowest, highest = first, before, -np.inf
        if after > highest:
            end, highest = last, after
    spans += [(start, end)] * (highest - lowest >= definition.cost)
    spans_s = np.reshape(spans, (-1, 2)).astype(float)
    if spans and kind in BEAT_RHYTHMS:  # a recording's edge is no change of rhythm, so a lull there needs half the cost
        for corner, lull, edge_s in (((0, 0), logit[: spans[0][0]], 0), ((-1, 1), logit[spans[-1][1] :], duration_s)):
            spans_s[corner] = edge_s if lull.sum() > -definition.cost / 2 else spans_s[corner]
    if definition.of_dropped_beats:
        spans_s = union(spans_s, stretches(seconds[kind] > 0.5))
    spans_s = spans_s.clip(max=duration_s)
    return spans_s[np.diff(spans_s)[:, 0] >= min(definition.shortest_s, _STRIP_SHARE * duration_s)]


def mean_of(probability: np.ndarray, start_s: float, end_s: float) -> float:
    inside = probability[int(start_s) : int(np.ceil(end_s))]
    return float(np.nansum(inside) / max(np.count_nonzero(np.isfinite(inside)), 1))
