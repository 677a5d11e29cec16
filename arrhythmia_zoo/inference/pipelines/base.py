"""What every pipeline offers. Its callers never ask what kind of model they have."""

import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import KINDS, Episode
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.inference.labelling import apply_second_step
from arrhythmia_zoo.inference.positions import Detections, given_beats
from arrhythmia_zoo.inference.runs import with_runs
from arrhythmia_zoo.inference.unexplained import with_unexplained
from arrhythmia_zoo.io.leads import USUAL_LEADS, Lead, choose_leads, rank_leads
from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.preprocessing.inputs import check_rate
from arrhythmia_zoo.preprocessing.spans import no_spans
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.zoo.folder import ModelFolder
from arrhythmia_zoo.zoo.presets import Preset

Model = str | os.PathLike[str] | ModelFolder
GivenBeats = str | ArrayLike | None
TimesAndLabels = tuple[np.ndarray, np.ndarray]

SAME_BEAT_S = 0.05  # in two networks' `Pipeline.readings`


@dataclass(frozen=True, repr=False)
class Prepared:
    """A network's ``inputs`` by name, as float32 with one row a beat, and each row's ``sample`` in the source."""

    inputs: Arrays
    sample: np.ndarray

    def __len__(self) -> int:
        return len(self.sample)

    def __repr__(self) -> str:
        return f"<Inputs of {len(self)} beats: {', '.join(f'{name} {x.shape}' for name, x in self.inputs.items())}>"


@dataclass(frozen=True)
class Stretch:
    """Some channels of a short recording. ``noisy_s`` is where the first was made unreadable."""

    recording: Recording
    channels: tuple[int, ...]
    af_s: np.ndarray = field(default_factory=no_spans)
    noisy_s: np.ndarray = field(default_factory=no_spans)


class Stream(Protocol):
    """A pipeline at work on samples of shape (samples, leads) as they arrive."""

    max_delay_s: float

    @property
    def samples_wanted(self) -> float:
        """Nothing is settled before this many more samples have come."""

    @property
    def ongoing(self) -> Episode | None: ...

    def push(self, samples: np.ndarray, last: bool = False) -> Beats: ...


@dataclass(frozen=True)
class Pipeline(ABC):
    """A model, and the networks that work for it.

    Attributes
    ----------
    weights
        None for a preset that is still to be trained.
    detector, own_detector
        What finds the beats this time, unless they are given; and what the preset names for that.
    """

    preset: Preset
    weights: ModelFolder | None = None
    detector: "Detector | None" = None
    own_detector: "Detector | None" = None
    rhythm: ModelFolder | None = None
    second_step: ModelFolder | None = None

    reads_any_leads: ClassVar[bool] = False  # and not only those that its preset names
    is_causal: ClassVar[bool] = False  # it runs on a stream, and its C export has the front end
    fits_a_device: ClassVar[bool] = True

    @property
    def folder(self) -> ModelFolder:
        assert self.weights is not None
        return self.weights

    @property
    def networks(self) -> list[ModelFolder]:
        """All that decide a result."""
        folders = (self.weights, self.second_step, self.detector and self.detector.weights, self.rhythm)
        return [folder for folder in folders if folder]

    @property
    def looked_for(self) -> tuple[str, ...]:
        """The kinds of episode that it finds as the beats come. `run` adds those that need a file."""
        classes = {label.aami for label in self.preset.scheme.labels} if self.preset.scheme else set()
        return tuple(
            name for name in self.preset.episodes if KINDS[name].run_of in {"", *classes} and not KINDS[name].needs_file
        )

    def channels(self, recording: Recording, lead: Lead = None) -> tuple[int, ...]:
        """The main channel first. Of several, those that show no ECG anywhere are left out, unless none does."""
        check_rate(recording.fs_hz)
        if not self.reads_any_leads:
            return choose_leads(recording, lead, self.preset.leads)
        ranked = rank_leads(recording, lead)
        most = USUAL_LEADS if lead is None else len(ranked)
        if len(ranked) == 1:
            return ranked
        chosen = tuple(islice((channel for channel in ranked if self.shows_ecg(recording, channel)), most))
        if chosen and lead is not None and (left_out := [recording.leads[i] for i in ranked if i not in chosen]):
            problem = f"{', '.join(left_out)} of {recording.name} does not look like an ECG, and was left out."
            warnings.warn(problem, InputWarning, stacklevel=3)
        return chosen or ranked[:most]

    def shows_ecg(self, recording: Recording, channel: int) -> bool:
        return self.own_detector is None or self.own_detector.shows_ecg(recording, channel)

    @abstractmethod
    def prepare(self, recording: Recording, channels: Sequence[int], beats: GivenBeats = None) -> Prepared:
        """The inputs that `run` gives to the network."""

    def prepare_chosen(self, recording: Recording, lead: Lead, beats: GivenBeats) -> Prepared:
        """`prepare`, for the user's choice of leads."""
        return self.prepare(recording, self.channels(recording, lead), beats)

    def run(self, recording: Recording, channels: Sequence[int], beats: GivenBeats = None) -> Beats:
        result = self._classify(recording, channels, beats)
        result = replace(result, recording=recording, channel=channels[0], other_channels=tuple(channels[1:]))
        result = apply_second_step(self.second_step, result, recording) if self.second_step else result
        return with_unexplained(with_runs(result), recording)

    def stream(self, fs_hz: float) -> Stream:
        raise cannot_stream(self.preset.name)

    def check_learns_from_beats(self, has_patients_or_classes: bool = False) -> None:
        """Refuse a model that one patient's labelled beats cannot teach; or those of several, or of new classes."""
        if self.preset.stands_alone:
            raise InputError(
                f"{self.preset.name} learns from whole strips, not from one patient's beats. Give it a table with the "
                "columns file and label, or fine-tune holternet."
            )
        _ = self.folder.scheme
        if has_patients_or_classes:
            raise InputError(
                f"{self.preset.name} is fine-tuned on one recording, and keeps its labels. For several patients or "
                "other labels fine-tune holternet, or use `train --data`."
            )

    def companions(self) -> dict[str, ModelFolder]:
        """The networks that it needs beside it on a device, by their tasks."""
        return {}

    @abstractmethod
    def examples(self, stretch: Stretch) -> Arrays:
        """Real inputs, on which an export can be calibrated and checked."""

    @abstractmethod
    def readings(self, outputs: Arrays) -> list[TimesAndLabels]:
        """What is read from the outputs for `examples`, taken as if those followed each other."""

    @abstractmethod
    def _classify(self, recording: Recording, channels: Sequence[int], beats: GivenBeats) -> Beats: ...

    def _positions(self, recording: Recording, channels: Sequence[int], beats: GivenBeats) -> Detections:
        if beats is not None:
            return given_beats(recording, channels, beats)
        assert self.detector is not None
        return self.detector.find(recording, channels)


class Detector(Pipeline):
    """It finds beats for other models, and labels none."""

    @abstractmethod
    def find(self, recording: Recording, channels: Sequence[int]) -> Detections: ...

    def prepare(self, recording: Recording, channels: Sequence[int], beats: GivenBeats = None) -> Prepared:
        raise self.folder.labels_no_beats()

    def _classify(self, recording: Recording, channels: Sequence[int], beats: GivenBeats) -> Beats:
        raise self.folder.labels_no_beats()


def cannot_stream(name: str) -> InputError:
    return InputError(
        f"{name} needs the whole recording and cannot stream. Use `classify` for it, "
        "or stream with ectopynet or holternet."
    )
