"""Movesense JSON. Its tools nest the packets in different ways, so they are taken from wherever they are."""

import json
import re
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.dates import epoch_start, shifted
from arrhythmia_zoo.io.devices.packets import Packets, lay_out
from arrhythmia_zoo.io.source import InputFile, blaming
from arrhythmia_zoo.io.table.samples import Store
from arrhythmia_zoo.io.text import decode
from arrhythmia_zoo.recording import Recording

_MV_PER_COUNT = 0.000381469726563
_STAMP_MODULUS = 1 << 32


class _Log:
    """Takes each object from the parser and keeps only its numbers, so that a day needs little memory."""

    def __init__(self) -> None:
        self.samples = Store(1)
        self.sizes: list[int] = []
        self.stamps: list[float] = []
        self.n_with_fractions = 0  # counts are whole; millivolts are not
        self.switched_on: datetime | None = None

    def __call__(self, found: dict[str, Any]) -> None:
        fields = {key.lower(): value for key, value in found.items()}
        samples = fields.get("samples")
        if "timestamp" in fields and isinstance(samples, list) and any(value is not None for value in samples):
            values = np.array(samples, np.float64).reshape(len(samples), 1)
            self.samples.append(np.where(np.isinf(values), np.nan, values))
            self.sizes.append(len(samples))
            self.stamps.append(float(fields["timestamp"]))
            self.n_with_fractions += bool(np.any(values > np.floor(values)))
        if "utctime" in fields and "relativetime" in fields and not self.switched_on:
            utc = epoch_start(float(fields["utctime"]), 1e-6)
            # A sensor whose clock was never set counts from the start of 2015.
            self.switched_on = shifted(utc, -float(fields["relativetime"]) / 1000) if utc and utc.year > 2015 else None

    def clock(self, stamp: float, unit_s: float) -> datetime | None:
        return epoch_start(stamp, unit_s) or shifted(self.switched_on, stamp * unit_s)


def read_movesense(source: InputFile, fs_hz: float | None) -> Recording:
    text, log, position = decode(source.whole()), _Log(), 0
    decoder, next_value = json.JSONDecoder(object_hook=log), re.compile(r"[^\s,\0\x1a\ufeff]")
    with blaming(source, "JSON"):
        while found := next_value.search(text, position):  # a subscription writes one document after another
            position = decoder.raw_decode(text, found.start())[1]
        stamps = np.asarray_chkfinite(log.stamps)
    if not log.sizes:
        raise InputError(
            f"{source} is a Movesense log that holds no ECG packets. Record the sensor's ECG, and export that."
        )
    stamps = stamps + _STAMP_MODULUS * np.cumsum(np.round(-np.diff(stamps, prepend=stamps[0]) / _STAMP_MODULUS))
    packets = Packets(log.samples, np.array(log.sizes), stamps, (1e-3, 1e-6), log.clock, False, unit="mV")
    recording = lay_out(source, packets, fs_hz)
    gain = 1.0 if log.n_with_fractions > len(log.sizes) / 4 else _MV_PER_COUNT
    return replace(recording, loader=lambda *piece: recording.loader(*piece) * gain)
