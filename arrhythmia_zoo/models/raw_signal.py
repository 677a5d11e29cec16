"""Pieces of the networks that take raw signal of any length, offset and unit. Built-in layers and operations only."""

import numpy as np
from keras import layers, ops

from arrhythmia_zoo.models.blocks import BN_MOMENTUM, Tensor


def is_finite(x: Tensor) -> Tensor:
    """Without a huge constant, which a float16 export would turn into 65,504."""
    return ops.less(ops.abs(x), 2.0 * ops.abs(x) + 1.0)


def nonzero(size: Tensor) -> Tensor:
    """A divisor, without a tiny constant, which a float16 export would turn into 0."""
    return size + ops.cast(ops.less_equal(size, 0.0), "float32")


def without_baseline(signal: Tensor, window: int) -> Tensor:
    """Each lead less its moving average, taken twice. Missing samples are left out of that, and come out as 0."""
    is_known = is_finite(signal)
    known, x = ops.cast(is_known, "float32"), ops.where(is_known, signal, 0.0)
    # The offset goes first, or the rounding of a large one would pass for signal.
    x = (x - ops.sum(x, axis=1, keepdims=True) / ops.maximum(ops.sum(known, axis=1, keepdims=True), 1.0)) * known
    sums = layers.Concatenate(name="with_known")([x, known])
    for step in (1, 2):
        sums = layers.AveragePooling1D(window, 1, "same", name=f"baseline_{step}")(sums)
    leads = signal.shape[-1]
    return (x - sums[..., :leads] / ops.maximum(sums[..., leads:], 1e-3)) * known


def steps(signal: Tensor) -> tuple[Tensor, Tensor]:
    """From each sample of one lead to the next, which no offset changes; and 1 where that is unknown, and so is 0."""
    is_known = is_finite(signal)
    known = ops.cast(is_known, "float32")
    both = known[:, 1:] * known[:, :-1]
    return fixed(ops.where(is_known, signal, 0.0), np.array([-1, 1]), "steps") * both, 1.0 - both


def filtered(steps: Tensor, taps: np.ndarray) -> Tensor:
    """An odd number of taps that sum to 0, applied to a signal's `steps`. So the ends and the gaps do not ring."""
    return fixed(layers.ZeroPadding1D(len(taps) // 2, name="ends")(steps), -np.cumsum(taps)[:-1], "band_pass")


def fixed(x: Tensor, taps: np.ndarray, name: str) -> Tensor:
    layer = layers.Conv1D(1, len(taps), use_bias=False, trainable=False, name=name)
    x = layer(x)
    layer.set_weights([taps[:, None, None]])
    return x


def residuals(x: Tensor, dilations: tuple[int, ...], name: str) -> Tensor:
    for dilation in dilations:
        branch = conv(x, x.shape[-1], 3, f"{name}_{dilation}", dilation=dilation)
        x = layers.Add(name=f"{name}_{dilation}_add")([x, branch])
    return x


def with_usual(x: Tensor, name: str = "usual") -> Tensor:
    """Each frame learns what the whole strip is like, so that it can tell whether it is the odd one out."""
    usual = layers.GlobalAveragePooling1D(keepdims=True, name=name)(x)
    return layers.Add(name=f"with_{name}")([x, layers.Conv1D(x.shape[-1], 1, name=f"{name}_conv")(usual)])


def conv(x: Tensor, filters: int, kernel: int, name: str, strides: int = 1, dilation: int = 1) -> Tensor:
    x = layers.Conv1D(filters, kernel, strides, "same", dilation_rate=dilation, use_bias=False, name=f"{name}_conv")(x)
    return layers.ReLU(name=f"{name}_relu")(layers.BatchNormalization(momentum=BN_MOMENTUM, name=f"{name}_bn")(x))
