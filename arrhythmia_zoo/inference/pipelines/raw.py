"""Networks that read strips of raw signal, as ``stripnet`` does: any number of leads, at the rate in their folder.

The output ``beats`` has a row for each frame, with the probabilities of no beat and of each class. The output
``rhythm``, if there is one, has those of `STRIP_RHYTHMS`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import Episode
from arrhythmia_zoo.inference.labelling import label_beats
from arrhythmia_zoo.inference.pipelines.base import SAME_BEAT_S, GivenBeats, Pipeline, Prepared, Stretch, TimesAndLabels
from arrhythmia_zoo.inference.positions import outside_gaps
from arrhythmia_zoo.inference.runtime import end_to_end, open_network
from arrhythmia_zoo.inference.waves import wave_spans_s
from arrhythmia_zoo.labels import STRIP_RHYTHMS
from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.preprocessing.cleaning import fill_gaps, resample
from arrhythmia_zoo.preprocessing.inputs import RawSignal
from arrhythmia_zoo.preprocessing.spans import merge, overlaps, subtract, union
from arrhythmia_zoo.preprocessing.strips import FRAME, cut_strips
from arrhythmia_zoo.preprocessing.windows import cut_windows, pick_peaks
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.zoo.folder import ModelFolder
from arrhythmia_zoo.zoo.presets import Preset

_REFRACTORY_S, _PEAK_REACH_S = 0.25, 0.055
_EXAMPLE_S = 10


@dataclass(frozen=True)
class Reading:
    """What the network says of one strip: a row for each frame, the times of its beats, and its rhythm."""

    span_s: tuple[float, float]
    offset_s: float
    frames: np.ndarray
    time_s: np.ndarray
    rhythm: np.ndarray
    fs_hz: float = RawSignal.fs_hz

    @property
    def verdict(self) -> str | None:
        return STRIP_RHYTHMS[self.rhythm.argmax()] if self.rhythm.size else None

    def classes_at(self, time_s: np.ndarray) -> np.ndarray:
        """The classes' shares in the frames around each of those times that lie in this strip."""
        own_s = time_s[(time_s >= self.span_s[0]) & (time_s < self.span_s[1])]
        frames = ((own_s - self.offset_s) * self.fs_hz // FRAME).astype(int)
        shares = cut_windows(self.frames[:, 1:], frames, 1, 2).sum(axis=1) + 1e-12
        return shares / shares.sum(axis=1, keepdims=True)


class RawPipeline(Pipeline):
    fits_a_device = False

    @property
    def looked_for(self) -> tuple[str, ...]:
        return ("AF",) * ("rhythm" in self.folder.manifest["tensors"]["outputs"]) + super().looked_for

    def prepare(self, recording: Recording, channels: Sequence[int], beats: GivenBeats = None) -> Prepared:
        strips = list(cut_strips(recording, channels, _rate_hz(self.preset)))
        length = max(len(strip.signal) for strip in strips)  # the first and the last have only one margin
        signals = [np.pad(strip.signal, [(0, length - len(strip.signal)), (0, 0)], mode="edge") for strip in strips]
        sample = np.rint([strip.offset_s * recording.fs_hz for strip in strips]).astype(np.int64)
        return Prepared({"signal": np.stack(signals)}, sample)

    def examples(self, stretch: Stretch) -> Arrays:
        recording, fs_hz = stretch.recording, _rate_hz(self.preset)
        leads = [resample(fill_gaps(lead), recording.fs_hz, fs_hz) for lead in recording.samples(stretch.channels).T]
        raw, length = np.stack(leads, axis=1), round(_EXAMPLE_S * fs_hz)
        return {"signal": raw[: len(raw) // length * length].reshape(-1, length, len(leads))}

    def readings(self, outputs: Arrays) -> list[TimesAndLabels]:
        """Its beats, which may move by one frame and be the same; and each other output's verdict on each strip."""
        peaks = beat_frames(frames := np.concatenate(outputs["beats"]), _rate_hz(self.preset))
        verdicts = [(np.arange(len(rows)), rows.argmax(axis=1)) for name, rows in outputs.items() if name != "beats"]
        return [(peaks * SAME_BEAT_S / 1.5, frames[peaks, 1:].argmax(axis=1)), *verdicts]

    def _classify(self, recording: Recording, channels: Sequence[int], beats: GivenBeats) -> Beats:
        """A strip that is called noisy is unreadable, unless the beats are given. Those called AF are episodes."""
        scheme, fs_hz, readings = self.folder.scheme, recording.fs_hz, read_strips(self.folder, recording, channels)
        if beats is not None or self.detector:
            found = self._positions(recording, channels[:1], beats)
        else:
            sample = np.rint(np.concatenate([each.time_s for each in readings]) * fs_hz).astype(np.int64)
            sample = sample[(np.diff(sample, prepend=-np.inf) > 0.15 * fs_hz) & (sample < recording.n_samples)]
            found = outside_gaps(recording, channels[:1], sample)
        time_s = found.sample / fs_hz

        def spans_s(verdict: str) -> np.ndarray:
            return merge(np.array([each.span_s for each in readings if each.verdict == verdict]).reshape(-1, 2))

        noisy_s = spans_s("noisy") if beats is None else found.unreadable_s
        unreadable_s = subtract(union(noisy_s, found.unreadable_s), found.gaps_s)
        readable = ~overlaps(unreadable_s, time_s, time_s)
        probabilities = np.concatenate([each.classes_at(time_s) for each in readings])
        return Beats(
            found.sample,
            *label_beats(scheme, probabilities[readable], readable, overlaps(spans_s("AF"), time_s, time_s)),
            rr_s=np.where(overlaps(unreadable_s, np.r_[0, time_s][:-1], time_s), np.nan, found.beats["rr_s"]),
            scheme=scheme,
            fs_hz=fs_hz,
            duration_s=recording.duration_s,
            model=self.preset.name,
            unreadable_s=unreadable_s,
            gaps_s=found.gaps_s,
            episodes=_episodes(readings) if len(time_s) else (),
            looked_for=self.looked_for,
        )


class WavePipeline(RawPipeline):
    """pqrstnet on its own: what `prepare` and an export need of it. `Beats.waves` runs it behind a classifier."""

    def readings(self, outputs: Arrays) -> list[TimesAndLabels]:
        """Each boundary of a wave counts as one beat."""
        columns = np.concatenate(end_to_end(outputs)).T
        edges_s = (wave_spans_s(np.r_[0, column, 0], self.preset.fs_hz or 1).ravel() for column in columns)
        return [(each_s, np.arange(len(each_s)) % 2) for each_s in edges_s]

    def _classify(self, recording: Recording, channels: Sequence[int], beats: GivenBeats) -> Beats:
        raise self.folder.labels_no_beats()


def read_strips(folder: ModelFolder, recording: Recording, channels: int | Sequence[int]) -> list[Reading]:
    network, fs_hz, readings = open_network(folder), _rate_hz(folder.preset), []
    for strip in cut_strips(recording, np.ravel(channels).tolist(), fs_hz):
        outputs = {name: rows[0] for name, rows in network.outputs({"signal": strip.signal[None]}).items()}
        frames, rhythm = outputs["beats"], outputs.get("rhythm", np.empty(0))
        time_s = strip.offset_s + _peaks(strip.signal, beat_frames(frames, fs_hz), fs_hz) / fs_hz
        own_s = time_s[(time_s >= strip.start_s) & (time_s < strip.end_s)]
        readings.append(Reading((strip.start_s, strip.end_s), strip.offset_s, frames, own_s, rhythm, fs_hz))
    return readings


def beat_frames(frames: np.ndarray, fs_hz: float = RawSignal.fs_hz) -> np.ndarray:
    return pick_peaks(np.pad(1 - frames[:, 0], 1), 0.5, _REFRACTORY_S * fs_hz / FRAME) - 1


def _rate_hz(preset: Preset) -> float:
    assert preset.fs_hz is not None
    return preset.fs_hz


def _peaks(signal: np.ndarray, frames: np.ndarray, fs_hz: float) -> np.ndarray:
    """A frame is too coarse for an interval, so each beat moves to the centroid of the slope energy near it."""
    reach = round(_PEAK_REACH_S * fs_hz)
    centres, lags = frames * FRAME + FRAME // 2, np.arange(-reach, reach + 1)
    for _ in range(2):
        near = cut_windows(signal.astype(float), np.rint(centres).astype(int), reach + 1, reach + 2)
        energy = np.square(near[:, 2:] - near[:, :-2]).sum(axis=2) + 1e-300
        centres = np.rint(centres) + energy @ lags / energy.sum(axis=1)
    return centres


def _episodes(readings: list[Reading]) -> tuple[Episode, ...]:
    runs = (list(run) for verdict, run in groupby(readings, lambda each: each.verdict) if verdict == "AF")
    return tuple(
        Episode("AF", run[0].span_s[0], run[-1].span_s[1], float(np.mean([each.rhythm.max() for each in run])))
        for run in runs
    )
