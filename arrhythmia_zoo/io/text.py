"""A file's bytes as text, whole or in blocks of lines, whatever its encoding and line ends."""

import io
import re
from collections.abc import Iterator
from itertools import zip_longest
from typing import TextIO

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.source import InputFile

# A table has too few letters to tell code pages apart, and its digits are the same in all of them.
_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
SNIFF_BYTES = 1 << 16
BLOCK_CHARS = 1 << 21
# Keys, tags, a list of lists, or a list in a cell after other numbers.
_NESTED = re.compile(r"""["']\s*:|</?[A-Za-z]|\]\W{0,9}\[|^.{0,300}\d[^\d]{0,99}[,;\t] ?["\[]+(?:-?[\d.]+, ?){5}""")


def _encoding(data: bytes) -> str:
    start = data[:SNIFF_BYTES].split(bytes(8))[0]  # loggers pad their files with zeros
    if start.isascii() and b"\0" not in start:
        return "utf-8"
    import chardet  # it takes longer to start than a strip takes to classify

    found = chardet.detect(start, include_encodings=_ENCODINGS)["encoding"]
    return "utf-8" if found in (None, "ascii") else found


def decode(data: bytes) -> str:
    """The text, with plain line ends."""
    return re.sub(r"\r+\n?", "\n", data.decode(_encoding(data), "replace"))


def open_text(source: InputFile) -> TextIO:
    return source.path.open(encoding=_encoding(source.head(SNIFF_BYTES)), errors="replace")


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
