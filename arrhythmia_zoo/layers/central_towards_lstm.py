"""The central-towards LSTM of He et al. (2020), equations 2 to 5."""

from typing import Any

import keras
from keras import ops

Shape = tuple[int | None, ...]


@keras.saving.register_keras_serializable(package="arrhythmia_zoo")
class CentralTowardsLSTM(keras.layers.Layer):
    """Two LSTM chains with one set of weights, running from both ends of a sequence to its centre.

    Nothing crosses the centre. With an odd number of steps both chains end on the central one, so 51
    steps give 52 outputs. An even number, such as those 52, is split in the middle.

    Parameters
    ----------
    units
        Size of each chain's state.
    return_sequences
        Whether to return every output in time order, or the two central ones side by side.
    """

    def __init__(self, units: int, return_sequences: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.units = units
        self.return_sequences = return_sequences
        # Unrolled, so that it converts to TFLite builtins with any batch size.
        self.chain = keras.layers.LSTM(units, return_sequences=return_sequences, unroll=True, name="chain")

    def build(self, input_shape: Shape) -> None:
        self.chain.build((None, self._chain_length(input_shape), input_shape[2]))

    def call(self, inputs: keras.KerasTensor) -> keras.KerasTensor:
        length = self._chain_length(inputs.shape)
        both = ops.concatenate([inputs[:, :length], ops.flip(inputs[:, -length:], axis=1)], axis=0)
        past, future = ops.split(self.chain(both), 2, axis=0)
        if self.return_sequences:
            future = ops.flip(future, axis=1)
        return ops.concatenate([past, future], axis=1)

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        if self.return_sequences:
            return (input_shape[0], 2 * self._chain_length(input_shape), self.units)
        return (input_shape[0], 2 * self.units)

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"units": self.units, "return_sequences": self.return_sequences}

    @staticmethod
    def _chain_length(shape: Shape) -> int:
        if len(shape) != 3 or shape[1] is None:
            raise ValueError(f"Expected shape (batch, steps, features) with fixed steps. Received: {shape}")
        return (shape[1] + 1) // 2
