"""``arrhythmia-zoo compare``."""

import json
from typing import Any

import click

from arrhythmia_zoo.api.scoring import compare
from arrhythmia_zoo.cli.options import lead_option


@click.command()
@click.argument("models", metavar="NAME|DIR...", nargs=-1, required=True)
@click.option("--on", required=True, metavar="SET", help="mitdb:ds2, svdb, mitdb:100,232 or a folder.")
@click.option("--beats", type=click.Choice(["reference", "detected"]), default="detected", show_default=True)
@lead_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of tables.")
def command(as_json: bool, **options: Any) -> None:
    """Score several models side by side. DIR is a model folder, or a folder of another program's beats."""
    result = compare(**options)
    click.echo(json.dumps(result.to_dict()) if as_json else str(result))
