"""``arrhythmia-zoo stream``."""

import math
import sys

import click

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.stream import StreamClassifier
from arrhythmia_zoo.io.beats import Beats
from arrhythmia_zoo.io.write import csv_header, csv_rows
from arrhythmia_zoo.zoo.presets import DEFAULT_MODEL

_LONGEST_LINE = 256


@click.command()
@click.option("--fs", required=True, type=float, metavar="HZ", help="The sampling rate.")
@click.option("--model", default=DEFAULT_MODEL, show_default=True, metavar="NAME|DIR")
def command(fs: float, model: str) -> None:
    """Read one sample a line from stdin, and print each beat as a CSV row once it is settled.

    An empty line or "nan" is a missing sample.
    """
    stream = StreamClassifier(fs, model)
    click.echo(csv_header(stream.scheme), nl=False)
    try:
        for number, line in enumerate(iter(lambda: sys.stdin.buffer.readline(_LONGEST_LINE), b""), start=1):
            _print(stream.push(_parse(line, number)))
    finally:  # a bad line or Ctrl-C loses none of the beats before it
        _print(stream.flush())


def _parse(line: bytes, number: int) -> float:
    text = line.decode("utf-8-sig", errors="replace").strip()
    try:
        if len(line) == _LONGEST_LINE:
            raise ValueError
        return float(text) if text else math.nan
    except ValueError:
        raise InputError(
            f"Line {number} is not a number: {text[:40]!r}. Send one sample a line, with a decimal point and "
            "no header; `classify` reads tables."
        ) from None


def _print(beats: Beats) -> None:
    if len(beats):
        click.echo(csv_rows(beats), nl=False)
