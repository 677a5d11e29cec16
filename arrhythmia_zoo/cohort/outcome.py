"""What became of each job, and the receipts that let a later run skip the finished ones."""

import hashlib
import json
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from arrhythmia_zoo.analysis.intervals import known_intervals
from arrhythmia_zoo.analysis.summary import headlines, urgent_findings
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.cohort.job import ClassifyJob, write_outputs
from arrhythmia_zoo.errors import InputError, collected_warnings
from arrhythmia_zoo.io.atomic import atomic_file
from arrhythmia_zoo.io.paths import SIGNATURE, first_bytes, identity, wfdb_record

Classifier = Callable[[ClassifyJob], Beats]

_RECEIPTS, _UNDER_WAY = ".finished", "under way"
# Dask runs tasks in threads, but a LiteRT interpreter and the warning filters serve one thread at a time.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Outcome:
    """The summary and the headline figures of the beats, or else an error."""

    job: ClassifyJob
    summary: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    error: str | None = None
    is_resumed: bool = False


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


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def would_destroy(job: ClassifyJob) -> str | None:
    """Why an output that is already there must stay: it was edited, or it is not this input's. None if none must."""
    receipt, inputs = _receipt(job), set(map(identity, job.inputs))
    # An input, and an annotation file of someone else's, are refused in their own words.
    present = [path for path in job.outputs if os.path.isfile(path) and identity(path) not in inputs]
    present = [path for path in present if path != job.annotations or SIGNATURE.encode() in first_bytes(path)]
    try:
        if "source" in receipt:
            is_own = receipt["source"] == _name_of(job.source)
        else:  # release 0.2.0 noted only the files
            is_own = [stamp[0] for stamp in receipt["inputs"][:1]] == list(map(str, job.inputs[:1]))
        for path in present:
            if not is_own:
                return f"{path} belongs to another input"
            written = receipt.get("written", {}).get(path.name)
            if (
                written != _UNDER_WAY
                and _stamps([path])[0] not in receipt.get("outputs", [])
                and written != _hash(path)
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
        return Outcome(job, dict(receipt["summary"]), tuple(receipt["warnings"]), is_resumed=True)
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _perform(job: ClassifyJob, fingerprint: dict[str, Any], classify: Classifier) -> Outcome:
    inputs = _stamps(job.inputs)  # first, so that a file that changes meanwhile is done again
    with collected_warnings() as messages:
        beats = classify(job)
        intervals = known_intervals(beats)
        # If the run is cut short here, the next one must know these files for its own.
        written = dict(_receipt(job).get("written", {}))
        _leave(job, {"written": written | {path.name: _UNDER_WAY for path in job.outputs}})
        write_outputs(job, beats)
    outcome = Outcome(
        job, beats.summary() | headlines(beats) | intervals | {"urgent": urgent_findings(beats)}, tuple(messages)
    )
    receipt = {"fingerprint": fingerprint, "inputs": inputs, "outputs": _stamps(job.outputs)}
    written |= {path.name: _hash(path) if path.is_file() else "" for path in job.outputs}
    _leave(job, receipt | {"written": written, "summary": outcome.summary, "warnings": outcome.warnings})
    return outcome


def attempt(job: ClassifyJob, fingerprint: dict[str, Any], classify: Classifier) -> Outcome:
    """Do a job and leave its receipt. Whatever goes wrong is the outcome of this job alone."""
    try:
        with _ONE_AT_A_TIME:
            return _perform(job, fingerprint, classify)
    except InputError as error:
        return Outcome(job, error=str(error))
    except Exception as error:
        return Outcome(job, error=f"Unexpected {type(error).__name__}: {error}")
