"""What became of each job, and the receipts that let a later run skip the finished ones."""

import json
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from arrhythmia_zoo.analysis.summary import headlines
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.cohort.job import ClassifyJob, write_outputs
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.io.atomic import atomic_file

Classifier = Callable[[ClassifyJob], Beats]

_RECEIPTS = ".finished"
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


def recall(job: ClassifyJob, fingerprint: dict[str, Any]) -> Outcome | None:
    """The outcome of an earlier run, if nothing that went into it or came out of it has changed since."""
    try:
        receipt = json.loads(_receipt_path(job).read_text(encoding="utf-8"))
        now = {"fingerprint": fingerprint, "inputs": _stamps(job.inputs), "outputs": _stamps(job.outputs)}
        if any(receipt[key] != now[key] for key in now):
            return None
        return Outcome(job, dict(receipt["summary"]), tuple(receipt["warnings"]), is_resumed=True)
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _perform(job: ClassifyJob, fingerprint: dict[str, Any], classify: Classifier) -> Outcome:
    inputs = _stamps(job.inputs)  # first, so that a file that changes meanwhile is done again
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        beats = classify(job)
        write_outputs(job, beats)
    messages = dict.fromkeys(str(w.message) for w in caught if issubclass(w.category, InputWarning))
    outcome = Outcome(job, beats.summary() | headlines(beats), tuple(messages))
    receipt = {"fingerprint": fingerprint, "inputs": inputs, "outputs": _stamps(job.outputs)}
    with atomic_file(_receipt_path(job)) as draft:
        text = json.dumps(receipt | {"summary": outcome.summary, "warnings": outcome.warnings})
        draft.write_text(text, encoding="utf-8")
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
