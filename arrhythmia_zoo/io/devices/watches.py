"""The ECG tables in the health exports of Apple, Fitbit and Withings."""

import functools
import re

import numpy as np

from arrhythmia_zoo.io.array import from_leads
from arrhythmia_zoo.io.dates import find_start
from arrhythmia_zoo.io.sniff import APPLE_KEYS
from arrhythmia_zoo.io.source import InputFile, Member, Parts, warn
from arrhythmia_zoo.io.table import cells
from arrhythmia_zoo.io.table.list_cells import listed_samples, named_rows
from arrhythmia_zoo.io.table.read import read_table
from arrhythmia_zoo.io.text import decode
from arrhythmia_zoo.recording import Recording

# Apple does not quote its decimal commas, so a spreadsheet splits each number into two cells.
_SPLIT_NUMBER = re.compile(r'(?m)^"?([-−]?\d+)"?[,;\t] *"?(\d+)"?(?=[,;\t]|$)')
_SPLIT_RATE = re.compile(r'\b(5[01]\d)"?[,;\t] *"?(\d+\s*[^\W\d])')
_OTHER_CELLS = re.compile(r'(?m)[,;\t][,;\t "]{0,99}(?:[^\W\d].*)?$')
# Fitbit's export states neither. These are the values that its web API gives with every reading.
_FITBIT_HZ, _FITBIT_COUNTS_PER_MV = 250.0, 10922.0


def read_apple_watch(source: InputFile, fs_hz: float | None) -> Recording:
    """In any language, also after a spreadsheet has saved it again."""
    text = decode(source.whole())
    keys = APPLE_KEYS.search(text)
    assert keys, "the format is recognised by these lines"
    above = re.sub(r'[;\t"]', " ", _SPLIT_RATE.sub(r"\1.\2", text[: keys.start()]))
    samples = _OTHER_CELLS.sub("", _SPLIT_NUMBER.sub(r"\1,\2", text[keys.end() :])).lstrip("\n")
    table = f"{above}\n\n{keys['lead'].strip()} (uV)\n{samples}"
    return read_table(Member.copy(source, table.encode()), fs_hz)


def _read_fitbit(source: InputFile, row: dict[str, str], fs_hz: float | None) -> Recording:
    rate_hz, gain = (cells.to_number(row.get(key, ""), ".") for key in ("sampling_frequency_hz", "scaling_factor"))
    millivolts = listed_samples(source, row["waveform_samples"]) / (gain if gain > 0 else _FITBIT_COUNTS_PER_MV)
    start = find_start(row.get("reading_time", ""))
    return from_leads(source, [("I", "mV", millivolts)], rate_hz if rate_hz > 0 else _FITBIT_HZ, fs_hz, start)


def fitbit_parts(source: InputFile) -> Parts:
    return [functools.partial(_read_fitbit, source, row) for row in named_rows(source, "waveform_samples")]


def _read_withings(source: InputFile, row: dict[str, str], fs_hz: float | None) -> Recording:
    samples = listed_samples(source, row["signal"])
    rate_hz, duration_s = (cells.to_number(row.get(key, ""), ".") for key in ("frequency", "duration"))
    if len(samples) / (rate_hz or np.nan) < duration_s - 1:
        warn(
            f"{source} has {len(samples) / rate_hz:.1f} s of a recording of {duration_s:g} s. "
            "A spreadsheet cuts long cells short, so give the file as it was exported."
        )
    # Watches give microvolts. Other devices give other units, and the file does not say which it was.
    unit = "uV" if rate_hz == 300 else ""
    stated_hz = rate_hz if rate_hz > 0 else None
    return from_leads(source, [("I", unit, samples)], stated_hz, fs_hz, find_start(row.get("date", "")))


def withings_parts(source: InputFile) -> Parts:
    """signal.csv has a recording on each row."""
    rows = named_rows(source, "signal")
    is_sound = ("steth", "sound", "phono", "pcg")  # a blood pressure monitor records the heart's sounds too
    ecgs = [row for row in rows if not any(word in row.get("type", "").lower() for word in is_sound)]
    return [functools.partial(_read_withings, source, row) for row in ecgs]
