"""Beats wait here until enough of what follows them is known, and then become the classifier's inputs."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise

import numpy as np

from arrhythmia_zoo.preprocessing.arrays import Arrays, concatenate, take
from arrhythmia_zoo.wearable.front_end.all_leads import AllLeads
from arrhythmia_zoo.wearable.front_end.comparison import Neighbourhood
from arrhythmia_zoo.wearable.front_end.conditioning import TICKS_HZ, LiveSignal, in_all_gaps, in_gaps
from arrhythmia_zoo.wearable.front_end.features import FUTURE, PAST
from arrhythmia_zoo.wearable.front_end.one_lead import OneLead
from arrhythmia_zoo.wearable.front_end.shapes import REACH, WAVE

LOOK_AHEAD = 5.5 * TICKS_HZ  # later beats are not waited for


class BeatContext:
    """Takes beats in time order, and describes them as this version of the front end does."""

    def __init__(self, version: int, leads: int = 1) -> None:
        self._describer = AllLeads(leads) if version > 1 else OneLead()
        self._beats: Arrays = {}  # PAST rows that are done with, then the waiting ones
        self._count = 0
        self._last_readable = False

    def add(
        self, signals: Sequence[LiveSignal], ticks: np.ndarray, broken: np.ndarray, usable: np.ndarray
    ) -> np.ndarray:
        """Return which of these beats will be described.

        ``broken`` says whether beats may be missing before each, and ``usable``, of shape (beats, leads), in which
        leads it can be read.
        """
        readable = np.r_[self._last_readable, usable.any(axis=1)]
        self._last_readable, taken = readable[-1], readable[1:] | self._describer.takes_unreadable
        if taken.any():
            linked = readable[:-1] & readable[1:] & ~broken
            beats = self._describer.measure(signals, ticks[taken], linked[taken], usable[taken])
            beats |= {"tick": ticks[taken].astype(np.float64), "number": self._count + 1 + np.arange(taken.sum())}
            self._count += taken.sum()
            self._beats = concatenate([self._beats or _blank(beats, PAST), beats])
        return taken

    def describe(self, horizon: float) -> Arrays | None:
        """Inputs of the waiting beats that are ready, given that every beat before ``horizon`` is known."""
        if not self._beats:
            return None
        ticks = self._beats["tick"][PAST:]
        count = max(int(np.searchsorted(ticks, horizon - LOOK_AHEAD)), len(ticks) - FUTURE)
        if count == 0:
            return None
        ahead = np.searchsorted(ticks, ticks[:count] + LOOK_AHEAD, side="right") - 1 - np.arange(count)
        inputs = self._describer.describe(Neighbourhood(self._beats, np.minimum(ahead, FUTURE)))
        self._beats = take(self._beats, slice(count, None))
        return inputs


def _blank(like: Arrays, count: int) -> Arrays:
    return {name: np.zeros((count, *values.shape[1:]), values.dtype) for name, values in like.items()}


def describe_beats(
    chunks: Iterable[np.ndarray], fs_hz: float, sample: np.ndarray, version: int, usable: np.ndarray
) -> Iterator[Arrays]:
    """The inputs of the beats at these sorted samples, in pieces, from the stages that a stream uses.

    Each chunk has shape (samples, leads). ``usable``, of shape (beats, leads), says where each beat can be read.
    """
    signals, context = [LiveSignal(fs_hz) for _ in usable.T], BeatContext(version, usable.shape[1])
    ticks = sample / signals[0].samples_per_tick
    previous = np.r_[ticks[:1], ticks[:-1]]
    done = 0
    for chunk, following in pairwise(chain(chunks, [None])):
        assert chunk is not None
        for signal, samples in zip(signals, chunk.T, strict=True):
            signal.push(samples)
            if following is None:
                signal.finish(2 * REACH)
        horizon = np.inf if following is None else signals[0].end - 2 * REACH
        new = slice(done, int(np.searchsorted(ticks, horizon)))
        broken = in_all_gaps(signals, previous[new], ticks[new])
        context.add(signals, ticks[new], broken, without_gaps(signals, ticks[new], usable[new]))
        done = new.stop
        for signal in signals:
            signal.forget(signal.end - 3 * REACH - 1)
        if (inputs := context.describe(horizon)) is not None:
            yield inputs


def without_gaps(signals: list[LiveSignal], ticks: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Give up the leads in which a gap cuts into a beat, unless that would leave none."""
    whole = usable & ~in_gaps(signals, ticks - WAVE / 2, ticks + WAVE / 2).T
    return np.where(whole.any(axis=1, keepdims=True), whole, usable)
