"""Keras to SavedModel and to TFLite, with named inputs and outputs."""

import contextlib
import io
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import keras
import tensorflow as tf

from arrhythmia_zoo.deploy.flatbuffer import slim, with_usable_length
from arrhythmia_zoo.preprocessing.arrays import Arrays, count_examples, take
from arrhythmia_zoo.preprocessing.inputs import unpack
from arrhythmia_zoo.quiet import native_stderr_muted

Tensors = dict[str, tf.Tensor]
Endpoint = Callable[[Tensors], Tensors]


def write_saved_model(model: keras.Model, path: Path, batch_size: int | None = None, length: int | None = None) -> None:
    """A SavedModel whose ``serving_default`` takes the model's inputs by name. ``length`` fixes an open one."""
    shapes = {x.name: (batch_size, *_fixed(x.shape[1:], length)) for x in model.inputs}
    specs = {name: tf.TensorSpec(shape, tf.float32, name=name) for name, shape in shapes.items()}

    run = traced_open(model) if length and not has_loop(model) else partial(named_outputs, model)

    # One argument, because that is all that keras.layers.TFSMLayer passes on.
    def serve(inputs: dict[str, tf.Tensor]) -> dict[str, tf.Tensor]:
        return run(inputs)

    write_endpoint(model, path, "serve", serve, specs)


def write_endpoint(model: keras.Model, path: Path, name: str, function: Endpoint, specs: Tensors) -> None:
    """A SavedModel of a function that uses the model's weights. It is the signature ``name``, and the default one."""
    with _silence():
        archive = keras.export.ExportArchive()
        archive.track(model)
        archive.add_endpoint(name, function, input_signature=[specs])
        archive.write_out(str(path), verbose=False)


def traced_open(model: keras.Model) -> Endpoint:
    """Traced with its own open shapes, which the converter fixes later.

    With a fixed batch of 1, Keras takes the sum of two columns for a bias along the rows, and that does not convert.
    """
    specs = {x.name: tf.TensorSpec(x.shape, tf.float32) for x in model.inputs}
    return tf.function(lambda inputs: named_outputs(model, inputs), input_signature=[specs], autograph=False)


def _fixed(shape: tuple[int | None, ...], length: int | None) -> tuple[int | None, ...]:
    """With a fixed length, an open number of leads is 1."""
    return (shape[0] or length, *(size or 1 for size in shape[1:])) if length else shape


def named_outputs(model: keras.Model, inputs: dict[str, tf.Tensor]) -> dict[str, tf.Tensor]:
    takes_one = isinstance(model.input, keras.KerasTensor)
    outputs = model(next(iter(inputs.values())) if takes_one else inputs, training=False)
    return (
        outputs if isinstance(outputs, dict) else dict(zip(model.output_names, tf.nest.flatten(outputs), strict=True))
    )


def to_tflite(
    model: keras.Model,
    quantize: str = "none",
    calibration: Arrays | None = None,
    batch_size: int | None = None,
) -> bytes:
    """A TFLite flatbuffer of builtin ops. ``int8`` needs ``calibration`` inputs, and is int8 at both ends.

    The batch size is free, unless given or the model has a recurrent loop: that converts only at size 1.
    """
    if has_loop(model):
        batch_size = batch_size or 1
    with tempfile.TemporaryDirectory() as folder:
        write_saved_model(model, Path(folder), batch_size)
        return convert_saved_model(Path(folder), quantize, calibration)


def convert_saved_model(
    path: Path,
    quantize: str,
    calibration: Arrays | None = None,
    dense_per_channel: bool = False,
    signature: str = "serving_default",
) -> bytes:
    """The second half of `to_tflite`, so that one SavedModel can serve several quantisations."""
    with _silence():
        converter = tf.lite.TFLiteConverter.from_saved_model(str(path), signature_keys=[signature])
        converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS]
        if quantize != "none":
            converter.optimizations = [tf.lite.Optimize.DEFAULT]
        if quantize == "float16":
            converter.target_spec.supported_types = [tf.float16]
        if quantize == "int8":
            if calibration is None:
                raise ValueError("Expected `calibration` inputs for int8. Received: None")
            converter.representative_dataset = lambda: _one_by_one(calibration)
            converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS_INT8]
            converter.inference_input_type = converter.inference_output_type = tf.int8
            # TFLite Micro from before May 2024 computes per-channel dense layers wrongly, and says nothing.
            converter._experimental_disable_per_channel_quantization_for_dense_layers = not dense_per_channel
        content = converter.convert()
    return slim(content) if quantize == "int8" else with_usable_length(content)


def has_loop(model: keras.Model) -> bool:
    recurrent = (getattr(layer, "forward_layer", layer) for layer in leaf_layers(model))
    return any(isinstance(layer, keras.layers.RNN) and not layer.unroll for layer in recurrent)


def leaf_layers(model: keras.Model) -> Iterator[keras.Layer]:
    """Every layer, those of nested models included."""
    for layer in model.layers:
        yield from leaf_layers(layer) if isinstance(layer, keras.Model) else [layer]


def _one_by_one(inputs: Arrays) -> Iterator[Arrays]:
    for row in range(count_examples(inputs)):
        yield unpack(take(inputs, slice(row, row + 1)))


@contextlib.contextmanager
def _silence() -> Iterator[None]:
    with native_stderr_muted(), contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
