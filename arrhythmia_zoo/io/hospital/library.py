"""Formats that ecgdatakit decodes, such as GE MUSE's XML. Only the leads, the rate and the start are taken from it."""

import warnings
from typing import Any

import numpy as np
from ecgdatakit import ChecksumWarning, ECGRecord, UnsupportedFormatError
from ecgdatakit.parsing.parsers.ge_muse_xml import GEMuseXMLParser

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.array import from_leads
from arrhythmia_zoo.io.dates import find_start
from arrhythmia_zoo.io.hospital.common import lead_name, millivolts_per, xml_text
from arrhythmia_zoo.io.source import InputFile, Member, blaming, warn
from arrhythmia_zoo.recording import Recording


def parse(source: InputFile, parser: Any, kind: str, unsupported: str) -> ECGRecord:
    """The library's own warnings and errors can quote any field of the file, so none is passed on."""
    limits.check_whole(str(source), source.path.stat().st_size)
    with blaming(source, kind), warnings.catch_warnings(record=True, action="always") as caught:
        try:
            record = parser.parse(source.path)
        except UnsupportedFormatError:
            raise InputError(f"{source} {unsupported}. Export it uncompressed, or as DICOM or HL7 aECG.") from None
    if any(issubclass(warning.category, ChecksumWarning) for warning in caught or ()):
        warn(f"A checksum in {source} is wrong, so the file was changed or damaged. Look at the signal.")
    return record


def parse_xml(source: InputFile, parser: Any, kind: str) -> ECGRecord:
    plain = Member.copy(source, xml_text(source).encode())
    return parse(plain, parser, kind, f"is {kind} of a version or a compression that is not read")


def to_recording(source: InputFile, record: ECGRecord, fs_hz: float | None, rate_hz: float | None = None) -> Recording:
    leads = []
    for number, lead in enumerate(record.leads, 1):
        scale = millivolts_per(lead.resolution_unit if lead.is_raw else lead.units)
        samples = lead.to_physical().samples * scale if scale and lead.resolution else lead.samples
        n_before = int(lead.annotations.get("start_sample", 1)) - 1  # leads that were recorded in turn
        limits.check_ratio(str(source), 8 * n_before * len(record.leads), source.packed_bytes)
        unit = "mV" if scale and lead.resolution else ""
        leads.append((lead_name(lead.label, number), unit, np.r_[np.full(n_before, np.nan), samples]))
    stated_hz = rate_hz or next((float(lead.sampling_rate) for lead in record.leads), None)
    return from_leads(source, leads, stated_hz, fs_hz, find_start(str(record.recording.date)))


def read_muse(source: InputFile, fs_hz: float | None) -> Recording:
    return to_recording(source, parse_xml(source, GEMuseXMLParser(), "MUSE XML with a rhythm waveform"), fs_hz)
