"""What a review is known by. Stored reviews hold these digests, so none of them may change."""

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.report.strip import require_recording

_BLOCK_SAMPLES = 1 << 17
_PROBES, _PROBE_BYTES = 16, 1 << 16


def signal_digest(recording: Recording) -> str:
    """Of the rate and of every sample, and of nothing else that the files hold."""
    digest = hashlib.sha256(json.dumps([round(float(recording.fs_hz), 2), int(recording.n_samples)]).encode())
    starts = np.arange(0, recording.n_samples, _BLOCK_SAMPLES)
    for first, end in recording.skips:  # they may last for weeks
        starts = starts[(starts < first) | (starts + _BLOCK_SAMPLES > end)]
    for start in starts.tolist():
        block = recording.samples(range(len(recording.leads)), start, start + _BLOCK_SAMPLES).astype("<f4", order="C")
        if not (is_missing := np.isnan(block)).all():
            block[is_missing] = np.inf  # NaN has many spellings, and zero has two
            digest.update(str(start).encode())
            digest.update((block + 0).data)
    return digest.hexdigest()[:32]


def beats_digest(beats: Beats) -> str:
    return facts_digest(list(map(int, beats.channels)), _episodes(beats), _columns_digest(beats))


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def facts_digest(*facts: object) -> str:
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]


def format_1_name(files: Iterable[Path], *facts: object) -> str:
    """A review of format 1 has only its name to tell what it is of: some pieces of the files, and how it was begun."""
    digest = hashlib.sha256(json.dumps(facts).encode())
    for path in filter(os.path.isfile, files):
        size = path.stat().st_size
        digest.update(str(size).encode())
        with path.open("rb") as file:
            for start in range(0, size, max(size // _PROBES, _PROBE_BYTES)):
                file.seek(start)
                digest.update(file.read(_PROBE_BYTES))
    return digest.hexdigest()[:16]


def format_1_name_of(beats: Beats) -> str:
    """If it was begun by `Beats.review`."""
    recording = require_recording(beats)
    opening = recording.samples(beats.channels, 0, 1 << 14).astype("<f4")
    return format_1_name(recording.files, recording.n_samples, _episodes(beats), _columns_digest(beats, opening))


def _episodes(beats: Beats) -> list[list[object]]:
    return [[each.kind, float(each.start_s), float(each.end_s)] for each in beats.episodes]


def _columns_digest(beats: Beats, *further: np.ndarray) -> str:
    digest = hashlib.sha256()
    for column in (beats.sample.astype("<i8"), beats.label.astype("S8"), beats.unreadable_s.astype("<f8"), *further):
        digest.update(column.tobytes())
    return digest.hexdigest()
