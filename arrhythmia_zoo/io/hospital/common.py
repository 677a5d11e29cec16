"""What the hospital formats share: names for leads, units, and the choice among a file's strips."""

import re
from collections.abc import Callable

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.leads import is_ecg
from arrhythmia_zoo.io.source import ENTITIES, InputFile, Parts
from arrhythmia_zoo.io.text import decode
from arrhythmia_zoo.recording import Recording

_MV_PER_UNIT = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "μv": 1e-3, "nv": 1e-6}
_MIN_STRIP_S = 5


def lead_name(label: str, number: int) -> str:
    """The usual spelling. A lead whose name does not show that it is an ECG, such as X, is called ECG X."""
    name = re.sub(r"(?i)^lead[ _]*|\s*[(,].*", "", label.strip())
    name = re.sub(r"(?i)^av([rlf])$", lambda match: f"aV{match[1].upper()}", name)
    if re.fullmatch(r"(?i)|unspecified.*|channel \d+|\d+", name):
        return f"ECG {number}"
    return name if is_ecg(name) else f"ECG {name}"


def millivolts_per(unit: str) -> float | None:
    return _MV_PER_UNIT.get(unit.strip().casefold())


def xml_text(source: InputFile) -> str:
    """The document without its declaration, which is often wrong about the encoding once a file was saved again."""
    text = decode(source.whole())
    if "<!ENTITY" in text:
        raise InputError(f"{source} {ENTITIES}.")
    return re.sub(r"^[\s\ufeff]*(<\?xml[^>]*>)?", "", text).rstrip("\0\x1a \t\r\n")


def strips(found: list[tuple[float, Callable[[float | None], Recording]]]) -> Parts:
    """From each strip's seconds and reader. The 2.5 s columns of a printed page count only if there is no other."""
    return [read for seconds, read in found if seconds >= _MIN_STRIP_S] or [read for _, read in found]
