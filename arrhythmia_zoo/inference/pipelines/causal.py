"""The default models. Each beat is described as soon as it is found, in files and in streams alike."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import Episode, in_time_order
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.detection import LiveDetector, Scan
from arrhythmia_zoo.inference.episodes import BeatEvidence
from arrhythmia_zoo.inference.pipelines.base import GivenBeats, Stream, TimesAndLabels, cannot_stream
from arrhythmia_zoo.inference.pipelines.detectors import CausalDetector
from arrhythmia_zoo.inference.pipelines.per_beat import Labeller, PerBeatPipeline
from arrhythmia_zoo.inference.positions import Detections, beat_rows
from arrhythmia_zoo.inference.runs import run_finders
from arrhythmia_zoo.inference.runtime import end_to_end, open_network
from arrhythmia_zoo.inference.threads import ahead
from arrhythmia_zoo.preprocessing.arrays import Arrays, concatenate, take
from arrhythmia_zoo.preprocessing.live.conditioning import TICKS_HZ
from arrhythmia_zoo.preprocessing.live.context import LOOK_AHEAD, BeatContext
from arrhythmia_zoo.preprocessing.live.features import with_feature
from arrhythmia_zoo.recording import CHUNK_SAMPLES, Recording
from arrhythmia_zoo.zoo.folder import ModelFolder


class CausalPipeline(PerBeatPipeline):
    reads_any_leads = is_causal = knows_noise = True

    @property
    def looked_for(self) -> tuple[str, ...]:
        return ("AF",) * bool(self.rhythm) + super().looked_for

    def detections(self, recording: Recording, channels: Sequence[int], beats: GivenBeats) -> Iterator[Detections]:
        rhythm = RhythmStep(self, recording.fs_hz)
        if not isinstance(self.detector, CausalDetector) or self.second_step:
            return map(rhythm, super().detections(recording, channels, beats))
        one_pass = OnePass(self, recording.fs_hz, len(channels))
        stage = ahead if recording.n_samples > CHUNK_SAMPLES else iter
        return stage(map(rhythm, stage(map(one_pass.describe, one_pass.detector.scans(recording, channels)))))

    def stream(self, fs_hz: float) -> Stream:
        if self.detector and not self.detector.is_causal:
            raise cannot_stream(self.detector.preset.name)
        return _Stream(self, fs_hz)

    def companions(self) -> dict[str, ModelFolder]:
        if not isinstance(self.own_detector, CausalDetector):
            name = self.preset.detector
            raise InputError(f"{name} cannot run on a device. Name qrsnet as the detector in model.json.")
        if self.rhythm and self.rhythm.preset.task != "rhythm":
            name = self.rhythm.name
            raise InputError(f"{name} does not find fibrillation. Name rhythmnet as the rhythm in model.json.")
        return {"detector": self.own_detector.folder} | ({"rhythm": self.rhythm} if self.rhythm else {})

    def _told_of_af(self, inputs: Arrays, in_af: np.ndarray) -> Arrays:
        return with_feature(inputs, "patient", "in_af", in_af) if self.rhythm else inputs


class RhythmPipeline(CausalPipeline):
    """rhythmnet on its own: it takes the default classifier's inputs, and gives one logit."""

    is_causal = False

    def companions(self) -> dict[str, ModelFolder]:
        return {}

    def readings(self, outputs: Arrays) -> list[TimesAndLabels]:
        in_af = end_to_end(outputs)[:, 0] > 0
        return [(np.arange(len(in_af)), in_af)]


class OnePass:
    """The detector's scans in; detections with their inputs out, once enough of what follows them is known."""

    def __init__(self, pipeline: CausalPipeline, fs_hz: float, leads: int = 1) -> None:
        assert isinstance(pipeline.detector, CausalDetector)
        self.detector: LiveDetector = pipeline.detector.start(fs_hz, leads)
        self._context = BeatContext(pipeline.preset.front_end, leads)
        self._waiting = beat_rows(np.empty(0), np.empty(0), leads) | {"described": np.empty(0, dtype=bool)}

    def describe(self, scan: Scan) -> Detections:
        found = self.detector.settle(scan)
        new = found.beats
        described = self._context.add(scan.signals, new["tick"], np.isnan(new["rr_s"]), new["usable"])
        waiting = concatenate([self._waiting, new | {"described": described}])
        inputs = self._context.describe(np.inf if scan.last else self.detector.horizon)
        settled = np.searchsorted(np.cumsum(waiting["described"]), len(inputs["wave"]) if inputs else 0, side="right")
        done, self._waiting = take(waiting, slice(settled)), take(waiting, slice(settled, None))
        return replace(found, beats=done, inputs=inputs, described=done["described"])


class RhythmStep:
    """Runs the rhythm network, if there is one. Where it suspects AF, the beats and their inputs then say so."""

    def __init__(self, pipeline: CausalPipeline, fs_hz: float) -> None:
        self.evidence = BeatEvidence()
        self._network, self._fs_hz = pipeline.rhythm and open_network(pipeline.rhythm), fs_hz

    def __call__(self, found: Detections) -> Detections:
        if self._network and found.inputs:
            logits = np.where(found.readable, self._network(found.inputs)[:, 0], np.nan)
            in_af = self.evidence.follow(found.sample / self._fs_hz, logits, found.beats["after_vf"])
            inputs = with_feature(found.inputs, "patient", "in_af", in_af)
            found = replace(found, beats=found.beats | {"in_af": in_af}, inputs=inputs)
        if found.end_s is not None:
            self.evidence.finish(found.end_s)
        return replace(found, episodes=found.episodes + self.evidence.take())


class _Stream:
    def __init__(self, pipeline: CausalPipeline, fs_hz: float) -> None:
        self._pass, self._fs_hz = OnePass(pipeline, fs_hz), fs_hz
        self._rhythm, self._label = RhythmStep(pipeline, fs_hz), Labeller(pipeline, fs_hz)
        self._runs = run_finders(pipeline.looked_for)

    @property
    def samples_wanted(self) -> float:
        return self._pass.detector.samples_wanted

    @property
    def ongoing(self) -> Episode | None:
        detector, runs = self._pass.detector, (finder.ongoing for finder in self._runs)
        return next(
            filter(None, (detector.vf.ongoing, detector.asystole.ongoing, *runs, self._rhythm.evidence.ongoing)), None
        )

    def push(self, samples: np.ndarray, last: bool = False) -> Beats:
        found = self._rhythm(self._pass.describe(self._pass.detector.scan(samples, last)))
        beats = self._label(found, self._pass.detector.count / self._fs_hz)
        known_s = np.inf if last else (self._pass.detector.horizon - LOOK_AHEAD) / TICKS_HZ
        runs = (episode for finder in self._runs for episode in finder.follow(beats, known_s))
        return replace(beats, episodes=in_time_order([*beats.episodes, *runs]))
