"""Running a ``.tflite`` file on NumPy arrays, with LiteRT."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
from ai_edge_litert.interpreter import Interpreter

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.threads import threads
from arrhythmia_zoo.preprocessing.arrays import Arrays, concatenate, count_examples, take
from arrhythmia_zoo.preprocessing.inputs import unpack
from arrhythmia_zoo.quiet import native_stderr_muted
from arrhythmia_zoo.zoo.folder import TFLITE_FILE, ModelFolder

Network = Callable[[Arrays], np.ndarray]
Shape = Sequence[int | None]
Shapes = Mapping[str, Shape]

_SMALL_BYTES = 500_000  # such a network is fastest on one thread
_BATCH = 64  # larger ones take more memory, and no less time


class NamedNetwork(ABC):
    """A network with named inputs and outputs. Calling it gives its lone output."""

    @abstractmethod
    def outputs(self, inputs: Arrays) -> Arrays:
        """For any number of examples, at least one."""

    def __call__(self, inputs: Arrays) -> np.ndarray:
        return end_to_end(self.outputs(inputs))


class LiteNetwork(NamedNetwork):
    """Takes and gives floats, also when it is int8 inside."""

    def __init__(self, path: Path, cores: int | None = None) -> None:
        content = path.read_bytes()
        cores = cores or (1 if len(content) < _SMALL_BYTES else threads())
        self._interpreter = Interpreter(model_content=content, num_threads=cores)
        runner = self._interpreter.get_signature_runner()
        self._inputs = runner.get_input_details()
        self._outputs = runner.get_output_details()
        del runner  # the interpreter refuses to resize while a runner refers to it
        self._resizable = all(details["shape_signature"][0] == -1 for details in self._inputs.values())
        self._shapes = {name: tuple(details["shape_signature"][1:].tolist()) for name, details in self._inputs.items()}
        self._step = _BATCH if self._resizable else int(next(iter(self._inputs.values()))["shape"][0])
        self._path, self._lock = path, threading.Lock()
        self._allocated: list[tuple[int, ...]] = []

    def outputs(self, inputs: Arrays) -> Arrays:
        shapes = {name: values.shape[1:] for name, values in unpack(take(inputs, slice(1))).items()}
        if not shapes_match(shapes, self._shapes):
            raise InputError(
                f"The inputs {shapes} do not fit {self._path}, which takes {self._shapes}. "
                "Use the model that it was exported from, or restore the model.json that was written with it."
            )
        count = count_examples(inputs)
        batches = (unpack(take(inputs, slice(start, start + self._step))) for start in range(0, count, self._step))
        with self._lock:
            return concatenate(
                [self._run(batch) if self._resizable else in_full(self._run, batch, self._step) for batch in batches]
            )

    def _run(self, batch: Arrays) -> Arrays:
        if (shape := [batch[name].shape for name in self._inputs]) != self._allocated:
            self._resize(batch)
            self._allocated = shape
        for name, details in self._inputs.items():
            self._interpreter.set_tensor(details["index"], quantize(batch[name], *details["quantization"]))
        self._interpreter.invoke()
        return {
            name: dequantize(self._interpreter.get_tensor(details["index"]), *details["quantization"])
            for name, details in self._outputs.items()
        }

    def _resize(self, batch: Arrays) -> None:
        for name, details in self._inputs.items():
            self._interpreter.resize_tensor_input(details["index"], batch[name].shape)
        if self._allocated:
            self._interpreter.allocate_tensors()
        else:
            with native_stderr_muted():  # the first allocation announces the XNNPACK delegate
                self._interpreter.allocate_tensors()


def in_full(run: Callable[[Arrays], Arrays], batch: Arrays, size: int) -> Arrays:
    """Run a batch that may be short through a network whose batch size is fixed."""
    count = count_examples(batch)
    return run(batch) if count == size else take(run(take(batch, np.arange(size) % count)), slice(count))


def shapes_match(shapes: Shapes, wanted: Shapes) -> bool:
    """Whether inputs have the wanted names and shapes."""
    return shapes.keys() == wanted.keys() and all(shape_matches(shape, wanted[name]) for name, shape in shapes.items())


def shape_matches(shape: Shape, wanted: Shape) -> bool:
    """In ``wanted``, None or -1 is any size."""
    return len(shape) == len(wanted) and all(b in (a, None, -1) for a, b in zip(shape, wanted, strict=True))


def end_to_end(outputs: Arrays) -> np.ndarray:
    """A lone output as it is. Several are flattened and joined in the order of their names, one row an example."""
    parts = [outputs[name] for name in sorted(outputs)]
    return parts[0] if len(parts) == 1 else np.concatenate([part.reshape(len(part), -1) for part in parts], axis=1)


def open_network(folder: ModelFolder, file: str = TFLITE_FILE) -> LiteNetwork:
    """The halves of a network run side by side, so each takes one core."""
    path, cores = folder.checked_file(file), None if file == TFLITE_FILE else 1
    return _open(path, cores, folder.manifest["files"][file], threads(), threading.get_ident())


@lru_cache(maxsize=8)
def _open(path: Path, cores: int | None, *key: object) -> LiteNetwork:
    """Loading a network takes longer than running it on a strip."""
    try:
        return LiteNetwork(path, cores)
    except ValueError as error:
        raise InputError(f"LiteRT cannot load {path}: {error} Train or export the model again.") from error


def quantize(values: np.ndarray, scale: float, zero_point: int) -> np.ndarray:
    """Floats as an int8 tensor takes them. A scale of 0 marks a float tensor."""
    if not scale:
        return values
    return np.clip(np.rint(values / np.float32(scale)) + zero_point, -128, 127).astype(np.int8)


def dequantize(values: np.ndarray, scale: float, zero_point: int) -> np.ndarray:
    return (values.astype(np.float32) - zero_point) * np.float32(scale) if scale else values
