"""``arrhythmia-zoo train``."""

from pathlib import Path
from statistics import mean
from typing import Any

import click

from arrhythmia_zoo.api.networks import train
from arrhythmia_zoo.cli.options import rate_option
from arrhythmia_zoo.zoo.folder import MANIFEST, open_model


@click.command()
@click.argument("name")
@click.option("--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="The model folder to write.")
@click.option(
    "--protocol",
    type=click.Choice(["inter-patient", "paper"]),
    default="inter-patient",
    show_default=True,
    help="Keep patients apart, or split as the paper does.",
)
@click.option("--augment", metavar="METHOD", help="none, rule-based, smote, gan, label-shuffling or cpsc.")
@click.option("--seed", type=click.IntRange(0, 2**31 - 1), default=0, show_default=True)
@click.option("--epochs", type=click.IntRange(min=1), help="Instead of the recipe's number.")
@rate_option
@click.option("--data", metavar="FOLDER", help="Your own WFDB records with .atr labels, or a set such as svdb.")
@click.option("--fold", type=int, metavar="K", help="Hold out fold K of the cross-validation, counted from 0.")
@click.option("--cross-validate", is_flag=True, help="Run every fold, each into DIR/fold-K.")
def command(name: str, out: Path, cross_validate: bool, **options: Any) -> None:
    """Train the preset NAME. Repeat the command to resume it."""
    train(name, out, cross_validate=cross_validate, **options)
    from arrhythmia_zoo.training.loop import is_chief

    if not is_chief():
        return
    folders = sorted(path.parent for path in out.glob(f"fold-*/{MANIFEST}")) if cross_validate else [out]
    accuracies: dict[str, list[float]] = {}
    for folder in folders:
        click.echo(f"Model folder: {folder}")
        for part, scores in open_model(folder).manifest["metrics"].items():
            accuracies.setdefault(part, []).append(scores["accuracy"])
            f1 = ", ".join(f"{label} {counts['f1']:.1f}" for label, counts in scores["classes"].items())
            click.echo(f"  {part.replace('_', ' ')}: accuracy {scores['accuracy']:.2f}%; F1 {f1}")
    for part, values in accuracies.items() if cross_validate else ():
        click.echo(f"Mean accuracy of {len(values)} folds, {part.replace('_', ' ')}: {mean(values):.2f}%")
