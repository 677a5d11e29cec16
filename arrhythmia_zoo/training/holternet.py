"""holternet's run: first its detector, and then its labeller, on the beats that this detector finds."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import keras
from keras import ops

from arrhythmia_zoo.inference.runtime import LiteNetwork
from arrhythmia_zoo.models import holternet
from arrhythmia_zoo.training.checkpoint import Checkpoint, History
from arrhythmia_zoo.training.job import Callbacks, Job, Source
from arrhythmia_zoo.training.loop import fit
from arrhythmia_zoo.training.save import convert
from arrhythmia_zoo.training.sources.holter.examples import DETECTOR, LABELLER, LEADS, source
from arrhythmia_zoo.training.sources.holter.library import Library
from arrhythmia_zoo.training.sources.holter.losses import detector_loss, labeller_loss
from arrhythmia_zoo.training.sources.holter.pools import Network
from arrhythmia_zoo.training.sources.holter.records import read_material

_material = cache(read_material)  # the folds of a cross-validation share it


def fit_holternet(job: Job, checkpoint: Checkpoint, callbacks: Callbacks) -> tuple[keras.Model, History, Source]:
    """Each half gets the schedule's epochs, and the history has one after the other."""
    held_out = job.validation if job.validation_joins_at else []
    groups = (job.records_at(0), held_out)
    libraries = [Library(map(_material, records)) if records else None for records in groups]
    count = job.schedule.per_class
    fit_half = partial(fit, seed=job.seed, callbacks=callbacks, keep_best=job.recipe.is_warm)
    build_detector, build_labeller = _builders(job)

    # XLA slows the convolutions, and speeds the attention.
    schedule = replace(job.schedule, learning_rate=1.5 * job.schedule.learning_rate, batch_size=12, xla=False)
    examples = source(DETECTOR, libraries, _lite(holternet.front_end()), count * 6 // 5, job)
    build = partial(_side_by_side, build_detector, ["logits"])
    both, first = fit_half(build, examples, schedule, detector_loss, checkpoint=checkpoint.part("detector"))
    detector = both.get_layer("u_net")

    examples = source(LABELLER, libraries, _lite(holternet.with_front_end(detector)), count, job)
    build = partial(_side_by_side, build_labeller, ["beat_class", "rhythm"])
    both, second = fit_half(build, examples, job.schedule, labeller_loss, checkpoint=checkpoint)
    return holternet.build_holternet(detector, both.get_layer("labeller")), [*first, *second], examples


def _builders(job: Job) -> tuple[Callable[[], keras.Model], Callable[[], keras.Model]]:
    """Of the detector and the labeller: new ones, or those of the user's own network."""
    if not job.recipe.is_own:
        return holternet.detector, holternet.labeller
    whole = job.recipe.build
    return lambda: whole().get_layer("detector").get_layer("u_net"), lambda: whole().get_layer("labeller")


def _side_by_side(build: Callable[[], keras.Model], names: list[str]) -> keras.Model:
    """One half on a stretch for each of `LEADS`, with those outputs joined as the targets are."""
    half, outputs = build(), []
    inputs: dict[str, keras.KerasTensor] = {}
    for leads in LEADS:
        own = {name: keras.Input(x.shape[1:], name=f"{name}_{leads}") for name, x in half.input.items()}
        inputs |= {x.name: x for x in own.values()}
        given = half(own)
        outputs.append(ops.concatenate([given[name] for name in names], -1))
    return keras.Model(inputs, ops.concatenate(outputs, 1))


def _lite(model: keras.Model) -> Network:
    """LiteRT runs it several times faster than TensorFlow does, and exactly as `classify` will."""
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, "model.tflite")).write_bytes(convert(model))
        network = LiteNetwork(path, cores=1)
    return lambda signal: network.outputs({"signal": signal})
