"""``arrhythmia-zoo finetune``."""

from pathlib import Path
from typing import Any

import click

from arrhythmia_zoo.api.finetuning import finetune
from arrhythmia_zoo.cli.options import fs_option, lead_option, rate_option
from arrhythmia_zoo.evaluation.results import label_table
from arrhythmia_zoo.io.wording import format_table
from arrhythmia_zoo.zoo.folder import open_model


@click.command()
@click.argument("model")
@click.argument("record")
@click.option("--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="The model folder to write.")
@click.option("--minutes", type=click.FloatRange(0, 1e6, min_open=True),
              help="How much of each start to learn from: 5 of one annotated record, or else all.")  # fmt: skip
@click.option("--annotator", default="atr", show_default=True, help="The extension of the label file.")
@click.option("--beats-file", "beats", metavar="FILE|DIR", help="Corrected beats to learn from, instead of that file.")
@click.option("--labels", metavar="N,L,R,V", help="For holternet: the new classes, as WFDB symbols.")
@fs_option
@lead_option
@click.option("--seed", type=click.IntRange(0, 2**31 - 1), default=0, show_default=True)
@click.option("--unfreeze", is_flag=True, help="Train more than the last layer.")
@click.option("--epochs", type=click.IntRange(min=1), help="Instead of the usual number.")
@rate_option
def command(model: str, record: str, out: Path, **options: Any) -> None:
    """Adapt MODEL to the patient of the labelled RECORD. For holternet, that may be a folder of many patients.

    For ecgnet and stripnet, RECORD is a table with the columns file and label, and the model learns those labels.
    """
    manifest = open_model(finetune(model, record, out, **options)).manifest
    if "beats" in manifest["training"]:
        click.echo(f"Model folder: {out}")
        return
    table = label_table(manifest["metrics"]["validation"])
    if manifest["training"]["protocol"] == "inter-patient":
        click.echo("On the held-out patients:")
    else:
        click.echo("On held-out files. If one person has several, these figures flatter: add a column `patient`.")
    click.echo(f"{format_table(table.header, table.rows)}\n{table.remark}\nModel folder: {out}")
