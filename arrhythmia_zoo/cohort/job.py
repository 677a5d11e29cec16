"""The work for one input: read it, classify it, write its outputs."""

import os
from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.classify import classify
from arrhythmia_zoo.inference.pipelines.choice import open_classifier
from arrhythmia_zoo.io import paths
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.io.write import EPISODES_HEADER, write_episodes, write_wfdb
from arrhythmia_zoo.version import VERSION
from arrhythmia_zoo.zoo.folder import TFLITE_FILE, file_hash
from arrhythmia_zoo.zoo.presets import DEFAULT_MODEL

# Never the beat table's own name, so that both can share a folder.
EPISODES_SUFFIX = ".episodes.csv"


@dataclass(frozen=True)
class ClassifyOptions:
    """The arguments of `classify` that are the same for every input."""

    model: str = DEFAULT_MODEL
    fs: float | None = None
    lead: str | tuple[str, ...] | None = None
    beats: str | None = None
    detector: str | None = None
    second_step: str | None = None
    start: str | None = None

    def fingerprint(self) -> dict[str, Any]:
        """All that decides a result, except the input. Raises InputError for an unknown or damaged model."""
        models = open_classifier(self.model, self.detector, bool(self.beats), self.second_step).networks
        names = [model.name for model in models]  # a fine-tuned network may have the name of another
        hashes = [file_hash(model.checked_file(TFLITE_FILE)) for model in models]  # as a manifest's reader gets them
        weights = {f"{name} {i + 1}" if name in names[:i] else name: hashes[i] for i, name in enumerate(names)}
        lead = list(self.lead) if isinstance(self.lead, tuple) else self.lead  # as it comes back from JSON
        return asdict(self) | {"lead": lead, "weights": weights, "version": VERSION}


@dataclass(frozen=True)
class ClassifyJob:
    """One input and where its results go.

    Attributes
    ----------
    table
        The beats, as .csv or .json.
    annotations
        The beats as a WFDB annotation file, whose extension is the annotator.
    episodes
        The table of episodes, if it was asked for. See `episode_table`.
    """

    source: Path
    options: ClassifyOptions
    table: Path | None = None
    annotations: Path | None = None
    report: Path | None = None
    episodes: Path | None = None

    @property
    def inputs(self) -> list[Path]:
        """The files that the result depends on, as far as they can be told without reading any signal."""
        record = paths.wfdb_record(self.source)
        files = paths.input_files(self.source)
        if self.options.beats:
            files.append(paths.annotation_path(record or self.source, self.options.beats))
        return files

    @property
    def episode_table(self) -> Path | None:
        """A CSV file of beats has no room for the episodes, so by default they go beside it."""
        is_csv = self.table is not None and self.table.suffix.lower() == ".csv"
        return self.episodes or (self.table.with_suffix(EPISODES_SUFFIX) if self.table and is_csv else None)

    @property
    def outputs(self) -> list[Path]:
        return [path for path in (self.table, self.annotations, self.episode_table, self.report) if path]


def check_outputs(jobs: list[ClassifyJob], *others: Path) -> None:
    """Raise InputError if any output could not be written, or would destroy something."""
    outputs = [*(path for job in jobs for path in job.outputs), *others]
    paths.check_not_inputs(outputs, (path for job in jobs for path in job.inputs))
    for place, count in Counter(map(os.path.realpath, outputs)).items():
        if count > 1:
            raise InputError(f"Two outputs would go to {place}. Give each a name or a folder of its own.")
    for job in jobs:
        if job.annotations:
            paths.check_annotation_output(job.annotations.with_suffix(""), job.annotations.suffix[1:])
        unasked = None if job.episodes else job.episode_table
        if unasked and not EPISODES_HEADER.encode().startswith(paths.first_bytes(unasked, len(EPISODES_HEADER) - 1)):
            raise InputError(f"The episodes would replace {unasked}, which is another file. Give --episodes a name.")
    for path in outputs:
        paths.check_writable(path)


def classify_job(job: ClassifyJob) -> Beats:
    options = job.options
    return classify(
        read(job.source, options.fs, start=options.start),
        model=options.model,
        lead=options.lead,
        beats=options.beats,
        detector=options.detector,
        second_step=options.second_step,
    )


def write_outputs(job: ClassifyJob, beats: Beats) -> None:
    if job.table:
        beats.save(job.table)
    if job.annotations:
        write_wfdb(beats, job.annotations.with_suffix(""), job.annotations.suffix[1:])
    if job.episode_table:
        write_episodes(beats, job.episode_table, warn=job.episodes is not None)
    if job.report:
        beats.report(job.report)
