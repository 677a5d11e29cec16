"""``arrhythmia-zoo report``."""

import os
from pathlib import Path

import click

from arrhythmia_zoo.analysis.corrections import read_beats
from arrhythmia_zoo.analysis.summary import format_summary
from arrhythmia_zoo.cli.options import fs_option, lead_option, start_option
from arrhythmia_zoo.io import paths
from arrhythmia_zoo.io.leads import Lead
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.io.wording import printable
from arrhythmia_zoo.report.save import check_report_name


@click.command()
@click.argument("source", metavar="INPUT")
@click.option("--beats-file", required=True, metavar="FILE", help="Beats as CSV, .xlsx, JSON or WFDB annotations.")
@click.option("--episodes-file", metavar="FILE", help="A table of episodes to use in place of any others.")
@click.option("--out", required=True, metavar="FILE.html", help="Where the report goes.")
@fs_option
@lead_option
@start_option
def command(
    source: str, beats_file: str, episodes_file: str | None, out: str, fs: float | None, lead: Lead, start: str | None
) -> None:
    """Write the report of stored or corrected beats.

    INPUT is the recording that was classified.
    """
    check_report_name(out)
    target = Path(os.path.expanduser(out))
    paths.check_not_inputs([target], (Path(os.path.expanduser(path)) for path in (beats_file, episodes_file) if path))
    paths.check_writable(target)
    recording = source if start is None else read(source, fs, start=start)
    beats = read_beats(beats_file, recording, fs, lead=lead, episodes=episodes_file)
    beats.report(target)
    click.echo(f"{format_summary(beats)}\n{printable(f'Wrote {out}')}")
