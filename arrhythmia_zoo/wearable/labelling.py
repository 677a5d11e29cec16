"""The rules around ectopynet's probabilities: for runs, near noise, and for pacing."""

from dataclasses import replace

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import Episode
from arrhythmia_zoo.inference.pipelines.per_beat import PerBeatPipeline
from arrhythmia_zoo.inference.positions import Detections
from arrhythmia_zoo.inference.runtime import open_network
from arrhythmia_zoo.wearable.evidence import PACED, BeatEvidence
from arrhythmia_zoo.wearable.onsets import OnsetRules, judges_onsets

# The detector notices noise a little late, and its end a little early. So near it, a label must be sure.
NOISE_BEFORE_S, NOISE_AFTER_S = 1, 2
CUT_OFF_S = 0.1  # the same holds for a beat this close to the recording's end


class Labeller:
    """Runs the classifier on consecutive detections."""

    def __init__(self, pipeline: PerBeatPipeline, fs_hz: float, knows_noise: bool) -> None:
        self._pipeline, self._fs_hz, self._knows_noise = pipeline, fs_hz, knows_noise
        self._scheme, self._network = pipeline.folder.scheme, open_network(pipeline.folder)
        self._noisy_seconds = np.empty(0)
        self._onsets = OnsetRules(self._scheme) if judges_onsets(pipeline.preset) else None
        self._pacing = BeatEvidence(PACED) if PACED.kind in pipeline.looked_for else None

    def __call__(self, found: Detections, duration_s: float) -> Beats:
        probabilities = np.empty((0, len(self._scheme.names)), np.float32)
        if found.inputs:
            readable, probabilities = found.readable[found.described], self._network(found.inputs)
            if self._onsets:
                probabilities = self._onsets.apply(probabilities, found.inputs, readable)
            probabilities = probabilities[readable]
        near_noise = self._knows_noise and self._near_noise(found)
        if self._onsets:
            near_noise |= found.sample / self._fs_hz > duration_s - CUT_OFF_S
        found = replace(found, episodes=found.episodes + self._paced(found, probabilities))
        return self._pipeline.labelled(found, probabilities, self._fs_hz, duration_s, near_noise)

    def _paced(self, found: Detections, probabilities: np.ndarray) -> tuple[Episode, ...]:
        """In readable signal a Q beat is paced or an artefact, and artefacts do not take the place of the beats."""
        if not self._pacing:
            return ()
        logits = np.full(len(found.sample), np.nan)
        paced = probabilities[:, self._scheme.names.index("Q")].clip(1e-6, 1 - 1e-6)
        logits[found.readable] = np.log(paced / (1 - paced))
        self._pacing.follow(found.sample / self._fs_hz, logits, found.beats["after_vf"])
        if found.end_s is not None:
            self._pacing.finish(found.end_s)
        return self._pacing.take()

    def _near_noise(self, found: Detections) -> np.ndarray:
        seconds, time_s = np.r_[self._noisy_seconds, found.noisy_seconds], found.sample / self._fs_hz
        self._noisy_seconds = seconds[seconds >= time_s.max(initial=0) - NOISE_BEFORE_S - 1]
        second = np.floor(time_s)
        first, stop = np.searchsorted(seconds, [second - NOISE_BEFORE_S, second + NOISE_AFTER_S + 1])
        return (first < stop) | found.beats["is_doubted"]
