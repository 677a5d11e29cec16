"""What the time without a rhythm is: VF, asystole or unreadable signal."""

from collections.abc import Iterator

import numpy as np

from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.inference.smoothing import Seconds, mean_of, spans_of
from arrhythmia_zoo.preprocessing.holter import MEMORY_S, SIGNAL_RHYTHMS
from arrhythmia_zoo.preprocessing.spans import covered, intersect, merge, overlaps, stretches, subtract, union

_SHORTEST_S = KINDS["asystole"].shortest_s
_BRIEF_NOISE_S = 3  # a lead that comes off makes noise, and may then be quiet. A fall makes noise too, but briefly.
_BEATING, _BEATING_S = 3, 20  # an artefact can pass for a beat, so an arrest follows so many in a mostly readable time
_DOUBTFUL, _MARGIN_S = 0.1, 4  # a probability that the signal is unreadable
_GAIN_LEAP = 7
_QT_S = 0.4  # after the last beat, the line is not yet still
_CLEAR_S = 0.01  # keeps the beats on either side out of a stretch


def without_rhythm(
    time_s: np.ndarray, seconds: Seconds, height: np.ndarray, gaps_s: np.ndarray, duration_s: float
) -> dict[str, np.ndarray]:
    """The stretches of each of `SIGNAL_RHYTHMS`. None overlaps another, and only VF may hold a gap.

    A long stretch without a beat is always one of the three. It is an arrest only if it follows a beating heart or VF,
    with at most brief noise between.
    """
    vf_s, noise_s = spans_of("VF", seconds, duration_s), _joined(spans_of("unreadable", seconds, duration_s))
    time_s = time_s[~overlaps(vf_s, time_s, time_s)]
    read_s = time_s[~overlaps(noise_s, time_s, time_s)]
    # A network that has forgotten how tall the beats were takes a quiet line for noise, and may find beats in it.
    is_recent = time_s - np.r_[0, read_s][np.searchsorted(read_s, time_s, side="right")] < MEMORY_S
    edges_s = np.r_[0, time_s[is_recent], duration_s]
    beating_s = read_s[np.searchsorted(read_s, read_s - _BEATING_S) <= np.arange(len(read_s)) + 1 - _BEATING]
    alive_s = np.sort(np.r_[-np.inf, beating_s, vf_s[:, 1]])
    found: dict[str, list] = {"VF": vf_s.tolist(), "asystole": [], "unreadable": noise_s.tolist()}
    arrest_s = -np.inf  # the end of the last one
    for start_s, end_s in _long_ones(np.c_[edges_s[:-1], edges_s[1:]], union(vf_s, gaps_s)):
        last_s = max(alive_s[np.searchsorted(alive_s, start_s, side="right") - 1], arrest_s)
        still_s = np.array([[start_s, _still_until(start_s, end_s, seconds, height)]])
        for part_s in _long_ones(np.array([[start_s, end_s]]), subtract(noise_s, still_s)):
            seen_s = part_s[0], min(part_s[1], part_s[0] + MEMORY_S)
            chances = {kind: mean_of(seconds[kind], *seen_s) for kind in SIGNAL_RHYTHMS}
            chances["unreadable"] *= part_s[0] >= still_s[0, 1]
            kind = max(chances, key=chances.__getitem__)
            [noisy_s] = covered(noise_s, np.array([[part_s[0] - _BEATING_S, part_s[0]]]))
            is_onset = kind == "VF" and part_s[1] < end_s and chances[kind] < 0.5  # of the noise that follows it
            if is_onset or part_s[0] - last_s > _BRIEF_NOISE_S or noisy_s > _BEATING_S / 2:
                kind = "unreadable"
            if kind != "unreadable":
                last_s = arrest_s = part_s[1]
            found[kind].append(part_s if kind == "asystole" else [part_s[0] + _CLEAR_S, part_s[1] - _CLEAR_S])
    vf_s, asystole_s, noise_s = (np.reshape(np.array(each, float), (-1, 2)) for each in found.values())
    vf_s, noise_s = _joined(vf_s, 2 * _CLEAR_S), union(noise_s, _lost_to_a_change_of_gain(time_s, height))
    noise_s = subtract(
        _with_margins(noise_s, seconds["unreadable"], duration_s), union(union(vf_s, asystole_s), gaps_s)
    )
    return {"VF": vf_s, "asystole": asystole_s, "unreadable": noise_s}


def _still_until(start_s: float, end_s: float, seconds: Seconds, height: np.ndarray) -> float:
    """How far an arrest reaches that begins here, if one does. Wander does not end it.

    Once the network has forgotten how tall the beats were, it lasts for as long as the signal stays as low as it was.
    """
    seen_s = min(end_s, start_s + MEMORY_S)
    begins = mean_of(seconds["asystole"], start_s + _QT_S, start_s + _SHORTEST_S) > 0.5
    if not begins or mean_of(seconds["asystole"], start_s, seen_s) < 0.2:
        return start_s
    taller = np.flatnonzero(height[int(seen_s) : int(end_s)] > 2 * height[int(start_s) + 2 : int(seen_s)].max())
    return int(seen_s) + int(taller[0]) if len(taller) else end_s


def _lost_to_a_change_of_gain(time_s: np.ndarray, height: np.ndarray) -> np.ndarray:
    """The long intervals across which the beats grow or shrink many times over. Tall ones hide small ones."""
    rr_s = np.diff(time_s)
    rows = 3 + np.flatnonzero((rr_s[3:-3] > 1.5 * np.minimum(rr_s[2:-4], rr_s[4:-2])) & (rr_s[3:-3] < _SHORTEST_S))
    before, after = (
        np.median(height.take(time_s[rows[:, None] + near].astype(int), mode="clip"), axis=1)
        for near in ([-2, -1, 0], [1, 2, 3])
    )
    rows = rows[np.maximum(before, after) > _GAIN_LEAP * np.minimum(before, after)]
    return np.c_[time_s[rows] + _CLEAR_S, time_s[rows + 1] - _CLEAR_S]


def _with_margins(noise_s: np.ndarray, unreadable: np.ndarray, duration_s: float) -> np.ndarray:
    """Artefacts beside noise can pass for beats. So it goes on for some seconds, while the signal is doubtful."""
    doubtful_s = stretches(unreadable > _DOUBTFUL)
    near_s = intersect(doubtful_s.clip(max=duration_s), merge(noise_s + np.array([-_MARGIN_S, _MARGIN_S])))
    return _joined(union(noise_s, near_s[overlaps(noise_s, near_s[:, 0] - 0.1, near_s[:, 1] + 0.1)]), 1)


def _joined(spans_s: np.ndarray, within_s: float = _SHORTEST_S - 1) -> np.ndarray:
    """A moment between two stretches of noise is too short to be read."""
    return merge(spans_s + np.array([0, within_s])) - np.array([0, within_s])


def _long_ones(spans_s: np.ndarray, holes_s: np.ndarray) -> Iterator[list[float]]:
    """What is left of each span without the holes, if it is long enough for an asystole."""
    for span_s in spans_s[np.diff(spans_s)[:, 0] >= _SHORTEST_S]:
        parts_s = subtract(span_s[None], holes_s[overlaps(span_s[None], *holes_s.T)])
        yield from parts_s[np.diff(parts_s)[:, 0] >= _SHORTEST_S].tolist()
