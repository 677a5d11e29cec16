"""Running a ``.tflite`` file on NumPy arrays, with LiteRT."""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
from ai_edge_litert.interpreter import Interpreter

from arrhythmia_zoo.dsp.inputs import Arrays, take, unpack
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.quiet import native_stderr_muted
from arrhythmia_zoo.zoo.folder import TFLITE_FILE, ModelFolder

Network = Callable[[Arrays], np.ndarray]

_SMALL_BYTES = 500_000  # such a network is fastest on one thread, in batches that stay in the cache
_threads = min(os.cpu_count() or 1, 4)


def set_threads(count: int) -> None:
    """Threads for the networks that this process opens from now on."""
    global _threads
    _threads = count


class LiteNetwork:
    """A network with named inputs and one output. Takes and gives floats, also when it is int8 inside."""

    def __init__(self, path: Path) -> None:
        content = path.read_bytes()
        threads, batch = (1, 16) if len(content) < _SMALL_BYTES else (_threads, 64)
        self._interpreter = Interpreter(model_content=content, num_threads=threads)
        runner = self._interpreter.get_signature_runner()
        self._inputs = runner.get_input_details()
        [self._output] = runner.get_output_details().values()
        del runner  # the interpreter refuses to resize while a runner refers to it
        self._resizable = all(details["shape_signature"][0] == -1 for details in self._inputs.values())
        self._shapes = {name: tuple(details["shape"][1:].tolist()) for name, details in self._inputs.items()}
        self._step = batch if self._resizable else 1
        self._path, self._batch = path, 0

    def __call__(self, inputs: Arrays) -> np.ndarray:
        """The output for any number of examples, at least one."""
        count = len(next(iter(inputs.values())))
        batches = (unpack(take(inputs, slice(start, start + self._step))) for start in range(0, count, self._step))
        return np.concatenate([self._run(batch) for batch in batches])

    def _run(self, batch: Arrays) -> np.ndarray:
        count = len(next(iter(batch.values())))
        shapes = {name: values.shape[1:] for name, values in batch.items()}
        if shapes != self._shapes:
            raise InputError(
                f"The inputs {shapes} do not fit {self._path}, which takes {self._shapes}. "
                "Restore the model.json that was written with it."
            )
        if count != self._batch:
            self._resize(count)
        for name, details in self._inputs.items():
            self._interpreter.set_tensor(details["index"], quantize(batch[name], *details["quantization"]))
        self._interpreter.invoke()
        output = self._interpreter.get_tensor(self._output["index"])
        return dequantize(output, *self._output["quantization"])

    def _resize(self, count: int) -> None:
        if self._resizable:
            for details in self._inputs.values():
                self._interpreter.resize_tensor_input(details["index"], [count, *details["shape"][1:]])
        if self._batch:
            self._interpreter.allocate_tensors()
        else:
            with native_stderr_muted():  # the first allocation announces the XNNPACK delegate
                self._interpreter.allocate_tensors()
        self._batch = count


def open_network(folder: ModelFolder) -> LiteNetwork:
    path = folder.checked_file(TFLITE_FILE)
    try:
        return LiteNetwork(path)
    except ValueError as error:
        raise InputError(f"LiteRT cannot load {path}: {error} Train or export the model again.") from error


def quantize(values: np.ndarray, scale: float, zero_point: int) -> np.ndarray:
    """Floats as an int8 tensor takes them. A scale of 0 marks a float tensor."""
    if not scale:
        return values
    return np.clip(np.rint(values / np.float32(scale)) + zero_point, -128, 127).astype(np.int8)


def dequantize(values: np.ndarray, scale: float, zero_point: int) -> np.ndarray:
    return (values.astype(np.float32) - zero_point) * np.float32(scale) if scale else values
