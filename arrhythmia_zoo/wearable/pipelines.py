"""The pipelines of qrsnet, ectopynet and rhythmnet. Each beat is described as soon as it is found."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import Episode, in_time_order
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.labelling import join
from arrhythmia_zoo.inference.pipelines.base import (
    Detector,
    GivenBeats,
    Pipeline,
    Stream,
    Stretch,
    TimesAndLabels,
    cannot_stream,
)
from arrhythmia_zoo.inference.pipelines.per_beat import PerBeatPipeline
from arrhythmia_zoo.inference.positions import Detections, beat_rows, join_detections
from arrhythmia_zoo.inference.runs import run_finders
from arrhythmia_zoo.inference.runtime import end_to_end, open_network
from arrhythmia_zoo.inference.threads import ahead
from arrhythmia_zoo.preprocessing.arrays import Arrays, concatenate, take
from arrhythmia_zoo.preprocessing.inputs import blocks, spread_excerpts
from arrhythmia_zoo.preprocessing.spans import total_length
from arrhythmia_zoo.recording import CHUNK_SAMPLES, Recording
from arrhythmia_zoo.wearable.asystole import ASYSTOLE
from arrhythmia_zoo.wearable.block import BLOCK, with_block
from arrhythmia_zoo.wearable.detection import LiveDetector, Scan
from arrhythmia_zoo.wearable.evidence import AF, VF, BeatEvidence
from arrhythmia_zoo.wearable.front_end.conditioning import TICKS_HZ, LiveSignal
from arrhythmia_zoo.wearable.front_end.context import LOOK_AHEAD, BeatContext, describe_beats
from arrhythmia_zoo.wearable.front_end.features import with_feature
from arrhythmia_zoo.wearable.front_end.picking import UNSETTLED
from arrhythmia_zoo.wearable.front_end.scanning import HOP, MARGIN, Scanner
from arrhythmia_zoo.wearable.labelling import Labeller
from arrhythmia_zoo.wearable.versions import DETECTOR_VERSIONS, DetectorVersion
from arrhythmia_zoo.zoo.folder import ModelFolder, open_model
from arrhythmia_zoo.zoo.presets import WAVE_MODEL

# The classifier's look-ahead, the detector's window, and four ticks for the resampler.
MAX_DELAY_S = (LOOK_AHEAD + HOP + MARGIN + UNSETTLED + 4) / TICKS_HZ
_PROBE_S, _MOST_PROBES = 12, 100
_READABLE_SHARE = 0.6


class CausalDetector(Detector):
    """qrsnet, and the networks that are trained as it."""

    reads_any_leads = is_causal = True

    @property
    def version(self) -> DetectorVersion:
        return DETECTOR_VERSIONS[self.preset.front_end]

    @property
    def looked_for(self) -> tuple[str, ...]:
        return (VF.kind,) * self.version.finds_vf + (ASYSTOLE.name,) * self.version.finds_asystole

    def start(self, fs_hz: float, leads: int = 1) -> LiveDetector:
        return LiveDetector(open_network(self.folder), self.version, fs_hz, leads)

    def find(self, recording: Recording, channels: Sequence[int]) -> Detections:
        live = self.start(recording.fs_hz, len(channels))
        return join_detections([live.settle(scan) for scan in live.scans(recording, channels)])

    def shows_ecg(self, recording: Recording, channel: int) -> bool:
        """Whether any of some excerpts, spread over the recording, is mostly readable. Untrained, it cannot tell."""
        if not self.weights:
            return True
        for _, samples in spread_excerpts(recording, [channel], _PROBE_S, _MOST_PROBES):
            found = self.start(recording.fs_hz).push(samples, last=True)
            lost = (total_length(found.unreadable_s) + total_length(found.gaps_s)) * recording.fs_hz
            if (found.readable.any() or found.episodes) and lost < (1 - _READABLE_SHARE) * len(samples):
                return True
        return False

    def examples(self, stretch: Stretch) -> Arrays:
        signal = LiveSignal(stretch.recording.fs_hz)
        signal.push(stretch.recording.samples(stretch.channels[:1])[:, 0])
        return {"signal": Scanner(has_floor=not self.version.finds_asystole).scan(signal).scaled}

    def readings(self, outputs: Arrays) -> list[TimesAndLabels]:
        """Its beats and their readability, and its seconds of VF and asystole."""
        frames = end_to_end(outputs)
        replay = LiveDetector(
            lambda inputs: np.resize(frames, (len(inputs["signal"]), *frames.shape[1:])), self.version, TICKS_HZ
        )
        # A steady wave has no gap, hum or faint stretch, so the outputs alone decide.
        found = replay.push(np.sin(np.arange(len(frames) * HOP) / 4)[:, None], last=True)
        vf_s = np.concatenate([np.empty(0), *(np.arange(each.start_s, each.end_s) for each in found.episodes)])
        return [(found.sample / TICKS_HZ, found.readable), (vf_s, np.zeros(len(vf_s)))]


class FirstDetector(CausalDetector):
    reads_any_leads = False


class CausalPipeline(PerBeatPipeline):
    reads_any_leads = is_causal = True
    knows_noise = True  # its network is told where a beat is unreadable, and its labels must be sure near noise

    @property
    def looked_for(self) -> tuple[str, ...]:
        return (AF.kind,) * bool(self.rhythm) + super().looked_for

    @property
    def networks(self) -> list[ModelFolder]:
        return super().networks + [open_model(WAVE_MODEL)] * (BLOCK in self.preset.episodes)

    def run(self, recording: Recording, channels: Sequence[int], beats: GivenBeats = None) -> Beats:
        result = super().run(recording, channels, beats)
        return with_block(result) if BLOCK in self.preset.episodes else result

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

    def _classify(self, recording: Recording, channels: Sequence[int], beats: GivenBeats) -> Beats:
        label = Labeller(self, recording.fs_hz, self.knows_noise)
        return join([label(found, recording.duration_s) for found in self.detections(recording, channels, beats)])

    def _inputs(self, recording: Recording, channels: Sequence[int], found: Detections) -> Iterator[Arrays]:
        sample = found.sample
        usable = found.beats["usable"] if self.knows_noise else np.ones((len(sample), len(channels)), dtype=bool)
        return describe_beats(blocks(recording, channels), recording.fs_hz, sample, self.preset.front_end, usable)

    def _prepared_rows(self, found: Detections) -> np.ndarray:
        return super()._prepared_rows(found) | self.knows_noise

    def _told_of_af(self, inputs: Arrays, in_af: np.ndarray) -> Arrays:
        return with_feature(inputs, "patient", "in_af", in_af) if self.rhythm else inputs


class OneLeadPipeline(CausalPipeline):
    reads_any_leads = knows_noise = False


class RhythmPipeline(CausalPipeline):
    """rhythmnet on its own: it takes ectopynet's inputs, and gives one logit."""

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
    max_delay_s = MAX_DELAY_S

    def __init__(self, pipeline: CausalPipeline, fs_hz: float) -> None:
        self._pass, self._fs_hz = OnePass(pipeline, fs_hz), fs_hz
        self._rhythm, self._label = RhythmStep(pipeline, fs_hz), Labeller(pipeline, fs_hz, pipeline.knows_noise)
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


# By a preset's task and the version of its front end.
PIPELINES: dict[tuple[str, int], type[Pipeline]] = {
    ("classifier", 1): OneLeadPipeline,
    ("classifier", 2): CausalPipeline,
    ("rhythm", 2): RhythmPipeline,
    ("detector", 1): FirstDetector,
    ("detector", 2): CausalDetector,
    ("detector", 3): CausalDetector,
}
