"""Following episodes through a window that moves on, and may have lost their starts."""

import math
from collections.abc import Iterable

from arrhythmia_zoo.episodes import KINDS, Episode, in_time_order


class EpisodeTracker:
    """Each episode keeps the start with which it was first seen, and is given once."""

    def __init__(self) -> None:
        self._open: list[Episode] = []
        self._given_until_s = dict.fromkeys(KINDS, -math.inf)
        self._judged_until_s = dict.fromkeys(KINDS, -math.inf)

    @property
    def ongoing(self) -> Episode | None:
        """The latest arrest, or else the most urgent of the sustained episodes."""
        alarms = [each for each in self._open if each.is_alarm]
        arrests = [each for each in alarms if KINDS[each.kind].is_arrest]
        return arrests[-1] if arrests else min(alarms, key=lambda each: list(KINDS).index(each.kind), default=None)

    def follow(self, seen: Iterable[Episode], labelled_s: float, settled_s: float) -> tuple[Episode, ...]:
        """Those that are over: a run of beats if it ended before ``labelled_s``, and any other before ``settled_s``."""
        episodes: list[Episode] = []
        announced = [each for each in self._open if each.is_alarm]
        for each in seen:
            each = each._replace(start_s=max(each.start_s, self._given_until_s[each.kind]))
            parts = [old for old in self._open if _overlap(old, each)]
            self._open = [old for old in self._open if old not in parts]
            if parts:
                episodes.append(_continued(parts[0], each))
            elif any(_overlap(old, each) for old in announced):  # what was announced as one episode stays one
                row = max(row for row, earlier in enumerate(episodes) if earlier.kind == each.kind)
                episodes[row] = _continued(episodes[row], each)
            elif each.end_s >= self._judged_until_s[each.kind] and each.end_s > each.start_s:
                episodes.append(each)
        # More signal may take an episode back, but not one that has been announced.
        ended, episodes = [each for each in self._open if each.is_alarm], list(in_time_order(episodes))
        self._judged_until_s = {name: labelled_s if kind.run_of else settled_s for name, kind in KINDS.items()}
        ended += [each for each in episodes if KINDS[each.kind].is_arrest][:-1]
        ended += [each for each in episodes if each.end_s < self._judged_until_s[each.kind] and each not in ended]
        self._open = [each for each in episodes if each not in ended]
        for each in ended:
            self._given_until_s[each.kind] = max(self._given_until_s[each.kind], each.end_s)
        return in_time_order(ended)


def _overlap(old: Episode, new: Episode) -> bool:
    return old.kind == new.kind and new.start_s < old.end_s and new.end_s > old.start_s


def _continued(old: Episode, new: Episode) -> Episode:
    if not old.is_alarm and new.start_s <= old.start_s:
        return new
    lost = max(new.start_s - old.start_s, 0) / (new.end_s - old.start_s)
    return new._replace(start_s=old.start_s, confidence=lost * old.confidence + (1 - lost) * new.confidence)
