"""Samples in, labelled beats out. `classify` runs a whole file through this same class."""

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from arrhythmia_zoo.dsp.inputs import concatenate, take
from arrhythmia_zoo.dsp.live.conditioning import TICKS_HZ
from arrhythmia_zoo.dsp.live.context import LOOK_AHEAD, BeatContext
from arrhythmia_zoo.dsp.live.scanning import HOP, MARGIN, UNSETTLED
from arrhythmia_zoo.dsp.spans import merge
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.detection import LiveDetector
from arrhythmia_zoo.inference.labelling import label_beats
from arrhythmia_zoo.inference.runtime import open_network
from arrhythmia_zoo.io.beats import Beats
from arrhythmia_zoo.io.recording import CHUNK_SAMPLES
from arrhythmia_zoo.zoo.folder import ModelFolder, open_detector, open_model
from arrhythmia_zoo.zoo.presets import DEFAULT_MODEL

Model = str | os.PathLike[str] | ModelFolder


class StreamClassifier:
    """Labels the beats of one lead as its samples arrive, in constant memory.

    The beats do not depend on how the samples are cut into chunks. Each is returned at most
    ``max_delay_s`` after it happened.

    Parameters
    ----------
    fs
        The sampling rate in Hz.
    model, detector
        A name or a folder. Both must be of the default kind: the papers' networks need the whole recording.
    """

    # The classifier's look-ahead, the detector's window, and four ticks for the resampler.
    max_delay_s = (LOOK_AHEAD + HOP + MARGIN + UNSETTLED + 4) / TICKS_HZ

    def __init__(self, fs: float, model: Model = DEFAULT_MODEL, detector: Model | None = None) -> None:
        self._model = open_model(model)
        self.scheme = self._model.scheme
        finder = open_detector(detector or self._model.preset.detector)
        for folder in (self._model, finder):
            if not folder.preset.live:
                raise InputError(
                    f"{folder.name} needs the whole recording and cannot stream. Use `classify` for it, "
                    "or stream with ectopynet and qrsnet."
                )
        self._fs_hz = float(fs)
        self._network = open_network(self._model)
        self._detector = LiveDetector(open_network(finder), self._fs_hz)
        self._context = BeatContext()
        self._pending: list[np.ndarray] = []
        self._pending_count = 0
        self._waiting = {"sample": np.empty(0, np.int64), "rr_s": np.empty(0), "readable": np.empty(0, bool)}
        self._previous_sample, self._previous_readable = np.nan, False
        self._ended = False

    def push(self, samples: ArrayLike) -> Beats:
        """Take one sample or many, with NaN for missing ones. Return the beats that are now settled."""
        if self._ended:
            raise InputError("This stream has been flushed. Make a new StreamClassifier for more samples.")
        values = _as_samples(samples)
        self._pending.append(values)
        self._pending_count += len(values)
        if self._pending_count < self._detector.samples_wanted:
            return self._no_beats()
        values = self._take_pending()
        return join(
            [self._advance(values[at : at + CHUNK_SAMPLES]) for at in range(0, len(values) or 1, CHUNK_SAMPLES)]
        )

    def flush(self) -> Beats:
        """End the stream, and return the beats that were still waiting."""
        if self._ended:
            return self._no_beats()
        self._ended = True
        return self._advance(self._take_pending(), last=True)

    def _take_pending(self) -> np.ndarray:
        values = np.concatenate([np.empty(0), *self._pending])
        self._pending, self._pending_count = [], 0
        return values

    def _advance(self, samples: np.ndarray, last: bool = False) -> Beats:
        found = self._detector.push(samples, last)
        sample = np.rint(found.ticks * self._detector.signal.samples_per_tick).astype(np.int64)
        rr_s = np.where(found.after_gap, np.nan, np.diff(sample, prepend=self._previous_sample) / self._fs_hz)
        # Beats in unreadable signal are kept from the classifier: they would spoil its baseline.
        linked = np.r_[self._previous_readable, found.readable][:-1] & ~found.after_gap
        self._context.add(self._detector.signal, found.ticks[found.readable], linked[found.readable])
        if len(sample):
            self._previous_sample, self._previous_readable = sample[-1], found.readable[-1]
        waiting = concatenate([self._waiting, {"sample": sample, "rr_s": rr_s, "readable": found.readable}])

        inputs = self._context.describe(np.inf if last else self._detector.horizon)
        probabilities = np.empty((0, len(self.scheme.names))) if inputs is None else self._network(inputs)
        settled = np.searchsorted(np.cumsum(waiting["readable"]), len(probabilities), side="right")
        done, self._waiting = take(waiting, slice(settled)), take(waiting, slice(settled, None))
        label, probabilities = label_beats(self.scheme, probabilities, done["readable"])
        return self._beats(done["sample"], label, probabilities, done["rr_s"], *self._detector.take_spans(last))

    def _beats(
        self,
        sample: np.ndarray,
        label: np.ndarray,
        probabilities: np.ndarray,
        rr_s: np.ndarray,
        *spans: np.ndarray,
    ) -> Beats:
        duration_s = (self._detector.signal.gaps.count + self._pending_count) / self._fs_hz
        unreadable_s, gaps_s = spans or (np.empty((0, 2)), np.empty((0, 2)))
        return Beats(
            sample,
            label,
            probabilities,
            rr_s,
            self.scheme,
            self._fs_hz,
            duration_s,
            self._model.name,
            unreadable_s,
            gaps_s,
        )

    def _no_beats(self) -> Beats:
        probabilities = np.empty((0, len(self.scheme.names)), np.float32)
        return self._beats(np.empty(0, np.int64), np.empty(0, "U1"), probabilities, np.empty(0))


def join(parts: Sequence[Beats]) -> Beats:
    """The consecutive results of one stream, as one."""
    columns = ("sample", "label", "probabilities", "rr_s", "unreadable_s", "gaps_s")
    joined = {name: np.concatenate([getattr(part, name) for part in parts]) for name in columns}
    joined |= {name: merge(joined[name]) for name in ("unreadable_s", "gaps_s")}
    return replace(parts[-1], **joined)  # type: ignore[arg-type]


def _as_samples(samples: ArrayLike) -> np.ndarray:
    try:
        values = np.array(samples, dtype=np.float64)  # a copy: the caller may reuse its buffer
    except (TypeError, ValueError) as error:
        raise InputError(f"Samples must be numbers, with NaN for missing ones: {error}") from error
    if values.ndim > 2 or (values.ndim == 2 and values.shape[1] != 1):
        raise InputError(f"A stream takes one lead, but these samples have shape {values.shape}. Pass one column.")
    return values.ravel()
