"""The beat generator of CAB: Wang, Sun and Subramani (2021), section 3.1."""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from keras import layers, ops


@keras.saving.register_keras_serializable(package="arrhythmia_zoo")
class BeatGAN(keras.Model):
    """A fully connected GAN for beats of one class: ``compile()``, ``fit(beats)``, then ``sample(n)``.

    Parameters
    ----------
    beat_shape
        (samples, leads). The noise has one value per sample, as in the paper.
    widths
        Width of the generator's five blocks. The discriminator's run the other way.
    """

    def __init__(
        self,
        beat_shape: Sequence[int] = (320, 1),
        widths: Sequence[int] = (64, 64, 128, 128, 256),
        seed: int = 0,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.beat_shape, self.widths, self.seed = tuple(beat_shape), tuple(widths), seed
        self.generator = _generator(self.beat_shape, self.widths)
        self.discriminator = _discriminator(self.beat_shape, self.widths[::-1])
        self.noise = keras.random.SeedGenerator(seed)
        self.generator_loss = keras.metrics.Mean(name="generator_loss")
        self.discriminator_loss = keras.metrics.Mean(name="discriminator_loss")
        self.built = True

    def compile(self, optimizer: keras.optimizers.Optimizer | None = None, **kwargs: Any) -> None:
        """One optimizer serves both networks; by default Adam with the usual GAN settings."""
        super().compile(optimizer=optimizer or keras.optimizers.Adam(2e-4, beta_1=0.5), **kwargs)

    def compile_from_config(self, config: dict[str, Any]) -> None:
        """Keras leaves a loaded model with its own ``compile`` uncompiled, unless it also has this."""
        self.compile(**keras.saving.deserialize_keras_object(config))
        self.optimizer.build(self.generator.trainable_weights + self.discriminator.trainable_weights)

    def call(self, noise: keras.KerasTensor, training: bool = False) -> keras.KerasTensor:
        return self.generator(noise, training=training)

    def train_step(self, real: tf.Tensor) -> dict[str, tf.Tensor]:
        noise = keras.random.normal((ops.shape(real)[0], self.beat_shape[0]), seed=self.noise)
        with tf.GradientTape(persistent=True) as tape:
            real_logit = self.discriminator(real)
            fake_logit = self.discriminator(self.generator(noise, training=True))
            # Equation 1 for the discriminator; its non-saturating form for the generator.
            discriminator_loss = ops.mean(ops.softplus(-real_logit) + ops.softplus(fake_logit))
            generator_loss = ops.mean(ops.softplus(-fake_logit))
        generator, discriminator = self.generator.trainable_weights, self.discriminator.trainable_weights
        gradients = tape.gradient(generator_loss, generator) + tape.gradient(discriminator_loss, discriminator)
        self.optimizer.apply(gradients, generator + discriminator)
        self.generator_loss.update_state(generator_loss)
        self.discriminator_loss.update_state(discriminator_loss)
        return {metric.name: metric.result() for metric in (self.generator_loss, self.discriminator_loss)}

    def sample(self, n: int, seed: int = 0) -> np.ndarray:
        """``n`` new beats, shape (n, samples, leads)."""
        noise = np.random.default_rng(seed).standard_normal((n, self.beat_shape[0]), dtype=np.float32)
        return ops.convert_to_numpy(self.generator(noise))

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {
            "beat_shape": self.beat_shape,
            "widths": self.widths,
            "seed": self.seed,
        }


def _generator(beat_shape: tuple[int, ...], widths: Sequence[int]) -> keras.Model:
    x = noise = keras.Input(beat_shape[:1], name="noise")
    for width in widths:
        x = layers.BatchNormalization(momentum=0.8)(layers.LeakyReLU(0.2)(layers.Dense(width)(x)))
    # Starting from a flat line keeps the initial white noise out of the generated beats.
    x = layers.Dense(int(np.prod(beat_shape)), kernel_initializer="zeros")(x)
    return keras.Model(noise, layers.Reshape(beat_shape)(x), name="generator")


def _discriminator(beat_shape: tuple[int, ...], widths: Sequence[int]) -> keras.Model:
    beat = keras.Input(beat_shape, name="beat")
    x = layers.Flatten()(beat)
    for width in widths:
        x = layers.LeakyReLU(0.2)(layers.Dense(width)(x))
    return keras.Model(beat, layers.Dense(1)(x), name="discriminator")
