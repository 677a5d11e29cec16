"""``arrhythmia-zoo export``."""

from pathlib import Path
from typing import Any

import click

from arrhythmia_zoo.export.destination import earlier_export
from arrhythmia_zoo.export.formats import FORMATS, QUANTIZATIONS, choose_quantization
from arrhythmia_zoo.quiet import import_tensorflow
from arrhythmia_zoo.zoo.folder import open_model


@click.command()
@click.argument("model")
@click.option("--format", required=True, type=click.Choice(list(FORMATS)))
@click.option("--quantize", type=click.Choice(QUANTIZATIONS), help="By default int8 for c, and otherwise none.")
@click.option("--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="The folder to write.")
@click.option("--data", metavar="FOLDER", help="The training records, if they are your own.")
def command(model: str, format: str, quantize: str | None, out: Path, data: str | None) -> None:
    """Write MODEL for another runtime, and check it against Keras on real beats."""
    # Bad input is refused before the seconds that TensorFlow takes to start.
    folder, quantize = open_model(model), choose_quantization(format, quantize)
    earlier_export(out, format)
    import_tensorflow()
    from arrhythmia_zoo.export.run import export

    facts = export(folder, format, out, quantize, data)
    click.echo(f"Wrote {out}: format {format}, quantisation {quantize}")
    _show(folder.name, facts)
    if "detector" in facts:
        _show(facts["detector"]["name"], facts["detector"])


def _show(name: str, facts: dict[str, Any]) -> None:
    rows = {
        "agreement": f"{facts['agreement_percent']:.2f}% with Keras, on {facts['beats']:,} beats of "
        + facts["checked_on"],
        "size": f"{facts['size_bytes']:,} bytes",
        "latency": f"{facts['latency_ms']:g} ms for one example on this machine",
    }
    if "arena_bytes" in facts:
        origin = "measured on TFLite Micro" if facts["arena_measured"] else "estimated"
        rows["arena"] = f"{facts['arena_bytes']:,} bytes, {origin}"
    if facts.get("custom_layers"):
        rows["to load"] = f"import arrhythmia_zoo.layers first, for {' and '.join(facts['custom_layers'])}"
    click.echo("\n".join([name, *(f"  {key:<10} {text}" for key, text in rows.items())]))
