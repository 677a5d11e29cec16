"""Tests that tell a file's format from its first bytes. They import nothing heavy."""

import json
import re
import struct
from collections.abc import Callable
from dataclasses import dataclass

from arrhythmia_zoo.io.source import InputFile
from arrhythmia_zoo.io.text import SNIFF_BYTES, decode

# The last two keys above an Apple Watch's samples, such as "Lead,Lead I" and "Unit,µV".
APPLE_KEYS = re.compile(
    r'(?m)^"?[^\d,;\t\n"]{1,30}"?[,;\t] *"?(?P<lead>[^,;\t\n"]{0,30}[I1Ⅰ][^,;\t\n"]{0,4}).{0,40}\n'
    r'"?[^\d,;\t\n"]{1,30}"?[,;\t] *"?(?:[µμu]V|мкВ)\b.{0,40}\n(?=[,;" \t]*\n)'
)
_FENCE = re.compile(r"(?:(?:```|//|/\*).*\n\s*)*")


@dataclass(frozen=True)
class Head:
    """The start of a file, as bytes and as text with plain line ends."""

    data: bytes
    text: str
    suffix: str
    name: str

    @classmethod
    def of(cls, source: InputFile) -> "Head":
        data = source.head(SNIFF_BYTES)
        return cls(data, decode(data).lstrip(" \t\n\ufeff"), source.suffix, source.shown.name)


Test = Callable[[Head], object]


def magic(pattern: bytes) -> Test:
    return lambda head: re.match(pattern, head.data, re.DOTALL)


def xml(root: str) -> Test:
    return lambda head: head.text.startswith("<") and re.search(rf"<(?:[\w.-]+:)?{root}[\s>/]", head.text, re.I)


def columns(*names: str) -> Test:
    """A table that has all of these column names on one of its first lines."""

    def test(head: Head) -> bool:
        lines = head.text.lower().split("\n", 20)[:20]
        rows = (
            {cell.strip(" \"'\xa0").replace(" ", "_") for cell in re.split("[,;|\t]", line[:2000])} for line in lines
        )
        return not is_json(head) and any(row >= set(names) for row in rows)

    return test


def is_text(head: Head) -> bool:
    """Small binary numbers can pass for UTF-16. They then are control characters, or the very last ones."""
    return len(re.findall("[\0-\x08\x0e-\x19\uff60-\ufffc]", head.text.rstrip("\0"))) <= 0.02 * len(head.text)


def is_xml(head: Head) -> bool:
    # A table may start with a tag of its own, such as <header>, but then its last lines have none.
    is_markup = re.match(r"<[A-Za-z][\w.:-]*[\s>]", head.text) and re.search(r"</[\w.:-]+>|/>", head.text[-400:])
    return bool(is_markup or re.match(r"<\?xml|<!DOCTYPE|<!--|<[^<>]*xmlns", head.text, re.I))


def is_json(head: Head) -> bool:
    """Objects or nested lists. A flat list of numbers is a table, and so are rows below a line of JSON."""
    text = _FENCE.sub("", head.text, count=1)
    if not re.match(r'\{\s*["}]|\[\s*[\[{]', text):
        return False
    try:
        end = json.JSONDecoder().raw_decode(text)[1]
    except (ValueError, RecursionError):
        return True
    return text[end:].lstrip("`, \t\n\0\x1a")[:1] in ("", "{", "[")


def is_movesense(head: Head) -> bool:
    has_packets = re.search(r'"samples"\s*:\s*\[\s*"?-?\d', head.text, re.I) and '"timestamp"' in head.text.lower()
    return is_json(head) and bool(
        has_packets or re.search(r'"Meas(?:ECG|IMU|Acc|Gyro|Magn|HR|Temp|"\s*:\s*\{)', head.text)
    )


def is_apple_watch(head: Head) -> bool:
    keys = APPLE_KEYS.search(head.text[:2000])
    return bool(keys and re.search(r"\b5[01]\d\b", head.text[: keys.start()]))


def is_withings(head: Head) -> bool:
    if not columns("signal", "frequency")(head):
        return False
    return bool(columns("wearposition")(head) or re.search(r"\d(?:, ?-?[\d.]+){100}", head.text))


def is_packets(head: Head) -> bool:
    from arrhythmia_zoo.io.table.packet_rows import looks_like_packets

    return is_text(head) and not is_json(head) and not is_xml(head) and looks_like_packets(head.text)


def is_labchart(head: Head) -> bool:
    return bool(re.search(r'(?ms)^"?Interval=.*^"?ChannelTitle=', head.text[:5000]))


def is_wav(head: Head) -> bool:
    """At a rate too low for sound, or named as an ECG. Hexoskin saves its other sensors in this format too."""
    match = re.match(rb"RIFF....WAVE.*?fmt .{8}(....)", head.data, re.DOTALL)
    if not match or re.match("respiration_|acceleration_", head.name):
        return False
    return 100 <= int.from_bytes(match[1], "little") < 8000 or bool(re.search("(?i)e[ck]g", head.name))


def is_edf(head: Head) -> bool:
    return bool(re.match(rb"(?:0 {7}|\xffBIOSEMI)[^\r\n]*\Z", head.data[:256]))


def is_scp(head: Head) -> bool:
    """Section 0 follows the checksum and the size, and its first pointer is to itself."""
    return len(head.data) > 32 and head.data[8:10] + head.data[22:24] + head.data[28:32] == b"\0\0\0\0\7\0\0\0"


def is_dicom(head: Head) -> bool:
    is_bare = re.match(rb"[\x02\x08]\0", head.data) and b"1.2.840.10008.5.1.4.1.1.9." in head.data[:2000]
    return head.data[128:132] == b"DICM" or bool(is_bare)


def is_matlab(head: Head) -> bool:
    if re.match(rb"MATLAB \d\.\d MAT-file|.{124}(?:\0[\x01\x02]IM|[\x01\x02]\0MI)", head.data, re.DOTALL):
        return not is_text(head)
    # Version 4 has no magic: a type code, rows, columns, a flag for complex numbers, and a name.
    for order, machine in (("<", 0), (">", 1)) if len(head.data) > 21 else ():
        code, _, _, is_complex, n_chars = struct.unpack_from(f"{order}5I", head.data)
        is_type = code // 100 == 10 * machine and code // 10 % 10 <= 5 and code % 10 <= 2
        if is_type and is_complex <= 1 and re.fullmatch(rb"[A-Za-z]\w{0,63}\0", head.data[20 : 20 + n_chars]):
            return True
    return False


def is_workbook(head: Head) -> bool:
    """The first name counts too, since an archive can have a workbook in it, uncompressed."""
    is_office = re.match(rb"PK\x03\x04.{26}(?:\[Content_Types|_rels/|docProps/|xl/)", head.data, re.DOTALL)
    return bool(is_office and re.search(rb"PK\x03\x04.{26}xl/", head.data, re.DOTALL)) and head.suffix != ".xlsb"
