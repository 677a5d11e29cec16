"""``arrhythmia-zoo export``."""

from pathlib import Path
from textwrap import indent
from typing import Any

import click

from arrhythmia_zoo.api.networks import export
from arrhythmia_zoo.deploy.formats import FORMATS, QUANTIZATIONS
from arrhythmia_zoo.io.wording import format_table
from arrhythmia_zoo.zoo.folder import open_model


@click.command()
@click.argument("model")
@click.option("--format", required=True, type=click.Choice(list(FORMATS)))
@click.option("--quantize", type=click.Choice(QUANTIZATIONS), help="By default int8 for c, and otherwise none.")
@click.option("--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="The folder to write.")
@click.option("--data", metavar="FOLDER", help="The training records, if they are your own.")
@click.option("--seconds", type=float, help="Fix the length of a raw signal, and with it the batch size.")
@click.option("--batch-size", type=int, metavar="N", help="Fix the batch size, and with it any length.")
@click.option("--stream", is_flag=True, help="Write holternet as one file that takes a chunk and a state.")
def command(model: str, format: str, out: Path, **options: Any) -> None:
    """Write MODEL for another runtime, and check it against Keras on real beats."""
    facts = export(model, format, out, **options)
    click.echo(f"Wrote {out}: format {format}, quantisation {facts['quantization']}")
    _show(open_model(model).name, facts)
    for companion in filter(None, map(facts.get, ("detector", "rhythm"))):
        _show(companion["name"], companion)


def _show(name: str, facts: dict[str, Any]) -> None:
    rows = {
        "agreement": f"{facts['agreement_percent']:.2f}% with Keras, on {facts['beats']:,} beats of "
        + facts["checked_on"],
        "size": f"{facts['size_bytes']:,} bytes",
        "latency": f"{facts['latency_ms']:g} ms for one example on this machine",
    }
    if "delay_s" in facts:
        rows["stream"] = f"chunks of {facts['chunk_s']} s, and a delay of {facts['delay_s']} s"
    if "arena_bytes" in facts:
        origin = "measured on TFLite Micro" if facts["arena_measured"] else "estimated"
        rows["arena"] = f"{facts['arena_bytes']:,} bytes, {origin}"
    if facts.get("custom_layers"):
        rows["to load"] = f"import arrhythmia_zoo.layers first, for {' and '.join(facts['custom_layers'])}"
    click.echo(f"{name}\n{indent(format_table((), list(rows.items()), left=(0, 1)), '  ')}")
