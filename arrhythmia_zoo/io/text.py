"""A file's bytes as text, whole or in blocks of lines, whatever its encoding and line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import zip_longest
from typing import TextIO

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.source import InputFile

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
SNIFF_BYTES = 1 << 16
BLOCK_CHARS = 1 << 21
# Keys, tags, a list of lists, or a list in a cell after other numbers.
_NESTED = re.compile(r"""["']\s*:|</?[A-Za-z]|\]\W{0,9}\[|^.{0,300}\d[^\d]{0,99}[,;\t] ?["\[]+(?:-?[\d.]+, ?){5}""")


def find_encoding(start: bytes) -> str:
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


def decode(data: bytes) -> str:
    return data.decode(find_encoding(data[:SNIFF_BYTES]), "replace")


def decode_lines(data: bytes) -> str:
    """`decode`, with plain line ends."""
    return re.sub(r"\r+\n?", "\n", decode(data))


def open_text(source: InputFile) -> TextIO:
    return source.path.open(encoding=find_encoding(source.head(SNIFF_BYTES)), errors="replace")


def _transposed(source: InputFile, text: str) -> str | None:
    """The table turned on its side, if the text has a whole channel on each of a few lines."""
    if text.count("\n") > limits.MAX_ROW_WISE_LINES:
        return None
    lines = [line.strip().strip("[]") for line in text.split("\n")]
    longest = max(lines, key=len)
    separator = next((mark for mark in ("\t", ";", ",") if mark in longest), None)
    rows = [line.split(separator) for line in lines]
    channels = [row for row in rows if len(row) > 256]
    if not channels:
        return None
    if any(_NESTED.search(line) for line, row in zip(lines, rows, strict=True) if len(row) > 256):
        raise InputError(f"{source} has lists or tags within its lines, and is no table. Give one sample on each line.")
    preamble = [line for line, row in zip(lines, rows, strict=True) if len(row) <= 256]
    samples = ("\t".join(cell.strip() or "nan" for cell in row) for row in zip_longest(*channels, fillvalue=""))
    return "\n".join([*(f"# {line}" for line in preamble), *samples, ""])


def blocks(source: InputFile) -> Iterator[str]:
    """The text in pieces of bounded size. Each ends with a line end."""
    with open_text(source) as file:
        lines: TextIO = file
        start = file.read(BLOCK_CHARS)
        if start.count("\n") <= limits.MAX_ROW_WISE_LINES:
            start += file.read(limits.MAX_ROW_WISE_CHARS)
            if len(start) <= limits.MAX_ROW_WISE_CHARS and (turned := _transposed(source, start)):
                lines = io.StringIO(turned)
        del start
        lines.seek(0)
        while text := lines.read(BLOCK_CHARS):
            text = (text + lines.readline(limits.MAX_LINE_CHARS + 1)).removesuffix("\n") + "\n"
            _check_lines(source, text)
            yield text.replace("\0", "").replace("\x1a", "")


def _check_lines(source: InputFile, text: str) -> None:
    start = 0
    while start < len(text):
        start = text.rfind("\n", start, start + limits.MAX_LINE_CHARS + 1) + 1
        if not start:
            raise InputError(
                f"{source} has a line of more than {limits.MAX_LINE_CHARS:,} characters. "
                f"Give a table with one sample on each line. {limits.ROW_WISE}"
            )
