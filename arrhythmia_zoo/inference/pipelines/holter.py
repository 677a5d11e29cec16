"""holternet on a recording of any length: its detector piece by piece, and its labeller on the beats alone."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.live.stream import HolterStream
from arrhythmia_zoo.inference.pipelines.base import (
    GivenBeats,
    Pipeline,
    Prepared,
    Stream,
    Stretch,
    TimesAndLabels,
)
from arrhythmia_zoo.inference.rhythms import Reading, as_beats
from arrhythmia_zoo.inference.runtime import LiteNetwork, NamedNetwork, open_network
from arrhythmia_zoo.inference.steady import likeness, shared_in_steady_runs
from arrhythmia_zoo.inference.threads import ahead
from arrhythmia_zoo.preprocessing.arrays import Arrays, concatenate, count_examples, spread, take
from arrhythmia_zoo.preprocessing.gaps import GAP_GUARD_S
from arrhythmia_zoo.preprocessing.holter import (
    BEAT_RHYTHMS,
    FRAME,
    FRAME_HZ,
    FS_HZ,
    LONGEST_RR_S,
    SIGNAL_RHYTHMS,
    beat_inputs,
    beat_times_s,
    intervals_s,
)
from arrhythmia_zoo.preprocessing.pieces import count_seconds, read_piece, whole_rate_hz
from arrhythmia_zoo.preprocessing.spans import merge, overlaps
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.zoo.folder import DETECTOR_FILE, LABELLER_FILE

# A piece is read with so much before and after it, and beats with so many neighbours, that the joins leave no seam.
_PIECE_S, _BEFORE_S, _AFTER_S = 900, 76, 20
_BEATS, _BEFORE, _AFTER = 176, 56, 24
_REFRACTORY_S = 0.25
_PROBE_S, _MOST_PROBES, _EXAMPLE_S, _PREPARED_S = 12, 100, 10, 60


@dataclass(frozen=True)
class Piece:
    """What the detector says of some seconds. ``beats`` are the labeller's inputs, and each beat's ``time_s``."""

    beats: Arrays
    rhythm: np.ndarray
    height: np.ndarray
    gaps_s: np.ndarray


class HolterPipeline(Pipeline):
    reads_any_leads, fits_a_device = True, False

    @property
    def looked_for(self) -> tuple[str, ...]:
        return tuple(name for name in KINDS if name in self.preset.episodes)

    def shows_ecg(self, recording: Recording, channel: int) -> bool:
        """Whether any of some excerpts, spread over the recording, is mostly readable."""
        seconds, detector = count_seconds(recording), open_network(self.folder, DETECTOR_FILE)
        for first in spread(np.arange(0, max(seconds - _PROBE_S, 0) + 1, _PROBE_S), _MOST_PROBES).tolist():
            signal, _ = read_piece(recording, [channel], first, min(first + _PROBE_S, seconds))
            frames = _detected(detector, signal)
            unreadable, vf, _ = frames["rhythm"].mean(axis=0)
            if unreadable < 0.3 and (frames["peak"].any() or vf > 0.5):
                return True
        return False

    def prepare(self, recording: Recording, channels: Sequence[int], beats: GivenBeats = None) -> Prepared:
        """A row for each minute. The last is filled up with NaN."""
        strips = _strips(recording, channels, min(_PREPARED_S, count_seconds(recording)))
        return Prepared({"signal": strips}, np.arange(len(strips)) * _PREPARED_S * whole_rate_hz(recording))

    def check_learns_from_beats(self, has_patients_or_classes: bool = False) -> None:
        """It learns from any labelled beats."""

    def stream(self, fs_hz: float) -> Stream:
        if self.detector:
            raise InputError(f"In a stream, {self.preset.name} finds its own beats. Leave out `detector`.")
        return HolterStream(self.folder, fs_hz, self.looked_for)

    def examples(self, stretch: Stretch) -> Arrays:
        whole = int(stretch.recording.duration_s // _EXAMPLE_S)
        return {"signal": _strips(stretch.recording, stretch.channels[:1], _EXAMPLE_S)[:whole]}

    def readings(self, outputs: Arrays) -> list[TimesAndLabels]:
        """Its beats, and each second's likeliest rhythm."""
        beat_s, rhythm = outputs["beat_s"], np.concatenate(outputs["rhythm"])
        time_s = beat_s + outputs["rhythm"].shape[1] * np.arange(len(beat_s))[:, None]
        beats = time_s[beat_s >= 0], outputs["beat_class"][beat_s >= 0].argmax(axis=1)
        return [beats, (np.arange(len(rhythm)), rhythm.argmax(axis=1))]

    def read(self, recording: Recording, channels: Sequence[int], given: np.ndarray | None = None) -> Reading:
        """What the network says, at its own beats or at these samples."""
        detector, labeller = (open_network(self.folder, name) for name in (DETECTOR_FILE, LABELLER_FILE))
        pieces: list[Piece] = []

        def beats_of(piece: Piece) -> Arrays:
            pieces.append(replace(piece, beats={"time_s": piece.beats["time_s"]}))
            return piece.beats

        given_s = None if given is None else given / whole_rate_hz(recording)
        found = _detect(detector, recording, channels, given_s)
        aami = self.folder.scheme.to_aami(self.folder.scheme.names)
        shapes = {"beat_class": (0, len(aami)), "rhythm": (0, len(BEAT_RHYTHMS)), "likeness": (0,)}
        rows = ({name: each[name].copy() for name in shapes} for each in _label(labeller, map(beats_of, found)))
        said = concatenate([{name: np.empty(shape, np.float32) for name, shape in shapes.items()}, *rows])
        time_s = np.concatenate([piece.beats["time_s"] for piece in pieces])
        return Reading(
            time_s,
            *shared_in_steady_runs(said["beat_class"], said["rhythm"], time_s, said["likeness"], aami == "V"),
            dict(zip(SIGNAL_RHYTHMS, np.concatenate([piece.rhythm for piece in pieces]).T, strict=True)),
            merge(np.concatenate([piece.gaps_s for piece in pieces])),
            np.concatenate([piece.height for piece in pieces]),
        )

    def beat_rows(self, recording: Recording, channels: Sequence[int]) -> Iterator[Arrays]:
        """Piece by piece, the labeller's inputs and the ``time_s`` of every beat that the detector finds."""
        return (piece.beats for piece in _detect(open_network(self.folder, DETECTOR_FILE), recording, channels, None))

    def label(self, rows: Iterable[Arrays], labeller: NamedNetwork | None = None) -> Iterator[Arrays]:
        """All outputs of its labeller, or of another, for `beat_rows`."""
        return _label(labeller or open_network(self.folder, LABELLER_FILE), rows)

    def _found_by_another(self, recording: Recording, channels: Sequence[int]) -> np.ndarray | None:
        """A chosen detector's beats. Its misses are no arrest, so holternet's own beats fill its long holes."""
        if self.detector is None:
            return None
        sample, rate_hz = self.detector.find(recording, channels).sample, whole_rate_hz(recording)
        edges_s = np.r_[0, sample, recording.n_samples] / rate_hz
        holes_s = np.c_[edges_s[:-1], edges_s[1:]][np.diff(edges_s) >= KINDS["asystole"].shortest_s]
        if not len(holes_s):
            return sample
        own_s = np.concatenate([rows["time_s"] for rows in self.beat_rows(recording, channels)])
        own_s = own_s[overlaps(holes_s + np.array([_REFRACTORY_S, -_REFRACTORY_S]), own_s, own_s)]
        return np.union1d(sample, np.rint(own_s * rate_hz).astype(np.int64))

    def _classify(self, recording: Recording, channels: Sequence[int], beats: GivenBeats) -> Beats:
        """Beats that are given are all labelled, so nothing is unreadable, and there is no VF or asystole."""
        if beats is not None:
            reading = self.read(recording, channels, self._positions(recording, channels, beats).sample)
        else:
            reading = self.read(recording, channels, self._found_by_another(recording, channels))
        kinds = [name for name in self.looked_for if beats is None or name not in SIGNAL_RHYTHMS]
        # Intervals and arrests reach from sample to sample, as they do once the beats are stored or edited.
        rate_hz = whole_rate_hz(recording)
        on_samples = replace(reading, time_s=np.rint(reading.time_s * rate_hz) / rate_hz)
        result = as_beats(on_samples, recording, self.folder, kinds)
        return replace(result, rr_s=np.rint(result.rr_s * recording.fs_hz) / recording.fs_hz)


def _strips(recording: Recording, channels: Sequence[int], length_s: int) -> np.ndarray:
    count = -(-count_seconds(recording) // length_s)
    signal, _ = read_piece(recording, channels, 0, count * length_s)
    return np.ascontiguousarray(signal.T).reshape(count, length_s * FS_HZ, len(channels))


def _detected(detector: LiteNetwork, signal: np.ndarray) -> Arrays:
    outputs = detector.outputs({"signal": signal.reshape(1, len(signal), -1, FRAME)})
    return {name: rows[0] for name, rows in outputs.items()}


def _detect(
    detector: LiteNetwork, recording: Recording, channels: Sequence[int], given_s: np.ndarray | None
) -> Iterator[Piece]:
    """Reading, detecting and whatever the caller does each have a thread, if there are several pieces."""
    seconds, rate_hz = count_seconds(recording), whole_rate_hz(recording)
    piece_s = 2 * _PIECE_S // min(1 + len(channels), 6)  # memory grows with the leads
    starts = range(0, seconds, piece_s)
    stage = ahead if len(starts) > 1 else iter
    spans = ((max(start - _BEFORE_S, 0), min(start + piece_s + _AFTER_S, seconds)) for start in starts)
    signals = stage(read_piece(recording, channels, *span) for span in spans)
    detected = stage((_detected(detector, signal), gaps_s) for signal, gaps_s in signals)
    last_s = -np.inf
    for start, (frames, gaps_s) in zip(starts, detected, strict=True):
        first, end, time_s = max(start - _BEFORE_S, 0), min(start + piece_s, seconds), given_s
        if time_s is None:
            time_s = first + beat_times_s(frames)
            is_edge = overlaps(gaps_s, time_s - GAP_GUARD_S, time_s + GAP_GUARD_S)
            # The piece before may have put this one's first beat a hair earlier.
            time_s = time_s[~is_edge & (time_s * rate_hz <= recording.n_samples - 1) & (time_s > last_s + 1 / FRAME_HZ)]
            start_s = start - 1 / FRAME_HZ
        else:
            start_s = start
        time_s = time_s[slice(*np.searchsorted(time_s, [start_s, end]))]
        beats = beat_inputs(frames, time_s - first) | {"rr_s": intervals_s(time_s, last_s), "time_s": time_s}
        last_s, gaps_s = time_s[-1] if len(time_s) else last_s, gaps_s.clip(start, end)
        own = slice(start - first, end - first)
        height = np.abs(frames["ecg"].reshape(len(channels), -1, FS_HZ)[:, own]).max(axis=(0, 2))
        yield Piece(beats, frames["rhythm"][own].copy(), height, gaps_s[gaps_s[:, 1] > gaps_s[:, 0]])


def _label(labeller: NamedNetwork, beats: Iterable[Arrays]) -> Iterator[Arrays]:
    """The labeller's outputs for consecutive beats, each seen with its neighbours."""

    def run(rows: Arrays, first: int, last: int) -> Arrays:
        inputs = {name: rows[name][None] for name in ("trace", "rr_s")}
        inputs |= {name: np.ascontiguousarray(rows[name].swapaxes(0, 1))[None] for name in ("wave", "weight")}
        outputs = {name: each[0] for name, each in labeller.outputs(inputs).items()}
        return take(outputs | {"likeness": np.r_[0, likeness(rows["wave"])]}, slice(first, last))

    waiting: list[Arrays] = []
    done = 0  # of the beats that wait
    for more in beats:
        rows = concatenate([*waiting, more])
        while count_examples(rows) > (size := _BEFORE + _BEATS + _AFTER):
            yield run(take(rows, slice(size)), done, size - _AFTER)
            rows, done = take(rows, slice(_BEATS, None)), _BEFORE
        waiting = [rows]
    if waiting and (count := count_examples(waiting[0])):
        # The network looks two beats back and ahead, so it needs three.
        rows = take(waiting[0], np.arange(max(count, 3)).clip(max=count - 1))
        rows["rr_s"][count:] = LONGEST_RR_S
        yield run(rows, done, count)
