"""Each class's beats drawn on top of each other, to show at a glance whether they look alike."""

from dataclasses import dataclass

import numpy as np

from arrhythmia_zoo.analysis.morphologies import morphologies
from arrhythmia_zoo.analysis.patterns import Rhythm
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.preprocessing.arrays import spread
from arrhythmia_zoo.report import svg
from arrhythmia_zoo.report.strip import HEIGHT_MM, SPEED_MM_PER_S, fit_to_paper, read_signal, require_recording

BEFORE_S, AFTER_S = 0.4, 0.6
MAX_BEATS, _BEATS_A_SHAPE = 40, 12


@dataclass(frozen=True)
class Overlay:
    """Paths of some beats of one label, and of their median."""

    label: str
    aami: str
    n_beats: int
    paths: list[str]
    median: str


def build_overlays(beats: Beats, rhythm: Rhythm) -> tuple[list[Overlay], str]:
    """One overlay for each label that has readable beats, and the scale that they all share."""
    members = {name: np.flatnonzero(rhythm.readable & (beats.label == name)) for name in beats.scheme.names}
    return _overlays(beats, members, MAX_BEATS)


def v_overlays(beats: Beats, rhythm: Rhythm) -> tuple[list[Overlay], str, int]:
    """One for each shape of the readable V beats, their scale, and how many beats were compared."""
    shapes, n_compared = morphologies(beats, np.flatnonzero(rhythm.readable & (beats.aami == "V")))
    return *_overlays(beats, {f"Shape {k + 1}": rows for k, rows in enumerate(shapes)}, _BEATS_A_SHAPE), n_compared


def _overlays(beats: Beats, members: dict[str, np.ndarray], most: int) -> tuple[list[Overlay], str]:
    before, after = round(BEFORE_S * beats.fs_hz), round(AFTER_S * beats.fs_hz)
    windows = {}
    for name, member in members.items():
        samples = beats.sample[spread(member, most)].tolist()
        signals = [read_signal(beats, at - before, at + after, [beats.channel])[:, 0] for at in samples]
        if levelled := [signal - np.nanmedian(signal) for signal in signals if np.isfinite(signal).any()]:
            windows[name] = np.array(levelled)
    if not windows:
        return [], ""

    medians = [np.ma.median(np.ma.masked_invalid(group), axis=0).filled(np.nan) for group in windows.values()]
    # The medians set the gain, so that one noisy beat cannot shrink all the others.
    paper = fit_to_paper(np.array(medians), require_recording(beats).units[beats.channel])
    x_mm = np.arange(before + after) / beats.fs_hz * SPEED_MM_PER_S

    def path(signal: np.ndarray) -> str:
        return svg.trace(x_mm, HEIGHT_MM - paper.height_mm(signal))

    return [
        Overlay(name, beats.aami[members[name][0]], len(members[name]), list(map(path, group)), path(median))
        for (name, group), median in zip(windows.items(), medians, strict=True)
    ], paper.scale
