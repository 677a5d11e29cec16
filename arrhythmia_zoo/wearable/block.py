"""Second- and third-degree AV block: P waves that come on time, look like the others, and that no QRS follows."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import Episode, in_time_order
from arrhythmia_zoo.inference.waves import QRS, P, Window, cells_of, read_windows, wave_channels
from arrhythmia_zoo.preprocessing.spans import episode_spans, merge, overlaps, union
from arrhythmia_zoo.preprocessing.windows import cut_windows

BLOCK = "AV block"
_SHORTEST_RR_S, _SLOW_RR_S, _DROPPED = 0.8, 1.1, 1.4  # the last is of the intervals before
_PROBE_EVERY, _SHORT_S = 12, 120  # cells of a steady, slow rhythm; a recording that is searched whole
_PP_S, _ON_TIME, _RR_OVER_PP = (0.38, 1.8), 0.24, 1.25  # on time: in log interval
_REFRACTORY_S, _PR_S = 0.2, (0.05, 0.5)  # from the middle of one wave to that of the next
_JOINED_S, _LEAST_IN_AF, _MANY_LEADS, _SLOWEST_PACED_S = 5.0, 2, 6, 1.6


class _Evidence(NamedTuple):
    """What a blocked P wave must reach: its probability over the leads, its likeness, and its highest probability."""

    seen: float
    alike: float
    sure: float
    least_unsure: int


# In a pause the network expects a P wave, and gives a ripple in one lead up to 0.97. Many leads seldom agree on one.
_OF_FEW_LEADS, _OF_MANY_LEADS = _Evidence(0.5, 0.6, 0.98, 3), _Evidence(0.3, 0.4, 0.9, 2)


def with_block(beats: Beats) -> Beats:
    """Look where a beat is dropped, now and then where the rhythm is slow, and on from wherever there is block."""
    beats = replace(beats, looked_for=(*beats.looked_for, BLOCK))
    if not (recording := beats.recording) or len(beats) < 2:
        return beats
    time_s, rr_s = beats.time_s, beats.rr_s
    before_s, earlier_s = np.r_[np.nan, rr_s[:-1]], np.r_[np.nan, np.nan, rr_s[:-2]]
    # The pause after an early V beat is that beat's doing. But an S beat may just end a Wenckebach cycle.
    is_early = before_s < 0.8 * np.fmin(rr_s, earlier_s * 1.1)
    is_open = (rr_s >= _SHORTEST_RR_S) & ~(np.r_[False, np.isin(beats.aami[:-1], ["V", "F"])] & is_early)

    def within(spans_s: np.ndarray) -> np.ndarray:
        return overlaps(spans_s, time_s - np.nan_to_num(rr_s), time_s)

    is_open &= ~within(union(beats.unreadable_s, episode_spans(beats.episodes, lambda kind: kind.hides_beats)))
    is_open &= ~within(beats.episodes_s("paced")) | (rr_s > _SLOWEST_PACED_S)
    # Block is irregular too, and can be taken for AF.
    in_af = within(episode_spans(beats.episodes, lambda kind: kind.hides_p_waves))

    def cells(chosen: np.ndarray) -> set[int]:
        return set(cells_of(time_s[chosen] - rr_s[chosen] / 2, recording).tolist())

    is_longer = is_open & ~in_af & (rr_s > _DROPPED * before_s)
    possible, dropped = cells(is_open), cells(is_longer & ~(rr_s < _DROPPED * earlier_s))
    wanted = dropped | {cell for cell in cells(is_longer | (is_open & (rr_s > _SLOW_RR_S))) if cell % _PROBE_EVERY == 0}
    channels, seen, found = beats.channels, set[int](), dict[int, float]()
    if beats.duration_s <= _SHORT_S:
        wanted, channels = possible, wave_channels(beats, recording)
    needed = _OF_MANY_LEADS if len(channels) >= _MANY_LEADS else _OF_FEW_LEADS
    while wanted:
        seen |= wanted
        windows, wanted = read_windows(recording, channels, sorted(wanted)), set()
        for window in windows:
            if blocked := {k: sure for k, sure in _blocked(window, time_s, needed).items() if is_open[k]}:
                found |= {k: max(sure, found.get(k, 0)) for k, sure in blocked.items()}
                wanted |= possible.intersection(range(window.cell - 2, window.cell + 3)) - seen
    return replace(beats, episodes=in_time_order([*beats.episodes, *_episodes(found, time_s, in_af, needed)]))


def _blocked(window: Window, time_s: np.ndarray, needed: _Evidence) -> dict[int, float]:
    """By the number of the beat that ends an interval: how sure the network is of a blocked P wave in it."""
    p, qrs = (np.sqrt(np.square(window.probabilities[..., wave]).mean(axis=0)) for wave in (P, QRS))
    spans_s = window.spans_s(p + 0.5 - needed.seen)
    spans_s = spans_s[np.isfinite(spans_s).all(axis=1)]
    p_s, blocked = spans_s.mean(axis=1), dict[int, float]()
    following = np.searchsorted(time_s, p_s + _PR_S[0])
    for k in range(1, len(p_s) - 1):
        beat, (earlier_s, now_s, later_s) = int(following[k]), p_s[k - 1 : k + 2]
        if not 0 < beat < len(time_s) or time_s[beat] < min(now_s + _PR_S[1], later_s + _PR_S[0]):
            continue
        if (
            now_s - time_s[beat - 1] < _REFRACTORY_S
            or qrs[slice(*window.index(now_s + np.array([0.08, 0.35])))].max(initial=0) > 0.5
        ):
            continue
        pp_s = _regular_interval_s(earlier_s, now_s, later_s, time_s[beat - 1 : beat + 1])
        if pp_s and time_s[beat] - time_s[beat - 1] > _RR_OVER_PP * pp_s and _likeness(window, p_s, k) > needed.alike:
            sure = float(window.probabilities[:, slice(*window.index(spans_s[k])), P].max())
            blocked[beat] = max(sure, blocked.get(beat, 0))
    return blocked


def _regular_interval_s(earlier_s: float, now_s: float, later_s: float, beats_s: np.ndarray) -> float | None:
    """The P waves' interval, if it is about the same on both sides. One P wave may be hidden in a QRS or a T wave."""

    def choices_s(first_s: float, last_s: float) -> list[float]:
        since_s = (first_s + last_s) / 2 - beats_s
        return [(last_s - first_s) / parts for parts in (1, 2)[: 1 + ((since_s > -0.12) & (since_s < 0.5)).any()]]

    pairs = ((a, b) for a in choices_s(earlier_s, now_s) for b in choices_s(now_s, later_s))
    return next(((a + b) / 2 for a, b in pairs if abs(np.log(a / b)) < _ON_TIME and _PP_S[0] < a < _PP_S[1]), None)


def _likeness(window: Window, p_s: np.ndarray, k: int) -> float:
    """Of one P wave to the likest of its neighbours, in shape and size: 1 at best. A U wave is unlike both."""
    reach, shifts = round(0.07 * window.fs_hz), np.arange(-6, 7, 2)
    centres = np.r_[window.index(p_s[k]), (window.index(p_s[[k - 1, k + 1]])[:, None] + shifts).ravel()]
    waves = cut_windows(window.signal.T / (window.signal.std(axis=1) + 1e-20), centres, reach, reach + 1)
    trend = np.linalg.qr(np.vander(np.arange(2.0 * reach + 1), 2))[0]
    waves = np.cumsum(waves - trend @ (trend.T @ waves), axis=1)  # the sum quiets the muscle noise
    own, *others = waves.reshape(len(waves), -1)
    return max(2 * own @ other / (own @ own + other @ other + 1e-20) for other in others)


def _episodes(found: dict[int, float], time_s: np.ndarray, in_af: np.ndarray, needed: _Evidence) -> list[Episode]:
    """From the beat before the first blocked P wave to the beat after the last.

    It takes a sure one or several unsure ones, and in what was called AF several sure ones.
    """
    after = np.array(sorted(found), int)
    spans_s = merge(np.c_[time_s[after - 1], time_s[after] + _JOINED_S]) - [0, _JOINED_S]
    groups = np.split(after, np.searchsorted(time_s[after], spans_s[1:, 0], "right")) if len(after) else []
    episodes = []
    for (start_s, end_s), group in zip(spans_s.tolist(), groups, strict=True):
        sure = np.array([found[k] for k in group.tolist()])
        n_sure = np.count_nonzero(sure > needed.sure)
        if n_sure >= _LEAST_IN_AF if in_af[group].any() else n_sure or len(group) >= needed.least_unsure:
            episodes.append(Episode(BLOCK, start_s, end_s, float(sure.mean())))
    return episodes
