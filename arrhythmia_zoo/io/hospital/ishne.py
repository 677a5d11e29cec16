"""ISHNE Holter files (Badilini 1998).

Read here and not with ecgdatakit, which loads all the days of all the leads at once.
"""

import binascii
import struct
from collections.abc import Sequence

import numpy as np

from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.dates import find_start
from arrhythmia_zoo.io.hospital.common import lead_name
from arrhythmia_zoo.io.source import InputFile, damaged, warn
from arrhythmia_zoo.recording import Recording

_HEADER_BYTES = 522
_LEADS = dict(enumerate("X Y Z I II III aVR aVL aVF V1 V2 V3 V4 V5 V6 ES AS AI".split(), 2))  # noqa: SIM905
_LEAD_FAULT = -32768


def _extent(source: InputFile, header: bytes, order: str, n_leads: int, rate_hz: int) -> tuple[int, int]:
    """Where the samples begin, and how many each lead has. Writers state that number for one lead, or for all."""
    comment_bytes, stated, _, stated_offset = struct.unpack_from(f"{order}4I", header, 10)
    size, offset = source.path.stat().st_size, _HEADER_BYTES + comment_bytes
    exact = (2 * stated, 2 * stated * n_leads)
    # The stated offset counts, unless the size shows that the writer meant the usual one.
    if _HEADER_BYTES < stated_offset < size and (size - stated_offset in exact or size - offset not in exact):
        offset = stated_offset
    held, rest = divmod(max(size - offset, 0), 2 * n_leads)
    # Less than a second more than is stated is padding.
    held = next((count for count in (stated, stated // n_leads) if 0 <= held - count < rate_hz and count), held)
    if held < stated and stated // n_leads != held:
        problem = f"it holds {held:,} samples of each lead, but its header says {stated:,}"
        if rest or not held or held % max(rate_hz, 1):
            raise damaged(source, problem)
        warn(f"{source} may be cut short: {problem}.")  # it ends on a whole second, as if the recorder was stopped
    if header[8:10] != b"\0\0" and offset <= limits.MAX_HEADER_BYTES:
        checksum = binascii.crc_hqx(source.head(offset)[10:], 0xFFFF).to_bytes(2)
        if header[8:10] not in (checksum, checksum[::-1]):
            warn(f"The header of {source} has a wrong checksum, so it was changed or damaged. Check the rate and date.")
    return offset, held


def read_ishne(source: InputFile, fs_hz: float | None) -> Recording:
    header = source.head(_HEADER_BYTES)
    if len(header) < _HEADER_BYTES:
        raise damaged(source, "it ends within its header")
    order = "<" if header[156] else ">"

    def shorts(position: int, count: int) -> tuple[int, ...]:
        return struct.unpack_from(f"{order}{count}h", header, position)

    (n_leads,), (rate_hz,) = shorts(156, 1), shorts(272, 1)
    if not 1 <= n_leads <= 12:
        raise damaged(source, f"its header says {n_leads} leads, where 1 to 12 are possible")
    offset, n_samples = _extent(source, header, order, n_leads, rate_hz)
    fs_hz = limits.settle_rate(str(source), float(rate_hz), fs_hz)
    limits.check_length(str(source), n_samples, fs_hz)
    nanovolts = np.array(shorts(206, n_leads))
    gains = np.where(nanovolts > 0, nanovolts / 1e6, 1.0)

    def load(start: int, stop: int, channels: Sequence[int]) -> np.ndarray:
        counts = np.fromfile(source.path, f"{order}i2", (stop - start) * n_leads, offset=offset + 2 * start * n_leads)
        if len(counts) < (stop - start) * n_leads:
            raise damaged(source, "it became shorter while it was read")
        counts = counts.reshape(-1, n_leads)[:, list(channels)]
        return np.where(counts == _LEAD_FAULT, np.nan, counts * gains[list(channels)])

    leads = tuple(lead_name(_LEADS.get(code, ""), number) for number, code in enumerate(shorts(158, n_leads), 1))
    units = tuple("mV" if value > 0 else "" for value in nanovolts)
    moment = shorts(138, 3) + shorts(150, 3)
    start = find_start("{2}-{1}-{0} {3}:{4:02}:{5:02}".format(*moment)) if min(moment) >= 0 else None
    return Recording(source.shown.stem, fs_hz, n_samples, leads, units, load, start=start)
