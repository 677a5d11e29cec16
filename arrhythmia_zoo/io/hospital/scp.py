"""SCP-ECG, the standard EN 1064.

ecgdatakit refuses its bimodal compression, in which a protected zone around each QRS keeps every sample and, between
the zones, one mean stands for several. It is given a copy that passes for plain, and the samples are then put back.
"""

import binascii
import struct
from dataclasses import dataclass, replace

import numpy as np
from ecgdatakit import ECGRecord
from ecgdatakit.parsing.parsers.scp_ecg import SCPECGParser

from arrhythmia_zoo.io.hospital.library import parse, to_recording
from arrhythmia_zoo.io.source import InputFile, Member, blaming
from arrhythmia_zoo.recording import Recording

_HEADER_BYTES = 16
_UNSUPPORTED = "is SCP-ECG with long-term data, or with a compression that departs from the standard"


def _sections(data: bytes | bytearray) -> dict[int, slice]:
    """Where each section is, with its header."""
    (size,) = struct.unpack_from("<I", data, 10)
    pointers = struct.iter_unpack("<HII", data[6 + _HEADER_BYTES : 6 + size])
    return {number: slice(index - 1, index - 1 + length) for number, length, index in pointers if length}


@dataclass(frozen=True)
class Bimodal:
    """How to expand what is stored.

    Attributes
    ----------
    plain
        The file, stating only the stored samples and no subtracted beat.
    positions
        Where each stored sample lies among the ``n_samples``.
    beats
        Where the reference beat was subtracted: the first sample, the one after the last, and that of its own first.
    """

    plain: bytes
    positions: np.ndarray
    n_samples: int
    interval_us: int
    beats: list[tuple[int, int, int]]

    def expand(self, stored: np.ndarray, reference: np.ndarray) -> np.ndarray:
        signal = np.interp(np.arange(self.n_samples), self.positions, stored)
        for first, stop, origin in self.beats:
            first, stop = max(first, origin, 0), min(stop, origin + len(reference), self.n_samples)
            if first < stop:
                signal[first:stop] += reference[first - origin : stop - origin]
        return signal


def _positions(zones: list[tuple[int, int]], n_samples: int, factor: int) -> np.ndarray | None:
    """None unless the stretches between the zones are whole groups, as the standard has them."""
    pieces, done = [], 0
    for first, last in (*zones, (n_samples + 1, n_samples)):
        n_groups, rest = divmod(first - 1 - done, factor)
        if n_groups < 0 or last > n_samples or (rest and first <= n_samples):
            return None
        pieces += [done + factor * np.arange(n_groups) + (factor - 1) / 2, np.arange(first - 1, last)]
        done = last
    return np.concatenate(pieces)


def _resealed(data: bytes, plain: bytearray) -> bytes:
    """A changed copy of a file, with checksums to match."""
    sections = _sections(data)
    for part in (sections[3], sections[6], slice(0, struct.unpack_from("<I", data, 2)[0])):
        # Each checksum stays right if it was right, and wrong if it was wrong.
        before, after = (binascii.crc_hqx(each[part][2:], 0xFFFF) for each in (data, plain))
        struct.pack_into("<H", plain, part.start, struct.unpack_from("<H", data, part.start)[0] ^ before ^ after)
    return bytes(plain)


def _counted_from_one(data: bytes) -> bytes:
    """Some carts number the samples from 0, and still give their count as the last number."""
    if not {3, 6} <= (sections := _sections(data)).keys():
        return data
    plain, leads = bytearray(data), sections[3].start + _HEADER_BYTES
    for at in range(leads + 2, leads + 2 + 9 * data[leads], 9):
        plain[at] |= not any(data[at : at + 4])
    return _resealed(data, plain)


def find_bimodal(data: bytes) -> Bimodal | None:
    """None for any other file, and for a bimodal one that departs from the standard."""
    sections = _sections(data)
    if not {3, 4, 5, 6} <= set(sections) or data[15] >= 30:  # version 3 has dropped it
        return None
    leads, qrs, reference, rhythm = (sections[number].start + _HEADER_BYTES for number in (3, 4, 5, 6))
    interval_us, coarse_us = (struct.unpack_from("<H", data, body + 2)[0] for body in (reference, rhythm))
    extents = {struct.unpack_from("<II", data, leads + 2 + 9 * i) for i in range(data[leads])}
    if not data[rhythm + 5] or coarse_us <= interval_us or coarse_us % interval_us or len(extents) != 1:
        return None
    first, n_samples = extents.pop()
    fiducial, n_beats = struct.unpack_from("<HH", data, qrs + 2)
    beats = [struct.unpack_from("<HIII", data, qrs + 6 + 14 * i) for i in range(n_beats)]
    zones = [struct.unpack_from("<II", data, qrs + 6 + 14 * n_beats + 8 * i) for i in range(n_beats)]
    is_possible = first == 1 and n_samples < 64 * len(data)
    positions = _positions([z for z in zones if z[1]], n_samples, coarse_us // interval_us) if is_possible else None
    if positions is None:
        return None

    plain = bytearray(data)
    plain[rhythm + 5], plain[leads + 1] = 0, data[leads + 1] & ~1
    for i in range(data[leads]):
        struct.pack_into("<I", plain, leads + 6 + 9 * i, len(positions))
    subtracted = [(a - 1, b, peak - fiducial) for kind, a, peak, b in beats if kind == 0 and data[leads + 1] & 1]
    return Bimodal(_resealed(data, plain), positions, n_samples, interval_us, subtracted)


def _decode(source: InputFile) -> tuple[ECGRecord, int]:
    """The record, and the microseconds between its samples."""
    bimodal = find_bimodal(data := _counted_from_one(source.whole()))
    record = parse(Member.copy(source, bimodal.plain if bimodal else data), SCPECGParser(), "SCP-ECG", _UNSUPPORTED)
    if bimodal is None:
        return record, record.raw_metadata["rhythm_sample_interval_us"]
    pairs = (
        (lead.to_physical(), beat.to_physical()) for lead, beat in zip(record.leads, record.median_beats, strict=True)
    )
    record.leads = [replace(lead, samples=bimodal.expand(lead.samples, beat.samples)) for lead, beat in pairs]
    return record, bimodal.interval_us


def read_scp(source: InputFile, fs_hz: float | None) -> Recording:
    with blaming(source, "SCP-ECG"):
        record, interval_us = _decode(source)
    # The interval is in whole microseconds, so 1667 stands for 600 Hz.
    whole_hz = round(1e6 / interval_us)
    rate_hz = whole_hz if abs(1e6 / whole_hz - interval_us) < 1 else 1e6 / interval_us
    return to_recording(source, record, fs_hz, float(rate_hz))
