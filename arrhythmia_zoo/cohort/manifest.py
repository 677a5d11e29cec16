"""What a paper needs to repeat a cohort's run: the hashes of its inputs and outputs, and its methods in words."""

import json
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

from arrhythmia_zoo.cohort.outcome import Outcome
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.errors import InputWarning
from arrhythmia_zoo.io.atomic import atomic_file
from arrhythmia_zoo.io.wording import count_of, format_duration

MANIFEST, METHODS = "manifest.json", "methods.md"
_FORMAT = {"format": "arrhythmia-zoo cohort", "format_version": 1}
_LIBRARIES = ("ai-edge-litert", "numpy", "scipy")


def set_aside(path: Path) -> None:
    """Keep a file that is not ours, or no longer as we wrote it, under another name."""
    aside = next(each for number in count(2) if not (each := path.with_stem(f"{path.stem}_{number}")).exists())
    path.rename(aside)
    warnings.warn(f"{path} was edited or is another file, and is kept as {aside.name}.", InputWarning, stacklevel=3)


def write_manifest(outcomes: list[Outcome], fingerprint: dict[str, Any], folder: Path) -> None:
    """Like the summary table, the manifest keeps the inputs of earlier runs. The methods are those of this run."""
    recordings, earlier_methods = _earlier(folder / MANIFEST)
    options = {key: value for key, value in fingerprint.items() if key not in ("version", "weights")}
    run = {"version": fingerprint["version"], "options": options, "weights_sha256": fingerprint["weights"]}
    for outcome in outcomes:
        result = {"status": "ok", **outcome.hashes} if outcome.error is None else {"status": "failed"}
        recordings[str(outcome.job.source)] = run | result
    methods, path = describe_methods(outcomes, fingerprint), folder / METHODS
    if path.is_file() and path.read_text("utf-8", "replace") not in (earlier_methods, methods):
        set_aside(path)
    libraries = {name: version(name) for name in _LIBRARIES}
    manifest = _FORMAT | {"methods": methods, "libraries": libraries, "recordings": recordings}
    for name, text in ((METHODS, methods), (MANIFEST, json.dumps(manifest, indent=1) + "\n")):
        with atomic_file(folder / name) as draft:
            draft.write_text(text, "utf-8", "replace")


def _earlier(path: Path) -> tuple[dict[str, Any], str]:
    with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
        manifest = json.loads(path.read_bytes())
        if manifest.items() >= _FORMAT.items():
            return dict(manifest["recordings"]), manifest["methods"]
    if path.is_file():
        set_aside(path)
    return {}, ""


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _span(values: Sequence[float]) -> str:
    return f"{min(values):g}" if min(values) == max(values) else f"{min(values):g} to {max(values):g}"


def describe_methods(outcomes: list[Outcome], fingerprint: dict[str, Any]) -> str:
    """One paragraph, which names no file."""
    done = [outcome.summary for outcome in outcomes if outcome.error is None]
    if not done:
        return "No recording could be analysed.\n"
    total_s = sum(summary["duration_s"] for summary in done)
    unusable_s = sum(summary["unreadable_s"] + summary["gap_s"] for summary in done)
    n_leads = [len(summary["leads"]) for summary in done]
    labels = list(dict.fromkeys(label for summary in done for label in summary["counts"]))
    kinds = [kind.name for kind in KINDS.values() if done[0].get(f"{kind.key}_episodes") is not None]
    weights = ", ".join(f"{name} {sha256[:12]}" for name, sha256 in fingerprint["weights"].items())
    positions = "taken from the recordings' annotation files" if fingerprint["beats"] else "detected"
    sentences = [
        f"We analysed {count_of(len(done), 'ECG recording')} ({format_duration(total_s)} in all, sampled at "
        f"{_span([summary['fs_hz'] for summary in done])} Hz) with arrhythmia-zoo {fingerprint['version']} and its "
        f"model {done[0]['model']} (SHA-256 of the weights: {weights}), "
        f"using {_span(n_leads)} lead{'s' * (max(n_leads) > 1)} of each.",
        f"{count_of(len(outcomes) - len(done), 'further input')} could not be analysed." * (len(done) < len(outcomes)),
        f"Beats were {positions}{f' with {Path(name).name}' if (name := fingerprint['detector']) else ''}, "
        f"and each was labelled as one of {_listed(labels)}.",
        f"The recordings were searched for these episodes: {_listed(kinds)}." * bool(kinds),
        f"{100 * unusable_s / total_s:.1f}% of the time was missing or judged unreadable.",
        "All labels are the model's, without correction by a person.",
    ]
    return " ".join(filter(None, sentences)) + "\n"
