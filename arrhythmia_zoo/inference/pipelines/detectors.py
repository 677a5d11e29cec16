"""The three ways to find beats. Only qrsnet judges readability, and reads more than the first lead."""

from collections.abc import Sequence

import numpy as np

from arrhythmia_zoo.inference.delineation import delineate, pieces, r_peaks
from arrhythmia_zoo.inference.detection import LiveDetector
from arrhythmia_zoo.inference.pipelines.base import Detector, Stretch, TimesAndLabels
from arrhythmia_zoo.inference.positions import Detections, join_detections, outside_gaps
from arrhythmia_zoo.inference.runtime import end_to_end, open_network
from arrhythmia_zoo.io.leads import Lead, choose_leads
from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.preprocessing.cleaning import clean, fill_gaps
from arrhythmia_zoo.preprocessing.inputs import SignalWindow, spread_excerpts
from arrhythmia_zoo.preprocessing.live.conditioning import TICKS_HZ, LiveSignal
from arrhythmia_zoo.preprocessing.live.scanning import HOP
from arrhythmia_zoo.preprocessing.spans import total_length
from arrhythmia_zoo.recording import Recording

PAN_TOMPKINS = "pan-tompkins"

_PROBE_S, _MOST_PROBES = 12, 100
_READABLE_SHARE = 0.6


class CausalDetector(Detector):
    """qrsnet, and the networks that are trained as it."""

    reads_any_leads = is_causal = True
    reader = LiveDetector

    @property
    def looked_for(self) -> tuple[str, ...]:
        return "VF", "asystole"

    def start(self, fs_hz: float, leads: int = 1) -> LiveDetector:
        return self.reader(open_network(self.folder), fs_hz, leads)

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
        return {"signal": self.reader.scanner().cut(signal)}

    def readings(self, outputs: Arrays) -> list[TimesAndLabels]:
        """Its beats and their readability, and its seconds of VF and asystole."""
        frames = end_to_end(outputs)
        replay = self.reader(lambda inputs: np.resize(frames, (len(inputs["signal"]), *frames.shape[1:])), TICKS_HZ)
        # A steady wave has no gap, hum or faint stretch, so the outputs alone decide.
        found = replay.push(np.sin(np.arange(len(frames) * HOP) / 4)[:, None], last=True)
        vf_s = np.concatenate([np.empty(0), *(np.arange(each.start_s, each.end_s) for each in found.episodes)])
        return [(found.sample / TICKS_HZ, found.readable), (vf_s, np.zeros(len(vf_s)))]


class Delineator(Detector):
    """qrs_lstm, and the networks that are trained as it."""

    @property
    def _window(self) -> SignalWindow:
        [spec] = self.preset.inputs
        assert isinstance(spec, SignalWindow)
        return spec

    def find(self, recording: Recording, channels: Sequence[int]) -> Detections:
        return outside_gaps(recording, channels, delineate(self.folder, recording, channels[0])[1])

    def examples(self, stretch: Stretch) -> Arrays:
        samples, length = stretch.recording.samples(stretch.channels[:1])[:, 0], self._window.length
        cleaned = clean(samples, stretch.recording.fs_hz, self._window.fs_hz, denoise=True)
        return {"signal": cleaned[: len(cleaned) // length * length].reshape(-1, length, 1)}

    def readings(self, outputs: Arrays) -> list[TimesAndLabels]:
        peaks = r_peaks(np.concatenate(end_to_end(outputs)), self._window.fs_hz)
        return [(peaks / self._window.fs_hz, np.zeros(len(peaks)))]


class PanTompkins(Detector):
    """sleepecg's detector. It has no network, and so nothing to export."""

    def channels(self, recording: Recording, lead: Lead = None) -> tuple[int, ...]:
        """At any rate: the limits are those of the networks."""
        return choose_leads(recording, lead, self.preset.leads)

    def find(self, recording: Recording, channels: Sequence[int]) -> Detections:
        return outside_gaps(recording, channels, pan_tompkins(recording, channels[0]))

    def examples(self, stretch: Stretch) -> Arrays:
        return {}

    def readings(self, outputs: Arrays) -> list[TimesAndLabels]:
        return []


def pan_tompkins(recording: Recording, channel: int) -> np.ndarray:
    from sleepecg import detect_heartbeats

    found = [np.empty(0, dtype=np.int64)]
    for offset, signal, owned in pieces(recording, channel):
        signal = fill_gaps(signal.astype(np.float64))
        moving = np.flatnonzero(np.diff(signal))
        # sleepecg learns its thresholds from the first two seconds that are not flat.
        if len(moving) and len(signal) - moving[0] > 2 * recording.fs_hz:
            sample = offset + detect_heartbeats(signal, recording.fs_hz)
            found.append(sample[(sample >= owned.start) & (sample < owned.stop)])
    return np.concatenate(found)
