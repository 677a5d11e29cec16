"""A file's bytes as blocks of whole lines, whatever its encoding and line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import TextIO

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits

BLOCK_CHARS = 1 << 21
_SNIFF_BYTES = 1 << 16
_MAX_ROW_WISE_LINES = 64
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_FOREIGN = {
    rb"PK\x03\x04": "a spreadsheet workbook or a zip archive. Save the sheet as CSV, or unpack the archive",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    rb"\x1f\x8b|BZh\d|\xfd7zXZ": "compressed. Unpack it first",
    rb"%PDF|\x89PNG|\xff\xd8\xff": "a picture or a PDF. Export the raw ECG as CSV or EDF",
    rb"MATLAB \d|\x89HDF": "a MATLAB or HDF5 file without a WFDB header. Save the signal as CSV or .npy",
    rb"(?s:.{128})DICM": "a DICOM file. Export the waveform as CSV, EDF or WFDB",
    rb"(?:\xef\xbb\xbf)?<\?xml": "an XML file. Export the waveform as CSV, EDF or WFDB",
}


def _encoding(start: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high, low in (
        ("utf-16-le", start[1::2], start[::2]),
        ("utf-16-be", start[::2], start[1::2]),
    ):
        if high.count(0) > 0.9 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    # Digits are the same in every code page, so a wrong guess can spoil a name but never a value.
    decoded = start.decode("utf-8", "replace")
    n_bad = decoded.count("\ufffd")
    n_good = len(decoded) - len(decoded.encode("ascii", "ignore")) - n_bad
    return "utf-8" if n_good >= n_bad else "cp1252"


def _open(path: Path) -> TextIO:
    with path.open("rb") as file:
        start = file.read(_SNIFF_BYTES)
    for magic, advice in _FOREIGN.items():
        if re.match(magic, start):
            raise InputError(f"{path} is {advice}.")
    encoding = _encoding(start)
    text = start.decode(encoding, "replace")
    if len(re.findall("[\0-\x08\x0e-\x19]", text)) > 0.02 * len(text):
        raise InputError(
            f"{path} is a binary file of an unknown kind. Give an EDF, BDF, .npy or text file, "
            f"or put the WFDB header {path.stem}.hea beside it."
        )
    return path.open(encoding=encoding, errors="replace")


def _transposed(text: str) -> str | None:
    """The table turned on its side, if the text has a whole channel on each of a few lines."""
    if text.count("\n") > _MAX_ROW_WISE_LINES:
        return None
    lines = [line.strip().strip("[]") for line in text.split("\n")]
    longest = max(lines, key=len)
    separator = next((mark for mark in ("\t", ";", ",") if mark in longest), None)
    rows = [line.split(separator) for line in lines]
    channels = [row for row in rows if len(row) > 256]
    if not channels:
        return None
    preamble = [line for line, row in zip(lines, rows, strict=True) if len(row) <= 256]
    samples = ("\t".join(cell.strip() or "nan" for cell in row) for row in zip_longest(*channels, fillvalue=""))
    return "\n".join([*(f"# {line}" for line in preamble), *samples, ""])


def blocks(path: Path) -> Iterator[str]:
    """The text in pieces of bounded size. Each ends with a line end."""
    with _open(path) as file:
        source: TextIO = file
        start = file.read(BLOCK_CHARS)
        if start.count("\n") <= _MAX_ROW_WISE_LINES:
            start += file.read(limits.MAX_ROW_WISE_CHARS)
            if len(start) <= limits.MAX_ROW_WISE_CHARS and (turned := _transposed(start)):
                source = io.StringIO(turned)
        del start
        source.seek(0)
        while text := source.read(BLOCK_CHARS):
            text = (text + source.readline(limits.MAX_LINE_CHARS + 1)).removesuffix("\n") + "\n"
            _check_lines(path, text)
            yield text.replace("\0", "").replace("\x1a", "")


def _check_lines(path: Path, text: str) -> None:
    start = 0
    while start < len(text):
        start = text.rfind("\n", start, start + limits.MAX_LINE_CHARS + 1) + 1
        if not start:
            raise InputError(
                f"{path} has a line of more than {limits.MAX_LINE_CHARS:,} characters. "
                "Give a table with one sample on each line."
            )
