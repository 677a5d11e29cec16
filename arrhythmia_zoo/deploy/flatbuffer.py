"""Rewriting a ``.tflite`` file without changing what it computes."""

import flatbuffers
from ai_edge_litert import schema_py_generated as schema

_FIRST_LENGTH = 3840  # 30 s for stripnet, and over 10 s for the other networks
_FIRST_ROWS = 160  # frames or beats, for the halves of holternet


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
    return packed(model)


def packed(model: schema.ModelT) -> bytes:
    model.buffers = [buffer if buffer.data is None else _Aligned(buffer.data) for buffer in model.buffers]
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
            if tensor.type == schema.TensorType.FLOAT32:
                tensor.quantization, tensor.hasRank = None, tensor.hasRank and not len(tensor.shape)  # a shape says it
            if tensor.quantization is not None:
                tensor.quantization.min = tensor.quantization.max = None
            buffer = model.buffers[tensor.buffer]
            if buffer.data is not None and tensor.buffer not in numbers:
                numbers[tensor.buffer] = len(buffers)
                buffers.append(buffer)
            tensor.buffer = numbers.get(tensor.buffer, 0)
    model.buffers, model.metadata, model.metadataBuffer, model.description = buffers, None, None, None
    return packed(model)


class _Aligned(schema.BufferT):
    """The schema wants weights on a 16-byte boundary, which its Python classes forget."""

    def __init__(self, data: bytes) -> None:
        super().__init__()
        self.data = data

    def Pack(self, builder: flatbuffers.Builder) -> int:
        builder.Prep(16, len(self.data))
        return super().Pack(builder)
