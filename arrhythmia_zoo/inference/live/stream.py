"""holternet's `Stream`. After each chunk it reads the last minutes as `classify` would, and gives what is new."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import Episode
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.labelling import join
from arrhythmia_zoo.inference.live.chunks import MARGIN_S, Chunk, Chunker
from arrhythmia_zoo.inference.live.episodes import EpisodeTracker
from arrhythmia_zoo.inference.live.loop import Loop
from arrhythmia_zoo.inference.live.window import Window
from arrhythmia_zoo.inference.rhythms import as_beats
from arrhythmia_zoo.inference.runs import with_runs
from arrhythmia_zoo.inference.runtime import open_network
from arrhythmia_zoo.preprocessing.inputs import check_rate
from arrhythmia_zoo.preprocessing.spans import intersect
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.zoo.folder import ModelFolder

_HELD_S = 4  # a beat waits so long for the rhythm that it lies in, since VF, AF and noise each change its label


class HolterStream:
    """Inside, time is in the network's seconds, which have a whole number of samples."""

    def __init__(self, folder: ModelFolder, fs_hz: float, kinds: Sequence[str]) -> None:
        check_rate(fs_hz)
        if not (about := folder.manifest.get("stream")):
            raise InputError(
                f"{folder.path} has no file for streams. Export its model with --format tflite --stream, "
                "and give that folder."
            )
        self._folder, self._rate_hz = folder, round(fs_hz)
        self._loop, self._pace = Loop(open_network(folder, about["file"]), about), self._rate_hz / fs_hz
        self._chunker, self._tracker = Chunker(self._rate_hz, self._loop.chunk_s), EpisodeTracker()
        self._window, self._given_s, self._last_sample = Window(len(folder.scheme.names)), 0.0, math.nan
        self.max_delay_s = (MARGIN_S + self._loop.chunk_s + self._loop.delay_s + _HELD_S) * self._pace
        rows = np.empty(0, np.int64), np.empty(0, str), np.empty((0, len(folder.scheme.names)), np.float32), np.empty(0)
        self._nothing = Beats(*rows, folder.scheme, fs_hz, 0.0, folder.name, looked_for=tuple(kinds))

    @property
    def samples_wanted(self) -> float:
        return self._chunker.samples_wanted

    @property
    def ongoing(self) -> Episode | None:
        return self._tracker.ongoing

    def push(self, samples: np.ndarray, last: bool = False) -> Beats:
        parts = [self._step(chunk) for chunk in self._chunker.push(samples)]
        while last and self._loop.known_s < self._chunker.count / self._rate_hz:
            parts.append(self._step(self._chunker.take(), last))
        return join([*parts, replace(self._nothing, duration_s=self._chunker.count / self._nothing.fs_hz)])

    def _step(self, chunk: Chunk, last: bool = False) -> Beats:
        self._window.add(chunk, self._loop.step(chunk.signal))
        known_s, offset_s, rate_hz = self._loop.known_s, self._window.offset_s, self._rate_hz
        if (count := min(known_s * rate_hz, self._chunker.count) - offset_s * rate_hz) <= 0:
            return self._nothing
        window = Recording("stream", rate_hz, count, (), (), lambda *_: np.empty((0, 0)))
        seen = with_runs(
            as_beats(self._window.reading(window.duration_s), window, self._folder, self._nothing.looked_for)
        )
        self._window.forget(seen.episodes)

        is_over = last and known_s * rate_hz >= self._chunker.count
        until_s, settled_s = (math.inf, math.inf) if is_over else (known_s - _HELD_S, known_s - self._loop.chunk_s)
        pace, stretch_s = self._pace, np.array([[self._given_s, min(until_s, known_s)]])
        episodes = (
            each._replace(start_s=(each.start_s + offset_s) * pace, end_s=(each.end_s + offset_s) * pace)
            for each in seen.episodes
        )
        sample = seen.sample + offset_s * rate_hz
        new = (sample >= self._given_s * rate_hz) & (sample < min(until_s * rate_hz, self._chunker.count))
        samples = np.r_[self._last_sample, sample[new]]
        self._given_s, self._last_sample = until_s, samples[-1]
        return replace(
            self._nothing,
            sample=sample[new],
            label=seen.label[new],
            probabilities=seen.probabilities[new],
            rr_s=np.where(np.isnan(seen.rr_s[new]), np.nan, np.diff(samples) / self._nothing.fs_hz),
            unreadable_s=intersect(seen.unreadable_s + offset_s, stretch_s) * pace,
            gaps_s=intersect(seen.gaps_s + offset_s, stretch_s) * pace,
            episodes=self._tracker.follow(episodes, until_s * pace, settled_s * pace),
        )
