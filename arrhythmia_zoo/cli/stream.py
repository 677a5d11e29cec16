"""``arrhythmia-zoo stream``."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import click

from arrhythmia_zoo.beats import Beats, Episode
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.stream import StreamClassifier
from arrhythmia_zoo.io.paths import check_writable
from arrhythmia_zoo.io.write import csv_header, csv_rows, write_episodes
from arrhythmia_zoo.zoo.presets import WEARABLE_MODEL

_LONGEST_LINE, _READ_BYTES = 256, 1 << 16


@click.command()
@click.option("--fs", required=True, type=float, metavar="HZ", help="The sampling rate.")
@click.option("--model", default=WEARABLE_MODEL, show_default=True, metavar="NAME|DIR")
@click.option("--episodes", type=click.Path(path_type=Path), metavar="FILE.csv", help="Keep a table of the episodes.")
def command(fs: float, model: str, episodes: Path | None) -> None:
    """Read one sample a line from stdin, and print each beat as a CSV row once it is settled.

    An empty line or "nan" is a missing sample. An episode is announced on stderr while it lasts, and enters
    --episodes once it has ended.
    """
    stream, ended = StreamClassifier(fs, model), list[Episode]()
    if episodes:
        check_writable(episodes)
        _check_not_redirected(episodes)
        stream.push([]).save_episodes(episodes)

    announced_s = dict.fromkeys(KINDS, -math.inf)  # the start of the last episode of each kind

    def put_out(beats: Beats) -> None:
        # Where much comes at once, an episode may begin and end within it.
        missed = [each for each in beats.episodes if each.is_alarm and announced_s[each.kind] < each.start_s - 1]
        for each in (*missed, stream.ongoing):
            if each and each.start_s != announced_s[each.kind]:
                announced_s[each.kind] = each.start_s
                click.echo(f"{each.kind} since {each.start_s:.1f} s", err=True)
        if episodes and beats.episodes:
            ended.extend(beats.episodes)
            write_episodes(replace(beats, episodes=tuple(ended)), episodes, warn=False)
        if len(beats):
            click.echo(csv_rows(beats), nl=False)

    click.echo(csv_header(stream.scheme), nl=False)
    try:
        for samples in _arrivals():
            put_out(stream.push(samples))
    finally:  # a bad line or Ctrl-C loses none of the beats before it, nor the episode under way
        put_out(stream.flush())


def _check_not_redirected(path: Path) -> None:
    for file, role in ((sys.stdin, "the samples come from"), (sys.stdout, "the beats go")):
        with suppress(OSError):  # no such file yet, or a stream that is no file
            if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                raise InputError(f"{path} is where {role}, and would be overwritten. Give --episodes another name.")


def _arrivals() -> Iterator[list[float]]:
    """The samples of all whole lines that have come, without waiting for more."""
    number, rest = 0, b""
    while True:
        data = sys.stdin.buffer.read1(_READ_BYTES)  # type: ignore[union-attr]
        *lines, rest = (rest + data).split(b"\n")
        if rest and (not data or len(rest) >= _LONGEST_LINE):
            lines.append(rest)
        samples: list[float] = []
        try:
            for line in lines:
                samples.append(_parse(line, number := number + 1))
        except InputError:
            yield samples
            raise
        yield samples
        if not data:
            return


def _parse(line: bytes, number: int) -> float:
    if len(line) < _LONGEST_LINE:
        try:
            return float(line)
        except ValueError:
            pass
    text = line.decode("utf-8-sig", errors="replace").strip()
    try:
        if len(line) >= _LONGEST_LINE:
            raise ValueError
        return float(text) if text else math.nan
    except ValueError:
        raise InputError(
            f"Line {number} is not a number: {text[:40]!r}. Send one sample a line, with a decimal point and "
            "no header; `classify` reads tables."
        ) from None
