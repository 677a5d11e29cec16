"""Measures the exports, and writes results/deployment.json and the figures of docs/deploy.md.

    python benchmarks/deployment.py [accuracy] [footprint] [formats] [--on mitdb:ds2]

accuracy    float against int8, end to end on one lead, and the C front end against Python's int8 pipeline
footprint   file sizes, arenas and arithmetic, and the front end's cost on an emulated Cortex-M4
formats     every shipped model in every format; what is already measured for the same weights is kept
"""

import json
import operator
import os
import platform
import subprocess
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from dataclasses import asdict
from functools import partial, reduce
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import click
import numpy as np
from common import ROOT, fill_block

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.splits import find_records, record_id
from arrhythmia_zoo.deploy.agreement import compare_beats
from arrhythmia_zoo.deploy.formats import FORMATS, INT8_FILE
from arrhythmia_zoo.evaluation.episodes import RhythmReference, score_episodes
from arrhythmia_zoo.evaluation.evaluate import reference_beats, score_beats
from arrhythmia_zoo.evaluation.metrics import class_counts
from arrhythmia_zoo.inference.threads import set_threads
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.io.atomic import atomic_file
from arrhythmia_zoo.quiet import import_tensorflow
from arrhythmia_zoo.zoo.card import USUAL_BPM, markdown_table, runs_per_second
from arrhythmia_zoo.zoo.cost import multiply_accumulates
from arrhythmia_zoo.zoo.folder import KERAS_FILE, TFLITE_FILE, open_model
from arrhythmia_zoo.zoo.presets import PRESETS, WEARABLE_MODEL
from tools.c_harness import compile_library, run_c
from tools.cortex_m4 import COMPILER, CORTEX_M4, footprint, replay
from tools.python_twin import python_twin

PARTS = ("accuracy", "footprint", "formats")
COMPANIONS = {task: getattr(PRESETS[WEARABLE_MODEL], task) for task in ("detector", "rhythm")}
DEFAULTS = (WEARABLE_MODEL, *COMPANIONS.values())
# A training record that is fast, and has AF and V beats.
EMULATED_RECORD, EMULATED_S = "mitdb:203", 300
COLUMNS = {"tflite none": "float32", "tflite dynamic": "dynamic", "tflite float16": "float16", "tflite int8": "int8"}
Result = dict[str, Any]


def start_worker() -> None:
    os.environ.update(TF_NUM_INTRAOP_THREADS="1", TF_NUM_INTEROP_THREADS="1")
    set_threads(1)
    warnings.simplefilter("ignore", az.InputWarning)


def weights_of(*names: str) -> list[str]:
    files = [open_model(name).manifest["files"] for name in names]
    return [each[file] for each in files for file in (KERAS_FILE, INT8_FILE) if file in each]


def export_defaults(home: Path) -> Result:
    """``home/classifier`` serves Python with the same int8 networks."""
    facts = az.export(WEARABLE_MODEL, "c", home / "c")
    compile_library(home / "c", home / "library.so")
    python_twin(home / "c", home)
    return facts


def run_record(home: Path, record: Path) -> Result:
    recording = az.read(record)
    reference, fs_hz = reference_beats(record, recording), recording.fs_hz
    rhythms = RhythmReference.from_annotations(read_annotations(record, "atr"), fs_hz, recording.duration_s)
    floats, int8 = (az.classify(recording, model=model, lead=0) for model in (WEARABLE_MODEL, home / "classifier"))
    heard = run_c(home / "library.so", recording.samples([0])[:, 0], fs_hz)
    in_c = np.array(heard.sample) / fs_hz, np.array(heard.label)
    same_episodes = sum(
        any(kind == each.kind and np.allclose(span, (each.start_s, each.end_s), 0, 1) for each in int8.episodes)
        for kind, *span, _ in heard.episodes
    )
    return {
        "float32": score_beats(floats, reference).matrix,
        "int8": score_beats(int8, reference).matrix,
        "float32 AF": score_episodes(floats, rhythms)["AF"],
        "int8 AF": score_episodes(int8, rhythms)["AF"],
        **asdict(compare_beats((int8.sample / fs_hz, int8.label), in_c)),
        "same_episodes": same_episodes,
        "episodes": len(heard.episodes) + len(int8.episodes) - same_episodes,
    }


def measure_accuracy(pool: Executor, home: Path, on: str) -> Result:
    rows = list(pool.map(partial(run_record, home), find_records(on)))
    total = {key: reduce(operator.add, (row[key] for row in rows)) for key in rows[0]}
    return {
        "on": on,
        "records": len(rows),
        "weights": weights_of(*DEFAULTS),
        **{
            kind: {name: class_counts(total[kind])[name].to_dict() for name in ("QRS", "S", "V")}
            | {"AF": total[f"{kind} AF"].to_dict()}
            for kind in ("float32", "int8")
        },
        "c_against_python": {key: total[key] for key in ("same", "beats", "same_episodes", "episodes")},
    }


def measure_footprint(home: Path, facts: Result) -> Result:
    [record] = find_records(EMULATED_RECORD)
    recording = az.read(record)
    signal = recording.samples([0], 0, round(EMULATED_S * recording.fs_hz))[:, 0]
    run = replay(home / "c", home / "library.so", signal, recording.fs_hz)
    if (run.device.sample, run.device.label) != (run.host.sample, run.host.label):
        raise click.ClickException("The emulated Cortex-M4 and the host report different beats.")
    errors = np.concatenate(list(run.input_errors.values()))
    networks = {WEARABLE_MODEL: facts} | {name: facts[task] for task, name in COMPANIONS.items()}
    version = subprocess.check_output([COMPILER, "-dumpversion"], text=True).strip()
    return {
        "weights": weights_of(*DEFAULTS),
        "networks": {name: measure_network(name, each) for name, each in networks.items()},
        "front_end": asdict(footprint(home / "c")) | asdict(run.cost),
        "emulated": {
            "record": record_id(record),
            "fs_hz": recording.fs_hz,
            "duration_s": EMULATED_S,
            "beats": len(run.device.sample),
            "inputs": len(errors),
            "different_inputs": int(np.count_nonzero(errors)),
            "largest_difference": int(np.abs(errors).max()),
        },
        "compiler": " ".join([COMPILER, version, *CORTEX_M4]),
    }


def measure_network(name: str, facts: Result) -> Result:
    folder = open_model(name)
    content = folder.checked_file(TFLITE_FILE).read_bytes()
    each = multiply_accumulates(content)
    assert each is not None
    return {
        "float32_bytes": len(content),
        "int8_bytes": facts["network_bytes"],
        "multiply_accumulates_per_s": round(each * runs_per_second(folder.manifest)),
        **{key: facts[key] for key in ("arena_bytes", "arena_measured", "ops")},
    }


def export_all_ways(name: str, row: Result) -> Result:
    """Fill in a model's row. Its formats share the loaded model, its conversions and the check's beats."""
    import_tensorflow()
    from arrhythmia_zoo.deploy.reference import ExportFailed, Reference
    from arrhythmia_zoo.deploy.run import write_export

    with tempfile.TemporaryDirectory() as scratch:
        original = Reference(open_model(name), Path(scratch))
        for key in missing_pairs(row):
            format, quantize = key.split()
            with tempfile.TemporaryDirectory() as draft:
                try:
                    facts = write_export(original, format, quantize, Path(draft))
                except ExportFailed as error:
                    row[key] = {"failure": str(error), "agreement_percent": error.agreement_percent}
                else:
                    row[key] = {k: v for k, v in facts.items() if k not in ("inputs", "output", *COMPANIONS)}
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
    def row(scores: Result) -> list[str]:
        figures = [
            *(scores[name]["f1"] for name in ("QRS", "S", "V")),
            *map(scores["AF"].get, ("duration_se", "duration_ppv")),
        ]
        return ["-" if each is None else f"{each:.2f}" for each in figures]

    header = ["Networks", "QRS F1", "S F1", "V F1", "AF Se", "AF +P"]
    table = markdown_table(header, [[kind, *row(result[kind])] for kind in ("float32", "int8")])
    same, beats, same_episodes, episodes = result["c_against_python"].values()
    return (
        f"In percent, end to end, on the first lead of the {result['records']} records of `{result['on']}`. "
        f"AF is scored by duration.\n\n{table}\n\n"
        "On the same records, the C front end on TFLite Micro and Python's int8 pipeline on LiteRT have the same "
        f"beat and label for {same:,} of {beats:,} beats ({100 * same / beats:.2f}%), and the same start and end, to "
        f"a second, for {same_episodes} of {episodes} episodes. The two runtimes round differently."
    )


def footprint_text(result: Result) -> str:
    front, run, networks = result["front_end"], result["emulated"], result["networks"]
    keys = ("int8_bytes", "arena_bytes", "multiply_accumulates_per_s")
    sizes = {f"`{name}`, int8": [each[key] for key in keys] for name, each in networks.items()}
    sizes["The three together"] = [sum(each[key] for each in networks.values()) for key in keys]
    rows = [
        [name, kb(flash), f"{kb(arena)} of arena", f"{work:,} multiply-accumulates"]
        for name, (flash, arena, work) in sizes.items()
    ]
    ram = f"{kb(front['ram_bytes'])} of state, and {kb(front['stack_bytes'])} of stack"
    rows.append(
        [
            "Front end, with its share of libm",
            kb(front["flash_bytes"]),
            ram,
            f"{front['instructions_per_s']:,} instructions",
        ]
    )
    return (
        f"{markdown_table(['Part', 'Flash, KB', 'RAM, KB', 'For each second of ECG'], rows)}\n\n"
        f"The networks' arithmetic is for {USUAL_BPM} bpm. The front end was built with `{result['compiler']}`, "
        "and ran on QEMU's `mps2-an386` "
        f"over the first {run['duration_s']} s of `{run['record']}` ({run['beats']} beats at "
        f"{run['fs_hz']:g} Hz), one sample to a push. Its longest push took {front['worst_push_instructions']:,} "
        f"instructions, without the networks. It reported the host's beats and labels. Of the {run['inputs']:,} int8 "
        f"values that it gave the networks, {run['different_inputs']} differed from the host's"
        + (f", by {run['largest_difference']} at most." if run["different_inputs"] else ".")
    )


def formats_text(result: Result) -> str:
    def cell(facts: Result) -> str:
        return "no" if "failure" in facts else kb(facts["network_bytes"])

    def arena(facts: Result) -> str:
        if "failure" in facts or not facts["arena_measured"]:
            return "no" if "failure" in facts else "LiteRT only"
        return kb(facts["arena_bytes"]) + ", dense layers per channel" * facts["dense_per_channel"]

    rows = []
    for name in (name for name in az.list_models() if not any(missing_pairs(result.get(name, {})))):
        if any("failure" in result[name][key] for key in ("keras none", "saved_model none")):
            raise click.ClickException(f"{name} fails as Keras or SavedModel.")
        rows.append([f"`{name}`", *(cell(result[name][key]) for key in COLUMNS), arena(result[name]["c int8"])])
    return markdown_table(["Model", *COLUMNS.values(), "Arena"], rows)


def save(results: Result, results_path: Path, docs: Path) -> None:
    texts = {"accuracy": accuracy_text, "footprint": footprint_text, "formats": formats_text}
    blocks = {part: texts[part](results[part]) for part in PARTS if part in results}
    for part, block in (blocks | {"machine": f"Measured on {results['machine']}."}).items():
        fill_block(docs, part, block)
    with atomic_file(results_path) as draft:
        draft.write_text(json.dumps(results, indent=1) + "\n", encoding="utf-8")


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
