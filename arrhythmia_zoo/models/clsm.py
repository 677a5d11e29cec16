"""The central-towards LSTM supportive model of He et al. (2020), and the two-step cascade."""

import keras

from arrhythmia_zoo.layers import CentralTowardsLSTM, SplitBundle
from arrhythmia_zoo.models.blocks import softmax_head
from arrhythmia_zoo.models.ddcnn import build_ddcnn


def build_clsm(neighbours: int = 25, units: int = 16) -> keras.Model:
    """CLSM: N or S from the RR intervals around a beat. ``neighbours`` is the paper's NeRan."""
    sequence = keras.Input((2 * neighbours + 1, 1), name="rr_sequence")
    x = CentralTowardsLSTM(units, return_sequences=True, name="central_1")(sequence)
    x = CentralTowardsLSTM(units, name="central_2")(x)
    return keras.Model({"rr_sequence": sequence}, softmax_head(x, 2), name="clsm")


def build_cascade(first: keras.Model | None = None, clsm: keras.Model | None = None) -> keras.Model:
    """Put CLSM behind a classifier whose outputs are (N and S, V, F, Q) or (N, S, V, F, Q).

    Both default to new, untrained networks: DDCNN and CLSM. The result gives N, S, V, F and Q.
    """
    first, clsm = first or build_ddcnn(), clsm or build_clsm()
    classes = first.outputs[0].shape[-1]
    if classes not in (4, 5):
        raise ValueError(f"Expected a first step with 4 or 5 AAMI classes. Received: {classes} classes")
    inputs = {x.name: keras.Input(x.shape[1:], name=x.name) for x in (*first.inputs, *clsm.inputs)}
    steps = [step({x.name: inputs[x.name] for x in step.inputs}) for step in (first, clsm)]
    return keras.Model(inputs, SplitBundle(classes - 3, name="probabilities")(steps), name="cascade")
