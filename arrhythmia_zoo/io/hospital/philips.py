"""Philips' XML export, also called Sierra ECG."""

from dataclasses import replace

import numpy as np
from ecgdatakit.parsing.parsers.sierra_xml import SierraXMLParser

from arrhythmia_zoo.io.hospital.library import parse_xml, to_recording
from arrhythmia_zoo.io.source import InputFile
from arrhythmia_zoo.recording import Recording

_ECG_S, _STILL_S = 9.9, 0.02  # carts store 11 s, of which at least ten are ECG


def read_philips(source: InputFile, fs_hz: float | None) -> Recording:
    recording = to_recording(source, parse_xml(source, SierraXMLParser(), "Philips XML"), fs_hz)
    first = min(round(_ECG_S * recording.fs_hz), recording.n_samples)
    last = recording.samples(range(len(recording.leads)), first)
    return replace(recording, n_samples=first + _before_pulse(last, round(_STILL_S * recording.fs_hz)))


def _before_pulse(samples: np.ndarray, still: int) -> int:
    """A cart closes with zeros and a square calibration pulse, from wherever the ECG ends. Its edges would be beats."""
    moves = np.r_[0, np.cumsum(np.nan_to_num(np.diff(samples, axis=0)).any(axis=1))]
    starts = np.arange(max(len(moves) - still, 0))
    is_closing = (moves[starts + still] == moves[starts]) & (moves[-1] - moves[starts] < 0.1 * (len(moves) - starts))
    return int(starts[is_closing][0]) if is_closing.any() else len(samples)
