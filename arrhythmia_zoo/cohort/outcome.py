"""What became of each job, and the receipts that let a later run skip the finished ones."""

import json
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from arrhythmia_zoo.analysis.intervals import known_intervals
from arrhythmia_zoo.analysis.morphologies import morphologies
from arrhythmia_zoo.analysis.patterns import Rhythm
from arrhythmia_zoo.analysis.summary import headlines, urgent_findings
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.cohort.job import ClassifyJob, write_outputs
from arrhythmia_zoo.errors import InputError, collected_warnings
from arrhythmia_zoo.io.atomic import atomic_file
from arrhythmia_zoo.io.paths import SIGNATURE, first_bytes, identity, wfdb_record
from arrhythmia_zoo.version import VERSION
from arrhythmia_zoo.zoo.folder import file_hash

Classifier = Callable[[ClassifyJob], Beats]

_RECEIPTS, _UNDER_WAY = ".finished", "under way"
# Dask runs tasks in threads, but a LiteRT interpreter and the warning filters serve one thread at a time.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Outcome:
    """The summary and the headline figures of the beats, or else an error. ``hashes`` is for the manifest."""

    job: ClassifyJob
    summary: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    error: str | None = None
    is_resumed: bool = False
    hashes: dict[str, dict[str, str]] = field(default_factory=dict)


def _stamps(files: list[Path]) -> list[list[str | int]]:
    """A file that is absent has only its name: a model that looks for no episodes leaves no table of them."""
    statuses = ((path, path.stat() if path.exists() else None) for path in files)
    return [[str(path), status.st_size, status.st_mtime_ns] if status else [str(path)] for path, status in statuses]


def _receipt_path(job: ClassifyJob) -> Path:
    table = job.outputs[0]
    return table.parent / _RECEIPTS / f"{table.stem}.json"


def _receipt(job: ClassifyJob) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(_receipt_path(job).read_text(encoding="utf-8")))
    return {}


def _leave(job: ClassifyJob, receipt: dict[str, Any]) -> None:
    with atomic_file(_receipt_path(job)) as draft:
        draft.write_text(json.dumps(receipt | {"source": _name_of(job.source)}), encoding="utf-8")


def _name_of(source: Path) -> str:
    return os.path.realpath(wfdb_record(source) or source)


def would_destroy(job: ClassifyJob) -> str | None:
    """Why an output that is already there must stay: it was edited, or it is not this input's. None if none must."""
    receipt, inputs = _receipt(job), set(map(identity, job.inputs))
    # An input, and an annotation file of someone else's, are refused in their own words.
    present = [path for path in job.outputs if os.path.isfile(path) and identity(path) not in inputs]
    present = [path for path in present if path != job.annotations or SIGNATURE.encode() in first_bytes(path)]
    try:
        for path in present:
            if receipt["source"] != _name_of(job.source):
                return f"{path} belongs to another input"
            written = receipt.get("written", {}).get(path.name)
            if (
                written != _UNDER_WAY
                and _stamps([path])[0] not in receipt.get("outputs", [])
                and written != file_hash(path)
            ):
                return f"{path} was edited"
    except (KeyError, TypeError, AttributeError, IndexError, OSError):
        return f"{present[0]} is of an unknown origin" if present else None
    return None


def recall(job: ClassifyJob, fingerprint: dict[str, Any]) -> Outcome | None:
    """The outcome of an earlier run, if nothing that went into it or came out of it has changed since."""
    try:
        receipt = _receipt(job)
        now = {"fingerprint": fingerprint, "inputs": _stamps(job.inputs), "outputs": _stamps(job.outputs)}
        if any(receipt[key] != now[key] for key in now):
            return None
        return Outcome(
            job, dict(receipt["summary"]), tuple(receipt["warnings"]), is_resumed=True, hashes=receipt["hashes"]
        )
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _count_v_morphologies(beats: Beats) -> int:
    """As many as the report shows."""
    return len(morphologies(beats, np.flatnonzero(Rhythm(beats).readable & (beats.aami == "V")))[0])


def _perform(job: ClassifyJob, fingerprint: dict[str, Any], classify: Classifier) -> Outcome:
    inputs = _stamps(job.inputs)  # first, so that a file that changes meanwhile is done again
    with collected_warnings() as messages:
        beats = classify(job)
        figures = beats.summary() | headlines(beats) | known_intervals(beats)
        figures |= {"urgent": urgent_findings(beats), "version": VERSION}
        figures["v_morphologies"] = None if figures["v_burden_pct"] is None else _count_v_morphologies(beats)
        # If the run is cut short here, the next one must know these files for its own.
        written = dict(_receipt(job).get("written", {}))
        _leave(job, {"written": written | {path.name: _UNDER_WAY for path in job.outputs}})
        write_outputs(job, beats)
    hashes = {
        "inputs_sha256": {str(path): file_hash(path) for path in job.inputs if path.is_file()},
        "outputs_sha256": {path.name: file_hash(path) for path in job.outputs if path.is_file()},
    }
    receipt = {"fingerprint": fingerprint, "inputs": inputs, "outputs": _stamps(job.outputs), "hashes": hashes}
    written |= dict.fromkeys((path.name for path in job.outputs), "") | hashes["outputs_sha256"]
    _leave(job, receipt | {"written": written, "summary": figures, "warnings": messages})
    return Outcome(job, figures, tuple(messages), hashes=hashes)


def attempt(job: ClassifyJob, fingerprint: dict[str, Any], classify: Classifier) -> Outcome:
    """Do a job and leave its receipt. Whatever goes wrong is the outcome of this job alone."""
    try:
        with _ONE_AT_A_TIME:
            return _perform(job, fingerprint, classify)
    except InputError as error:
        return Outcome(job, error=str(error))
    except Exception as error:
        return Outcome(job, error=f"Unexpected {type(error).__name__}: {error}")
