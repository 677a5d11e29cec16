"""HL7 annotated ECG.

Read here and not with ecgdatakit, which gives only the first strip of a file and dates it by the document.
"""

import functools
import re
from collections.abc import Iterator
from datetime import datetime
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from arrhythmia_zoo.io.array import from_leads
from arrhythmia_zoo.io.dates import compact_start, shifted
from arrhythmia_zoo.io.hospital.common import lead_name, millivolts_per, strips, xml_text
from arrhythmia_zoo.io.source import InputFile, Parts, blaming, damaged
from arrhythmia_zoo.io.table.timing import simplest_rate_hz

_SECONDS_PER_UNIT = {"s": 1.0, "": 1.0, "ms": 1e-3, "us": 1e-6}


def _get(element: Element, path: str, attribute: str = "value") -> str:
    found = element.find(path)
    return "" if found is None else found.get(attribute, "").strip()


def _seconds(element: Element, path: str) -> float:
    return float(_get(element, path) or 0) * _SECONDS_PER_UNIT[_get(element, path, "unit")]


def _effective(element: Element) -> datetime | None:
    paths = ("effectiveTime/low", "effectiveTime/center", "effectiveTime")
    return next(filter(None, (compact_start(_get(element, path)) for path in paths)), None)


def _leads(sequences: list[Element]) -> Iterator[tuple[str, str, np.ndarray]]:
    for sequence in sequences:
        if code := re.search(r"_ECG_LEAD_(\w*)", _get(sequence, "code", "code"), re.I):
            digits = np.array((sequence.findtext("value/digits") or "").replace(",", " ").split(), np.float64)
            scale, origin = (float(_get(sequence, f"value/{name}") or 0) for name in ("scale", "origin"))
            to_mv, origin_to_mv = (millivolts_per(_get(sequence, f"value/{x}", "unit")) for x in ("scale", "origin"))
            name = lead_name(code[1].replace("CONFIG", ""), sequences.index(sequence))
            if to_mv and scale:
                yield name, "mV", digits * scale * to_mv + origin * (origin_to_mv or to_mv)
            else:
                yield name, "", digits


def hl7_parts(source: InputFile) -> Parts:
    found = []
    with blaming(source, "HL7 aECG"):
        root = ElementTree.fromstring(xml_text(source))
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        rhythms = [series for series in root.iter("series") if "BEAT" not in _get(series, "code", "code").upper()]
        for series, strip in ((each, strip) for each in rhythms for strip in each.findall("component/sequenceSet")):
            sequences = strip.findall("component/sequence")
            clock = next((s for s in sequences if _get(s, "code", "code").upper().startswith("TIME")), None)
            if not (leads := list(_leads(sequences))):
                continue
            if clock is None or not (step_s := _seconds(clock, "value/increment")) > 0:
                raise damaged(source, "it does not give the time between samples")
            start = _effective(series) or _effective(root)
            if "RELATIVE" in _get(clock, "code", "code").upper():
                start = shifted(start, _seconds(clock, "value/head"))
            else:
                start = compact_start(_get(clock, "value/head")) or start
            rate_hz = simplest_rate_hz(1 / step_s, 2e-4)  # 0.002778 s stands for 360 Hz
            seconds = step_s * max(len(samples) for _, _, samples in leads)
            found.append((seconds, functools.partial(from_leads, source, leads, rate_hz, start=start)))
    return strips(list(found))
