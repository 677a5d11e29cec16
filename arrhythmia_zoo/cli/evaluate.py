"""``arrhythmia-zoo evaluate``."""

import json
from typing import Any

import click

from arrhythmia_zoo.api.scoring import evaluate
from arrhythmia_zoo.cli.options import lead_option


@click.command()
@click.argument("model")
@click.option("--on", required=True, metavar="SET", help="mitdb:ds2, svdb, irhythm, mitdb:100,232 or a folder.")
@click.option(
    "--beats",
    type=click.Choice(["reference", "detected"]),
    help="Classify at the annotators' positions (the default), or end to end.",
)
@click.option("--detector", metavar="NAME|DIR", help="Instead of the model's own; implies --beats detected.")
@click.option("--second-step", metavar="NAME|DIR", help="Put clsm behind the model.")
@lead_option
@click.option("--rhythms", is_flag=True, help="Score episodes, strips or alarms in place of beats.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of tables.")
def command(as_json: bool, **options: Any) -> None:
    """Score MODEL against the reference labels of whole records.

    MODEL is a name, a model folder, or a folder with another program's beat table or annotation file for each record.
    """
    result = evaluate(**options)
    click.echo(json.dumps(result.to_dict()) if as_json else str(result))
