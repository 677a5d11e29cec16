"""Schiller's SEMA XML."""

import functools
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from arrhythmia_zoo.io.array import from_leads
from arrhythmia_zoo.io.dates import compact_start
from arrhythmia_zoo.io.hospital.common import lead_name, millivolts_per, strips, xml_text
from arrhythmia_zoo.io.source import InputFile, Parts, blaming


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _leads(wave: Element) -> list[tuple[str, str, np.ndarray]]:
    per_count = float(_text(wave, "resolution/yres/unitperbit") or 0)
    gain = per_count * (millivolts_per(_text(wave, "resolution/yres/units")) or 0)
    return [
        (lead_name(_text(channel, "name"), number), "mV" * bool(gain), np.array(counts, np.float64) * (gain or 1))
        for number, channel in enumerate(wave.findall("channel"), 1)
        if (counts := _text(channel, "data").replace(",", " ").split())
    ]


def schiller_parts(source: InputFile) -> Parts:
    found = []
    with blaming(source, "Schiller XML"):
        root = ElementTree.fromstring(xml_text(source))
        date, time = (_text(root, f"examdescript/startdatetime/{part}") for part in ("date", "time"))
        for wave in root.iter("wavedata"):
            if _text(wave, "type").upper() == "ECG_RHYTHMS" and (leads := _leads(wave)):
                rate_hz = float(_text(wave, "resolution/samplerate/value"))
                read = functools.partial(from_leads, source, leads, rate_hz, start=compact_start(date + time[:6]))
                found.append((len(leads[0][2]) / rate_hz, read))
    return strips(list(found))
