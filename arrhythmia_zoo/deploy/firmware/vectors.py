"""Test vectors: a few examples from a public record, and what the reference kernels make of them."""

from dataclasses import dataclass

import numpy as np
from ai_edge_litert.interpreter import Interpreter, OpResolverType

from arrhythmia_zoo.deploy.firmware.graph import Graph
from arrhythmia_zoo.inference.runtime import quantize
from arrhythmia_zoo.preprocessing.arrays import Arrays, take
from arrhythmia_zoo.preprocessing.inputs import unpack

_DETECTOR_VECTORS = 2
_INT8_STEPS, _FLOAT_TOLERANCE = 2.5, 1e-3


@dataclass(frozen=True)
class Vectors:
    """One array for each input, as the tensors hold it. ``tolerance`` is in real units."""

    inputs: tuple[np.ndarray, ...]
    outputs: np.ndarray
    tolerance: float


def make_vectors(content: bytes, graph: Graph, examples: Arrays, expected: np.ndarray) -> Vectors:
    """``expected``, Keras's output for the examples, serves to pick telling ones."""
    chosen = unpack(take(examples, _telling(expected)))
    inputs = tuple(quantize(chosen[tensor.name], tensor.scale, tensor.zero_point) for tensor in graph.inputs)
    # LiteRT's fast kernels round differently from a microcontroller's.
    interpreter = Interpreter(model_content=content, experimental_op_resolver_type=OpResolverType.BUILTIN_REF)
    run = interpreter.get_signature_runner()
    outputs = [
        run(**{tensor.name: value[None] for tensor, value in zip(graph.inputs, values, strict=True)})
        for values in zip(*inputs, strict=True)
    ]
    tolerance = _INT8_STEPS * graph.output.scale or _FLOAT_TOLERANCE
    return Vectors(inputs, np.concatenate([output[graph.output.name] for output in outputs]), tolerance)


def _telling(expected: np.ndarray) -> np.ndarray:
    """A detector's first windows; the surest beat of each class; or, for a lone logit, its two extremes."""
    if expected.ndim > 2:
        return np.arange(len(expected))[:_DETECTOR_VECTORS]
    return np.unique((expected if expected.shape[1] > 1 else np.c_[expected, -expected]).argmax(axis=0))
