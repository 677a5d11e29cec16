"""Each epoch's examples for holternet's two halves.

An example is a stretch of one lead beside a stretch of two, so that every batch has both.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.preprocessing.arrays import Arrays, concatenate
from arrhythmia_zoo.training.job import Job, Source
from arrhythmia_zoo.training.sources.holter.library import Library, Mix
from arrhythmia_zoo.training.sources.holter.pools import Network, beat_pool, beat_stretches, frame_pool, frame_stretches

LEADS = (1, 2)
_VALIDATION_SHARE = 0.1  # of an epoch
_POOLS, _AHEAD = 6, 2  # that an epoch is cut from, and how many of those belong to later epochs


@dataclass(frozen=True)
class Diet:
    """What one half learns from. Fresh signal costs more than a step, so each pool is cut in several ways.

    Attributes
    ----------
    fresh_s, lengths
        For each of `LEADS`: the seconds of signal that are made for an example, and its length in a pool's rows.
    """

    mix: Mix
    fresh_s: tuple[float, float]
    lengths: tuple[int, int]
    pool: Callable[[Library, Mix, int, float, Network, np.random.Generator], Arrays]
    stretches: Callable[[Arrays, int, int, np.random.Generator], Arrays]


_STRIPS = {"sinus": 2.5, "handheld": 9, "handheld AF": 2.5, "handheld other": 2, "Holter AF": 2, "before AF": 1.5}
_FOR_DETECTOR = {
    "built": 21, "built P waves": 16, "annotated": 22, "monitor": 16, "alarm": 3, "resting": 4,
    "wide resting": 1.5, "rare resting": 3, "handheld noisy": 4.5,
}  # fmt: skip
_FOR_LABELLER = {
    "built": 31, "built P waves": 10, "built rarities": 4.5, "annotated": 32, "monitor": 3, "alarm": 2,
    "resting": 6, "wide resting": 2.5, "resting SVT": 0.7, "SVT": 1.3, "rare resting": 5,
    # Built rhythms alone do not tell real AF from real ectopy, nor a V beat from a real artefact.
    "handheld": 11.5, "handheld AF": 7, "handheld other": 7, "Holter AF": 3,
}  # fmt: skip
DETECTOR = Diet(
    Mix(_STRIPS | _FOR_DETECTOR, conduction=0.6, arrests=0.11, vf=0.06, vt=0.08, leads_off=0.2, heavy_noise=0.3),
    fresh_s=(13, 5),
    lengths=(32, 12),
    pool=frame_pool,
    stretches=frame_stretches,
)
LABELLER = Diet(
    Mix(_STRIPS | _FOR_LABELLER, conduction=0.22, arrests=0.025, vf=0.01, vt=0.03, leads_off=0.03, heavy_noise=0.2),
    fresh_s=(14, 12),
    lengths=(56, 56),
    pool=beat_pool,
    stretches=beat_stretches,
)


def source(diet: Diet, libraries: Sequence[Library | None], network: Network, count: int, job: Job) -> Source:
    """``count`` examples an epoch from the first library, and some from the second to validate on.

    ``network`` comes before this half: the front end, or the detector behind it.
    Each epoch has a pool of its own, and shares it with the epochs nearby, so that no patient comes again too soon.
    """
    training, held_out = libraries
    epochs = job.schedule.epochs

    @lru_cache(_POOLS)
    def pools(epoch: int) -> list[Arrays]:
        assert training
        return _pools(diet, training, network, count, np.random.default_rng([job.seed, epoch, 1]))

    def examples(rng: np.random.Generator, progress: float) -> Examples:
        nearby = range(min(round(progress * epochs) + _AHEAD + 1, epochs))[-_POOLS:]
        return _examples(diet, [pools(epoch) for epoch in nearby], count, rng)

    rng, few = np.random.default_rng(0), max(round(_VALIDATION_SHARE * count), 1)
    validation = _examples(diet, [_pools(diet, held_out, network, few, rng)], few, rng) if held_out else None
    return Source(examples, validation)


def _pools(diet: Diet, library: Library, network: Network, count: int, rng: np.random.Generator) -> list[Arrays]:
    """One for each of `LEADS`."""
    fresh = zip(LEADS, diet.fresh_s, strict=True)
    return [diet.pool(library, diet.mix, leads, count * fresh_s, network, rng) for leads, fresh_s in fresh]


def _examples(diet: Diet, pools: Sequence[Sequence[Arrays]], count: int, rng: np.random.Generator) -> Examples:
    inputs: Arrays = {}
    targets = []
    for leads, length, *own in zip(LEADS, diet.lengths, *pools, strict=True):
        stretches = concatenate([diet.stretches(pool, -(-count // len(own)), length, rng) for pool in own])
        targets.append(stretches.pop("target"))
        inputs |= {f"{name}_{leads}": each for name, each in stretches.items()}
    return Examples.of(inputs, np.concatenate(targets, axis=1, dtype=np.float32))
