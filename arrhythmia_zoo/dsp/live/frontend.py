"""The classifier's inputs for beats whose positions are already known."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from arrhythmia_zoo.dsp.inputs import Arrays
from arrhythmia_zoo.dsp.live.conditioning import LiveSignal
from arrhythmia_zoo.dsp.live.context import BeatContext
from arrhythmia_zoo.dsp.live.shapes import REACH


def describe_beats(chunks: Iterable[np.ndarray], fs_hz: float, sample: np.ndarray) -> Iterator[Arrays]:
    """The inputs of the beats at these sorted samples, in pieces, from the stages that a stream uses."""
    signal, context = LiveSignal(fs_hz), BeatContext()
    ticks = sample / signal.samples_per_tick
    previous = np.r_[ticks[:1], ticks[:-1]]
    done = 0
    for chunk in chain(chunks, [None]):
        if chunk is None:
            signal.finish(2 * REACH)
        else:
            signal.push(chunk)
        horizon = np.inf if chunk is None else signal.end - 2 * REACH
        new = slice(done, int(np.searchsorted(ticks, horizon)))
        context.add(signal, ticks[new], ~signal.in_gap(previous[new], ticks[new]))
        done = new.stop
        signal.forget(signal.end - 3 * REACH - 1)
        if (inputs := context.describe(horizon)) is not None:
            yield inputs
