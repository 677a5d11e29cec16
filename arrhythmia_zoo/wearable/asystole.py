"""Asystole: readable signal that goes on without a beat."""

import math
from typing import NamedTuple

import numpy as np

from arrhythmia_zoo.episodes import KINDS, PAUSE_S, Episode
from arrhythmia_zoo.wearable.front_end.conditioning import TICKS_HZ
from arrhythmia_zoo.wearable.front_end.picking import UNSETTLED

# A lead that comes off makes noise first, and may then be as quiet as an arrest. A fall makes noise too, but briefly.
BRIEF_NOISE_S = 3
# An artefact can pass for a beat. So many seconds with beats must come before an arrest, or before such noise.
BEATING_S, BEATING_BEFORE_NOISE_S = 3, 10
ASYSTOLE = KINDS["asystole"]


class Seconds(NamedTuple):
    """What is known of consecutive seconds. Those without a beat have NaN for the time of their first and last."""

    start_s: np.ndarray
    first_beat_s: np.ndarray
    last_beat_s: np.ndarray
    noise_logit: np.ndarray
    is_lost: np.ndarray
    in_gap: np.ndarray
    in_vf: np.ndarray
    is_faint: np.ndarray
    is_rescaled: np.ndarray
    is_sliding: np.ndarray


class AsystoleWatch:
    """An episode starts at a beat, at the end of VF or after brief noise. It ends at a beat, or with the signal."""

    def __init__(self) -> None:
        self._ended: list[Episode] = []
        self._since_s, self._until_s = math.nan, 0.0  # the readable time without a beat
        self._lost_s = math.inf  # since the heart was last seen to beat or to stand still
        self._sum = self._count = self._beating_s = 0.0
        self._in_noise = False  # only a beat shows that noise is over

    @property
    def ongoing(self) -> Episode | None:
        return self._episode(self._until_s - UNSETTLED / TICKS_HZ)

    def take(self) -> tuple[Episode, ...]:
        ended, self._ended = tuple(self._ended), []
        return ended

    def follow(self, seconds: Seconds, duration_s: float) -> np.ndarray:
        """Which seconds pass for readable, though their lack of beats may be the recorder's doing."""
        doubted = np.zeros(len(seconds.start_s), dtype=bool)
        rows = zip(*(column[seconds.start_s < duration_s].tolist() for column in seconds), strict=True)
        for index, (start_s, first_s, last_s, logit, is_lost, in_gap, in_vf, *by_size) in enumerate(rows):
            is_faint, is_rescaled, is_sliding = by_size
            end_s, has_beat = min(start_s + 1.0, duration_s), not math.isnan(first_s)
            # Beside far larger beats, the detector overlooks the small ones of the same window.
            if is_rescaled and (first_s if has_beat else end_s) - self._since_s >= PAUSE_S and not self.ongoing:
                doubted[index] = True
            # If the beats vanish just as the baseline leaps, nothing is known of the heart until they are back.
            if is_sliding and not has_beat and not start_s - self._since_s >= PAUSE_S:  # NaN after the leap's own noise
                doubted[index], self._beating_s = True, 0
            if is_lost or in_gap or doubted[index]:
                was_arrest, self._in_noise = self._close(start_s), not in_gap
                self._lost_s = 0 if in_vf else math.inf if in_gap else 1 if was_arrest else self._lost_s + 1
                self._beating_s = math.inf if in_vf else self._beating_s if self._lost_s <= BRIEF_NOISE_S else 0
            elif has_beat:
                self._close(first_s)
                self._beating_s, self._lost_s, self._in_noise = self._beating_s + 1, 0, False
                self._since_s = last_s if self._beating_s >= BEATING_S else math.nan
            elif not math.isnan(self._since_s) or self._beating_s >= BEATING_BEFORE_NOISE_S:
                self._since_s = start_s if math.isnan(self._since_s) else self._since_s
                self._sum, self._count = self._sum + (1 - math.tanh(logit / 2)) / 2, self._count + 1
            else:
                doubted[index] = is_faint or self._in_noise
            self._until_s = end_s
        return doubted

    def finish(self) -> None:
        self._close(self._until_s)

    def _episode(self, end_s: float) -> Episode | None:
        if end_s - self._since_s >= ASYSTOLE.shortest_s:
            return Episode(ASYSTOLE.name, float(self._since_s), float(end_s), self._sum / self._count)
        return None

    def _close(self, end_s: float) -> bool:
        if episode := self._episode(end_s):
            self._ended.append(episode)
        self._since_s, self._sum, self._count = math.nan, 0.0, 0.0
        return episode is not None
