"""What holternet's halves minimise, for each frame or beat. A target below 0 is not known, and costs nothing."""

import numpy as np
from keras import ops

from arrhythmia_zoo.models.blocks import Tensor
from arrhythmia_zoo.preprocessing.holter import BEAT_RHYTHMS

# The classes that may be right: for an unlabelled beat, for each class, for N_OR_S and for N_OR_Q.
_ALLOWED = np.vstack([np.ones(5), np.eye(5), [1, 1, 0, 0, 0], [1, 0, 0, 0, 1]]).astype(np.float32)
# What an error costs on each of those. S beats are easily missed, and a healthy person's artefact must not be V.
_COSTS = np.array([1, 1, 1.7, 1, 1, 1.5, 1, 4], np.float32)
# What a miss costs, against a false call: of unreadable signal, VF and asystole.
_MISSED_RHYTHMS = np.array([1, 1.5, 2], np.float32)
# The rhythms that only built examples have are called too seldom in real signal.
_MISSED_KINDS = np.array([1 if kind in ("VT", "AF", "SVT", "IVR", "paced") else 2 for kind in BEAT_RHYTHMS], np.float32)
_KIND_COSTS = np.array([1.6 if kind == "AF" else 1 for kind in BEAT_RHYTHMS], np.float32)  # of either error


def detector_loss(target: Tensor, logits: Tensor) -> Tensor:
    beat, p_wave = (_known(target[..., at : at + 1], logits[..., at : at + 1]) for at in (0, 2))
    timing = ops.relu(target[..., 0]) * ops.sqrt(ops.square(logits[..., 1] - target[..., 1]) + 1e-3)
    rhythms = _known(target[..., 3:-1], logits[..., 3:], ops.where(target[..., 3:-1] > 0, _MISSED_RHYTHMS, 1.0))
    return 5 * beat + 3 * timing + (2.5 + 5 * target[..., -1]) * p_wave + rhythms


def labeller_loss(target: Tensor, logits: Tensor) -> Tensor:
    classes, row = _ALLOWED.shape[1], ops.cast(target[..., 0], "int32") + 1
    allowed = ops.take(_ALLOWED, row, axis=0)
    beat = -ops.logsumexp(ops.log_softmax(logits[..., :classes]) + 50 * (allowed - 1), axis=-1)
    costs = _KIND_COSTS * ops.where(target[..., 1:] > 0, _MISSED_KINDS, 1.0)
    rhythms = _known(target[..., 1:], logits[..., classes:], costs)
    return ops.take(_COSTS, row) * beat + 0.4 * rhythms


def _known(target: Tensor, logits: Tensor, costs: Tensor | float = 1.0) -> Tensor:
    loss = costs * ops.binary_crossentropy(ops.relu(target), logits, from_logits=True)
    return ops.sum(ops.where(target >= 0, loss, 0.0), axis=-1)
