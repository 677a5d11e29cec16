"""Philips' XML export, also called Sierra ECG."""

from dataclasses import replace

import numpy as np
from ecgdatakit.parsing.parsers.sierra_xml import SierraXMLParser

from arrhythmia_zoo.io.hospital.library import parse_xml, to_recording
from arrhythmia_zoo.io.source import InputFile
from arrhythmia_zoo.recording import Recording


def read_philips(source: InputFile, fs_hz: float | None) -> Recording:
    record = parse_xml(source, SierraXMLParser(), "Philips XML")
    recording = to_recording(source, record, fs_hz)
    # Carts store 11 s, of which the last can be a square calibration pulse. Its edges would pass for beats.
    second = record.leads[0].sampling_rate
    if recording.n_samples == 11 * second:
        last = recording.samples(range(len(recording.leads)), 10 * second)
        if np.mean(np.diff(last, axis=0) == 0) > 0.95:
            return replace(recording, n_samples=10 * second)
    return recording
