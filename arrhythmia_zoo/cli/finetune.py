"""``arrhythmia-zoo finetune``."""

from pathlib import Path
from typing import Any

import click

from arrhythmia_zoo.quiet import import_tensorflow


@click.command()
@click.argument("model")
@click.argument("record")
@click.option("--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="The model folder to write.")
@click.option("--minutes", type=click.FloatRange(0, 1e6, min_open=True), default=5.0, show_default=True,
              help="How much of the record's start to learn from.")  # fmt: skip
@click.option("--annotator", default="atr", show_default=True, help="The extension of the label file.")
@click.option("--lead", metavar="NAME|INDEX", help="Instead of the model's own lead.")
@click.option("--seed", type=click.IntRange(0, 2**31 - 1), default=0, show_default=True)
def command(model: str, record: str, out: Path, **options: Any) -> None:
    """Adapt MODEL to the patient of the labelled RECORD."""
    import_tensorflow()
    from arrhythmia_zoo.training.finetune import finetune

    click.echo(f"Learnt from {finetune(model, record, out, **options)} beats. Model folder: {out}")
