"""``arrhythmia-zoo models``."""

import json

import click

from arrhythmia_zoo.io.wording import format_table
from arrhythmia_zoo.zoo.folder import open_model
from arrhythmia_zoo.zoo.presets import SHIPPED

_FIELDS = ("name", "task", "summary", "source", "labels", "leads", "fs_hz", "parameters")


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list instead of a table.")
def command(as_json: bool) -> None:
    """List the models whose trained weights are shipped."""
    folders = [open_model(preset.name) for preset in SHIPPED]
    models = [{key: folder.manifest[key] for key in _FIELDS} | {"path": str(folder.path)} for folder in folders]
    if as_json:
        click.echo(json.dumps(models, indent=2))
        return
    rows = [[model["name"], model["task"], model["summary"], f"{model['parameters']:,}"] for model in models]
    click.echo(format_table(["name", "task", "what", "parameters"], rows, left=range(3)))
