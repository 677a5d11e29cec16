"""holternet's own examples as a tf.data pipeline, for retraining its Keras model with ``model.fit``."""

from collections.abc import Iterator, Sequence

import numpy as np
import tensorflow as tf

from arrhythmia_zoo.datasets.splits import find_records
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.pipelines.base import Model
from arrhythmia_zoo.inference.runtime import LiteNetwork
from arrhythmia_zoo.labels import AAMI
from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.preprocessing.holter import BEAT_RHYTHMS, FRAME_HZ, FS_HZ, RHYTHMS
from arrhythmia_zoo.training.job import whole_number
from arrhythmia_zoo.training.sources.holter.examples import LABELLER, LEADS
from arrhythmia_zoo.training.sources.holter.library import Example, Library
from arrhythmia_zoo.training.sources.holter.pools import beat_targets
from arrhythmia_zoo.training.sources.holter.records import read_material, teaches
from arrhythmia_zoo.zoo.folder import TFLITE_FILE, open_model
from arrhythmia_zoo.zoo.presets import DEFAULT_MODEL

__all__ = ["holter_dataset"]

_SECONDS = 32
_OF_BEATS = [RHYTHMS.index(kind) for kind in BEAT_RHYTHMS]


def holter_dataset(
    records: str | Sequence[str], batch_size: int = 8, seed: int = 0, leads: int = 1, model: Model = DEFAULT_MODEL
) -> tf.data.Dataset:
    """Endless batches of (signal, targets, weights), made afresh as for ``train holternet``. It needs ``nstdb``.

    Each signal has 32 s, of a real record or of a built rhythm, with noise and faults. The targets are by output:
    ``beat_class`` has a class index for each slot, and ``rhythm`` a row for each second. A slot that is unused or of
    no known class has the weight 0. A rhythm that the labels say nothing of gets the model's own probability.

    Parameters
    ----------
    records
        ``"mitdb:ds1"``, ``"svdb"``, a folder of WFDB records, or a list of such.
    leads
        1 or 2. Each is a random mix of the record's leads.
    model
        The slots are those that its detector fills. So keep the layer ``detector`` frozen.

    >>> network.get_layer("detector").trainable = False
    >>> network.compile("adam", {"beat_class": "sparse_categorical_crossentropy", "rhythm": "binary_crossentropy"})
    >>> network.fit(holter_dataset("mitdb:ds1"), steps_per_epoch=100)
    """
    folder, batch_size, seed = (
        open_model(model),
        whole_number("batch_size", batch_size, 1),
        whole_number("seed", seed, 0),
    )
    if (folder.preset.task, folder.preset.label_names) != ("holter", AAMI.names):
        raise InputError(f"These examples are for holternet and its five classes, not for {folder.name}.")
    found = [
        record for each in ([records] if isinstance(records, str) else records) for record in find_records(str(each))
    ]
    library = Library(read_material(record) for record in found if teaches(record))
    shares = {group: share for group, share in LABELLER.mix.shares.items() if group in library.groups(leads)}
    if leads not in LEADS or not shares:
        raise InputError(f"No record gives examples of {leads} leads. Give 1 or 2, and records with WFDB .atr files.")
    network, odds = LiteNetwork(folder.checked_file(TFLITE_FILE), cores=1), np.array(list(shares.values()))

    def generate() -> Iterator[tuple[np.ndarray, Arrays, Arrays]]:
        rng = np.random.default_rng(seed)
        while True:
            example = library.draw(rng.choice(list(shares), p=odds / odds.sum()), _SECONDS, leads, LABELLER.mix, rng)
            yield _with_targets(example, network)

    signature = tf.nest.map_structure(tf.TensorSpec.from_tensor, tf.nest.map_structure(tf.constant, next(generate())))
    return tf.data.Dataset.from_generator(generate, output_signature=signature).batch(batch_size, True).prefetch(2)


def _with_targets(example: Example, network: LiteNetwork) -> tuple[np.ndarray, Arrays, Arrays]:
    signal = np.full((_SECONDS * FS_HZ, example.signal.shape[1]), np.nan, np.float32)
    signal[: len(example.signal)] = example.signal
    said = {name: each[0] for name, each in network.outputs({"signal": signal[None]}).items()}
    time_s = said["beat_s"][(said["beat_s"] >= 0) & (said["beat_s"] < len(example.marks) / FRAME_HZ)]
    classes, rhythm = np.full(len(said["beat_s"]), -1, np.int32), said["rhythm"].copy()
    if len(time_s):
        known = beat_targets(example, time_s.astype(float))
        classes[: len(time_s)] = known[:, 0]
        # A second has the rhythm of the beat that ends its interval.
        middle_s = np.arange(0.5, time_s[-1])
        told = known[np.searchsorted(time_s, middle_s), 1:]
        rhythm[: len(told), _OF_BEATS] = np.where(told >= 0, told, rhythm[: len(told), _OF_BEATS])
        rhythm[:, 0] = 1 - rhythm[:, 1:].max(axis=1)
    is_known = (classes >= 0) & (classes < len(AAMI.names))
    weights = {"beat_class": is_known.astype(np.float32), "rhythm": np.ones(len(rhythm), np.float32)}
    return signal, {"beat_class": classes * is_known, "rhythm": rhythm}, weights
