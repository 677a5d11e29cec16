"""The Keras model that exports are made from and checked against."""

import contextlib
import shutil
import statistics
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import keras
import numpy as np
import tensorflow as tf

from arrhythmia_zoo.deploy.agreement import Agreement, compare_outputs
from arrhythmia_zoo.deploy.convert import convert_saved_model, has_loop, named_outputs, write_saved_model
from arrhythmia_zoo.deploy.destination import copy_contents
from arrhythmia_zoo.deploy.examples import RealExamples, real_examples
from arrhythmia_zoo.deploy.formats import INT8_FILE, SAVED_MODEL_FOLDER, Shape, required_percent
from arrhythmia_zoo.deploy.isolate import first_line, isolated
from arrhythmia_zoo.deploy.privacy import without_own_records
from arrhythmia_zoo.deploy.stream_graph import describe_stream
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.inference.pipelines.choice import open_pipeline
from arrhythmia_zoo.inference.runtime import LiteNetwork, NamedNetwork, Network, end_to_end, in_full, shapes_match
from arrhythmia_zoo.preprocessing.arrays import Arrays, concatenate, count_examples, take
from arrhythmia_zoo.preprocessing.inputs import unpack
from arrhythmia_zoo.zoo.folder import TFLITE_FILE, ModelFolder, describe_preset, file_hash
from arrhythmia_zoo.zoo.load import load_model

_TIMED_RUNS, _TIMED_S = 50, 0.2
_BATCH, _MOST_SAMPLES = 256, 500_000


class _Way(NamedTuple):
    """To int8. It is calibrated on this ``share`` of the examples: leaving out the tallest makes its steps finer."""

    dense_per_channel: bool
    share: float


# In the order in which they are tried. A scale for each unit is finer too, but needs a recent TFLite Micro.
_WAYS = (_Way(False, 1.0), _Way(True, 1.0), _Way(False, 0.8), _Way(True, 0.8))


class ExportFailed(InputError):
    """A network does not convert, or what it converts to disagrees with Keras."""

    def __init__(self, message: str, agreement_percent: float | None = None) -> None:
        super().__init__(message)
        self.agreement_percent = agreement_percent


@dataclass(frozen=True)
class Check:
    """An export beside Keras. The latency is that of one example, on this machine."""

    agreement_percent: float
    beats: int
    checked_on: str
    largest_difference: float
    latency_ms: float


class InBatches(NamedNetwork):
    def __init__(
        self, run: Callable[[dict[str, tf.Tensor]], dict[str, tf.Tensor]], fixed_size: int | None = None
    ) -> None:
        self._run, self._fixed_size = run, fixed_size

    def outputs(self, inputs: Arrays) -> Arrays:
        def run(batch: Arrays) -> Arrays:
            return {name: y.numpy() for name, y in self._run(tf.nest.map_structure(tf.constant, batch)).items()}

        step = self._fixed_size or _BATCH
        batches = (unpack(take(inputs, slice(at, at + step))) for at in range(0, count_examples(inputs), step))
        return concatenate([in_full(run, batch, step) if self._fixed_size else run(batch) for batch in batches])


def keras_network(model: keras.Model) -> NamedNetwork:
    # Eagerly: for so few examples, tracing would take longer than it saves.
    return InBatches(lambda batch: named_outputs(model, batch))


def saved_model_network(path: Path) -> NamedNetwork:
    loaded = tf.saved_model.load(str(path))  # the closure keeps it, and so its variables, alive
    first = next(iter(loaded.signatures["serving_default"].structured_input_signature[1].values()))
    return InBatches(lambda batch: loaded.signatures["serving_default"](**batch), first.shape[0])


class Reference:
    """A model folder's network, with whatever its exports can share. ``scratch`` is an empty folder."""

    def __init__(self, folder: ModelFolder, scratch: Path, data: str | None = None, shape: Shape | None = None) -> None:
        self.folder, self._scratch, self._data, self.shape = folder, scratch, data, shape or Shape()
        self.pipeline = open_pipeline(folder)
        self._failures: dict[Path, str] = {}
        self._checks: dict[str, Check] = {}

    @cached_property
    def model(self) -> keras.Model:
        return load_model(self.folder)

    @cached_property
    def manifest(self) -> dict[str, Any]:
        """What an export's ``model.json`` says of the model."""
        manifest = without_own_records(self.folder.manifest)
        manifest = {key: value for key, value in manifest.items() if key not in ("deployment", "first_hash", "stream")}
        manifest |= describe_preset(self.folder.preset, manifest.get("tensors"))
        return manifest | ({"stream": describe_stream(TFLITE_FILE)} if self.shape.stream else {})

    @cached_property
    def examples(self) -> RealExamples:
        examples = real_examples(self.folder, self._data)
        made = {name: values.shape[1:] for name, values in unpack(take(examples.check, slice(1))).items()}
        taken = {x.name: tuple(x.shape[1:]) for x in self.model.inputs}
        if not shapes_match(made, taken):
            raise InputError(
                f"The inputs {made} do not fit the network in {self.folder.path}, which takes {taken}. "
                "Restore the model.json that was written with it."
            )
        if length := self.shape.length:
            check = {name: _repeated(values, length) for name, values in examples.check.items()}
            return replace(examples, check=take(check, slice(max(_MOST_SAMPLES // length, 3))))
        return examples

    @cached_property
    def expected(self) -> Arrays:
        return keras_network(self.model).outputs(self.examples.check)

    def saved_model(self, batch_size: int | None = None) -> Path:
        batch_size = self.shape.batch_size or batch_size
        path = self._scratch / f"saved_model-{batch_size}"
        if path.exists():
            return path
        shipped = [name for name in self.folder.manifest["files"] if name.startswith(f"{SAVED_MODEL_FOLDER}/")]
        if shipped and batch_size is None:
            for name in shipped:
                self.folder.checked_file(name)
            return copy_contents(self.folder.path / SAVED_MODEL_FOLDER, path)
        write_saved_model(self.model, path, batch_size, self.shape.length)
        shutil.rmtree(path / "assets", ignore_errors=True)  # always empty
        return path

    def check_fits(self, quantize: str, for_device: bool = False) -> None:
        if not self.pipeline.fits_a_device and (for_device or quantize == "int8"):
            raise ExportFailed(
                f"{self.folder.name} takes any unit and length, which needs floats and a heap. For a small file with "
                "int8 weights, use --format tflite --quantize dynamic. For a microcontroller, export ectopynet."
            )

    def tflite(self, quantize: str, for_device: bool = False) -> Path:
        """int8 is always made for a device, so that one file serves LiteRT and microcontrollers."""
        self.check_fits(quantize, for_device)
        if quantize == "int8" and INT8_FILE in self.folder.manifest["files"] and self.shape.batch_size in (None, 1):
            return self.folder.checked_file(INT8_FILE)
        first = self._any_batch_size(quantize, for_device, _WAYS[0])
        if quantize != "int8":
            return first
        for way in _WAYS:
            with contextlib.suppress(ExportFailed):
                self.check_tflite(path := self._any_batch_size(quantize, for_device, way), quantize)
                return path
        return first

    def check_tflite(self, path: Path, quantize: str) -> Check:
        """An int8 file is checked when it is chosen, and need not be again when it is written."""
        if (digest := file_hash(path)) not in self._checks:
            self._checks[digest] = self.check(LiteNetwork(path), quantize)
        return self._checks[digest]

    def agreement(self, expected: Arrays, actual: Arrays, quantize: str) -> Agreement:
        """Refuses one that is too low."""
        agreement = compare_outputs(self.folder.preset, expected, actual)
        if agreement.percent < required_percent(quantize):
            raise ExportFailed(
                f"{self.folder.name} agrees with Keras on {agreement.percent:.2f}% of {agreement.beats:,} beats of "
                f"{self.examples.source}, and needs {required_percent(quantize):g}%.",
                agreement.percent,
            )
        return agreement

    def check(self, network: NamedNetwork, quantize: str) -> Check:
        actual = network.outputs(self.examples.check)
        agreement = self.agreement(self.expected, actual, quantize)
        if self.folder.preset.stands_alone:
            self._check_missing_samples(network, quantize)
        return Check(
            round(agreement.percent, 2),
            agreement.beats,
            self.examples.source,
            float(f"{np.abs(end_to_end(actual) - end_to_end(self.expected)).max():.3g}"),
            latency_ms(network, take(self.examples.check, slice(1))),
        )

    def _check_missing_samples(self, network: NamedNetwork, quantize: str) -> None:
        """One NaN, a few, and a second of them: the answer must be finite, and Keras's."""
        signal, name = np.array(take(self.examples.check, np.arange(3))["signal"]), self.folder.name
        for strip, count in zip(signal, (1, 3, round(self.folder.preset.fs_hz or 1)), strict=True):
            strip[len(strip) // 3 :][:count] = np.nan
        expected, actual = (
            end_to_end(each.outputs({"signal": signal})) for each in (keras_network(self.model), network)
        )
        if not np.isfinite(expected).all():  # a folder of an earlier release, or a user's own network
            problem = f"{name} gives NaN for a signal with a missing sample, and so does its export."
            warnings.warn(f"{problem} Fill every gap before you run it.", InputWarning, stacklevel=2)
        elif not (np.abs(actual - expected) < (0.02 if quantize == "none" else 0.3)).all():
            raise ExportFailed(f"{name} does not agree with Keras on signal with missing samples.")

    def _any_batch_size(self, quantize: str, for_device: bool, way: _Way) -> Path:
        if has_loop(self.model):
            return self._converted(quantize, 1, way)
        if for_device or quantize == "int8":
            # A fixed size needs the fewest ops, but the converter trips over a broadcasting add with it.
            with contextlib.suppress(ExportFailed):
                return self._converted(quantize, 1, way)
        return self._converted(quantize, None, way)

    def _converted(self, quantize: str, batch_size: int | None, way: _Way) -> Path:
        path = self._scratch / f"{quantize}-{batch_size}-{_WAYS.index(way)}.tflite"
        if not path.exists() and path not in self._failures:
            calibration = self._calibration(way.share) if quantize == "int8" else None
            example = take(self.examples.check, slice(1))
            job = (self.saved_model(batch_size), quantize, calibration, way.dense_per_channel, example, path)
            try:
                # Calibrating a recurrent loop can take the whole process down.
                if quantize == "int8" and has_loop(self.model):
                    isolated(_convert, *job)
                else:
                    _convert(*job)
            except Exception as error:  # the converter's errors share no base class
                self._failures[path] = first_line(error)
        if path in self._failures:
            raise ExportFailed(f"{self.folder.name} cannot be converted ({self._failures[path]}).")
        return path

    def _calibration(self, share: float) -> Arrays:
        if self.examples.calibration is None:
            raise ExportFailed(
                f"{self.folder.name} must be calibrated on its training records, and none of them is here. "
                "Get them with `arrhythmia-zoo download`, or give their folder as --data."
            )
        inputs = self.examples.calibration
        peaks = np.max([np.abs(values).reshape(len(values), -1).max(axis=1) for values in inputs.values()], axis=0)
        return take(inputs, peaks <= np.quantile(peaks, share))


def _repeated(strips: np.ndarray, length: int) -> np.ndarray:
    return strips.take(np.arange(length), axis=1, mode="wrap")


def _convert(
    saved_model: Path, quantize: str, calibration: Arrays | None, dense_per_channel: bool, example: Arrays, path: Path
) -> None:
    """Convert, and see that the result runs at all."""
    path.write_bytes(convert_saved_model(saved_model, quantize, calibration, dense_per_channel))
    LiteNetwork(path)(example)


def latency_ms(network: Network, example: Arrays) -> float:
    network(example)  # a new batch size costs an allocation
    times_s: list[float] = []
    while len(times_s) < _TIMED_RUNS and sum(times_s) < _TIMED_S:
        start_s = time.perf_counter()
        network(example)
        times_s.append(time.perf_counter() - start_s)
    return float(f"{1000 * statistics.median(times_s):.3g}")
