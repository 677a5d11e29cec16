"""Keras to SavedModel and to TFLite, with named inputs and outputs."""

import contextlib
import io
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import flatbuffers
import keras
import tensorflow as tf
from ai_edge_litert import schema_py_generated as schema

from arrhythmia_zoo.preprocessing.arrays import Arrays, count_examples, take
from arrhythmia_zoo.preprocessing.inputs import unpack
from arrhythmia_zoo.quiet import native_stderr_muted

_FIRST_LENGTH = 3840  # 30 s for stripnet, and over 10 s for the other networks
_FIRST_ROWS = 160  # frames or beats, for the halves of holternet


def write_saved_model(model: keras.Model, path: Path, batch_size: int | None = None, length: int | None = None) -> None:
    """A SavedModel whose ``serving_default`` takes the model's inputs by name. ``length`` fixes an open one."""
    shapes = {x.name: (batch_size, *_fixed(x.shape[1:], length)) for x in model.inputs}
    specs = {name: tf.TensorSpec(shape, tf.float32, name=name) for name, shape in shapes.items()}

    # One argument, because that is all that keras.layers.TFSMLayer passes on.
    def serve(inputs: dict[str, tf.Tensor]) -> dict[str, tf.Tensor]:
        return named_outputs(model, inputs)

    with _silence():
        archive = keras.export.ExportArchive()
        archive.track(model)
        archive.add_endpoint("serve", serve, input_signature=[specs])
        archive.write_out(str(path), verbose=False)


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
    path: Path, quantize: str, calibration: Arrays | None = None, dense_per_channel: bool = False
) -> bytes:
    """The second half of `to_tflite`, so that one SavedModel can serve several quantisations."""
    with _silence():
        converter = tf.lite.TFLiteConverter.from_saved_model(str(path), signature_keys=["serving_default"])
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


def with_usable_length(content: bytes) -> bytes:
    """The converter makes an open length 1 until it is resized, and with so few samples `allocate_tensors` fails."""
    model = schema.ModelT.InitFromPackedBuf(content)
    graph = model.subgraphs[0]
    inputs = [graph.tensors[index] for index in graph.inputs if graph.tensors[index].shapeSignature is not None]
    if not any(-1 in tensor.shapeSignature[1:] for tensor in inputs):
        return content
    first = _FIRST_ROWS if any(len(tensor.shapeSignature) > 3 for tensor in inputs) else _FIRST_LENGTH
    for tensor in inputs:  # an open number of leads is -1, and becomes 1
        *leads, length, width = tensor.shapeSignature[1:]
        tensor.shape = [1, *map(abs, leads), first if length < 0 else length, abs(width)]
    model.buffers = [buffer if buffer.data is None else _Aligned(buffer.data) for buffer in model.buffers]
    return _packed(model)


def _packed(model: schema.ModelT) -> bytes:
    builder = flatbuffers.Builder(1 << 16)
    builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
    return bytes(builder.Output())


def slim(content: bytes) -> bytes:
    """The same network without its metadata, its inner tensors' names and its empty buffers."""
    model = schema.ModelT.InitFromPackedBuf(content)
    buffers, numbers = [schema.BufferT()], {}  # the first is empty by convention
    for graph in model.subgraphs:
        ends = {*graph.inputs, *graph.outputs}
        for index, tensor in enumerate(graph.tensors):
            if index not in ends:
                tensor.name = None
            if tensor.quantization is not None:
                tensor.quantization.min = tensor.quantization.max = None
            buffer = model.buffers[tensor.buffer]
            if buffer.data is not None and tensor.buffer not in numbers:
                numbers[tensor.buffer] = len(buffers)
                buffers.append(_Aligned(buffer.data))
            tensor.buffer = numbers.get(tensor.buffer, 0)
    model.buffers, model.metadata, model.metadataBuffer, model.description = buffers, None, None, None
    return _packed(model)


class _Aligned(schema.BufferT):
    """The schema wants weights on a 16-byte boundary, which its Python classes forget."""

    def __init__(self, data: bytes) -> None:
        super().__init__()
        self.data = data

    def Pack(self, builder: flatbuffers.Builder) -> int:
        builder.Prep(16, len(self.data))
        return super().Pack(builder)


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
