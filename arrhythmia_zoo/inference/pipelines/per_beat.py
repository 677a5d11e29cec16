"""All positions first, then each beat's inputs: the papers' networks, and any other when its beats are given."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import in_time_order
from arrhythmia_zoo.inference.delineation import find_fiducials
from arrhythmia_zoo.inference.labelling import join, label_beats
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
    @property
    def looked_for(self) -> tuple[str, ...]:
        return (self.detector.looked_for if self.detector else ()) + super().looked_for

    def detections(self, recording: Recording, channels: Sequence[int], beats: GivenBeats) -> Iterator[Detections]:
        """Those of a whole recording, with their inputs, in pieces of bounded size. Training and use share this."""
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
                kept = self._prepared_rows(found)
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

    def labelled(
        self,
        found: Detections,
        probabilities: np.ndarray,
        fs_hz: float,
        duration_s: float,
        near_noise: np.ndarray | bool = False,
    ) -> Beats:
        """``probabilities`` has a row for each readable beat."""
        return Beats(
            found.sample,
            *label_beats(self.folder.scheme, probabilities, found.readable, found.beats["in_af"], near_noise),
            rr_s=found.beats["rr_s"],
            scheme=self.folder.scheme,
            fs_hz=fs_hz,
            duration_s=duration_s,
            model=self.preset.name,
            unreadable_s=found.unreadable_s,
            gaps_s=found.gaps_s,
            episodes=in_time_order(found.episodes),
            looked_for=self.looked_for,
        )

    def _classify(self, recording: Recording, channels: Sequence[int], beats: GivenBeats) -> Beats:
        network, nothing = open_network(self.folder), np.empty((0, len(self.folder.scheme.names)), np.float32)
        parts = []
        for found in self.detections(recording, channels, beats):
            probabilities = network(found.inputs)[found.readable] if found.inputs else nothing
            parts.append(self.labelled(found, probabilities, recording.fs_hz, recording.duration_s))
        return join(parts)

    def _inputs(self, recording: Recording, channels: Sequence[int], found: Detections) -> Iterator[Arrays]:
        fiducials = find_fiducials(self.preset, recording, channels[0], found.sample, found.beats["rr_s"])
        return make_inputs(self.preset.inputs, recording, channels, fiducials)

    def _prepared_rows(self, found: Detections) -> np.ndarray:
        return found.readable[found.described]

    def _no_inputs(self, leads: int) -> Arrays:
        """Empty, but with the names and shapes that a beat's inputs have."""
        blank, channels = read(np.zeros((1000, leads)), 250), range(leads)
        one = concatenate(list(self._inputs(blank, channels, given_beats(blank, channels, [500]))))
        return {name: values[:0] for name, values in unpack(one).items()}

    def _told_of_af(self, inputs: Arrays, in_af: np.ndarray) -> Arrays:
        return inputs
