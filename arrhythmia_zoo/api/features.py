"""What a network sees in a strip or a beat: `embed` and `explain`."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from arrhythmia_zoo.api.networks import PathLike, load_model
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.classify import RecordingLike, as_recording
from arrhythmia_zoo.inference.pipelines.recordings import Strips
from arrhythmia_zoo.inference.reasons import beat_features, beat_reasons
from arrhythmia_zoo.io.leads import Lead
from arrhythmia_zoo.labels import STRIP_RHYTHMS
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.report.relevance import draw_reasons, draw_relevance
from arrhythmia_zoo.zoo.folder import KERAS_FILE, ModelFolder, file_hash, open_model
from arrhythmia_zoo.zoo.presets import BACKBONE

if TYPE_CHECKING:
    import keras
    from matplotlib.figure import Figure


def embed(source: RecordingLike, fs: float | None = None, lead: Lead = None, model: PathLike = BACKBONE) -> np.ndarray:
    """Features as float32: a row for each strip of 10 s, or with holternet for each beat that `classify` gives.

    ``model`` is ``"ecgnet"``, ``"stripnet"``, ``"holternet"``, or a folder that was fine-tuned from one of them.
    A strip that is largely flat or missing gets NaN, and zeros that pad the recording get no row.

    >>> az.embed("holter.edf", model="holternet")[az.classify("holter.edf", model="holternet").label == "V"]
    """
    folder = _open(model)
    return _WAYS[folder.preset.task][0](folder, as_recording(source, fs), lead)


def explain(
    source: RecordingLike,
    statement: str,
    fs: float | None = None,
    lead: Lead = None,
    model: PathLike = BACKBONE,
    start_s: float | None = None,
) -> "Figure":
    """Draw what speaks for a statement in the strip of about 10 s at ``start_s``.

    With holternet, ``statement`` is a beat's label, and the beat is at ``start_s``, or of that label beside it.
    By default it is the strip or the beat in which that is likeliest.

    >>> az.explain("resting.xml", "PVC").savefig("why.png")
    >>> az.explain("holter.edf", "V", model="holternet", start_s=12)
    """
    folder, recording = _open(model), as_recording(source, fs)
    labels = STRIP_RHYTHMS if folder.preset.task == "strip" else folder.preset.label_names
    if statement not in labels:
        raise InputError(f"{folder.name} has no statement {statement!r}. Choose one of: {', '.join(labels)}.")
    if start_s is not None and not 0 <= start_s < recording.duration_s:
        raise InputError(f"{recording.name} lasts {recording.duration_s:g} s. Give a start_s within that.")
    return _WAYS[folder.preset.task][1](folder, recording, lead, statement, labels.index(statement), start_s)


def _open(model: PathLike) -> ModelFolder:
    if (folder := open_model(model)).preset.task not in _WAYS:
        raise InputError(f"{folder.name} does not read whole strips. Use ecgnet or stripnet, or holternet for beats.")
    return folder


def _strip_features(folder: ModelFolder, recording: Recording, lead: Lead) -> np.ndarray:
    grid = Strips.for_model(folder, recording, lead).on_a_grid(10)
    backbone = _backbone(folder.path, file_hash(folder.checked_file(KERAS_FILE)))
    features = np.full((len(grid.spans_s), backbone.output.shape[-1]), np.nan, np.float32)
    batches = grid.with_signal().batches()
    features[grid.has_signal] = np.concatenate([backbone.predict_on_batch({"signal": signal}) for signal in batches])
    return features


@lru_cache(maxsize=2)
def _backbone(path: Path, digest: str) -> "keras.Model":
    return load_model(path, include_top=False)


def _explain_strip(
    folder: ModelFolder, recording: Recording, lead: Lead, statement: str, column: int, start_s: float | None
) -> "Figure":
    strips = Strips.for_model(folder, recording, lead, length_s=10).with_signal()
    likely = strips.probabilities(folder)[:, column]
    row = int(likely.argmax() if start_s is None else np.searchsorted(strips.spans_s[:-1, 1], start_s, "right"))
    strips = replace(strips, spans_s=strips.spans_s[row : row + 1])
    [[signal]], network = strips.batches(), load_model(folder.path)
    from arrhythmia_zoo.models.relevance import relevance

    title = f"{recording.name}: what speaks for {statement}, which {folder.name} puts at {likely[row]:.0%}"
    return draw_relevance(strips, signal, relevance(network, signal, column), title)


def _explain_beat(
    folder: ModelFolder, recording: Recording, lead: Lead, statement: str, column: int, start_s: float | None
) -> "Figure":
    return draw_reasons(beat_reasons(folder, recording, lead, column, start_s), statement)


# To embed and to explain, by a preset's task.
_WAYS = {
    "recording": (_strip_features, _explain_strip),
    "strip": (_strip_features, _explain_strip),
    "holter": (beat_features, _explain_beat),
}
