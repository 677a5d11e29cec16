"""DICOM waveforms, through pydicom.

ecgdatakit gives only the first strip of a file and rounds its rate, and pydicom's own decoder ignores the byte order.
"""

import functools
import re
import warnings
from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pydicom
from pydicom import Dataset

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.dates import compact_start, shifted
from arrhythmia_zoo.io.hospital.common import lead_name, millivolts_per, strips
from arrhythmia_zoo.io.source import InputFile, NoRecording, Parts, blaming, damaged
from arrhythmia_zoo.recording import Recording

_DTYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4", "SV": "i8", "UV": "u8"}
# The numbers of SCP-ECG, which the MDC codes share. A code's meaning is free text, and may be in any language.
_LEADS = {1: "I", 2: "II", 61: "III", 62: "aVR", 63: "aVL", 64: "aVF"} | {2 + i: f"V{i}" for i in range(1, 8)}
_PADDING_S = 0.25
_BIG_ENDIAN = "1.2.840.10008.1.2.2"
_ECG_CLASSES = "1.2.840.10008.5.1.4.1.1.9.1."


def _first(item: Dataset, sequence: str) -> Dataset:
    return (item.get(sequence) or [Dataset()])[0]


def _name(channel: Dataset, number: int, is_ecg_class: bool) -> str:
    code = _first(channel, "ChannelSourceSequence")
    match = re.fullmatch(r"(?:2:|5\.6\.3-9-)(\d+)", str(code.get("CodeValue", "")))
    label = _LEADS.get(int(match[1])) if match else None
    label = label or str(code.get("CodeMeaning") or channel.get("ChannelLabel") or "")
    return lead_name(label, number) if match or is_ecg_class else label or f"signal {number}"


def _calibration(channel: Dataset) -> tuple[float, float, str]:
    """Gain, offset and unit."""
    unit = str(_first(channel, "ChannelSensitivityUnitsSequence").get("CodeValue", ""))
    gain = float(channel.get("ChannelSensitivity") or 0) * float(channel.get("ChannelSensitivityCorrectionFactor") or 1)
    offset, to_mv = float(channel.get("ChannelBaseline") or 0), millivolts_per(unit)
    if not gain or not np.isfinite([gain, offset]).all():
        return 1.0, 0.0, ""
    return (gain * to_mv, offset * to_mv, "mV") if to_mv else (gain, offset, unit)


def _is_padding(counts: np.ndarray, padding: np.ndarray, shortest: int) -> np.ndarray:
    """A value that the signal itself passes through, such as 0, is padding only where it lasts."""
    marked = np.isin(counts, padding)
    others = counts[~marked]
    if marked.any() and len(others) and others.min() - 1.0 <= padding[0] <= others.max() + 1.0:
        edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
        marked[marked] = np.repeat(edges[:, 1] - edges[:, 0] >= shortest, edges[:, 1] - edges[:, 0])
    return marked


def _start(dataset: Dataset, group: Dataset) -> datetime | None:
    texts = [str(dataset.get("AcquisitionDateTime", ""))]
    texts += [
        f"{dataset.get(f'{x}Date', '')}{dataset.get(f'{x}Time', '')}" for x in ("Acquisition", "Content", "Study")
    ]
    start = next(filter(None, map(compact_start, texts)), None)
    return shifted(start, float(group.get("MultiplexGroupTimeOffset") or 0) / 1000)


def _read(source: InputFile, dataset: Dataset, group: Dataset, fs_hz: float | None) -> Recording:
    with blaming(source, "DICOM"), warnings.catch_warnings(action="ignore"):
        if (kind := group.get("WaveformSampleInterpretation") or "SS") not in _DTYPES:
            raise InputError(f"{source} has samples coded as for sound. Export the ECG as 16-bit samples.")
        order = ">" if dataset.file_meta.get("TransferSyntaxUID") == _BIG_ENDIAN else "<"
        dtype = np.dtype(order + _DTYPES[kind])
        n_samples, n_channels = int(group.NumberOfWaveformSamples), int(group.NumberOfWaveformChannels)
        limits.check_channels(str(source), n_channels)
        if len(group.WaveformData) < n_samples * n_channels * dtype.itemsize:
            raise damaged(source, "it holds fewer samples than it says")
        counts = np.frombuffer(group.WaveformData, dtype, n_samples * n_channels).reshape(n_samples, n_channels)
        padding = np.frombuffer((group.get("WaveformPaddingValue") or b"")[: dtype.itemsize], dtype)
        channels = [*group.get("ChannelDefinitionSequence", []), *[Dataset()] * n_channels][:n_channels]
        is_ecg_class = str(dataset.get("SOPClassUID")).startswith(_ECG_CLASSES) or dataset.get("Modality") == "ECG"
        leads = tuple(_name(channel, number, is_ecg_class) for number, channel in enumerate(channels, 1))
        gains, offsets, units = zip(*map(_calibration, channels), strict=True)
        stated_hz, start = float(group.SamplingFrequency), _start(dataset, group)
    fs_hz = limits.settle_rate(str(source), stated_hz, fs_hz)
    limits.check_length(str(source), n_samples, fs_hz)
    is_padding = np.column_stack([_is_padding(channel, padding, round(_PADDING_S * fs_hz)) for channel in counts.T])

    def load(first: int, stop: int, wanted: Sequence[int]) -> np.ndarray:
        piece = counts[first:stop, list(wanted)]
        return np.where(
            is_padding[first:stop, list(wanted)], np.nan, piece * np.take(gains, wanted) + np.take(offsets, wanted)
        )

    return Recording(source.shown.stem, fs_hz, n_samples, leads, units, load, start=start)


def dicom_parts(source: InputFile) -> Parts:
    limits.check_whole(str(source), source.path.stat().st_size)
    # pydicom's warnings quote the values that they are about.
    with blaming(source, "DICOM"), warnings.catch_warnings(action="ignore"):
        dataset = pydicom.dcmread(source.path, force=True, stop_before_pixels=True)
        groups = dataset.get("WaveformSequence") or []
        if not groups and ("EncapsulatedDocument" in dataset or "Rows" in dataset):
            raise NoRecording(f"{source} is DICOM with a PDF or a picture in it, and no waveform. Export the waveform.")
        if not groups and str(dataset.get("SOPClassUID", _ECG_CLASSES)).startswith(_ECG_CLASSES):
            raise damaged(source, "it ends before its waveform")
        return strips(
            [
                (
                    group.NumberOfWaveformSamples / float(group.SamplingFrequency),
                    functools.partial(_read, source, dataset, group),
                )
                for group in groups
                if not re.search("MEDIAN|REPRESENT|AVERAGE", str(group.get("MultiplexGroupLabel", "")).upper())
            ]
        )
