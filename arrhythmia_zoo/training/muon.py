"""Muon (Jordan et al. 2024) for kernels of any rank. Keras's own leaves those of convolutions to Adam."""

import keras
from keras import ops

from arrhythmia_zoo.models.blocks import Tensor

_NEWTON_SCHULZ, _STEPS, _MOMENTUM = (3.4445, -4.775, 2.0315), 5, 0.95
_NARROWEST = 12  # a kernel with fewer inputs or outputs is left to Adam


class Muon(keras.optimizers.Adam):
    """A kernel's step is its momentum made orthogonal, and as large as Adam's would be."""

    def __init__(self, learning_rate: float, weight_decay: float | None = None) -> None:
        super().__init__(learning_rate, beta_2=0.99, weight_decay=weight_decay, global_clipnorm=1.0)
        self.exclude_from_weight_decay(var_names=["bias", "gamma", "beta"])

    def update_step(self, gradient: Tensor, variable: keras.Variable, learning_rate: Tensor) -> None:
        if len(variable.shape) < 2 or min(variable.shape[-2:]) < _NARROWEST:
            return super().update_step(gradient, variable, learning_rate)
        momentum = self._momentums[self._get_variable_index(variable)]
        self.assign(momentum, _MOMENTUM * momentum + gradient)
        x = ops.reshape(gradient + _MOMENTUM * momentum, (-1, variable.shape[-1]))
        is_tall = x.shape[0] > x.shape[1]
        x = ops.transpose(x) if is_tall else x
        x /= ops.sqrt(ops.sum(ops.square(x))) + 1e-12
        for _ in range(_STEPS):
            square = x @ ops.transpose(x)
            x = _NEWTON_SCHULZ[0] * x + (_NEWTON_SCHULZ[1] * square + _NEWTON_SCHULZ[2] * square @ square) @ x
        step = ops.reshape(ops.transpose(x) if is_tall else x, variable.shape) * 0.2 * max(x.shape) ** 0.5
        self.assign_sub(variable, ops.cast(learning_rate, variable.dtype) * step)
        return None
