"""tf.data pipelines: beat windows, RR sequences, or whatever else a preset takes."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import tensorflow as tf

from arrhythmia_zoo.datasets.beats import Model, Records, named_beats
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.datasets.label_table import labelled_files
from arrhythmia_zoo.datasets.labelled_strips import read_labelled_strips
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.labels import STRIP_RHYTHMS
from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.preprocessing.inputs import unpack
from arrhythmia_zoo.preprocessing.strips import STRIP_S
from arrhythmia_zoo.zoo.folder import open_model

__all__ = ["beat_dataset", "strip_dataset"]


def beat_dataset(
    preset: Model,
    records: Records,
    batch_size: int = 128,
    seed: int | None = None,
    weights: bool = True,
    return_records: bool = False,
) -> tf.data.Dataset:
    """Batches of (inputs, class index, weight) for ``model.fit``, with the preset's own preprocessing.

    Parameters
    ----------
    preset
        As for `beat_arrays`: ``"resnet19"`` gives beat windows, ``"clsm"`` RR sequences.
    records
        ``"mitdb:ds1"``, ``"svdb"``, ``"mitdb:101,106"`` or a folder of WFDB records.
    seed
        Shuffles anew on every pass when given. Otherwise the beats come in time order.
    weights
        False gives pairs of inputs and class, which ``class_weight`` needs.
    return_records
        Each batch ends with its beats' records, such as ``"mitdb/106"``. Drop them before ``model.fit``.
    """
    examples, names = named_beats(preset, records)
    known, index = np.unique(names, return_inverse=True)
    rng = None if seed is None else np.random.default_rng(seed)

    def chosen(inputs: dict[str, tf.Tensor], targets: tf.Tensor, weight: tf.Tensor) -> tuple[Any, ...]:
        record = tf.gather(known.tolist(), tf.cast(inputs.pop("record"), tf.int32))
        return (inputs, targets, *[weight] * weights, *[record] * return_records)

    return batches(Examples.of(examples.x | {"record": index}, examples.y), batch_size, rng).map(chosen)


def strip_dataset(
    preset: str, records: Any, batch_size: int = 32, seed: int | None = None, labels: Sequence[str] | None = None
) -> tf.data.Dataset:
    """Batches of (inputs, targets) for a network that takes raw signal. A target has a 0 or a 1 for each label.

    Parameters
    ----------
    preset
        ``"ecgnet"`` gives 10 s of twelve leads, and ``"stripnet"`` 30 s of one. A shorter recording is repeated.
    records
        ``"ptbxl:train"``, ``"cinc2017:train"``, or a table of files and labels as for `finetune`.
    labels
        The target's columns, which the result also has as ``class_names``. By default the network's own if the
        records have no others, and otherwise theirs in alphabetical order.
    """
    model = open_model(preset).preset
    if model.task not in ("recording", "strip"):
        raise InputError(f"{preset} does not read whole strips. Use ecgnet or stripnet, or else `beat_dataset`.")
    files = labelled_files(records, labels or (own := model.statements or STRIP_RHYTHMS))
    found = {label for each in files for label in each.labels}
    names = list(labels or (own if found <= set(own) else sorted(found)))
    strips = read_labelled_strips(model, files, names, None, getattr(model.inputs[0], "length_s", STRIP_S))
    rng, width = None if seed is None else np.random.default_rng(seed), len(model.leads)
    narrow = batches(
        Examples.of({"signal": strips.signal}, strips.truth[strips.file].astype(np.float32)), batch_size, rng
    )
    # A gather, since a product would spread a missing sample over all leads.
    places = np.full(width, len(strips.columns))
    places[strips.columns] = np.arange(len(strips.columns))
    dataset = narrow.map(
        lambda x, y, _: ({"signal": tf.gather(tf.pad(x["signal"], [[0, 0], [0, 0], [0, 1]]), places, axis=2)}, y)
    )
    dataset.class_names = names
    return dataset


def batches(examples: Examples, batch_size: int, rng: np.random.Generator | None = None) -> tf.data.Dataset:
    """The examples in batches, shuffled if there is a generator to do it with."""

    def arrays(part: Examples) -> tuple[Arrays, np.ndarray, np.ndarray]:
        return unpack(part.x), part.y, part.weights

    def generate() -> Iterator[tuple[Arrays, np.ndarray, np.ndarray]]:
        ordered = examples if rng is None else examples.sample(len(examples), rng)
        for start in range(0, len(ordered), batch_size):
            yield arrays(ordered.select(slice(start, start + batch_size)))

    signature = tf.nest.map_structure(
        lambda values: tf.TensorSpec((None, *values.shape[1:]), values.dtype),
        arrays(examples.select(slice(1))),
    )
    count = tf.data.experimental.assert_cardinality(-(-len(examples) // batch_size))
    # There is nothing to tune, and closing an iterator can wait for the tuner's sleep, which doubles each time.
    options = tf.data.Options()
    options.autotune.enabled = False
    dataset = tf.data.Dataset.from_generator(generate, output_signature=signature)
    return dataset.apply(count).prefetch(2).with_options(options)
