"""A recording that skips days is classified with each skip made short, so that they cost nothing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.preprocessing.inputs import FrontEnd
from arrhythmia_zoo.recording import Recording

_KEPT_S = 60  # at each end of a skip: longer than any evidence of a rhythm lasts


class Shortened:
    """``recording`` lacks the middle of each long skip: whole hops, so that the detector's windows stay in place."""

    def __init__(self, whole: Recording) -> None:
        kept, hop = round(_KEPT_S * whole.fs_hz), FrontEnd.hop_s * whole.fs_hz
        skips = np.array(whole.skips, np.int64).reshape(-1, 2).clip(max=whole.n_samples)
        skips = skips[skips[:, 1] - skips[:, 0] > 3 * kept]
        cuts = np.rint((skips[:, 1] - skips[:, 0] - 2 * kept) // hop * hop).astype(np.int64)
        self._whole, self._skipped = whole, np.r_[0, np.cumsum(cuts)]
        self._seams = skips[:, 0] + kept - self._skipped[:-1]
        n_samples = whole.n_samples - int(self._skipped[-1])
        self.recording = replace(whole, n_samples=n_samples, loader=self._load, skips=()) if len(cuts) else whole

    def restore(self, beats: Beats) -> Beats:
        """The beats of `recording`, at their times in the whole one."""
        if self.recording is self._whole:
            return beats

        def moved_s(time_s: np.ndarray) -> np.ndarray:
            return time_s + self._skipped[np.searchsorted(self._seams, time_s * beats.fs_hz)] / beats.fs_hz

        episodes = (
            each._replace(start_s=float(moved_s(np.array(each.start_s))), end_s=float(moved_s(np.array(each.end_s))))
            for each in beats.episodes
        )
        return replace(
            beats,
            sample=beats.sample + self._skipped[np.searchsorted(self._seams, beats.sample)],
            duration_s=self._whole.duration_s,
            recording=self._whole,
            episodes=tuple(episodes),
            unreadable_s=moved_s(beats.unreadable_s),
            gaps_s=moved_s(beats.gaps_s),
            silent_s=moved_s(beats.silent_s),
            regular_s=moved_s(beats.regular_s),
        )

    def _load(self, start: int, stop: int, channels: Sequence[int]) -> np.ndarray:
        edges = np.r_[start, self._seams.clip(start, stop), stop].tolist()
        pieces = zip(edges[:-1], edges[1:], self._skipped.tolist(), strict=True)
        return np.concatenate([self._whole.loader(a + shift, b + shift, channels) for a, b, shift in pieces if a < b])
