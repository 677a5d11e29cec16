"""How much arithmetic a network needs, read from its ``.tflite`` file."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from ai_edge_litert import schema_py_generated as schema
from ai_edge_litert.interpreter import Interpreter, OpResolverType

_OP = schema.BuiltinOperator


class _OpenLoop(Exception):
    pass


def multiply_accumulates(
    content: bytes, length: int = 1, shapes: Mapping[str, Sequence[int]] | None = None
) -> int | None:
    """For one example, in convolutions, dense layers and matrix products.

    Where its size is free, it has this ``length`` and one lead, unless the ``shapes`` of its inputs are given. None if
    a loop's length is not known.
    """
    model = schema.ModelT.InitFromPackedBuf(content)
    # With a free batch size, some shapes are known only after a run.
    plain = OpResolverType.BUILTIN_WITHOUT_DEFAULT_DELEGATES
    interpreter = Interpreter(model_content=content, experimental_op_resolver_type=plain)
    names = {each.tensorIndex: each.name.decode() for signature in model.signatureDefs for each in signature.inputs}
    for details in interpreter.get_input_details():
        first, *others = details["shape_signature"][1:]
        sizes = [length if first < 0 else first, *(max(size, 1) for size in others)]
        interpreter.resize_tensor_input(details["index"], shapes[names[details["index"]]] if shapes else [1, *sizes])
    interpreter.allocate_tensors()
    for details in interpreter.get_input_details():
        interpreter.set_tensor(details["index"], np.zeros(details["shape"], details["dtype"]))
    interpreter.invoke()
    tensors = model.subgraphs[0].tensors
    for details in interpreter.get_tensor_details():
        if details["index"] < len(tensors):  # the rest are the kernels' scratch
            tensors[details["index"]].shape = details["shape"]
    try:
        return _count(model, 0)
    except _OpenLoop:
        return None


def _count(model: schema.ModelT, part: int) -> int:
    graph, total = model.subgraphs[part], 0
    for op in graph.operators or ():
        code, options = _code(model, op), op.builtinOptions
        if code == _OP.WHILE:
            total += _turns(model, options.condSubgraphIndex) * _count(model, options.bodySubgraphIndex)
        elif code in (_OP.CONV_2D, _OP.DEPTHWISE_CONV_2D, _OP.FULLY_CONNECTED, _OP.BATCH_MATMUL):
            first, weights, output = (graph.tensors[index].shape.tolist() for index in (*op.inputs[:2], op.outputs[0]))
            if code == _OP.BATCH_MATMUL:
                total += math.prod(output) * first[-2 if options.adjX else -1]
            else:
                total += math.prod(output[:-1]) * math.prod(weights)
    return total


def _turns(model: schema.ModelT, condition: int) -> int:
    """A recurrent layer's loop runs while its step is less than a constant."""
    graph = model.subgraphs[condition]
    bounds = (graph.tensors[op.inputs[1]] for op in graph.operators if _code(model, op) == _OP.LESS)
    constants = [data for bound in bounds if (data := model.buffers[bound.buffer].data) is not None]
    if not constants:
        raise _OpenLoop
    return min(int.from_bytes(data, "little") for data in constants)


def _code(model: schema.ModelT, op: schema.OperatorT) -> int:
    entry = model.operatorCodes[op.opcodeIndex]
    return max(entry.builtinCode, entry.deprecatedBuiltinCode)
