"""The joint between the two steps of He et al. (2020)."""

from typing import Any

import keras
from keras import ops

Shape = tuple[int | None, ...]


@keras.saving.register_keras_serializable(package="arrhythmia_zoo")
class SplitBundle(keras.layers.Layer):
    """Shares a first classifier's probability of "N or S" between N and S, as a second one says.

    Takes ``[first, second]`` and returns N, S, then the first classifier's other classes.

    Parameters
    ----------
    bundled
        How many of the first classifier's leading outputs make up the bundle.
    """

    def __init__(self, bundled: int = 1, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.bundled = bundled

    def call(self, inputs: list[keras.KerasTensor]) -> keras.KerasTensor:
        first, second = inputs
        bundle = ops.sum(first[:, : self.bundled], axis=1, keepdims=True)
        return ops.concatenate([bundle * second, first[:, self.bundled :]], axis=1)

    def compute_output_shape(self, input_shape: list[tuple[int, int]]) -> Shape:
        (batch, first), (_, second) = input_shape
        return (batch, first - self.bundled + second)

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"bundled": self.bundled}
