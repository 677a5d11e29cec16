"""What a ``.tflite`` file takes, gives and computes with."""

import math
from dataclasses import dataclass

from ai_edge_litert import schema_py_generated as schema

_OP_NAMES = {code: name for name, code in vars(schema.BuiltinOperator).items() if name.isupper()}
_BOOKKEEPING_BYTES = 256  # for each tensor and each op


@dataclass(frozen=True)
class Tensor:
    """An input or output at batch size 1. A scale of 0 marks a float tensor."""

    name: str
    shape: tuple[int, ...]
    scale: float
    zero_point: int

    @property
    def count(self) -> int:
        return math.prod(self.shape)


@dataclass(frozen=True)
class Graph:
    """``inputs`` are in the interpreter's order. ``roomy_arena_bytes`` assumes that no memory is reused.

    ``int8_ops`` are those that never give anything but int8.
    """

    inputs: tuple[Tensor, ...]
    output: Tensor
    ops: tuple[str, ...]
    roomy_arena_bytes: int
    dense_per_channel: bool
    int8_ops: frozenset[str] = frozenset()


def read_graph(content: bytes) -> Graph:
    model = schema.ModelT.InitFromPackedBuf(content)
    [signature] = model.signatureDefs
    main = model.subgraphs[signature.subgraphIndex]
    ops = [_OP_NAMES[max(op.builtinCode, op.deprecatedBuiltinCode)] for op in model.operatorCodes]
    names = {entry.tensorIndex: entry.name.decode() for entry in (*signature.inputs, *signature.outputs)}

    def describe(index: int) -> Tensor:
        tensor = main.tensors[index]
        int8 = tensor.type == schema.TensorType.INT8
        scale, zero_point = (tensor.quantization.scale[0], tensor.quantization.zeroPoint[0]) if int8 else (0, 0)
        return Tensor(names[index], tuple(map(int, tensor.shape)), float(scale), int(zero_point))

    def arena_bytes(tensor: schema.TensorT) -> int:
        if model.buffers[tensor.buffer].data is None and tensor.shape is not None:
            return math.prod(map(int, tensor.shape)) * (1 if tensor.type == schema.TensorType.INT8 else 4)
        # Weights stay in flash, but each of their channels needs a multiplier and a shift.
        return (
            0
            if tensor.quantization is None or tensor.quantization.scale is None
            else 8 * len(tensor.quantization.scale)
        )

    dense = [main.tensors[op.inputs[1]] for op in main.operators if ops[op.opcodeIndex] == "FULLY_CONNECTED"]
    return Graph(
        tuple(map(describe, main.inputs)),
        describe(main.outputs[0]),
        tuple(sorted(set(ops))),
        sum(
            sum(map(arena_bytes, part.tensors)) + _BOOKKEEPING_BYTES * (len(part.tensors) + len(part.operators or ()))
            for part in model.subgraphs
        ),
        any(weights.type == schema.TensorType.INT8 and len(weights.quantization.scale) > 1 for weights in dense),
        frozenset(ops).difference(
            ops[op.opcodeIndex]
            for part in model.subgraphs
            for op in part.operators or ()
            if any(part.tensors[index].type != schema.TensorType.INT8 for index in op.outputs)
        ),
    )
