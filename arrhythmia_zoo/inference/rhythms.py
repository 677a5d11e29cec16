"""From what holternet says to beats and episodes: the definitions of the kinds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import PAUSE_S, Episode, with_wider_kinds
from arrhythmia_zoo.inference.arrests import without_rhythm
from arrhythmia_zoo.inference.labelling import label_beats
from arrhythmia_zoo.inference.runs import RUN_BEATS, SLOWEST_RR_S, streaks
from arrhythmia_zoo.inference.smoothing import DEFINITIONS, Definition, Seconds, mean_of, spans_of
from arrhythmia_zoo.preprocessing.holter import BEAT_RHYTHMS
from arrhythmia_zoo.preprocessing.pieces import whole_rate_hz
from arrhythmia_zoo.preprocessing.spans import intersect, no_spans, overlaps, subtract, union
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.zoo.folder import ModelFolder

_TOLD_S = 3.0  # a beat tells the rhythm of no more time beside it
_SPARSE_S, _SURE = 3.0, 0.8  # no heart is slower, so unreadable signal with fewer sure beats holds only artefacts
_NEAR_NOISE_S = 2.0
_CUT_OFF_S = 0.15  # so near the end, a lone Q beat is a P wave whose QRS was not recorded
_NEARBY, _PLAIN = 30, -3.0  # beats to either side; and the logit below which a beat plainly has a sinus P wave
# Of a wide run in AF. A shorter one cannot be judged, and a faster one may be polymorphic VT, which is irregular too.
_JUDGED_INTERVALS, _FASTEST_RR_S, _IRREGULAR = 7, 0.3, 0.1  # the last is the usual step, as a share of the interval


@dataclass(frozen=True)
class Reading:
    """What the network says of a recording, in the network's own seconds.

    Attributes
    ----------
    probabilities, rhythm_logits
        A row for each beat. The columns of the second are `BEAT_RHYTHMS`.
    seconds
        The probabilities of `SIGNAL_RHYTHMS`.
    height
        Of the filtered signal in each second, in the tallest lead.
    """

    time_s: np.ndarray
    probabilities: np.ndarray
    rhythm_logits: np.ndarray
    seconds: Seconds
    gaps_s: np.ndarray
    height: np.ndarray


def as_beats(reading: Reading, recording: Recording, model: ModelFolder, kinds: Sequence[str]) -> Beats:
    """With the episodes of these kinds, but for those that follow from the labels. Without VF, all is readable."""
    rate_hz, gaps_s = whole_rate_hz(recording), reading.gaps_s
    duration_s, middle_s = recording.n_samples / rate_hz, np.arange(len(reading.seconds["VF"])) + 0.5
    # To the network a gap is unreadable, and so is the rest of the last second.
    is_partial = overlaps(gaps_s, middle_s - 0.5, middle_s + 0.49) | (middle_s + 0.5 > duration_s)
    seconds = {**reading.seconds, "unreadable": np.where(is_partial, 0.5, reading.seconds["unreadable"])}
    spans_s = without_rhythm(reading.time_s, seconds, reading.height, gaps_s, duration_s) if "VF" in kinds else {}
    aami = model.scheme.to_aami(model.scheme.names)
    kept = ~_are_artefacts(reading, aami, spans_s, duration_s) if spans_s else slice(None)
    time_s, probabilities = reading.time_s[kept], reading.probabilities[kept]
    unreadable_s, arrests_s = spans_s.pop("unreadable", no_spans()), spans_s.get("asystole", no_spans())
    lost_s = union(union(unreadable_s, gaps_s), spans_s.get("VF", no_spans()))
    previous_s, readable = np.r_[np.nan, time_s][:-1], ~overlaps(unreadable_s, time_s, time_s)
    is_after_loss = overlaps(lost_s, previous_s, time_s)
    rr_s = np.where(is_after_loss, np.nan, time_s - previous_s)
    is_usual = np.isin(aami, ["N", "S"])[probabilities.argmax(axis=1)] & readable
    is_slow = is_usual & ~(rr_s <= SLOWEST_RR_S)

    # A second has the rhythm of the beat that ends its interval.
    following = np.searchsorted(time_s, middle_s).clip(max=len(time_s) - 1)
    told = (np.abs(np.r_[time_s, np.inf][following] - middle_s) < _TOLD_S) & ~overlaps(lost_s, middle_s, middle_s)
    in_arrest = overlaps(arrests_s, middle_s, middle_s)
    for kind in (kind for kind in DEFINITIONS if kind in kinds and kind in BEAT_RHYTHMS):
        definition, logit = DEFINITIONS[kind], reading.rhythm_logits[kept, BEAT_RHYTHMS.index(kind)]
        if definition.of_p_waves:
            logit = np.where(is_slow, _beside_sinus(logit, is_usual), -np.inf)
        if definition.of_dropped_beats:  # to the network, a beat that noise or a gap hides is a dropped one
            logit = np.where(is_after_loss, np.nan, logit)
        is_told = told | (in_arrest & definition.of_dropped_beats)
        seconds[kind] = np.where(is_told, 0.5 + 0.5 * np.tanh(np.r_[logit, np.nan][following] / 2), np.nan)
        spans_s[kind] = _as_defined(spans_of(kind, seconds, duration_s), definition, spans_s, time_s[is_slow])

    in_af = overlaps(spans_s.get("AF", no_spans()), time_s, time_s)
    probabilities = _with_aberrant_beats(probabilities, aami, rr_s, in_af)
    near_noise = overlaps(unreadable_s, time_s - _NEAR_NOISE_S, time_s + _NEAR_NOISE_S)
    pace = rate_hz / recording.fs_hz
    episodes = (
        Episode(kind, start_s * pace, end_s * pace, mean_of(seconds[kind], start_s, end_s))
        for kind, each_s in spans_s.items()
        for start_s, end_s in each_s.tolist()
    )
    return Beats(
        np.rint(time_s * rate_hz).astype(np.int64),
        *label_beats(model.scheme, probabilities[readable], readable, in_af, near_noise),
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


def _are_artefacts(
    reading: Reading, aami: np.ndarray, spans_s: Mapping[str, np.ndarray], duration_s: float
) -> np.ndarray:
    """What the detector took for beats in an arrest, in noise that has few sure ones, or at the very end."""
    time_s, unreadable_s = reading.time_s, spans_s["unreadable"]
    sure_s = time_s[reading.probabilities[:, aami != "Q"].max(axis=1, initial=0) > _SURE]
    is_sparse = np.diff(np.searchsorted(sure_s, unreadable_s)) < np.diff(unreadable_s) / _SPARSE_S
    arrests_s = union(spans_s["VF"], spans_s["asystole"] + np.array([1e-6, -1e-6]))
    is_q = aami[reading.probabilities.argmax(axis=1)] == "Q"
    is_cut_off = is_q & ~np.roll(is_q, 1) & (time_s > duration_s - _CUT_OFF_S)
    return overlaps(union(arrests_s, unreadable_s[is_sparse[:, 0]]), time_s, time_s) | is_cut_off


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
