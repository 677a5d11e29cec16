"""holternet's examples as a tf.data pipeline."""

import keras
import numpy as np
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo.training.dataset import holter_dataset


@pytest.mark.slow
def test_the_keras_file_is_retrained_with_fit(database):
    database("mitdb"), database("nstdb")
    examples = holter_dataset("mitdb:106,119,209", batch_size=4, leads=2)
    model = keras.models.load_model(az.model_path("holternet") / "model.keras")
    signal, targets, weights = next(iter(examples))
    said, known = model(signal), weights["beat_class"] > 0
    # The targets lie in the slots of their beats.
    assert np.sum(known) > 50 and np.all(said["beat_s"][known] >= 0)
    assert np.mean(np.argmax(said["beat_class"][known], axis=1) == targets["beat_class"][known]) > 0.9
    assert len(np.unique(targets["beat_class"][known])) > 1

    labeller, detector = model.get_layer("labeller"), model.get_layer("detector")
    head, fixed = labeller.get_layer("class_logits"), detector.get_weights()
    head.set_weights([0 * each for each in head.get_weights()])
    before = [each.numpy() for each in labeller.trainable_weights]
    detector.trainable = False
    model.compile(
        keras.optimizers.Adam(3e-3), {"beat_class": "sparse_categorical_crossentropy", "rhythm": "binary_crossentropy"}
    )
    losses = model.fit(examples, steps_per_epoch=8, epochs=2, shuffle=False, verbose=0).history["beat_class_loss"]
    assert losses[1] < 0.7 * losses[0]
    pairs = zip(before, labeller.trainable_weights, strict=True)
    assert all(np.isfinite(new).all() and (old != new.numpy()).any() for old, new in pairs if old.ndim > 1)
    assert all(map(np.array_equal, fixed, detector.get_weights()))


def test_other_models_are_refused():
    with pytest.raises(az.InputError, match="for holternet"):
        holter_dataset("mitdb:106", model="ectopynet")
