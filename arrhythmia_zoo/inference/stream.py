"""Samples in, labelled beats out."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from arrhythmia_zoo.beats import Beats, Episode
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.labelling import join
from arrhythmia_zoo.inference.pipelines.base import Model
from arrhythmia_zoo.inference.pipelines.choice import open_classifier
from arrhythmia_zoo.recording import CHUNK_SAMPLES
from arrhythmia_zoo.zoo.presets import WEARABLE_MODEL


class StreamClassifier:
    """Labels the beats of one lead as its samples arrive, in constant memory.

    The results do not depend on how the samples are cut into chunks. Those of ectopynet equal those of `classify`
    on that lead, and those of holternet nearly do.
    Each beat is returned at most ``max_delay_s`` after it happened, and each episode once it has ended.

    Parameters
    ----------
    fs
        The sampling rate in Hz.
    model, detector
        A name or a folder. ectopynet is at most 10 s late, and holternet 30 s. The papers' networks need the whole
        recording.

    Examples
    --------
    >>> stream = StreamClassifier(fs=130)
    >>> for packet in packets:
    ...     beats = stream.push(packet)
    >>> last_beats = stream.flush()
    """

    def __init__(self, fs: float, model: Model = WEARABLE_MODEL, detector: Model | None = None) -> None:
        pipeline, self._fs_hz = open_classifier(model, detector), float(fs)
        self.scheme, self._stream = pipeline.folder.scheme, pipeline.stream(self._fs_hz)
        self.max_delay_s = self._stream.max_delay_s
        self._nothing, self._count = self._stream.push(np.empty((0, 1))), 0
        self._pending: list[np.ndarray] = []
        self._pending_count = 0
        self._ended = False

    @property
    def ongoing(self) -> Episode | None:
        """The most urgent episode that is under way, so far: VF or asystole from 4 s on, and VT or AF from 30 s."""
        return self._stream.ongoing

    def push(self, samples: ArrayLike) -> Beats:
        """Take one sample or many, with NaN for missing ones. Return the beats and episodes that are now settled."""
        if self._ended:
            raise InputError("This stream has been flushed. Make a new StreamClassifier for more samples.")
        values = _as_samples(samples)
        self._pending.append(values)
        self._pending_count += len(values)
        self._count += len(values)
        if self._pending_count < self._stream.samples_wanted:
            return self._no_beats()
        values = self._take_pending()
        starts = range(0, len(values) or 1, CHUNK_SAMPLES)
        return join([self._stream.push(values[at : at + CHUNK_SAMPLES]) for at in starts])

    def flush(self) -> Beats:
        """End the stream, and return what was still waiting."""
        if self._ended:
            return self._no_beats()
        self._ended = True
        return self._stream.push(self._take_pending(), last=True)

    def _take_pending(self) -> np.ndarray:
        values = np.concatenate([np.empty(0), *self._pending])
        self._pending, self._pending_count = [], 0
        return values[:, None]

    def _no_beats(self) -> Beats:
        return replace(self._nothing, duration_s=self._count / self._fs_hz)


def _as_samples(samples: ArrayLike) -> np.ndarray:
    try:
        values = np.array(samples, dtype=np.float64)  # a copy: the caller may reuse its buffer
    except (TypeError, ValueError) as error:
        raise InputError(f"Samples must be numbers, with NaN for missing ones: {error}") from error
    if values.ndim > 2 or (values.ndim == 2 and values.shape[1] != 1):
        raise InputError(f"A stream takes one lead, but these samples have shape {values.shape}. Pass one column.")
    return values.ravel()
