"""Networks that label whole strips and find no beats: ``ecgnet``, and what `finetune` makes from a table of files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.pipelines.base import GivenBeats, Pipeline, Prepared, Stretch, TimesAndLabels
from arrhythmia_zoo.inference.runtime import end_to_end, open_network
from arrhythmia_zoo.io.leads import Lead, choose_leads
from arrhythmia_zoo.io.twelve_leads import StandardLeads, standard_leads
from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.preprocessing.inputs import SignalStrips
from arrhythmia_zoo.preprocessing.spans import overlaps
from arrhythmia_zoo.preprocessing.strips import equal_strips_s, read_equal_strips
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.statements import TWELVE_LEADS
from arrhythmia_zoo.zoo.folder import ModelFolder
from arrhythmia_zoo.zoo.presets import Preset

SHORTEST_S = 5


@dataclass(frozen=True)
class Strips:
    """A recording, cut up for a network that takes raw signal. ``standard`` is None if that takes any one lead."""

    recording: Recording
    channels: tuple[int, ...]
    standard: StandardLeads | None
    spans_s: np.ndarray
    fs_hz: float

    @classmethod
    def of(cls, preset: Preset, recording: Recording, lead: Lead = None, length_s: float | None = None) -> "Strips":
        if recording.duration_s < SHORTEST_S:
            problem = f"{recording.name} lasts {recording.duration_s:.1f} s, which is too short for {preset.name}."
            raise InputError(f"{problem} Give it 10 s or more, or check the sampling rate.")
        standard = standard_leads(recording, lead) if preset.leads == TWELVE_LEADS else None
        channels = tuple(standard.channels.values()) if standard else choose_leads(recording, lead, preset.leads)
        spans_s = equal_strips_s(
            recording.duration_s, length_s or getattr(preset.inputs[0], "length_s", SignalStrips.length_s)
        )
        return cls(recording, channels, standard, spans_s, preset.fs_hz or recording.fs_hz)

    def batches(self, hidden_s: np.ndarray | None = None) -> Iterator[np.ndarray]:
        """The network's input. The spans ``hidden_s`` become missing samples."""
        done = 0
        for batch in read_equal_strips(self.recording, self.channels, self.spans_s, self.fs_hz):
            signal = self.standard.arrange(batch) if self.standard else batch
            if hidden_s is not None and len(hidden_s):
                time_s = self.spans_s[done : done + len(batch), :1] + np.arange(batch.shape[1]) / self.fs_hz
                signal[overlaps(hidden_s, time_s, time_s)] = np.nan
            done += len(batch)
            yield signal

    def probabilities(self, folder: ModelFolder, hidden_s: np.ndarray | None = None) -> np.ndarray:
        """A row for each strip."""
        outputs = (open_network(folder).outputs({"signal": signal}) for signal in self.batches(hidden_s))
        return np.concatenate([rows for each in outputs for rows in each.values() if rows.ndim == 2])


class RecordingPipeline(Pipeline):
    reads_any_leads, fits_a_device = True, False

    def prepare_chosen(self, recording: Recording, lead: Lead, beats: GivenBeats) -> Prepared:
        strips = Strips.of(self.preset, recording, lead)
        sample = np.rint(strips.spans_s[:, 0] * recording.fs_hz).astype(np.int64)
        return Prepared({"signal": np.concatenate(list(strips.batches()))}, sample)

    def prepare(self, recording: Recording, channels: Sequence[int], beats: GivenBeats = None) -> Prepared:
        return self.prepare_chosen(recording, list(channels), beats)

    def examples(self, stretch: Stretch) -> Arrays:
        """The stretch's first lead in the places of several, so that every column is put to the test."""
        recording, columns = stretch.recording, len(self.preset.leads)
        spans_s, fs_hz = equal_strips_s(recording.duration_s, 10), self.preset.fs_hz or recording.fs_hz
        signal = np.concatenate(list(read_equal_strips(recording, stretch.channels[:1], spans_s, fs_hz)))
        if signal.shape[1] < (length := round(10 * fs_hz)):
            return {}
        gains = np.random.default_rng(0).choice([0, 1, -0.5], (4, 1, 1, columns)) + np.eye(1, columns)
        return {"signal": np.concatenate(signal[:, :length] * gains).astype(np.float32)}

    def readings(self, outputs: Arrays) -> list[TimesAndLabels]:
        """Each label of each strip counts as one beat."""
        is_stated = end_to_end(outputs).ravel() > 0.5
        return [(np.arange(len(is_stated)), is_stated)]

    def _classify(self, recording: Recording, channels: Sequence[int], beats: GivenBeats) -> Beats:
        raise self.folder.labels_no_beats()
