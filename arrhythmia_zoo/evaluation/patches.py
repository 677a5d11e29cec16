"""Scoring twelve rhythms in strips from a patch, as Hannun et al. did (Nature Medicine 25, 2019)."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from arrhythmia_zoo.analysis.patterns import Rhythm, unusable_s
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.evaluation.metrics import percent_of
from arrhythmia_zoo.preprocessing.spans import overlaps, union

FS_HZ, FRAME = 200, 256
# What the files call each class. Of several that cover a frame, the first counts.
CLASSES = {
    "noise": ("NOISE",),
    "VT": ("VT",),
    "Wenckebach": ("WENCKEBACH",),
    "AV block": ("AVB_TYPE2", "SUDDEN_BRADY"),
    "AF": ("AFIB", "AFL"),
    "SVT": ("SVT",),
    "IVR": ("IVR",),
    "junctional": ("JUNCTIONAL",),
    "ectopic atrial": ("EAR",),
    "bigeminy": ("BIGEMINY",),
    "trigeminy": ("TRIGEMINY",),
    "sinus": ("NSR",),
}
NAMES_IN_FILES = {text: name for name, texts in CLASSES.items() for text in texts}
MEASURES = ("set_f1", "sequence_f1")

Frames = Sequence[str]


class PatchScore(NamedTuple):
    """The class of each frame of a strip: the committee's, ours, and each single cardiologist's."""

    true: Frames
    called: Frames
    cardiologists: Mapping[str, Frames]


def frame_middles_s(duration_s: float) -> np.ndarray:
    return (np.arange(round(duration_s * FS_HZ) // FRAME) + 0.5) * FRAME / FS_HZ


def called_classes(beats: Beats) -> list[str]:
    rhythm, middles_s = Rhythm(beats), frame_middles_s(beats.duration_s)
    spans_s = {name: beats.episodes_s(name) for name in CLASSES} | {
        "noise": unusable_s(beats),
        "VT": union(beats.episodes_s("VT"), beats.episodes_s("VF")),
        "bigeminy": rhythm.spans_s(rhythm.bigeminy("V")),
        "trigeminy": rhythm.spans_s(rhythm.trigeminy("V")),
    }
    return np.select([overlaps(each, middles_s, middles_s) for each in spans_s.values()], [*CLASSES], "sinus").tolist()


def summarise_patches(scores: Mapping[str, PatchScore]) -> dict[str, Any]:
    """Our F1 and the single cardiologists' mean, for each class and over all, and how frames were confused."""
    strips = scores.values()
    ours = _figures([(each.true, each.called) for each in strips])
    theirs = [
        _figures([(each.true, each.cardiologists[reader]) for each in strips if reader in each.cardiologists])
        for reader in sorted({reader for each in strips for reader in each.cardiologists})
    ]

    def beside(name: str) -> dict[str, Any]:
        known = {key: [each[name][key] for each in theirs if each[name][key] is not None] for key in MEASURES}
        return ours[name] | {f"cardiologists_{key}": fmean(each) if each else None for key, each in known.items()}

    pairs = Counter(pair for each in strips for pair in zip(each.true, each.called, strict=True))
    return {
        **beside("all"),
        "cardiologists": len(theirs),
        "classes": {name: beside(name) for name in CLASSES},
        "confusion": {"axis": list(CLASSES), "matrix": [[pairs[a, b] for b in CLASSES] for a in CLASSES]},
        "records": {
            name: {"true": list(dict.fromkeys(each.true)), "called": list(dict.fromkeys(each.called))}
            for name, each in scores.items()
        },
    }


def _figures(strips: Sequence[tuple[Frames, Frames]]) -> dict[str, dict[str, Any]]:
    """A strip is one case of each class that occurs in it, and a frame is one case of its class."""
    by_strip = _f1((set(true), set(called)) for true, called in strips)
    by_frame = _f1(({a}, {b}) for true, called in strips for a, b in zip(true, called, strict=True))
    figures = {
        name: dict(zip(("strips", "set_f1", "frames", "sequence_f1"), by_strip[name] + by_frame[name], strict=True))
        for name in by_strip
    }
    figures["all"]["strips"] = len(strips)
    return figures


def _f1(cases: Iterable[tuple[set[str], set[str]]]) -> dict[str, tuple[int, float | None]]:
    """How often each class is true, and its F1. That of all is their mean, weighted by how often they are true."""
    true, called, both = Counter[str](), Counter[str](), Counter[str]()
    for true_names, called_names in cases:
        true.update(true_names)
        called.update(called_names)
        both.update(true_names & called_names)
    f1 = {name: percent_of(2 * both[name], true[name] + called[name]) for name in CLASSES}
    mean = sum(count * (f1[name] or 0) for name, count in true.items()) / true.total()
    return {name: (true[name], f1[name]) for name in CLASSES} | {"all": (true.total(), mean)}
