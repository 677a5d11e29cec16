"""The detectors that need the whole recording. Unlike qrsnet, they read one lead and do not judge its noise."""

from collections.abc import Sequence

import numpy as np

from arrhythmia_zoo.inference.delineation import delineate, pieces, r_peaks
from arrhythmia_zoo.inference.pipelines.base import Detector, Stretch, TimesAndLabels
from arrhythmia_zoo.inference.positions import Detections, outside_gaps
from arrhythmia_zoo.inference.runtime import end_to_end
from arrhythmia_zoo.io.leads import Lead, choose_leads
from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.preprocessing.cleaning import clean, fill_gaps
from arrhythmia_zoo.preprocessing.inputs import SignalWindow
from arrhythmia_zoo.recording import Recording

PAN_TOMPKINS = "pan-tompkins"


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
