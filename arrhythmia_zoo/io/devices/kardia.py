"""AliveCor's .atc files, after its ATC File Format Specification 1.7."""

import struct
import zlib

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.array import from_leads
from arrhythmia_zoo.io.dates import find_start
from arrhythmia_zoo.io.source import InputFile, damaged
from arrhythmia_zoo.recording import Recording

_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
_LEAD_BLOCKS = {f"ecg{mark}".encode(): lead for mark, lead in zip(" 23456789abc", _LEADS, strict=True)}


def _blocks(source: InputFile) -> dict[bytes, bytes]:
    data, position, blocks = source.whole(), 12, {}
    while len(data) - position >= 8 and data[position]:  # zeros after the last block are padding
        name, size = struct.unpack_from("<4sI", data, position)
        end = position + 8 + size
        if end + 4 > len(data):
            raise damaged(source, "it ends in the middle of a block")
        block, stated = data[position:end], int.from_bytes(data[end : end + 4], "little")
        # Recorders write the sum of the bytes, though the specification calls it a CRC.
        sums = (int(np.frombuffer(block, np.uint8).sum(dtype=np.uint32)), zlib.crc32(block))
        if (name == b"fmt " or name in _LEAD_BLOCKS) and stated not in sums:
            raise damaged(source, f"the checksum of its {name.decode().strip()} block is wrong")
        blocks[name], position = block[8:], end + 4
    return blocks


def read_kardia(source: InputFile, fs_hz: float | None) -> Recording:
    blocks = _blocks(source)
    if len(blocks.get(b"fmt ", b"")) < 5:
        raise damaged(source, "it has no format block")
    encoding, rate_hz, nanovolts = struct.unpack_from("<BHH", blocks[b"fmt "])
    if encoding != 1:
        raise InputError(f"{source} has sample format {encoding}, but only 1 is documented. Export it as EDF.")
    unit, gain = ("mV", nanovolts / 1e6) if nanovolts else ("", 1.0)
    leads = [
        (lead, unit, np.frombuffer(blocks[name], "<i2", len(blocks[name]) // 2) * gain)
        for name, lead in _LEAD_BLOCKS.items()
        if blocks.get(name)
    ]
    return from_leads(source, leads, float(rate_hz), fs_hz, find_start(blocks.get(b"info", b"")[:32].decode("latin-1")))
