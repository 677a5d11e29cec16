"""``arrhythmia-zoo review``."""

import os
import warnings
from pathlib import Path

import click
from rich.console import Console
from rich.progress import Progress

from arrhythmia_zoo.cli.options import fs_option, lead_option, start_option
from arrhythmia_zoo.errors import InputError, InputWarning, collected_warnings
from arrhythmia_zoo.inference.pipelines.choice import open_classifier
from arrhythmia_zoo.io.leads import Lead
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.io.wording import count_of, printable
from arrhythmia_zoo.review.opening import open_review
from arrhythmia_zoo.review.server import ReviewServer, listen
from arrhythmia_zoo.review.state import Review
from arrhythmia_zoo.zoo.presets import DEFAULT_MODEL


@click.command()
@click.argument("source", metavar="[INPUT]", required=False)
@click.option("--beats-file", metavar="FILE", help="Begin with these beats: CSV, .xlsx, JSON or WFDB annotations.")
@click.option("--model", metavar="NAME|DIR", help=f"The classifier. [default: a stored review's, or {DEFAULT_MODEL}]")
@fs_option
@lead_option
@start_option
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="[default: any free one]")
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
def command(
    source: str | None,
    beats_file: str | None,
    model: str | None,
    fs: float | None,
    lead: Lead,
    start: str | None,
    port: int,
    no_browser: bool,
) -> None:
    """Check and correct a recording in the browser.

    Every edit is saved at once, and the same command resumes the review. Without INPUT, the page asks for a file.
    """
    if source is None and any(each is not None for each in (beats_file, fs, lead, start)):
        raise InputError("--beats-file, --fs, --lead and --start describe a recording. Give it as INPUT.")
    if model is not None:
        open_classifier(model, None, False, None)  # refuses an unknown one now
    with listen(port) as listener:
        review = None if source is None else _open(source, beats_file, model, fs, lead, start)
        server = ReviewServer(listener, review, model)
        click.echo(server.url)
        if review:
            resumed = f"Resumed after {count_of(len(review.done), 'edit')}. " * bool(review.done)
            click.echo(printable(f"{resumed}Edits are saved in {review.journal.folder}"), err=True)
            for other in review.others:
                click.echo(f"The page can resume another review: {other.describe(review.recording)}.", err=True)
        click.echo("Press Close on the page, or Ctrl+C here, when you are done.", err=True)
        if not no_browser:
            server.show()
        server.wait()


def _open(
    source: str, beats_file: str | None, model: str | None, fs: float | None, lead: Lead, start: str | None
) -> Review:
    table, console = Path(os.path.expanduser(beats_file)) if beats_file else None, Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Reading", total=None)
        with collected_warnings() as messages:
            recording = read(source, fs, start=start)
        bar.update(task, description="Classifying", total=1)
        review = open_review(
            recording,
            lead,
            model,
            table,
            lambda share: bar.update(task, completed=share),
            recording.start if start else None,
        )
    review.warnings[:0] = messages
    for message in review.warnings:
        warnings.warn(message, InputWarning, stacklevel=1)
    return review
