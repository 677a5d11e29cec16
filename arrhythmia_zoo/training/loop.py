"""The training loop. It is written with ``strategy.run``, since ``model.fit`` fails on several workers."""

import json
import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import keras
import numpy as np
import tensorflow as tf
from rich.console import Console
from rich.progress import Progress

from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.pipelines import batches
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.training.checkpoint import Checkpoint, History
from arrhythmia_zoo.training.job import Loss, Schedule, Source
from arrhythmia_zoo.training.muon import Muon
from arrhythmia_zoo.training.warm_start import BestWeights

_CURVE_EXAMPLES, _JUDGED_EXAMPLES = 2000, 50_000
_WARM_UP = 0.05
_SET_THE_RATE = (keras.callbacks.LearningRateScheduler, keras.callbacks.ReduceLROnPlateau)


def fit(
    build: Callable[[], keras.Model],
    source: Source,
    schedule: Schedule,
    loss: Loss,
    seed: int,
    checkpoint: Checkpoint | None = None,
    callbacks: Sequence[keras.callbacks.Callback] = (),
    keep_best: bool = False,
) -> tuple[keras.Model, History]:
    """Train a new network, from the checkpoint if there is one, and return its last weights.

    With ``keep_best`` it returns those that did best on validation, which may be the ones that it began with.
    Each epoch's randomness depends only on the seed and the epoch, so a resumed run ends as an unbroken one.
    A callback that sets the learning rate takes the place of the warm-up and the decay.
    """
    strategy = choose_strategy()
    keras.utils.set_random_seed(seed)
    with strategy.scope():
        model = build()
        kind = Muon if schedule.muon else keras.optimizers.Adam
        optimizer = kind(schedule.learning_rate, weight_decay=schedule.weight_decay or None)
        optimizer.build(model.trainable_variables)
    step = _make_step(strategy, model, optimizer, loss, schedule.xla)
    predict = tf.function(lambda x: model(x, training=False), reduce_retracing=True)
    count = _JUDGED_EXAMPLES if keep_best else _CURVE_EXAMPLES
    validation = source.validation and source.validation.sample(count, np.random.default_rng(0))
    best = BestWeights(model, *_validate(predict, loss, validation)) if keep_best and validation else None
    state = [*model.variables, *optimizer.variables, *(best.variables if best else ())]
    history = checkpoint.restore(state) if checkpoint else []
    console = Console(stderr=True, quiet=not is_chief(), highlight=False)

    if callbacks:
        model.optimizer, model.stop_training = optimizer, False
    hooks = keras.callbacks.CallbackList(list(callbacks), model=model, epochs=schedule.epochs, steps=None, verbose=0)
    decays = not any(isinstance(each, _SET_THE_RATE) for each in callbacks)

    hooks.on_train_begin()
    for epoch, examples in _epochs(source, schedule, seed, first=len(history)):
        hooks.on_epoch_begin(epoch)
        started = time.perf_counter()
        steps = len(examples) // schedule.batch_size
        losses = []
        with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
            shown = bar.track(batches(examples, schedule.batch_size), steps, description=f"Epoch {epoch + 1}")
            for index, batch in enumerate(shown):
                hooks.on_train_batch_begin(index)
                rate = schedule.learning_rate * _rate_factor((epoch + (index + 0.5) / steps) / schedule.epochs)
                losses.append(step(*batch, tf.constant(rate if decays else float(optimizer.learning_rate), tf.float32)))
                hooks.on_train_batch_end(index, {"loss": losses[-1]})
                if _is_stopped(model):
                    break
        validation_loss, errors = _validate(predict, loss, validation) if validation else (None, 0)
        record = {
            "loss": float(np.mean(losses)),
            "validation_loss": validation_loss,
            "examples": len(examples),
            "seconds": round(time.perf_counter() - started, 1),
        }
        if best and validation_loss is not None:
            record["is_best"] = best.offer(validation_loss, errors)
        history.append(record)
        held_out = f", validation loss {record['validation_loss']:.4f}" if validation else ""
        console.print(
            f"Epoch {epoch + 1}/{schedule.epochs}: loss {record['loss']:.4f}{held_out}, {record['seconds']} s"
        )
        logs = {"loss": record["loss"]} | ({"val_loss": record["validation_loss"]} if validation else {})
        hooks.on_epoch_end(epoch, logs)
        values = [variable.numpy() for variable in state]  # on every worker: reading may be collective
        if checkpoint and is_chief():
            checkpoint.save(values, history)
        if _is_stopped(model):
            break
    hooks.on_train_end()
    if best:
        best.restore()

    if strategy.num_replicas_in_sync == 1 and not callbacks:
        return model, history
    local = build()  # on this machine alone, and without an optimizer
    local.set_weights(model.get_weights())
    return local, history


@cache
def choose_strategy() -> tf.distribute.Strategy:
    """The machines in ``TF_CONFIG`` if it is set, else all local GPUs, else the CPU."""
    if os.environ.get("TF_CONFIG"):
        try:
            config = json.loads(os.environ["TF_CONFIG"])
            config["cluster"][config["task"]["type"]][config["task"]["index"]]
        except (ValueError, LookupError, TypeError) as error:
            raise InputError(
                'TF_CONFIG cannot be read. It must look like {"cluster": {"worker": ["host1:2222", '
                '"host2:2222"]}, "task": {"type": "worker", "index": 0}}.'
            ) from error
        return tf.distribute.MultiWorkerMirroredStrategy()
    devices = tf.config.list_logical_devices("GPU") or tf.config.list_logical_devices("CPU")
    if len(devices) > 1:
        return tf.distribute.MirroredStrategy([device.name for device in devices])
    return tf.distribute.get_strategy()


def is_chief() -> bool:
    """Whether this process is the one that writes files."""
    return bool(choose_strategy().extended.should_checkpoint)


def _epochs(source: Source, schedule: Schedule, seed: int, first: int) -> Iterator[tuple[int, Examples]]:
    """Each epoch's shuffled examples, made while the epoch before it trains."""

    def make(epoch: int) -> Examples:
        rng = np.random.default_rng([seed, epoch])
        examples = source.epoch(rng, epoch / schedule.epochs)
        # Whole batches only: a shorter last one would be compiled again.
        count = -(-len(examples) // schedule.batch_size) * schedule.batch_size
        return examples.select(np.resize(rng.permutation(len(examples)), count))

    with ThreadPoolExecutor(1) as pool:
        coming = None
        for epoch in range(first, schedule.epochs):
            examples = coming.result() if coming else make(epoch)
            coming = pool.submit(make, epoch + 1) if epoch + 1 < schedule.epochs else None
            yield epoch, examples


def _is_stopped(model: keras.Model) -> bool:
    return getattr(model, "stop_training", False)


def _rate_factor(progress: float) -> float:
    return min(progress / _WARM_UP, 1) * (1 + np.cos(np.pi * progress)) / 2


def _per_example(loss: Loss, y: tf.Tensor, predicted: tf.Tensor) -> tf.Tensor:
    values = loss(y, predicted)
    return tf.reduce_mean(values, axis=list(range(1, values.shape.rank)))


def _make_step(
    strategy: tf.distribute.Strategy, model: keras.Model, optimizer: keras.Optimizer, loss: Loss, xla: bool
) -> Callable[..., tf.Tensor]:
    replicas = strategy.num_replicas_in_sync

    def on_replica(x: dict[str, tf.Tensor], y: tf.Tensor, weights: tf.Tensor) -> tf.Tensor:
        size = weights.shape[0]
        if replicas > 1:  # every worker draws the same batch, and each replica takes its share
            mine = tf.range(tf.distribute.get_replica_context().replica_id_in_sync_group, size, replicas)
            x, y, weights = tf.nest.map_structure(lambda values: tf.gather(values, mine), (x, y, weights))
        with tf.GradientTape() as tape:
            share = tf.reduce_sum(weights * _per_example(loss, y, model(x, training=True))) / size
            share += sum(model.losses) / replicas  # the regularisers of a user's network
        optimizer.apply(tape.gradient(share, model.trainable_variables), model.trainable_variables)
        return share

    @tf.function(jit_compile=xla and replicas == 1)
    def step(x: dict[str, tf.Tensor], y: tf.Tensor, weights: tf.Tensor, rate: tf.Tensor) -> tf.Tensor:
        optimizer.learning_rate.assign(rate)
        return strategy.reduce("SUM", strategy.run(on_replica, args=(x, y, weights)), axis=None)

    return step


def _validate(predict: Callable[..., tf.Tensor], loss: Loss, examples: Examples) -> tuple[float, int]:
    """The mean loss; and where each example has one class, how many get another."""
    losses, errors = [], 0
    for x, y, _ in batches(examples, 100):
        losses.append(_per_example(loss, y, predicted := predict(x)))
        if y.dtype.is_integer and y.shape.rank == 1:
            errors += int(np.sum(np.argmax(predicted, axis=1) != y.numpy()))
    return float(np.average(np.concatenate(losses), weights=examples.weights)), errors
