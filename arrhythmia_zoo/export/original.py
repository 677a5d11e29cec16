"""The Keras model that exports are made from and checked against."""

import contextlib
import shutil
import statistics
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import keras
import numpy as np

from arrhythmia_zoo.dsp.inputs import Arrays, take, unpack
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.export.agreement import compare_outputs
from arrhythmia_zoo.export.convert import convert_saved_model, has_loop, write_saved_model
from arrhythmia_zoo.export.examples import RealExamples, real_examples
from arrhythmia_zoo.export.formats import INT8_FILE, SAVED_MODEL_FOLDER, required_percent
from arrhythmia_zoo.export.isolate import first_line, isolated
from arrhythmia_zoo.export.load import load_model
from arrhythmia_zoo.export.networks import keras_network
from arrhythmia_zoo.inference.runtime import LiteNetwork, Network
from arrhythmia_zoo.zoo.folder import ModelFolder

_TIMED_RUNS, _TIMED_S = 50, 0.2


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


class Original:
    """A model folder's network, with whatever its exports can share. ``scratch`` is an empty folder."""

    def __init__(self, folder: ModelFolder, scratch: Path, data: str | None = None) -> None:
        self.folder, self._scratch, self._data = folder, scratch, data
        self._failures: dict[Path, str] = {}

    @cached_property
    def model(self) -> keras.Model:
        return load_model(self.folder)

    @cached_property
    def examples(self) -> RealExamples:
        examples = real_examples(self.folder, self._data)
        made = {name: values.shape[1:] for name, values in unpack(take(examples.check, slice(1))).items()}
        taken = {x.name: tuple(x.shape[1:]) for x in self.model.inputs}
        if made != taken:
            raise InputError(
                f"The inputs {made} do not fit the network in {self.folder.path}, which takes {taken}. "
                "Restore the model.json that was written with it."
            )
        return examples

    @cached_property
    def expected(self) -> np.ndarray:
        return keras_network(self.model)(self.examples.check)

    def saved_model(self, batch_size: int | None = None) -> Path:
        path = self._scratch / f"saved_model-{batch_size}"
        if path.exists():
            return path
        shipped = [name for name in self.folder.manifest["files"] if name.startswith(f"{SAVED_MODEL_FOLDER}/")]
        if shipped and batch_size is None:
            for name in shipped:
                self.folder.checked_file(name)
            return shutil.copytree(self.folder.path / SAVED_MODEL_FOLDER, path)
        write_saved_model(self.model, path, batch_size)
        shutil.rmtree(path / "assets", ignore_errors=True)  # always empty
        return path

    def tflite(self, quantize: str, for_device: bool = False) -> Path:
        """int8 is always made for a device, so that one file serves LiteRT and microcontrollers."""
        if quantize == "int8" and INT8_FILE in self.folder.manifest["files"]:
            return self.folder.checked_file(INT8_FILE)
        if has_loop(self.model):
            return self._converted(quantize, batch_size=1)
        if for_device or quantize == "int8":
            # A fixed size needs the fewest ops, but the converter trips over a broadcasting add with it.
            with contextlib.suppress(ExportFailed):
                return self._converted(quantize, batch_size=1)
        return self._converted(quantize, batch_size=None)

    def check(self, network: Network, quantize: str) -> Check:
        actual = network(self.examples.check)
        agreement = compare_outputs(self.folder.preset, self.expected, actual)
        if agreement.percent < required_percent(quantize):
            raise ExportFailed(
                f"{self.folder.name} agrees with Keras on {agreement.percent:.2f}% of {agreement.beats:,} beats of "
                f"{self.examples.source}, and needs {required_percent(quantize):g}%.",
                agreement.percent,
            )
        return Check(
            round(agreement.percent, 2),
            agreement.beats,
            self.examples.source,
            float(f"{np.abs(actual - self.expected).max():.3g}"),
            float(f"{_latency_ms(network, take(self.examples.check, slice(1))):.3g}"),
        )

    def _converted(self, quantize: str, batch_size: int | None) -> Path:
        path = self._scratch / f"{quantize}-{batch_size}.tflite"
        if not path.exists() and path not in self._failures:
            calibration = self._calibration() if quantize == "int8" else None
            job = (self.saved_model(batch_size), quantize, calibration, take(self.examples.check, slice(1)), path)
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

    def _calibration(self) -> Arrays:
        if self.examples.calibration is None:
            raise ExportFailed(
                f"{self.folder.name} takes several leads, so it can be calibrated only on its training records. "
                "Get them with `arrhythmia-zoo download`, or give their folder as --data."
            )
        return self.examples.calibration


def _convert(saved_model: Path, quantize: str, calibration: Arrays | None, example: Arrays, path: Path) -> None:
    """Convert, and see that the result runs at all."""
    path.write_bytes(convert_saved_model(saved_model, quantize, calibration))
    LiteNetwork(path)(example)


def _latency_ms(network: Network, example: Arrays) -> float:
    network(example)  # a new batch size costs an allocation
    times_s: list[float] = []
    while len(times_s) < _TIMED_RUNS and sum(times_s) < _TIMED_S:
        start_s = time.perf_counter()
        network(example)
        times_s.append(time.perf_counter() - start_s)
    return 1000 * statistics.median(times_s)
