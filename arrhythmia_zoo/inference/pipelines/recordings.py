"""Networks that label whole strips and find no beats: ``ecgnet``, and what `finetune` makes from a table of files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.learnt_leads import Learnt, as_learnt
from arrhythmia_zoo.inference.pipelines.base import GivenBeats, Pipeline, Prepared, Stretch, TimesAndLabels
from arrhythmia_zoo.inference.runtime import end_to_end, open_network
from arrhythmia_zoo.io.leads import Lead, choose_leads, standard_names
from arrhythmia_zoo.io.twelve_leads import StandardLeads, standard_leads
from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.preprocessing.dropouts import blanked, cropped, find_dropouts
from arrhythmia_zoo.preprocessing.inputs import SignalStrips
from arrhythmia_zoo.preprocessing.spans import covered, intersect, overlaps, subtract, total_length
from arrhythmia_zoo.preprocessing.strips import equal_strips_s, read_equal_strips
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.statements import TWELVE_LEADS
from arrhythmia_zoo.zoo.folder import ModelFolder
from arrhythmia_zoo.zoo.presets import Preset

SHORTEST_S = 5
MOST_HIDDEN = 0.3  # of a strip that is still read
_LONGEST_GAP_S = 2  # that ecgnet has met within a strip


@dataclass(frozen=True)
class Strips:
    """A recording, cut up for a network that takes raw signal. No strip reaches into padding or across a long gap.

    Attributes
    ----------
    standard
        None if the network takes any one lead.
    dropouts, unpadded
        As `find_dropouts` gives them.
    notes
        What had to be assumed about the leads.
    """

    recording: Recording
    channels: tuple[int, ...]
    standard: StandardLeads | None
    spans_s: np.ndarray
    fs_hz: float
    dropouts: np.ndarray
    unpadded: tuple[int, int]
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, preset: Preset, recording: Recording, lead: Lead = None, length_s: float | None = None, learnt: Learnt = ()
    ) -> "Strips":
        _check_length(preset, recording.name, recording.duration_s)
        if preset.leads == TWELVE_LEADS or learnt:
            leads = as_learnt(standard_leads(recording, lead), learnt, preset)
            recording, channels, notes = leads.recording, tuple(leads.channels.values()), leads.notes
            standard = leads if preset.leads == TWELVE_LEADS else None
            channels = channels if standard else (leads.channels[leads.names[0]],)
        else:
            standard, channels, notes = None, choose_leads(recording, lead, preset.leads), ()
        dropouts, unpadded = find_dropouts(recording, channels)
        whole_s, gaps_s = np.array([unpadded]) / recording.fs_hz, dropouts / recording.fs_hz
        _check_length(preset, f"Without its padding, {recording.name}", total_length(whole_s))
        length_s = length_s or getattr(preset.inputs[0], "length_s", SignalStrips.length_s)
        stretches_s = subtract(whole_s, gaps_s[np.diff(gaps_s)[:, 0] > _LONGEST_GAP_S])
        stretches_s = stretches_s[np.diff(stretches_s)[:, 0] >= SHORTEST_S - 1e-9]
        if not len(stretches_s):
            stretches_s = whole_s.clip(max=whole_s[0, 0] + length_s)
        spans_s = np.concatenate([start + equal_strips_s(end - start, length_s) for start, end in stretches_s])
        return cls(recording, channels, standard, spans_s, preset.fs_hz or recording.fs_hz, dropouts, unpadded, notes)

    @classmethod
    def for_model(
        cls, folder: ModelFolder, recording: Recording, lead: Lead, length_s: float | None = None
    ) -> "Strips":
        """`of`, in the leads that a fine-tuned model learnt from."""
        return cls.of(folder.preset, recording, lead, length_s, folder.manifest.get("learnt_leads", ()))

    @property
    def gaps_s(self) -> np.ndarray:
        return self.dropouts / self.recording.fs_hz

    @property
    def has_signal(self) -> np.ndarray:
        return covered(self.gaps_s, self.spans_s) <= MOST_HIDDEN * np.diff(self.spans_s)[:, 0]

    @property
    def leads(self) -> tuple[str, ...]:
        """The standard leads that the network reads. Empty for one of which nothing is known."""
        if self.standard:
            return () if self.standard.is_unnamed else self.standard.names
        return tuple(filter(None, (standard_names(self.recording.leads)[channel] for channel in self.channels)))

    def without_padding(self) -> "Strips":
        """The same strips of a recording that starts and ends with its signal."""
        first, end = self.unpadded
        recording = cropped(self.recording, first, end)
        return replace(
            self,
            recording=recording,
            standard=self.standard and replace(self.standard, recording=recording),
            spans_s=(self.spans_s - first / recording.fs_hz).clip(0),
            dropouts=intersect(self.dropouts, np.array([self.unpadded])) - first,
            unpadded=(0, end - first),
        )

    def on_a_grid(self, length_s: float) -> "Strips":
        """Equal strips from end to end, whatever gaps there are, so that a strip's number tells its time."""
        start_s, end_s = np.array(self.unpadded) / self.recording.fs_hz
        return replace(self, spans_s=start_s + equal_strips_s(end_s - start_s, length_s))

    def with_signal(self) -> "Strips":
        """Without the strips that are largely flat or missing."""
        if not self.has_signal.any():
            raise InputError(f"{self.recording.name} is flat or missing. Check the file, or choose another --lead.")
        return replace(self, spans_s=self.spans_s[self.has_signal])

    def batches(self, hidden_s: np.ndarray | None = None) -> Iterator[np.ndarray]:
        """The network's input. Dropouts and the spans ``hidden_s`` become missing samples."""
        recording, done = blanked(self.recording, self.dropouts), 0
        for stretch_s in np.split(self.spans_s, np.flatnonzero(self.spans_s[1:, 0] > self.spans_s[:-1, 1] + 1e-6) + 1):
            for batch in read_equal_strips(recording, self.channels, stretch_s, self.fs_hz):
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


def _check_length(preset: Preset, what: str, duration_s: float) -> None:
    if duration_s < SHORTEST_S - 1e-9:
        problem = f"{what} lasts {duration_s:.1f} s, which is too short for {preset.name}."
        raise InputError(f"{problem} Give it 10 s or more, or check the sampling rate.")


class RecordingPipeline(Pipeline):
    reads_any_leads, fits_a_device = True, False

    def prepare_chosen(self, recording: Recording, lead: Lead, beats: GivenBeats) -> Prepared:
        strips = (
            Strips.for_model(self.weights, recording, lead) if self.weights else Strips.of(self.preset, recording, lead)
        )
        sample = np.rint(strips.spans_s[:, 0] * recording.fs_hz).astype(np.int64)
        batches = list(strips.batches())
        length = max(batch.shape[1] for batch in batches)  # the stretches between gaps differ
        padded = [
            np.pad(each, [(0, 0), (0, length - each.shape[1]), (0, 0)], constant_values=np.nan) for each in batches
        ]
        return Prepared({"signal": np.concatenate(padded)}, sample)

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
