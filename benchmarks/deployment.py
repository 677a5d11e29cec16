"""Measures the exports, and writes results/deployment.json and the figures of docs/deploy.md.

    python benchmarks/deployment.py [accuracy] [footprint] [formats] [--on mitdb:ds2]

accuracy    float against int8, end to end, and the C front end against Python's int8 pipeline
footprint   file sizes, arenas, and flash and RAM on a Cortex-M4
formats     every shipped model in every format; what is already measured for the same weights is kept
"""

import json
import os
import platform
import re
import subprocess
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from dataclasses import asdict
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import click
import numpy as np

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.splits import find_records
from arrhythmia_zoo.evaluation.evaluate import reference_beats, score_beats
from arrhythmia_zoo.evaluation.metrics import class_counts
from arrhythmia_zoo.export.agreement import compare_beats
from arrhythmia_zoo.export.c.footprint import COMPILER, CORTEX_M4, cortex_m4_footprint
from arrhythmia_zoo.export.c.host import compile_library, run_c
from arrhythmia_zoo.export.formats import FORMATS, INT8_FILE
from arrhythmia_zoo.inference.runtime import set_threads
from arrhythmia_zoo.io.atomic import atomic_file
from arrhythmia_zoo.quiet import import_tensorflow
from arrhythmia_zoo.zoo.card import markdown_table
from arrhythmia_zoo.zoo.folder import KERAS_FILE, TFLITE_FILE, open_model
from arrhythmia_zoo.zoo.presets import DEFAULT_MODEL, PRESETS

ROOT = Path(__file__).parents[1]
PARTS = ("accuracy", "footprint", "formats")
DETECTOR = PRESETS[DEFAULT_MODEL].detector
COLUMNS = {
    "keras none": "Keras",
    "saved_model none": "SavedModel",
    "tflite none": "TFLite",
    "tflite dynamic": "dynamic",
    "tflite float16": "float16",
    "tflite int8": "int8",
}
Result = dict[str, Any]


def start_worker() -> None:
    os.environ.update(TF_NUM_INTRAOP_THREADS="1", TF_NUM_INTEROP_THREADS="1")
    set_threads(1)
    warnings.simplefilter("ignore", az.InputWarning)


def weights_of(*names: str) -> list[str]:
    files = [open_model(name).manifest["files"] for name in names]
    return [each[file] for each in files for file in (KERAS_FILE, INT8_FILE) if file in each]


def export_defaults(home: Path) -> Result:
    """``home/c`` also serves Python as the int8 classifier, and ``home/detector`` as the int8 detector."""
    import_tensorflow()
    from arrhythmia_zoo.export.run import export

    export(DETECTOR, "tflite", home / "detector", "int8")
    facts = export(DEFAULT_MODEL, "c", home / "c")
    compile_library(home / "c", home / "library.so")
    return facts


def run_record(home: Path, record: Path) -> Result:
    recording = az.read(record)
    reference, fs_hz = reference_beats(record, recording), recording.fs_hz
    floats, int8 = az.classify(recording), az.classify(recording, model=home / "c", detector=home / "detector")
    heard = run_c(home / "library.so", recording.samples([int8.channel])[:, 0], fs_hz)
    in_c = np.array(heard.sample) / fs_hz, np.array(heard.label)
    return {
        "float32": score_beats(floats, reference).matrix,
        "int8": score_beats(int8, reference).matrix,
        **asdict(compare_beats((int8.sample / fs_hz, int8.label), in_c)),
    }


def measure_accuracy(pool: Executor, home: Path, on: str) -> Result:
    rows = list(pool.map(partial(run_record, home), find_records(on)))
    total: Result = {key: sum(row[key] for row in rows) for key in rows[0]}
    return {
        "on": on,
        "records": len(rows),
        "weights": weights_of(DEFAULT_MODEL, DETECTOR),
        **{
            kind: {name: class_counts(total[kind])[name].to_dict() for name in ("QRS", "S", "V")}
            for kind in ("float32", "int8")
        },
        "c_against_python": {key: total[key] for key in ("same", "beats")},
    }


def measure_footprint(home: Path, facts: Result) -> Result:
    return {
        "weights": weights_of(DEFAULT_MODEL, DETECTOR),
        "networks": {
            name: {
                "float32_bytes": (az.model_path(name) / TFLITE_FILE).stat().st_size,
                "int8_bytes": each["size_bytes"],
                **{key: each[key] for key in ("arena_bytes", "arena_measured", "ops")},
            }
            for name, each in ((DEFAULT_MODEL, facts), (DETECTOR, facts["detector"]))
        },
        "front_end": asdict(cortex_m4_footprint(home / "c")),
        "compiler": " ".join(
            [COMPILER, subprocess.check_output([COMPILER, "-dumpversion"], text=True).strip(), *CORTEX_M4]
        ),
    }


def export_all_ways(name: str, row: Result) -> Result:
    """Fill in a model's row. Its formats share the loaded model, its conversions and the check's beats."""
    import_tensorflow()
    from arrhythmia_zoo.export.original import ExportFailed, Original
    from arrhythmia_zoo.export.run import write_export

    with tempfile.TemporaryDirectory() as scratch:
        original = Original(open_model(name), Path(scratch))
        for key in missing_pairs(row):
            format, quantize = key.split()
            with tempfile.TemporaryDirectory() as draft:
                try:
                    facts = write_export(original, format, quantize, Path(draft))
                except ExportFailed as error:
                    row[key] = {"failure": str(error), "agreement_percent": error.agreement_percent}
                else:
                    row[key] = {k: v for k, v in facts.items() if k not in ("inputs", "output", "detector")}
    return row


def missing_pairs(row: Result) -> Iterator[str]:
    """Float C is wanted only where int8 C has failed."""
    for key in (f"{format} {quantize}" for format in FORMATS for quantize in FORMATS[format]):
        if key not in row and (key != "c none" or "failure" in row["c int8"]):
            yield key


def measure_formats(pool: Executor, names: Sequence[str], known: Result) -> Iterator[tuple[str, Result]]:
    rows = {name: known.get(name, {}) for name in names}
    rows = {name: row if row.get("weights") == weights_of(name) else {} for name, row in rows.items()}
    # The largest first, so that the workers finish together.
    order = sorted(names, key=lambda name: -open_model(name).manifest["parameters"])
    jobs = {
        pool.submit(export_all_ways, name, rows[name] | {"weights": weights_of(name)}): name
        for name in order
        if any(missing_pairs(rows[name]))
    }
    for job in as_completed(jobs):
        yield jobs[job], job.result()


def kb(size_bytes: int) -> str:
    return f"{size_bytes / 1024:,.{1 if size_bytes < 102_400 else 0}f}"


def accuracy_text(result: Result) -> str:
    rows = [
        [kind, *("-" if each["f1"] is None else f"{each['f1']:.2f}" for each in result[kind].values())]
        for kind in ("float32", "int8")
    ]
    same, beats = result["c_against_python"]["same"], result["c_against_python"]["beats"]
    return (
        f"F1 in percent, end to end, on the {result['records']} records of `{result['on']}`:\n\n"
        f"{markdown_table(['Both networks', 'QRS', 'S', 'V'], rows)}\n\n"
        "On the same records, the C front end on TFLite Micro and Python's int8 pipeline on LiteRT have the same "
        f"beat and label for {same:,} of {beats:,} beats ({100 * same / beats:.2f}%)."
    )


def footprint_text(result: Result) -> str:
    front = result["front_end"]
    rows = [
        [f"`{name}`, int8", kb(each["int8_bytes"]), f"{kb(each['arena_bytes'])} of arena"]
        for name, each in result["networks"].items()
    ]
    ram = f"{kb(front['ram_bytes'])} of state, and {kb(front['stack_bytes'])} of its own stack frames"
    rows.append(["Front end, with its share of libm", kb(front["flash_bytes"]), ram])
    table = markdown_table(["Part", "Flash, KB", "RAM, KB"], rows)
    return f"{table}\n\nThe front end was built with `{result['compiler']}`."


def formats_text(result: Result) -> str:
    def cell(facts: Result) -> str:
        if "failure" not in facts:
            return f"{kb(facts['size_bytes'])} ({facts['agreement_percent']:.1f}%)"
        return "no" if facts["agreement_percent"] is None else f"no ({facts['agreement_percent']:.1f}%)"

    def c_cell(row: Result) -> str:
        facts, kind = (row["c none"], "float32") if "failure" in row["c int8"] else (row["c int8"], "int8")
        if "failure" in facts:
            return "no"
        return f"{kind}, {kb(facts['arena_bytes']) if facts['arena_measured'] else 'not for TFLite Micro'}"

    rows = [
        [f"`{name}`", *(cell(result[name][key]) for key in COLUMNS), c_cell(result[name])]
        for name in az.list_models()
        if not any(missing_pairs(result.get(name, {})))
    ]
    return markdown_table(["Model", *COLUMNS.values(), "C, with its arena"], rows)


def save(results: Result, results_path: Path, docs: Path) -> None:
    texts = {"accuracy": accuracy_text, "footprint": footprint_text, "formats": formats_text}
    page = docs.read_text(encoding="utf-8")
    blocks = {part: texts[part](results[part]) for part in PARTS if part in results}
    for part, block in (blocks | {"machine": f"Measured on {results['machine']}."}).items():
        before, _, after = re.split(rf"<!-- /?{part} -->", page)
        page = f"{before}<!-- {part} -->\n{block}\n<!-- /{part} -->{after}"
    for path, text in ((results_path, json.dumps(results, indent=1) + "\n"), (docs, page)):
        with atomic_file(path) as draft:
            draft.write_text(text, encoding="utf-8")


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option("--on", default="mitdb:ds2", show_default=True, help="The records for `accuracy`.")
@click.option("--model", "names", multiple=True, type=click.Choice(az.list_models()), help="Rows for `formats`.")
@click.option("--jobs", type=click.IntRange(1), default=2, show_default=True)
@click.option("--results", "path", type=Path, default=ROOT / "benchmarks/results/deployment.json")
@click.option("--docs", type=Path, default=ROOT / "docs/deploy.md")
def main(parts: Sequence[str], on: str, names: Sequence[str], jobs: int, path: Path, docs: Path) -> None:
    parts = parts or PARTS
    results = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    results["machine"] = f"{os.cpu_count()} {platform.machine()} cores"
    pool = ProcessPoolExecutor(jobs, get_context("spawn"), start_worker)
    with tempfile.TemporaryDirectory() as folder, pool:
        home = Path(folder)
        if {"accuracy", "footprint"} & set(parts):
            facts = pool.submit(export_defaults, home).result()
            if "footprint" in parts:
                results["footprint"] = measure_footprint(home, facts)
            if "accuracy" in parts:
                results["accuracy"] = measure_accuracy(pool, home, on)
        save(results, path, docs)
        if "formats" in parts:
            for name, row in measure_formats(pool, names or az.list_models(), results.setdefault("formats", {})):
                results["formats"][name] = row
                save(results, path, docs)
                click.echo(f"Exported {name}", err=True)
    click.echo(f"Wrote {path} and {docs}")


if __name__ == "__main__":
    main()
