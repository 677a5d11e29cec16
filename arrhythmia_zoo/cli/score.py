"""arrhythmia-zoo score"""

import json

import click

from arrhythmia_zoo.evaluation.ec57 import AXIS, LEARNING_PERIOD_S, Comparison, score
from arrhythmia_zoo.evaluation.metrics import CLASSES
from arrhythmia_zoo.io.wording import format_table, percent


@click.command("score")
@click.argument("record")
@click.option("--test", required=True, metavar="ANNOTATION_FILE", help="The WFDB annotation file to score.")
@click.option("--reference", default="atr", show_default=True, metavar="ANNOTATOR", help="The record's own labels.")
@click.option(
    "--from",
    "from_s",
    default=LEARNING_PERIOD_S,
    show_default=True,
    metavar="SECONDS",
    help="Where scoring starts. EC57 leaves out the first 5 minutes.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(record: str, test: str, reference: str, from_s: float, as_json: bool) -> None:
    """Score an annotation file against a WFDB record's labels, as bxb does (AAMI EC57)."""
    comparison = score(record, test, reference, from_s)
    click.echo(json.dumps(comparison.to_dict()) if as_json else _format(comparison))


def _format(comparison: Comparison) -> str:
    matrix = zip(AXIS, comparison.matrix.tolist(), strict=True)
    rows = [[name, *(cells if name in CLASSES else cells[: len(CLASSES)])] for name, cells in matrix]
    figures = [
        [name, counts.tp, counts.fn, counts.fp, *(percent(each, 2) for each in (counts.se, counts.ppv, counts.f1))]
        for name, counts in (("QRS", comparison.qrs), ("VEB", comparison.veb), ("SVEB", comparison.sveb))
    ]
    return (
        f"From {comparison.from_s:g} s. Rows: reference. Columns: test.\n\n"
        f"{format_table(['', *map(str.lower, AXIS)], rows)}\nO: no beat. X: no beat, in signal marked unreadable.\n\n"
        f"{format_table(['', 'TP', 'FN', 'FP', 'Se %', '+P %', 'F1 %'], figures)}"
    )
