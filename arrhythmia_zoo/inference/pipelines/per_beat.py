"""All positions first, then each beat's inputs: the papers' networks, and any other when its beats are given."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import Episode, in_time_order
from arrhythmia_zoo.inference.delineation import find_fiducials
from arrhythmia_zoo.inference.episodes import PACED, BeatEvidence
from arrhythmia_zoo.inference.labelling import CUT_OFF_S, NOISE_BEFORE_S, is_near_noise, join, label_beats
from arrhythmia_zoo.inference.onsets import OnsetRules, judges_onsets
from arrhythmia_zoo.inference.pipelines.base import GivenBeats, Pipeline, Prepared, Stretch, TimesAndLabels
from arrhythmia_zoo.inference.pipelines.detectors import pan_tompkins
from arrhythmia_zoo.inference.positions import Detections, given_beats, outside_gaps
from arrhythmia_zoo.inference.runtime import end_to_end, open_network
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.preprocessing.arrays import Arrays, concatenate, count_examples, take
from arrhythmia_zoo.preprocessing.inputs import make_inputs, unpack
from arrhythmia_zoo.preprocessing.spans import overlaps
from arrhythmia_zoo.recording import Recording


class PerBeatPipeline(Pipeline):
    knows_noise = False  # its network is told where a beat is unreadable, and its labels must be sure near noise

    @property
    def looked_for(self) -> tuple[str, ...]:
        return (self.detector.looked_for if self.detector else ()) + super().looked_for

    def detections(self, recording: Recording, channels: Sequence[int], beats: GivenBeats) -> Iterator[Detections]:
        """Those of a whole recording, with their inputs, in pieces of bounded size."""
        found = self._positions(recording, channels if self.reads_any_leads else channels[:1], beats)
        done = 0
        for inputs in self._inputs(recording, channels, found):
            count = count_examples(inputs)
            rows = take(found.beats, slice(done, done + count))
            part = Detections(rows, inputs=inputs, described=np.ones(count, bool))
            yield part if done else replace(part, noisy_seconds=found.noisy_seconds)
            done += count
        yield replace(found, beats=take(found.beats, slice(0)), end_s=recording.duration_s)

    def prepare(self, recording: Recording, channels: Sequence[int], beats: GivenBeats = None) -> Prepared:
        parts, samples = [], [np.empty(0, np.int64)]
        for found in self.detections(recording, channels, beats):
            if found.inputs:
                kept = found.readable[found.described] | self.knows_noise
                parts.append(unpack(take(found.inputs, kept)))
                samples.append(found.sample[found.described][kept])
        return Prepared(concatenate(parts or [self._no_inputs(len(channels))]), np.concatenate(samples))

    def examples(self, stretch: Stretch) -> Arrays:
        recording, channels = stretch.recording, stretch.channels
        # Pan-Tompkins needs neither annotations nor another model.
        found = outside_gaps(recording, channels, pan_tompkins(recording, channels[0]))
        if not len(found.sample):
            return {}
        time_s = found.sample / recording.fs_hz
        found.beats["usable"][:, 0] = ~overlaps(stretch.noisy_s, time_s, time_s)
        inputs = concatenate(list(self._inputs(recording, channels, found)))
        return self._told_of_af(inputs, overlaps(stretch.af_s, time_s, time_s))

    def readings(self, outputs: Arrays) -> list[TimesAndLabels]:
        labels = end_to_end(outputs).argmax(axis=1)
        return [(np.arange(len(labels)), labels)]

    def _classify(self, recording: Recording, channels: Sequence[int], beats: GivenBeats) -> Beats:
        label = Labeller(self, recording.fs_hz)
        return join([label(found, recording.duration_s) for found in self.detections(recording, channels, beats)])

    def _inputs(self, recording: Recording, channels: Sequence[int], found: Detections) -> Iterator[Arrays]:
        fiducials = find_fiducials(self.preset, recording, channels[0], found.sample, found.beats["rr_s"])
        fiducials = replace(fiducials, usable=found.beats["usable"] if self.knows_noise else None)
        return make_inputs(self.preset.inputs, recording, channels, fiducials)

    def _no_inputs(self, leads: int) -> Arrays:
        """Empty, but with the names and shapes that a beat's inputs have."""
        blank, channels = read(np.zeros((1000, leads)), 250), range(leads)
        one = concatenate(list(self._inputs(blank, channels, given_beats(blank, channels, [500]))))
        return {name: values[:0] for name, values in unpack(one).items()}

    def _told_of_af(self, inputs: Arrays, in_af: np.ndarray) -> Arrays:
        return inputs


class Labeller:
    """Runs the classifier on consecutive detections."""

    def __init__(self, pipeline: PerBeatPipeline, fs_hz: float) -> None:
        self._pipeline, self._fs_hz = pipeline, fs_hz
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
        near_noise = self._pipeline.knows_noise and self._near_noise(found)
        if self._onsets:
            near_noise |= found.sample / self._fs_hz > duration_s - CUT_OFF_S
        return Beats(
            found.sample,
            *label_beats(self._scheme, probabilities, found.readable, found.beats["in_af"], near_noise),
            rr_s=found.beats["rr_s"],
            scheme=self._scheme,
            fs_hz=self._fs_hz,
            duration_s=duration_s,
            model=self._pipeline.preset.name,
            unreadable_s=found.unreadable_s,
            gaps_s=found.gaps_s,
            episodes=in_time_order(found.episodes + self._paced(found, probabilities)),
            looked_for=self._pipeline.looked_for,
        )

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
        return is_near_noise(time_s, seconds) | found.beats["is_doubted"]
