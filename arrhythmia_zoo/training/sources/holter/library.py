"""All training records in memory, from which examples are drawn afresh."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.signal import firwin, resample_poly

from arrhythmia_zoo.augment.noise import NoiseBank, log_uniform
from arrhythmia_zoo.datasets.tracks import TRACK_HZ, F, S, V
from arrhythmia_zoo.preprocessing.holter import FRAME, FS_HZ
from arrhythmia_zoo.training.sources.holter.build import Builder, any_of, lead_mixes, repeated
from arrhythmia_zoo.training.sources.holter.conduction import with_other_conduction, with_seen_p_waves
from arrhythmia_zoo.training.sources.holter.excerpt import CELL, COLUMN, Excerpt, samples
from arrhythmia_zoo.training.sources.holter.faults import (
    as_recorded,
    with_arrest,
    with_lead_off,
    with_noise,
    with_vf,
    with_vt,
)
from arrhythmia_zoo.training.sources.holter.records import Material, Timing
from arrhythmia_zoo.training.sources.holter.scripts import OF_P_WAVES, RHYTHMS, SELDOM_SEEN
from arrhythmia_zoo.training.sources.holter.waves import Waves

BUILT = {"built": RHYTHMS, "built P waves": OF_P_WAVES, "built rarities": SELDOM_SEEN}
_STRIP_S = 32
_UP, _DOWN, _HASTY = 32, range(38, 54), range(54, 86)  # 45 would keep the pace


@dataclass(frozen=True)
class Mix:
    """Each group's share of the time, and how often each of the `faults` is put into an example."""

    shares: Mapping[str, float]
    conduction: float
    arrests: float
    vf: float
    vt: float
    leads_off: float
    heavy_noise: float


@dataclass(frozen=True)
class Example:
    """``signal`` is as the network takes it, and ``marks`` has a row for each of its frames."""

    signal: np.ndarray
    beat_s: np.ndarray
    aami: np.ndarray
    p_wave_s: np.ndarray
    marks: np.ndarray


class Library:
    def __init__(self, materials: Iterable[Material]) -> None:
        self._groups: dict[str, list[Excerpt]] = defaultdict(list)
        waves: list[Waves] = []
        timings: list[Timing] = []
        for material in materials:
            self._groups[material.group] += filter(None, [material.excerpt])
            waves += material.waves
            timings += filter(None, [material.timing])
        self._builder, self._noise = Builder(waves, timings), NoiseBank()
        spells = (
            [each.signal[a:b] for a, b in each.spans("VF") if b - a > samples(5)] for each in self._groups["monitor"]
        )
        self._vf = list(filter(None, spells))

    def groups(self, leads: int) -> set[str]:
        """Those that have so many leads."""
        real = {name for name, each in self._groups.items() if each and each[0].signal.shape[1] >= leads}
        return real | (set(BUILT) if self._builder.is_complete else set())

    def draw(self, group: str, duration_s: float, leads: int, mix: Mix, rng: np.random.Generator) -> Example:
        """At most so long, and at a pace that is not quite its own."""
        down = int(rng.choice(_DOWN, 2).mean()) if group not in BUILT else int(rng.choice(_DOWN[3:-3]))
        if group in ("sinus", "resting", "handheld") and rng.random() < 0.12:  # a child's heart, or an athlete's
            down = int(rng.choice(_HASTY))
        if duration_s > _STRIP_S and rng.random() < 0.3:  # so that a beat near an end is no sign of a healthy strip
            duration_s = rng.uniform(8, _STRIP_S)
        own_s = duration_s * FS_HZ * down / _UP / TRACK_HZ
        if group in BUILT:
            excerpt = self._builder.build(BUILT[group], own_s, leads, rng)
        else:
            excerpt = with_seen_p_waves(self._real(group, own_s, leads, rng))
            if down in _DOWN and rng.random() < mix.conduction:
                excerpt = with_other_conduction(excerpt, rng)
        length = len(excerpt.signal)
        is_beating = not (excerpt.marks[:, COLUMN["unreadable"] : COLUMN["asystole"] + 1] == 1).any()
        if is_beating and rng.random() < mix.arrests:
            quiet = self._builder.noise(length, leads, rng) if self._builder.is_complete else 0 * excerpt.signal
            size = log_uniform(rng, 0.0005, 0.03) / (quiet.std() + 1e-9)
            excerpt = with_arrest(excerpt, quiet * size, rng)
            excerpt = with_noise(excerpt, self._noise, 0.8, rng)
        else:
            if is_beating and rng.random() < mix.vf:
                real = any_of(any_of(self._vf, rng), rng) if self._vf and rng.random() < 0.6 else None
                excerpt = with_vf(excerpt, None if real is None else repeated(real, length, leads, rng), rng)
            elif is_beating and rng.random() < mix.vt:
                excerpt = with_vt(excerpt, rng)
            excerpt = with_noise(excerpt, self._noise, mix.heavy_noise, rng)
            if self._builder.is_complete and "AF" not in group and rng.random() < 0.12:
                excerpt.signal[:] += self._builder.artefacts(length, leads, rng)
        if rng.random() < mix.leads_off:
            excerpt = with_lead_off(excerpt, self._noise, rng)
        signal = resample_poly(as_recorded(excerpt.signal, rng), _UP, down, window=_taps(down), padtype="edge")
        signal = signal[: len(signal) // FRAME * FRAME][: round(duration_s * FS_HZ)]
        per_s = FS_HZ * down / _UP
        marks = excerpt.marks_at((np.arange(len(signal) // FRAME) + 0.5) * FRAME * down / _UP)
        return _with_gap(Example(signal, excerpt.beat / per_s, excerpt.aami, excerpt.p_wave / per_s, marks), rng)

    def _real(self, group: str, duration_s: float, leads: int, rng: np.random.Generator) -> Excerpt:
        """From a long record, half are taken around something rare."""
        whole, length = any_of(self._groups[group], rng), samples(duration_s)
        centre = rng.integers(len(whole.signal))
        if len(whole.signal) > 4 * length and rng.random() < 0.6:
            rare = whole.beat[whole.aami == rng.choice([S, S, S, V, V, V, F])]
            if group == "monitor" and rng.random() < 0.6:
                rare = CELL * np.flatnonzero(whole.marks[:, COLUMN["VF" if rng.random() < 0.85 else "asystole"]] == 1)
            centre = rng.choice(rare) if len(rare) else centre
        excerpt = whole.cut(int(centre - rng.integers(length)), length)
        signal = excerpt.signal @ lead_mixes(excerpt.signal.shape[1], leads, rng)
        return Excerpt(signal, excerpt.beat, excerpt.aami, excerpt.marks, excerpt.p_wave)


def _with_gap(example: Example, rng: np.random.Generator) -> Example:
    """Now and then samples are missing, in one lead or in all."""
    if rng.random() > 0.04:
        return example
    first = int(rng.integers(len(example.signal)))
    last, leads = first + round(FS_HZ * log_uniform(rng, 0.05, 10)), rng.integers(1, example.signal.shape[1] + 1)
    example.signal[first:last, :leads] = np.nan
    if leads < example.signal.shape[1]:
        return example
    example.marks[max(first // FRAME - 1, 0) : last // FRAME + 2] = -1
    example.marks[first // FRAME + 1 : last // FRAME, : COLUMN["asystole"] + 1] = 1, 1, 1, 0, 0
    beats, p_waves = ((at * FS_HZ < first) | (at * FS_HZ > last) for at in (example.beat_s, example.p_wave_s))
    return Example(example.signal, example.beat_s[beats], example.aami[beats], example.p_wave_s[p_waves], example.marks)


@cache
def _taps(down: int) -> np.ndarray:
    """Those that `resample_poly` would make anew each time."""
    down //= math.gcd(_UP, down)
    return firwin(20 * down + 1, 1 / down, window=("kaiser", 5.0)).astype(np.float32)
