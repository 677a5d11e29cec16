"""qrsnet, running on live signals."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from arrhythmia_zoo.inference.positions import Detections, beat_rows
from arrhythmia_zoo.inference.runtime import Network
from arrhythmia_zoo.inference.threads import ahead
from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.preprocessing.inputs import blocks, check_rate
from arrhythmia_zoo.preprocessing.spans import intersect, merge, subtract
from arrhythmia_zoo.recording import CHUNK_SAMPLES, Recording
from arrhythmia_zoo.wearable.asystole import AsystoleWatch, Seconds
from arrhythmia_zoo.wearable.evidence import VentricularEvidence
from arrhythmia_zoo.wearable.front_end.beat_memory import BeatMemory
from arrhythmia_zoo.wearable.front_end.conditioning import TICKS_HZ, LiveSignal, in_all_gaps
from arrhythmia_zoo.wearable.front_end.context import without_gaps
from arrhythmia_zoo.wearable.front_end.picking import Found, PeakPicker
from arrhythmia_zoo.wearable.front_end.scanning import HOP, HOP_S, MARGIN, NOISE, VF, WINDOW, Scanner
from arrhythmia_zoo.wearable.versions import DetectorVersion


@dataclass(frozen=True)
class Scan:
    """Each lead's signal after a push, and its new ``windows``: the network's inputs at first, then its outputs.

    ``slopes``, ``hum`` and ``drift`` are those of each lead's `Windows`.
    """

    signals: list[LiveSignal]
    windows: np.ndarray
    last: bool
    slopes: np.ndarray = field(default_factory=lambda: np.empty(0))
    hum: np.ndarray = field(default_factory=lambda: np.empty(0))
    drift: np.ndarray = field(default_factory=lambda: np.empty(0))


class LiveDetector:
    """Finds beats, gaps, unreadable signal, VF and asystole as the samples of some leads arrive.

    Time is a gap or unreadable only if it is so in every lead.
    """

    def __init__(self, network: Network, version: DetectorVersion, fs_hz: float, leads: int = 1) -> None:
        check_rate(fs_hz)
        self._signals = [LiveSignal(fs_hz) for _ in range(leads)]
        self.vf, self.asystole, self._memory = VentricularEvidence(version.vf_rule), AsystoleWatch(), BeatMemory(leads)
        self._network, self._version, self._fs_hz = network, version, fs_hz
        self._scanners = [Scanner(has_floor=not version.finds_asystole) for _ in range(leads)]
        self._picker = PeakPicker(leads, version.recovery_logit)
        self._reported_s = 0.0
        self._last_tick, self._last_sample = 0.0, np.nan
        self._gap_since_last = True
        self._lost_second = self._vf_second = -1  # the last that had no beats for want of signal, and for VF

    @property
    def horizon(self) -> int:
        """Every beat before this tick has been returned."""
        return self._picker.horizon

    @property
    def count(self) -> int:
        """Samples so far."""
        return self._signals[0].gaps.count

    @property
    def samples_wanted(self) -> float:
        """No window is whole before this many more samples have come."""
        return (self._scanners[0].next_start + WINDOW - 1) * self._signals[0].samples_per_tick - self.count

    def push(self, samples: np.ndarray, last: bool = False) -> Detections:
        """What these samples, of shape (samples, leads), settle."""
        return self.settle(self.scan(samples, last))

    def scan(self, samples: np.ndarray, last: bool = False) -> Scan:
        """The first half of `push`. It may run ahead of `settle`, on another thread."""
        return self._run(self._cut(samples, last))

    def scans(self, recording: Recording, channels: Sequence[int]) -> Iterator[Scan]:
        """`scan` for a whole recording. A long one is read, filtered and scanned ahead of the caller."""
        if recording.n_samples * len(channels) <= CHUNK_SAMPLES:
            return iter([self.scan(recording.samples(channels), last=True)])
        cuts = (
            self._cut(block, self.count + len(block) == recording.n_samples) for block in blocks(recording, channels)
        )
        return ahead(map(self._run, ahead(cuts)))

    def settle(self, scan: Scan) -> Detections:
        """The second half of `push`. Each beat has its ``tick`` too."""
        signals = scan.signals
        beats, unreadable = beat_rows(np.empty(0), np.empty(0), len(signals)) | {"tick": np.empty(0)}, np.empty(0)
        if scan.windows.size:
            beats, unreadable = self._judge(scan)
        if scan.last:
            self.vf.finish()
            self.asystole.finish()
        found = Detections(
            beats,
            *self._spans(np.r_[unreadable, self.vf.take_dismissed()], scan),
            self.vf.take() + self.asystole.take(),
        )
        duration_s = signals[0].gaps.count / self._fs_hz
        noisy = (unreadable * self._fs_hz < signals[0].gaps.count) & self._version.finds_vf
        return replace(found, noisy_seconds=unreadable[noisy], end_s=duration_s if scan.last else None)

    def _cut(self, samples: np.ndarray, last: bool) -> Scan:
        windows = []
        for signal, scanner, values in zip(self._signals, self._scanners, samples.T, strict=True):
            signal.forget(scanner.next_start)
            signal.gaps.forget((scanner.next_start - MARGIN) * signal.samples_per_tick)
            signal.push(values)
            if last:
                signal.finish(HOP + MARGIN)
            windows.append(scanner.scan(signal))
        scaled, *sizes = map(np.stack, zip(*windows, strict=True))
        return Scan([signal.snapshot() for signal in self._signals], scaled, last, *sizes)

    def _run(self, scan: Scan) -> Scan:
        if not scan.windows.size:
            return scan
        return replace(scan, windows=np.stack([self._network({"signal": each}) for each in scan.windows]))

    def _judge(self, scan: Scan) -> tuple[Arrays, np.ndarray]:
        """The beats that stand, and the unreadable seconds."""
        signals, (found, kept, unreadable, lost, in_vf) = scan.signals, self._read(scan)
        ticks, row = found.ticks[kept], found.row[kept]

        before = np.r_[self._last_tick, ticks]
        lost_second = np.maximum.accumulate(np.r_[self._lost_second, np.where(lost, found.seconds, -1)])
        vf_second = np.maximum.accumulate(np.r_[self._vf_second, np.where(in_vf, found.seconds, -1)])
        broken = in_all_gaps(signals, before[:-1], ticks) | (lost_second[row] * TICKS_HZ > before[:-1])
        broken[:1] |= self._gap_since_last
        sample = np.rint(ticks * signals[0].samples_per_tick).astype(np.int64)
        rr_s = np.where(broken, np.nan, np.diff(sample, prepend=self._last_sample) / self._fs_hz)
        beats = beat_rows(sample, rr_s, len(signals)) | {
            "tick": ticks,
            "is_doubted": found.logit[kept] - found.logits[row, NOISE] < self._version.clear_margin,
            "usable": without_gaps(signals, ticks, ~found.unreadable[row]),
            "after_vf": vf_second[row] * TICKS_HZ > before[:-1],
        }
        self._lost_second, self._vf_second = lost_second[-1], vf_second[-1]
        if len(ticks):
            self._last_tick, self._last_sample, self._gap_since_last = ticks[-1], sample[-1], False
        return beats, found.seconds[unreadable]

    def _read(self, scan: Scan) -> tuple[Found, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The beats that the outputs show, and what `_weigh` and the watch for asystole make of them."""
        if not self._version.finds_asystole:
            found = self._picker.pick(scan.windows, scan.signals)
            return found, *self._weigh(found, scan.signals)
        signals, sized = scan.signals, self._memory.read(scan.windows, scan.slopes, scan.hum, scan.drift)
        found = self._picker.pick(sized.frames, signals)
        kept, unreadable, lost, in_vf = self._weigh(found, signals)
        time_s, row = np.rint(found.ticks[kept] * signals[0].samples_per_tick) / self._fs_hz, found.row[kept]
        first_s, last_s = np.full((2, len(found.seconds)), np.nan)
        first_s[row[::-1]], last_s[row] = time_s[::-1], time_s
        in_gap = in_all_gaps(signals, found.seconds * TICKS_HZ, (found.seconds + 1) * TICKS_HZ)
        by_size = *np.repeat([sized.is_faint, sized.is_rescaled], HOP_S, axis=1), sized.is_sliding
        seconds = Seconds(found.seconds, first_s, last_s, found.logits[:, NOISE], lost, in_gap, in_vf, *by_size)
        doubted = self.asystole.follow(seconds, signals[0].gaps.count / self._fs_hz)
        found = replace(found, unreadable=found.unreadable | doubted[:, None])
        return found, kept, unreadable | doubted, lost | doubted, in_vf

    def _weigh(self, found: Found, signals: list[LiveSignal]) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Which beats stand; and which seconds are unreadable, may have lost beats, and lie in an episode of VF."""
        unreadable, middle = np.asarray(found.unreadable.all(axis=1)), (found.seconds + 0.5) * TICKS_HZ
        if not self._version.finds_vf:
            never = np.zeros(len(found.seconds), dtype=bool)
            return np.ones(len(found.ticks), dtype=bool), unreadable, never, never
        logits = np.where(in_all_gaps(signals, middle, middle), np.nan, found.logits[:, VF])
        suspected, in_vf = self.vf.follow(found.seconds, logits, signals[0].gaps.count / self._fs_hz)
        # In unreadable signal, a beat must be more certain than the noise is.
        kept = ~suspected[found.row] & ~(unreadable[found.row] & (found.logit <= found.logits[found.row, NOISE]))
        return kept, unreadable & ~suspected, unreadable | suspected, in_vf

    def _spans(self, unreadable: np.ndarray, scan: Scan) -> tuple[np.ndarray, np.ndarray]:
        """The unreadable stretches and the gaps, in seconds, that are settled since the last call."""
        signals, settled = scan.signals, self._picker.windows * HOP
        until_s = signals[0].gaps.count / self._fs_hz if scan.last else settled / TICKS_HZ
        gaps = reduce(intersect, (signal.gaps.spans for signal in signals))
        gaps_s = _clip(gaps / self._fs_hz, self._reported_s, until_s)
        unreadable_s = subtract(_clip(merge(unreadable[:, None] + np.array([0.0, 1.0])), 0, until_s), gaps_s)
        self._reported_s = until_s
        samples_per_tick = signals[0].samples_per_tick
        kept_from = (settled - 2 * MARGIN) * samples_per_tick  # the next scan forgets the gaps before this
        self._gap_since_last |= bool(
            ((gaps[:, 1] > self._last_tick * samples_per_tick) & (gaps[:, 1] < kept_from)).any()
        )
        return unreadable_s, gaps_s


def _clip(spans: np.ndarray, start: float, end: float) -> np.ndarray:
    spans = np.clip(spans, start, end)
    return spans[spans[:, 1] > spans[:, 0]]
