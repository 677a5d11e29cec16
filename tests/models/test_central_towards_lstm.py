import keras
import numpy as np
import pytest
from scipy.special import expit

from arrhythmia_zoo.layers import CentralTowardsLSTM
from arrhythmia_zoo.models import build_cascade, build_clsm, build_resnet


def equations_2_to_5(sequence, w, u, b):
    """He et al., for one sequence of 2 * NeRan + 1 values and its 2 * (NeRan + 1) units."""
    neran = len(sequence) // 2
    inputs = np.insert(sequence, neran, sequence[neran], axis=0)
    h, c = np.zeros((2, len(inputs) + 2, len(u)))  # with a zero state beyond each end
    for units, step in ((range(neran + 1), -1), (range(2 * neran + 1, neran, -1), 1)):
        for n in units:
            i, f, change, o = np.split(inputs[n] @ w + h[n + 1 + step] @ u + b, 4)
            c[n + 1] = expit(f) * c[n + 1 + step] + expit(i) * np.tanh(change)
            h[n + 1] = expit(o) * np.tanh(c[n + 1])
    return h[1:-1]


@pytest.fixture
def sequences():
    return np.random.default_rng(0).normal(size=(3, 51, 1)).astype(np.float32)


def test_the_layer_is_equations_2_to_5(sequences):
    layer = CentralTowardsLSTM(16, return_sequences=True)
    found = np.asarray(layer(sequences))
    assert found.shape == layer.compute_output_shape(sequences.shape) == (3, 52, 16)
    np.testing.assert_allclose(found, [equations_2_to_5(each, *layer.get_weights()) for each in sequences], atol=1e-5)


@pytest.mark.parametrize(("changed", "same", "other"), [(slice(26, 51), slice(16), slice(16, 32)),
                                                        (slice(25), slice(16, 32), slice(16))])  # fmt: skip
def test_nothing_crosses_the_centre_in_either_layer(sequences, changed, same, other):
    model = build_clsm()
    features = keras.Model(model.inputs[0], model.get_layer("central_2").output)
    altered = sequences.copy()
    altered[:, changed] += 1
    before, after = np.asarray(features(sequences)), np.asarray(features(altered))
    assert before.shape == (3, 32)
    np.testing.assert_array_equal(before[:, same], after[:, same])
    assert not np.allclose(before[:, other], after[:, other])


def test_clsm_behind_another_classifier_changes_only_n_and_s(sequences):
    first, clsm = build_resnet(19), build_clsm()
    beat = np.random.default_rng(1).normal(size=(3, 300, 1)).astype(np.float32)
    alone, second = np.asarray(first({"beat": beat})), np.asarray(clsm({"rr_sequence": sequences}))
    both = np.asarray(build_cascade(first, clsm)({"beat": beat, "rr_sequence": sequences}))
    np.testing.assert_allclose(both[:, 2:], alone[:, 2:], atol=1e-6)
    np.testing.assert_allclose(both[:, :2], alone[:, :2].sum(axis=1, keepdims=True) * second, atol=1e-6)
