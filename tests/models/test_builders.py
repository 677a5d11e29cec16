"""Each network against its paper's tables and equations."""

import keras
import numpy as np
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo import models
from arrhythmia_zoo.models.ddcnn import fold_rr_scaling


def layers_of(model, kind):
    return [layer for layer in model.layers if isinstance(layer, kind)]


def test_resnet_has_the_shapes_of_table_4():
    model = models.build_resnet(leads=2)
    expected = {
        "beat": (300, 2), "stem_conv": (148, 32), "stem_pool": (74, 32),
        "block1_2_conv": (74, 32), "block1_out": (74, 128), "block2_2_conv": (37, 64), "block2_out": (37, 256),
        "block3_2_conv": (19, 128), "block3_out": (19, 512), "block4_2_conv": (10, 256), "block4_out": (10, 1024),
        "pool": (1024,), "dense": (40,), "probabilities": (5,),
    }  # fmt: skip
    assert {name: model.get_layer(name).output.shape[1:] for name in expected} == expected


@pytest.mark.parametrize(("depth", "width"), [(19, 256), (25, 512)])
def test_shallower_resnets_keep_the_first_blocks(depth, width):
    assert models.build_resnet(depth).get_layer("pool").output.shape == (None, width)


def test_cnn9_has_the_shapes_of_acharya_et_al():
    shapes = [layer.output.shape[1:] for layer in models.build_cnn9(length=260).layers[1:] if layer.name != "flatten"]
    assert shapes == [(258, 5), (129, 5), (126, 10), (63, 10), (60, 20), (30, 20), (30,), (20,), (5,)]


def test_builders_say_what_they_expected():
    with pytest.raises(ValueError, match=r"19, 25 or 31.*Received: 50"):
        models.build_resnet(50)
    with pytest.raises(ValueError, match=r"divide 320.*Received: 7"):
        models.build_cab(samples_per_step=7)


def test_ddcnn_has_18_convolutions_in_two_channels():
    convolutions = layers_of(models.build_ddcnn(), keras.layers.Conv1D)
    assert sorted((layer.kernel_size[0], layer.filters) for layer in convolutions) == [(8, 32)] * 9 + [(64, 32)] * 9
    assert [x.name for x in models.build_ddcnn(use_rr=False).inputs] == ["beat"]


def test_folding_the_rr_scaling_gives_the_papers_ddcnn_with_the_same_outputs():
    rng, scaled = np.random.default_rng(0), models.build_ddcnn(classes=5, scale_rr=True)
    x = {"beat": rng.normal(size=(8, 170, 1)).astype("f4"), "rr": rng.uniform(0.3, 1.5, (8, 2)).astype("f4")}
    plain = models.build_ddcnn(classes=5)
    plain.set_weights(fold_rr_scaling(scaled).get_weights())
    np.testing.assert_allclose(plain(x), scaled(x), atol=1e-5)
    plain.set_weights(scaled.get_weights())
    assert not np.allclose(plain(x), scaled(x), atol=1e-3)


def test_cab_has_the_cells_of_table_1():
    model = models.build_cab()
    assert [layer.forward_layer.units for layer in layers_of(model, keras.layers.Bidirectional)] == [320, 320]
    assert [layer.units for layer in layers_of(model, keras.layers.Dense)] == [64, 32, 5]
    assert model.get_layer("steps").output.shape == (None, 320, 1)


def test_suns_excitation_and_attention_follow_equations_2_and_7():
    model = models.build_cnn_gru_attention()
    names = ("block2_pool", "block2_se_excite", "block2_se_out", "annotation", "attended")
    beats = np.random.default_rng(0).normal(size=(4, 216, 1)).astype(np.float32)
    probe = keras.Model(model.inputs[0], [model.get_layer(name).output for name in names])
    f_in, s, f_out, y, attended = map(np.asarray, probe(beats))
    alpha = models.attention_weights(model, beats)
    np.testing.assert_allclose(f_out, f_in + s * f_in, atol=1e-5)
    np.testing.assert_allclose(alpha.sum(axis=1), 1, atol=1e-5)
    np.testing.assert_allclose(attended, np.einsum("bt,btn->bn", alpha, y), atol=1e-5)


def test_zhang_and_lis_networks():
    detector, classifier = models.build_qrs_lstm(), models.build_multi_input()
    assert [layer.forward_layer.units for layer in layers_of(detector, keras.layers.Bidirectional)] == [50] * 3
    assert sorted(x.shape[1:] for x in classifier.inputs) == [(4,), *[(160, 160, 1)] * 3, (3000, 1)]
    assert classifier.get_layer("lstm").forward_layer.units == 256
    assert classifier.output.shape == (None, 12)


def test_the_gan_learns_saves_loads_and_samples(tmp_path):
    keras.utils.set_random_seed(0)
    shape = np.sin(np.linspace(0, 6, 24, dtype=np.float32))[:, None]
    beats = shape * np.random.default_rng(0).uniform(0.8, 1.2, (16_000, 1, 1)).astype(np.float32)
    gan = models.BeatGAN((24, 1))
    gan.compile(steps_per_execution=50)
    assert set(gan.fit(beats, batch_size=16, verbose=0).history) == {"generator_loss", "discriminator_loss"}
    assert np.corrcoef(gan.sample(64).mean(axis=0).ravel(), shape.ravel())[0, 1] > 0.9

    gan.save(tmp_path / "gan.keras")
    loaded = keras.models.load_model(tmp_path / "gan.keras")
    np.testing.assert_allclose(loaded.sample(5, seed=1), gan.sample(5, seed=1))
    assert int(loaded.optimizer.iterations) == 1000  # training can go on


def test_a_drawing_has_the_layers_of_table_4_and_their_shortcuts():
    [axes] = models.draw_network(models.build_resnet(19)).axes
    texts = [text.get_text() for text in axes.texts]
    assert sum(text.startswith("Conv1D") for text in texts) == 9
    assert "Add\n37 x 256" in texts
    assert len(axes.lines) == 17  # 15 in a row, and one more into each Add


def test_a_drawing_of_holternet_has_its_two_halves_in_order():
    [axes] = models.draw_network(az.load_model("holternet")).axes
    column = {text.get_text().split("\n")[0]: text.get_position()[0] for text in axes.texts}
    assert column["Input: signal"] < column["detector"] < column["labeller"]
