import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo.quiet import import_tensorflow
from arrhythmia_zoo.zoo.cost import multiply_accumulates
from arrhythmia_zoo.zoo.folder import open_model


@pytest.mark.parametrize("looped", [False, True])
def test_the_count_is_that_made_by_hand(looped):
    import_tensorflow()
    import keras
    from keras import layers

    from arrhythmia_zoo.deploy.convert import to_tflite

    beat = keras.Input((40, 2), name="beat")
    x = layers.Dense(6)(layers.Conv1D(8, 5, strides=2, padding="same")(beat))
    x = layers.LSTM(3)(x) if looped else layers.GlobalMaxPooling1D()(x)
    model = keras.Model({"beat": beat}, layers.Dense(5, name="probabilities")(x))
    rest = 20 * 4 * 3 * (6 + 3) + 3 * 5 if looped else 6 * 5
    assert multiply_accumulates(to_tflite(model)) == 20 * 8 * 5 * 2 + 20 * 8 * 6 + rest


@pytest.mark.parametrize("name", az.list_models())
def test_every_card_gives_it_for_a_second(name):
    folder = open_model(name)
    each = multiply_accumulates(
        (folder.path / "model.tflite").read_bytes(), length=round(30 * (folder.preset.fs_hz or 1))
    )
    runs = {
        "qrsnet": 1 / 3,
        "qrs_lstm": 1 / 2,
    }.get(name, 1 / 30 if folder.preset.stands_alone else 75 / 60)
    assert f"| {each * runs:,.0f} a second of ECG" in (folder.path / "README.md").read_text(encoding="utf-8")
