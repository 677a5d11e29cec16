"""The ``arrhythmia-zoo`` command. Each subcommand is imported only when it runs."""

import errno
import importlib
import os
import sys
import warnings
from contextlib import suppress
from typing import Any

import click

from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.version import VERSION

# Their lines of --help stand here, so that it imports none of them.
COMMANDS = {
    "demo": "Label a real five-minute ECG.",
    "models": "List the models whose trained weights are shipped.",
    "classify": "Label the beats of recordings, and find their episodes.",
    "interpret": "State the rhythm and conduction of ECGs of any leads.",
    "review": "Check and correct a recording in the browser.",
    "report": "Write the report of stored or corrected beats.",
    "stream": "Label samples from stdin as they arrive.",
    "download": "Download databases from PhysioNet.",
    "train": "Train a preset.",
    "finetune": "Adapt a model to one patient, or to labels of your own.",
    "evaluate": "Score a model against reference labels.",
    "compare": "Score several models side by side.",
    "score": "Score an annotation file as bxb does.",
    "export": "Write a model for another runtime.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return importlib.import_module(f"arrhythmia_zoo.cli.{cmd_name}").command if cmd_name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def main(self, *args: Any, **options: Any) -> Any:
        try:
            return super().main(*args, **options)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or not options.get("standalone_mode", True):
                raise
            with suppress(OSError, ValueError):  # or Python would try to write the rest again as it exits
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            problem = f"Cannot write {error.filename or 'the output'}: {error.strerror}"
            click.echo(f"Error: {problem}. Make room, or send it elsewhere.", err=True)
            sys.exit(2)

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except InputError as error:
                click.echo(f"Error: {error}", err=True)
                ctx.exit(2)


def _show_warning(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
    if issubclass(category, InputWarning):
        click.echo(f"Warning: {message}", err=True)
    elif sys.warnoptions or os.environ.get("PYTHONWARNINGS"):
        click.echo(f"{category.__name__}: {message}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="arrhythmia-zoo")
def main() -> None:
    """Label the heartbeats of ECG recordings; train, test and export the networks that do it."""
