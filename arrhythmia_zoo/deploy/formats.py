"""The formats, and how each can be quantised."""

from dataclasses import dataclass
from numbers import Integral, Real

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.preprocessing.strips import STRIP_S
from arrhythmia_zoo.zoo.presets import Preset

QUANTIZATIONS = ("none", "dynamic", "float16", "int8")
# The first is the default. TFLite Micro has no kernels for dynamic-range or float16 weights.
FORMATS = {"keras": ("none",), "saved_model": ("none",), "tflite": QUANTIZATIONS, "c": ("int8", "none")}
# What the default models ship beside their weights.
SAVED_MODEL_FOLDER, INT8_FILE = "saved_model", "model_int8.tflite"
VECTOR_FILE = "test_vector.json"
_SECONDS, _LARGEST_BATCH = (5, 600), 1024


def choose_quantization(format: str, quantize: str | None) -> str:
    if format not in FORMATS:
        raise InputError(f"There is no format '{format}'. Choose one of: {', '.join(FORMATS)}.")
    if quantize is not None and quantize not in FORMATS[format]:
        raise InputError(
            f"--format {format} takes --quantize {' or '.join(FORMATS[format])}, not {quantize}. "
            "Use --format tflite for that."
        )
    return quantize or FORMATS[format][0]


@dataclass(frozen=True)
class Shape:
    """The sizes that an export fixes: its batch, and a raw signal's samples. None leaves one open."""

    batch_size: int | None = None
    length: int | None = None
    stream: bool = False


def choose_shape(
    preset: Preset, format: str, seconds: float | None, batch_size: int | None, stream: bool = False
) -> Shape:
    """Either option leaves no dimension open: the batch is 1 and the length a strip's, unless they are given."""
    if stream:
        if preset.task != "holter":
            raise InputError(f"--stream is for holternet, not {preset.name}. ectopynet streams with --format c.")
        if format != "tflite":
            raise InputError(f"--stream needs --format tflite, not {format}.")
        if seconds is not None or batch_size not in (None, 1):
            raise InputError("--stream has fixed shapes of its own. Leave out --seconds and --batch-size.")
        return Shape(stream=True)
    if seconds is None and batch_size is None:
        return Shape()
    if format not in ("tflite", "saved_model"):
        raise InputError(f"--seconds and --batch-size are for tflite and saved_model. Leave them out for {format}.")
    if batch_size is not None and not (isinstance(batch_size, Integral) and 1 <= batch_size <= _LARGEST_BATCH):
        raise InputError(f"--batch-size must be a whole number from 1 to {_LARGEST_BATCH}, not {batch_size!r}.")
    if not preset.stands_alone:
        if seconds is not None:
            raise InputError(f"The inputs of {preset.name} have a fixed length already. Give --batch-size 1 instead.")
        return Shape(int(batch_size or 1))
    seconds = getattr(preset.inputs[0], "length_s", STRIP_S if preset.scheme else 10) if seconds is None else seconds
    if not (isinstance(seconds, Real) and _SECONDS[0] <= float(seconds) <= _SECONDS[1]):
        raise InputError(f"--seconds must be from {_SECONDS[0]} to {_SECONDS[1]}, not {seconds!r}.")
    return Shape(int(batch_size or 1), round(float(seconds) * (preset.fs_hz or 0)))


def required_percent(quantize: str) -> float:
    """The least agreement with Keras that passes."""
    return 99.9 if quantize == "none" else 99.0
