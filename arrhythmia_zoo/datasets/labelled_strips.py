"""Files that are labelled as a whole, as equal strips in memory."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from arrhythmia_zoo.datasets.label_table import LabelledFile
from arrhythmia_zoo.errors import InputWarning
from arrhythmia_zoo.inference.pipelines.recordings import Strips
from arrhythmia_zoo.io.leads import Lead
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.preprocessing.arrays import spread
from arrhythmia_zoo.zoo.presets import Preset

_STRIP_S, _MOST_STRIPS = (10, 30), 12  # of one file, spread over its length


@dataclass(frozen=True)
class LabelledStrips:
    """``signal`` has a row for each strip, ``file`` says whose it is, and ``truth`` has a row for each file."""

    signal: np.ndarray
    file: np.ndarray
    truth: np.ndarray
    columns: np.ndarray  # of the network's input, of which `signal` keeps only those that any file has
    length_s: float
    leads: list[tuple[str, ...]]  # of each file, as `Strips.leads` gives them

    def inputs(self, rows: np.ndarray, width: int) -> np.ndarray:
        signal = np.zeros((len(rows), self.signal.shape[1], width), np.float32)
        signal[..., self.columns] = self.signal[rows]
        return signal


def read_labelled_strips(
    preset: Preset, files: Sequence[LabelledFile], labels: Sequence[str], lead: Lead, length_s: float | None = None
) -> LabelledStrips:
    """By default the strips are as long as most recordings, up to 30 s, since a label may rest on one moment."""
    recordings = [read(each.path, each.fs_hz) for each in files]
    length_s = length_s or float(np.clip(round(np.median([each.duration_s for each in recordings])), *_STRIP_S))
    length, parts, assumed, leads = round(length_s * (preset.fs_hz or 0)), [], list[str](), []
    for recording in recordings:
        strips = Strips.of(preset, recording, lead, length_s).with_signal()
        assumed += strips.notes[:1]
        leads.append(strips.leads)
        chosen_s = spread(strips.spans_s, _MOST_STRIPS)
        signal = np.concatenate([next(replace(strips, spans_s=each_s[None]).batches()) for each_s in chosen_s])
        signal = signal.take(np.arange(length) + max(signal.shape[1] - length, 0) // 2, axis=1, mode="wrap")
        columns = np.flatnonzero(signal.any(axis=(0, 1)))
        parts.append((columns, signal[..., columns]))
    if assumed:
        warnings.warn(
            f"The leads of {len(assumed)} files were assumed. The first: {assumed[0]}", InputWarning, stacklevel=2
        )
    used = np.unique(np.concatenate([columns for columns, _ in parts]))
    file = np.repeat(np.arange(len(parts)), [len(part) for _, part in parts])
    signal = np.zeros((len(file), length, len(used)), np.float32)
    for first, (columns, part) in zip(np.searchsorted(file, np.arange(len(parts))), parts, strict=True):
        signal[first : first + len(part)][..., np.searchsorted(used, columns)] = part
    truth = np.array([[label in each.labels for label in labels] for each in files])
    return LabelledStrips(signal, file, truth, used, length_s, leads)
