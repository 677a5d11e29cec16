"""From what holternet says to beats and episodes: one way of smoothing, and the definitions of the kinds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import KINDS, PAUSE_S, Episode, with_wider_kinds
from arrhythmia_zoo.inference.labelling import label_beats
from arrhythmia_zoo.inference.runs import RUN_BEATS, SLOWEST_RR_S, streaks
from arrhythmia_zoo.preprocessing.holter import BEAT_RHYTHMS
from arrhythmia_zoo.preprocessing.pieces import whole_rate_hz
from arrhythmia_zoo.preprocessing.spans import intersect, merge, no_spans, overlaps, subtract, union
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.zoo.folder import ModelFolder

Seconds = Mapping[str, np.ndarray]  # by rhythm. NaN where nothing can be said.

_SUREST, _UNSEEN = 3.0, -0.7  # logits: no second counts for more than the first, and one that is NaN has the second
_BRIEF_NOISE_S = 3  # a lead that comes off makes noise, and may then be quiet. A fall makes noise too, but briefly.
_SHORTEST_S, _CLEAR_S = KINDS["asystole"].shortest_s, 0.01  # the second keeps the beats on either side out of a stretch
_TOLD_S = 3.0  # a beat tells the rhythm of no more time beside it
_STRIP_SHARE = 0.4  # of a recording: what lasts so long is an episode, however short the recording
_NEARBY, _PLAIN = 30, -3.0  # beats to either side; and the logit below which a beat plainly has a sinus P wave
# Of a wide run in AF. A shorter one cannot be judged, and a faster one may be polymorphic VT, which is irregular too.
_JUDGED_INTERVALS, _FASTEST_RR_S, _IRREGULAR = 7, 0.3, 0.1  # the last is the usual step, as a share of the interval


@dataclass(frozen=True)
class Reading:
    """What the network says of a recording, in the network's own seconds.

    Attributes
    ----------
    class_logits, rhythm_logits
        A row for each beat. The columns of the second are `BEAT_RHYTHMS`.
    seconds
        The probabilities of `SIGNAL_RHYTHMS`.
    """

    time_s: np.ndarray
    class_logits: np.ndarray
    rhythm_logits: np.ndarray
    seconds: Seconds
    gaps_s: np.ndarray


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
    """

    cost: float
    shortest_s: float = 0.0
    bias: float = 0.0
    within: str = ""
    unless: tuple[str, ...] = ()
    of_p_waves: bool = False


# Chosen on the patch strips, and on validation patients.
DEFINITIONS = {
    "unreadable": Definition(1.0),
    "VF": Definition(4.0, KINDS["VF"].shortest_s),
    "paced": Definition(6.0, KINDS["paced"].shortest_s),
    "AF": Definition(6.0, KINDS["AF"].shortest_s, bias=1.0),
    "AV block": Definition(5.0, bias=1.5),
    "complete block": Definition(10.0, within="AV block"),
    "Wenckebach": Definition(4.0, bias=2.0, within="AV block", unless=("complete block",)),
    "junctional": Definition(4.0, bias=-0.5, unless=("paced", "AF", "AV block"), of_p_waves=True),
    "ectopic atrial": Definition(4.0, bias=-0.5, unless=("paced", "AF", "AV block", "junctional"), of_p_waves=True),
}


def as_beats(reading: Reading, recording: Recording, model: ModelFolder, kinds: Sequence[str]) -> Beats:
    """With the episodes of these kinds, but for those that follow from the labels. Without VF, all is readable."""
    rate_hz, gaps_s = whole_rate_hz(recording), reading.gaps_s
    duration_s, middle_s = recording.n_samples / rate_hz, np.arange(len(reading.seconds["VF"])) + 0.5
    # To the network a gap is unreadable, and so is the rest of the last second.
    is_partial = overlaps(gaps_s, middle_s - 0.5, middle_s + 0.49) | (middle_s + 0.5 > duration_s)
    seconds = {**reading.seconds, "unreadable": np.where(is_partial, 0.5, reading.seconds["unreadable"])}
    spans_s = without_rhythm(reading.time_s, seconds, gaps_s, duration_s) if "VF" in kinds else {}
    unreadable_s, vf_s = spans_s.pop("unreadable", no_spans()), spans_s.get("VF", no_spans())
    lost_s, kept = union(union(unreadable_s, gaps_s), vf_s), ~overlaps(vf_s, reading.time_s, reading.time_s)
    time_s, logits = reading.time_s[kept], reading.class_logits[kept]
    previous_s, readable = np.r_[np.nan, time_s][:-1], ~overlaps(unreadable_s, time_s, time_s)
    rr_s = np.where(overlaps(lost_s, previous_s, time_s), np.nan, time_s - previous_s)
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    probabilities, aami = odds / odds.sum(axis=1, keepdims=True), model.scheme.to_aami(model.scheme.names)
    is_usual = np.isin(aami, ["N", "S"])[logits.argmax(axis=1)] & readable
    is_slow = is_usual & ~(rr_s <= SLOWEST_RR_S)

    # A second has the rhythm of the beat that ends its interval.
    following = np.searchsorted(time_s, middle_s).clip(max=len(time_s) - 1)
    told = (np.abs(np.r_[time_s, np.inf][following] - middle_s) < _TOLD_S) & ~overlaps(lost_s, middle_s, middle_s)
    for kind in (kind for kind in DEFINITIONS if kind in kinds and kind in BEAT_RHYTHMS):
        definition, logit = DEFINITIONS[kind], reading.rhythm_logits[kept, BEAT_RHYTHMS.index(kind)]
        if definition.of_p_waves:
            logit = np.where(is_slow, _beside_sinus(logit, is_usual), -np.inf)
        seconds[kind] = np.where(told, 0.5 + 0.5 * np.tanh(np.r_[logit, np.nan][following] / 2), np.nan)
        spans_s[kind] = _as_defined(spans_of(kind, seconds, duration_s), definition, spans_s, time_s[is_slow])

    in_af = overlaps(spans_s.get("AF", no_spans()), time_s, time_s)
    probabilities = _with_aberrant_beats(probabilities, aami, rr_s, in_af)
    pace = rate_hz / recording.fs_hz
    episodes = (
        Episode(kind, start_s * pace, end_s * pace, _mean(seconds[kind], start_s, end_s))
        for kind, each_s in spans_s.items()
        for start_s, end_s in each_s.tolist()
    )
    return Beats(
        np.rint(time_s * rate_hz).astype(np.int64),
        *label_beats(model.scheme, probabilities[readable], readable, in_af),
        rr_s=rr_s * pace,
        scheme=model.scheme,
        fs_hz=recording.fs_hz,
        duration_s=recording.duration_s,
        model=model.name,
        unreadable_s=unreadable_s * pace,
        gaps_s=gaps_s * pace,
        episodes=with_wider_kinds(episodes),
        looked_for=tuple(kinds),
        af_doubt_s=_doubt_s("AF", seconds, spans_s) * pace,
    )


def _doubt_s(kind: str, seconds: Seconds, spans_s: Mapping[str, np.ndarray]) -> float:
    """How many seconds are wrongly inside or outside the episodes, if the probabilities are right."""
    if kind not in spans_s:
        return 0.0
    middle_s, odds = np.arange(len(seconds[kind])) + 0.5, seconds[kind] * np.exp(DEFINITIONS[kind].bias)
    return float(np.nansum(np.abs(overlaps(spans_s[kind], middle_s, middle_s) - odds / (odds + 1 - seconds[kind]))))


def _beside_sinus(logit: np.ndarray, is_usual: np.ndarray) -> np.ndarray:
    """Some leads hardly show P waves. So a change in them counts for more, the plainer the sinus ones are nearby."""
    if not is_usual.any():
        return logit
    padded = np.pad(np.where(is_usual, logit, np.inf), _NEARBY, constant_values=np.inf)
    plainest = sliding_window_view(padded, 2 * _NEARBY + 1).min(axis=1)
    return logit + np.maximum(_PLAIN - plainest, 0) / 2


def _as_defined(
    spans_s: np.ndarray, definition: Definition, found_s: Mapping[str, np.ndarray], slow_s: np.ndarray
) -> np.ndarray:
    """What is left beside the kinds that were found before. ``slow_s`` are the slow beats of the usual QRS."""
    if not (definition.within or definition.unless):
        return spans_s
    spans_s = intersect(spans_s, found_s.get(definition.within, spans_s))
    for other in definition.unless:
        spans_s = subtract(spans_s, found_s.get(other, no_spans()))
    if definition.of_p_waves:
        return spans_s[np.diff(np.searchsorted(slow_s, spans_s + 0.5))[:, 0] >= RUN_BEATS]
    return spans_s[np.diff(spans_s)[:, 0] >= PAUSE_S]


def _with_aberrant_beats(
    probabilities: np.ndarray, aami: np.ndarray, rr_s: np.ndarray, in_af: np.ndarray
) -> np.ndarray:
    """In AF, a long run of wide beats that is as irregular as AF comes from the atria. So its beats are N, not V."""
    if "N" not in aami:
        return probabilities
    is_v, probabilities = aami == "V", probabilities.copy()
    for rows in streaks(is_v[probabilities.argmax(axis=1)], np.isfinite(rr_s)):
        own_s = rr_s[rows][1:]
        if len(own_s) < _JUDGED_INTERVALS or in_af[rows].mean() <= 0.5 or (usual_s := np.median(own_s)) < _FASTEST_RR_S:
            continue
        if np.median(np.abs(np.diff(own_s))) > _IRREGULAR * usual_s:
            probabilities[rows, np.argmax(aami == "N")] += probabilities[rows, is_v].sum(axis=1)
            probabilities[rows, is_v] = 0
    return probabilities


def spans_of(kind: str, seconds: Seconds, duration_s: float) -> np.ndarray:
    """The stretches whose logits add up to the most, if each costs what its definition says."""
    probability, definition = seconds[kind].clip(1e-6, 1 - 1e-6), DEFINITIONS[kind]
    logit = np.log(probability / (1 - probability)) + definition.bias
    logit = np.nan_to_num(logit.clip(-_SUREST, _SUREST), nan=_UNSEEN)
    edges = np.flatnonzero(np.diff(logit > 0, prepend=False, append=False)).reshape(-1, 2)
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
    spans_s = spans_s.clip(max=duration_s)
    return spans_s[np.diff(spans_s)[:, 0] >= min(definition.shortest_s, _STRIP_SHARE * duration_s)]


def without_rhythm(
    time_s: np.ndarray, seconds: Seconds, gaps_s: np.ndarray, duration_s: float
) -> dict[str, np.ndarray]:
    """The stretches of VF, of asystole and of unreadable signal. None overlaps another, or a gap.

    A long stretch without a beat is always one of the three. An asystole follows a beat or VF, with at most brief
    noise between.
    """
    vf_s, noise_s = (spans_of(kind, seconds, duration_s) for kind in ("VF", "unreadable"))
    edges_s = np.r_[0, time_s[~overlaps(vf_s, time_s, time_s)], duration_s]
    alive_s = np.sort(np.r_[-np.inf, edges_s[1:-1], vf_s[:, 1]])
    found: dict[str, list] = {"VF": vf_s.tolist(), "asystole": [], "unreadable": noise_s.tolist()}
    for start_s, end_s in _long_ones(np.c_[edges_s[:-1], edges_s[1:]], union(vf_s, gaps_s)):
        # Wander in the course of an arrest does not end it.
        is_one = _mean(seconds["asystole"], start_s, start_s + _SHORTEST_S) > 0.5
        is_one &= _mean(seconds["asystole"], start_s, end_s) > 0.2
        last_s = alive_s[np.searchsorted(alive_s, start_s, side="right") - 1]
        for part_s in _long_ones(np.array([[start_s, end_s]]), noise_s[:0] if is_one else noise_s):
            kind = max(("VF", "asystole", "unreadable"), key=lambda kind: _mean(seconds[kind], *part_s))
            kind = "asystole" if is_one and kind != "VF" else kind
            kind = "unreadable" if kind == "asystole" and part_s[0] - last_s > _BRIEF_NOISE_S else kind
            last_s = last_s if kind == "unreadable" else part_s[1]
            found[kind].append(part_s if kind == "asystole" else [part_s[0] + _CLEAR_S, part_s[1] - _CLEAR_S])
    spans_s = {kind: np.reshape(np.array(each, float), (-1, 2)) for kind, each in found.items()}
    vf_s = merge(spans_s["VF"] + np.array([0, 2 * _CLEAR_S])) - np.array([0, 2 * _CLEAR_S])
    explained_s = union(union(vf_s, spans_s["asystole"]), gaps_s)
    return spans_s | {"VF": vf_s, "unreadable": subtract(merge(spans_s["unreadable"]), explained_s)}


def _long_ones(spans_s: np.ndarray, holes_s: np.ndarray) -> Iterator[list[float]]:
    """What is left of each span without the holes, if it is long enough for an asystole."""
    for span_s in spans_s[np.diff(spans_s)[:, 0] >= _SHORTEST_S]:
        parts_s = subtract(span_s[None], holes_s[overlaps(span_s[None], *holes_s.T)])
        yield from parts_s[np.diff(parts_s)[:, 0] >= _SHORTEST_S].tolist()


def _mean(probability: np.ndarray, start_s: float, end_s: float) -> float:
    inside = probability[int(start_s) : int(np.ceil(end_s))]
    return float(np.nansum(inside) / max(np.count_nonzero(np.isfinite(inside)), 1))
