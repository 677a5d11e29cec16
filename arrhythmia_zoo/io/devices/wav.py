"""WAV files, as Hexoskin's shirts and some amplifiers save an ECG."""

import json
import re
import warnings
from contextlib import suppress
from datetime import datetime

import numpy as np
from scipy.io import wavfile

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.array import from_leads
from arrhythmia_zoo.io.dates import epoch_start
from arrhythmia_zoo.io.source import InputFile, blaming, warn
from arrhythmia_zoo.recording import Recording

_HEXOSKIN_HZ, _HEXOSKIN_MV = 256, 0.0064


def _hexoskin_start(source: InputFile) -> datetime | None:
    """The export's info.json has it, in 256ths of a second since 1970."""
    with suppress(InputError, OSError, ValueError, TypeError, AttributeError):
        if file := source.beside("info.json"):
            info = json.loads(file.whole())
            return epoch_start(info.get("start", info.get("start_timestamp")) / _HEXOSKIN_HZ, 1.0)
    return None


def read_wav(source: InputFile, fs_hz: float | None) -> Recording:
    limits.check_whole(str(source), source.path.stat().st_size)
    with blaming(source, "as a WAV file"), warnings.catch_warnings(record=True, action="always") as caught:
        rate_hz, samples = wavfile.read(source.path)
    if any("EOF" in str(warning.message) for warning in caught or ()):
        warn(f"{source} is shorter than its header says. Unless the recorder stopped early, copy it again.")
    named = re.search(r"(?<![A-Za-z])ECG_(I{1,3})\b", source.shown.name)
    if named and samples.ndim == 1 and rate_hz == _HEXOSKIN_HZ:
        leads, start = [(named[1], "mV", samples * _HEXOSKIN_MV)], _hexoskin_start(source)
    else:
        leads, start = [(f"channel {i}", "", channel) for i, channel in enumerate(np.atleast_2d(samples.T))], None
    return from_leads(source, leads, float(rate_hz), fs_hz, start)
