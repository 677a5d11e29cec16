"""arrhythmia-zoo classify"""

import os
from pathlib import Path
from typing import Any

import click

from arrhythmia_zoo.analysis.summary import format_summary
from arrhythmia_zoo.cli.options import fs_option, lead_option, start_option
from arrhythmia_zoo.cohort.job import (
    EPISODES_SUFFIX,
    ClassifyJob,
    ClassifyOptions,
    check_outputs,
    classify_job,
    write_outputs,
)
from arrhythmia_zoo.cohort.plan import SUMMARY_NAME
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits, paths
from arrhythmia_zoo.io.contents import is_folder
from arrhythmia_zoo.io.dates import check_start
from arrhythmia_zoo.io.wording import printable
from arrhythmia_zoo.io.write import csv_header, csv_rows
from arrhythmia_zoo.report.save import check_report_name
from arrhythmia_zoo.zoo.presets import DEFAULT_MODEL


@click.command("classify")
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@click.option("--model", default=DEFAULT_MODEL, show_default=True, metavar="NAME|DIR", help="The classifier.")
@fs_option
@lead_option
@start_option
@click.option("--beats", metavar="ANNOTATOR", help="Take beat positions, never labels, from this annotation file.")
@click.option("--detector", metavar="NAME|DIR", help="qrsnet, pan-tompkins or qrs_lstm.  [default: the model's own]")
@click.option("--second-step", metavar="NAME|DIR", help="A CLSM model that splits N and S again.")
@click.option("--out", metavar="FILE.csv|FILE.json|DIR", help="Where the beats go.  [default: CSV on stdout]")
@click.option("--episodes", metavar="FILE.csv|DIR", help="Where the episodes go.  [default: beside a CSV --out]")
@click.option("--wfdb", "annotator", metavar="ANNOTATOR", help="Also write a WFDB annotation file.")
@click.option(
    "--report", metavar="FILE.html", help="Also write a report: of the recording, or of all of them over time."
)
@click.option(
    "--jobs", type=click.IntRange(min=1), metavar="N", help="Inputs to work on at once.  [default: 1, or more for many]"
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
def command(
    inputs: tuple[str, ...],
    out: str | None,
    episodes: str | None,
    annotator: str | None,
    report: str | None,
    jobs: int | None,
    scheduler: str | None,
    **settings: Any,
) -> None:
    """Label the beats of ECG recordings.

    INPUT is a WFDB record, a file from a device, a hospital or an analysis tool, or a folder
    or archive of them. A file with several recordings counts as a folder.
    With several inputs, --out is a folder that gets the beats and the episodes of each, and summary.csv;
    the same command again resumes an interrupted run.
    """
    options, sources = ClassifyOptions(**settings), [Path(os.path.expanduser(source)) for source in inputs]
    if options.fs is not None:
        limits.check_rate(options.fs)
    if options.start is not None:
        check_start(options.start)
    if options.beats and options.detector:
        raise InputError("--beats and --detector are two sources of beat positions. Give one of them.")
    if episodes == "-":
        raise InputError("Only the beats can go to stdout. Give --episodes a file that ends in .csv, or a folder.")
    if report is not None:
        check_report_name(report)
    if annotator is not None:
        paths.check_annotator(annotator)
    if len(sources) == 1 and not is_folder(sources[0]) and not scheduler:
        _classify_one(sources[0], options, out, episodes, annotator, report)
    elif out is None or _is_table(out):
        raise InputError("Several recordings, a folder or a cluster need a folder for the results. Give --out DIR.")
    elif episodes is not None and _is_table(episodes):
        raise InputError("Several inputs, a folder or a cluster need a folder for the episodes. Give --episodes DIR.")
    else:
        tables, page = (Path(each) if each else None for each in (episodes, report))
        _classify_many(sources, options, Path(out), tables, annotator, page, jobs, scheduler)


def _is_table(out: str) -> bool:
    return out.lower().endswith((".csv", ".json")) and not os.path.isdir(out)


def _table_path(option: str, out: str, name_in_folder: str, suffixes: tuple[str, ...]) -> Path:
    if out.lower().endswith(suffixes) and not os.path.isdir(out):
        return Path(out)
    if Path(out).suffix[1:].isalpha() and not os.path.isdir(out) and not out.endswith(("/", os.sep)):
        endings = " or ".join(suffixes)
        raise InputError(f"Cannot tell what to write to {out}. End {option} in {endings}, or in / for a folder.")
    return Path(out, name_in_folder)


def _classify_one(
    source: Path,
    options: ClassifyOptions,
    out: str | None,
    episodes: str | None,
    annotator: str | None,
    report: str | None,
) -> None:
    name = paths.input_name(source)
    table = None if out in (None, "-") else _table_path("--out", str(out), f"{name}.csv", (".csv", ".json"))
    annotations = (table or paths.split_inner(source)[0]).parent / f"{name}.{annotator}" if annotator else None
    episode_table = _table_path("--episodes", episodes, name + EPISODES_SUFFIX, (".csv",)) if episodes else None
    job = ClassifyJob(source, options, table, annotations, Path(report) if report else None, episode_table)
    check_outputs([job])
    beats = classify_job(job)
    write_outputs(job, beats)
    if table is None:
        click.echo(csv_header(beats.scheme) + csv_rows(beats), nl=False)
    written = (printable(f"Wrote {path}") for path in job.outputs if path.exists())
    click.echo("\n".join([format_summary(beats), *written]), err=table is None)


def _classify_many(
    sources: list[Path],
    options: ClassifyOptions,
    out: Path,
    episodes: Path | None,
    annotator: str | None,
    report: Path | None,
    n_processes: int | None,
    scheduler: str | None,
) -> None:
    # Imported here: one short file should not wait for them.
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from arrhythmia_zoo.cohort.manifest import MANIFEST, METHODS, write_manifest
    from arrhythmia_zoo.cohort.plan import plan
    from arrhythmia_zoo.cohort.run import run
    from arrhythmia_zoo.cohort.table import format_outcomes, write_summary
    from arrhythmia_zoo.report.series import write_series

    jobs, summary_path = plan(sources, options, out, annotator, episodes), out / f"{SUMMARY_NAME}.csv"
    if options.start is not None and len(jobs) > 1:
        raise InputError("--start is the start of one recording. Give a single file, or leave it out.")
    check_outputs(jobs, summary_path, out / MANIFEST, out / METHODS, *filter(None, [report]))
    fingerprint = jobs[0].options.fingerprint()
    outcomes = run(jobs, fingerprint, n_processes, scheduler)
    finished = {}
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console) as progress:
        for outcome in progress.track(outcomes, total=len(jobs), description="Classifying"):
            finished[outcome.job] = outcome
            name = outcome.job.outputs[0].stem
            for warning in outcome.warnings:
                console.print(printable(f"Warning: {name}: {warning}"))
            if outcome.error is not None:
                console.print(printable(f"Failed: {name}: {outcome.error}"))

    ordered = [finished[job] for job in jobs]
    write_summary(ordered, summary_path)
    write_manifest(ordered, fingerprint, out)
    click.echo(format_outcomes(ordered))
    if n_resumed := sum(outcome.is_resumed for outcome in ordered):
        click.echo(f"Skipped {n_resumed} of {len(jobs)}, finished in an earlier run.", err=True)
    click.echo(printable(f"Wrote {summary_path}, with {MANIFEST} and {METHODS} beside it"))
    if report:
        write_series([vars(each) | {"name": each.job.outputs[0].stem} for each in ordered], report)
        click.echo(printable(f"Wrote {report}"))
    if n_failed := sum(outcome.error is not None for outcome in ordered):
        raise InputError(f"{n_failed} of {len(jobs)} inputs failed. {summary_path} says why.")
