"""What a training run is made of: a preset's recipe, and the user's choices."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.labelled import has_labels
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.training.checkpoint import Checkpoint, History
from arrhythmia_zoo.training.notes import NOISY, WARPED
from arrhythmia_zoo.zoo.presets import Preset

Loss = Callable[[tf.Tensor, tf.Tensor], tf.Tensor]
Callbacks = Sequence[keras.callbacks.Callback]
_LONG_RUN_EPOCHS = 20


@dataclass(frozen=True)
class Schedule:
    """AdamW or Muon, with a short warm-up and a cosine decay. An epoch draws at most ``per_class`` of each class."""

    epochs: int
    batch_size: int = 100
    learning_rate: float = 1e-3
    per_class: int = 10_000
    weight_decay: float = 0.0
    xla: bool = False
    muon: bool = False


@dataclass(frozen=True)
class BeatSplit:
    """A paper's intra-patient protocol: one of ``folds`` random parts of all beats is the test set.

    ``warp`` is the strength with which training beats are warped in a long run, which otherwise learns them by heart.
    ``noise`` is the strength of the noise that is added to the warped beats.
    ``instead`` has the fields of the recipe that are otherwise under this protocol.
    """

    records: tuple[str, ...]
    folds: int
    validation_share: float
    epochs: int
    warp: float = 0.0
    instead: Mapping[str, Any] = field(default_factory=dict)
    noise: float = 0.0


@dataclass(frozen=True)
class Source:
    """``epoch(rng, progress)`` gives an epoch's examples; progress runs from 0 to 1 over the run.

    ``growth`` is the factor by which augmentation and thinning have grown each class.
    """

    epoch: Callable[[np.random.Generator, float], Examples]
    validation: Examples | None
    test: Examples | None = None
    growth: np.ndarray | float = 1.0


@dataclass(frozen=True)
class Recipe:
    """How a preset is trained.

    Attributes
    ----------
    records, validation
        Selections for `find_records`. The validation patients are taken out of ``records``.
    optional
        More selections, which the shipped weights learnt from. A run goes on without those that are not downloaded.
    validation_joins_at
        The share of the run after which the validation patients are trained on too.
    paper
        The paper's protocol, where it is not the inter-patient one.
    steps
        Presets that are trained one by one; ``build`` then joins the trained networks.
    fit
        Trains a network in parts, where one ``source`` will not do. It also gives the last part's source.
    is_own, is_warm
        Whether ``build`` gives a user's own network, and whether that is trained already.
    finish
        Turns the trained network into the one that is saved.
    has_labels
        Which records of a selection are of use.
    fit_after
        Further entries of ``model.json`` that are fitted to the saved network, such as thresholds.
    temperature
        The final logits are divided by this. It is fitted by cross-validation.
    prior_correction
        A network calls a grown class too readily. This share of the log of its growth is taken off its logit.
    notes
        For the card: what differs from the paper, and why.
    """

    build: Callable[..., keras.Model]
    source: Callable[["Job"], Source] | None
    schedule: Schedule
    records: tuple[str, ...] = ("mitdb:ds1",)
    optional: tuple[str, ...] = ()
    validation: tuple[str, ...] = ("mitdb:108,116,118,223",)
    validation_joins_at: float = 1.0
    folds: int = 4
    paper: BeatSplit | None = None
    augment: str = "none"
    loss: Loss = keras.losses.sparse_categorical_crossentropy
    steps: tuple[str, ...] = ()
    fit: Callable[["Job", Checkpoint, Callbacks], tuple[keras.Model, History, Source]] | None = None
    is_own: bool = False
    is_warm: bool = False
    finish: Callable[[keras.Model], keras.Model] = lambda model: model
    temperature: float = 1.0
    prior_correction: float = 0.0
    notes: tuple[str, ...] = ()
    has_labels: Callable[[Path], bool] = has_labels
    fit_after: Callable[[keras.Model, "Job"], dict[str, Any]] = lambda model, job: {}


@dataclass(frozen=True)
class Options:
    """The user's choices. None means the recipe's own."""

    protocol: str = "inter-patient"
    augment: str | None = None
    seed: int = 0
    epochs: int | None = None
    fold: int | None = None
    data: str | None = None
    learning_rate: float | None = None

    def __post_init__(self) -> None:
        if self.protocol not in ("inter-patient", "paper"):
            raise InputError(f"There is no protocol '{self.protocol}'. Choose inter-patient or paper.")
        for name, least in (("seed", 0), ("epochs", 1), ("fold", 0)):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, whole_number(name, value, least))
        object.__setattr__(self, "learning_rate", checked_rate(self.learning_rate))


def whole_number(name: str, value: object, least: int) -> int:
    """A plain int, which JSON can hold and NumPy's is not."""
    if not isinstance(value, Integral) or not least <= int(value) < 2**31:
        raise InputError(f"`{name}` must be a whole number from {least} to {2**31 - 1}, not {value!r}.")
    return int(value)


def checked_rate(value: object) -> float | None:
    if value is not None and not (isinstance(value, Real) and 0 < float(value) <= 1):
        raise InputError(f"`learning_rate` must be above 0 and at most 1, such as 0.001, not {value!r}.")
    return None if value is None else float(value)


def checked_callbacks(callbacks: Any) -> Callbacks:
    listed = list(callbacks) if isinstance(callbacks, Sequence) else [] if callbacks is None else [callbacks]
    if not all(isinstance(each, keras.callbacks.Callback) for each in listed):
        raise InputError(f"`callbacks` is a list such as [keras.callbacks.EarlyStopping()], not {callbacks!r}.")
    return listed


@dataclass(frozen=True)
class Job:
    """A run with every choice made. With a ``beat_split``, validation and test beats come from ``records``."""

    preset: Preset
    recipe: Recipe
    schedule: Schedule
    augment: str
    seed: int
    records: list[Path]
    validation: list[Path] = field(default_factory=list)
    validation_joins_at: float = 1.0
    beat_split: BeatSplit | None = None
    fold: int = 0

    @property
    def warp(self) -> float:
        return self.beat_split.warp if self.beat_split and self.schedule.epochs >= _LONG_RUN_EPOCHS else 0.0

    @property
    def noise(self) -> float:
        return self.beat_split.noise if self.beat_split and self.warp else 0.0

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.recipe.notes, *(note for note, used in ((WARPED, self.warp), (NOISY, self.noise)) if used))

    def records_at(self, progress: float) -> list[Path]:
        """The records trained on when this share of the run is done."""
        return self.records + (self.validation if progress >= self.validation_joins_at else [])
