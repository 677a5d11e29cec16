"""A run that goes on from trained weights."""

import hashlib

import keras
import numpy as np

from arrhythmia_zoo.deploy.convert import leaf_layers

RATE_SHARE = 0.1  # of the recipe's learning rate, which is meant for random weights


def is_trained(model: keras.Model) -> bool:
    """Whether most of what can learn has learnt before. A new head on a frozen backbone has not.

    The biases and scales tell, but for those that start at random.
    """
    layers = (each for each in leaf_layers(model) if not hasattr(getattr(each, "bias_initializer", None), "seed"))
    vectors = [each.numpy() for layer in layers for each in layer.trainable_weights if len(each.shape) == 1]
    return 2 * sum(map(_has_moved, vectors)) > len(vectors)


def start_hash(model: keras.Model) -> str:
    """Tells trained networks apart. A new head, which is random, leaves it as it is."""
    vectors = (each for each in model.get_weights() if each.ndim == 1 and _has_moved(each))
    return hashlib.sha256(b"".join(each.tobytes() for each in vectors)).hexdigest()[:16]


def _has_moved(vector: np.ndarray) -> bool:
    """A bias or a scale starts as one constant, or as an LSTM's zeros and ones."""
    return not np.isin(vector, (0, 1)).all() and (len(vector) == 1 or bool(np.ptp(vector)))


class BestWeights:
    """The weights with the lowest validation loss so far, among those that make no more errors than the start.

    A checkpoint holds its ``variables`` too.
    """

    def __init__(self, model: keras.Model, loss: float, errors: int) -> None:
        self._model, self._most_errors = model, errors
        self._weights = [keras.Variable(each, dtype=each.dtype.name) for each in model.get_weights()]
        self._loss = keras.Variable(np.float64(np.nan_to_num(loss, nan=np.inf)), dtype="float64")
        self.variables = [*self._weights, self._loss]

    def offer(self, loss: float, errors: int) -> bool:
        """Keep the model's present weights if they are the best."""
        if is_best := bool(loss < self._loss.numpy() and errors <= self._most_errors):
            for variable, value in zip(self.variables, [*self._model.get_weights(), loss], strict=True):
                variable.assign(value)
        return is_best

    def restore(self) -> None:
        self._model.set_weights([each.numpy() for each in self._weights])
