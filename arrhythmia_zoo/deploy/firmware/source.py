"""Writing the C files."""

import shutil
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2
import numpy as np

from arrhythmia_zoo.deploy.firmware.graph import Graph
from arrhythmia_zoo.deploy.firmware.micro import Arena
from arrhythmia_zoo.deploy.firmware.vectors import Vectors
from arrhythmia_zoo.wearable import firmware
from arrhythmia_zoo.wearable.firmware.constants import front_end_constants
from arrhythmia_zoo.wearable.front_end.features import FEATURES
from arrhythmia_zoo.wearable.onsets import judges_onsets
from arrhythmia_zoo.zoo.presets import Preset

_HERE, _FRONT_END = Path(__file__).parent, Path(firmware.__file__).parent
_FLOAT = "{:.8e}f"  # nine digits give back the same float32
# Where MicroMutableOpResolver's method is not simply the op's name in title case.
_SPELLINGS = {"Matmul": "MatMul", "Padv2": "PadV2", "Lstm": "LSTM", "Cumsum": "CumSum"}
# With CMSIS-NN these have a kernel for int8 alone, which leaves the code for other types out of the flash.
_WITH_INT8_KERNEL = {
    "ADD",
    "AVERAGE_POOL_2D",
    "CONV_2D",
    "DEPTHWISE_CONV_2D",
    "FULLY_CONNECTED",
    "MAX_POOL_2D",
    "SOFTMAX",
}


def write_model(out: Path, preset: Preset, content: bytes, graph: Graph, vectors: Vectors, arena: Arena) -> None:
    """``az_classifier``, ``az_detector`` or ``az_rhythm``: its header, its array and its test vectors."""
    symbol = f"az_{preset.task}"  # never the model's name, which is the user's text
    values = {
        "symbol": symbol,
        "name": preset.name,
        "labels": preset.scheme.names if preset.scheme else (),
        "content": np.frombuffer(content, np.uint8),
        "graph": graph,
        "kernels": {op: f"tflite::Register_{op}_INT8()" for op in graph.int8_ops & _WITH_INT8_KERNEL},
        "vectors": vectors,
        "arena": arena,
    }
    for ending in (".h", ".c", "_vectors.c"):
        _render(f"model{ending}.j2", out / f"{symbol}{ending}", values)
    for path in _HERE.glob("az_network.[ch]"):
        shutil.copyfile(path, out / path.name)


def write_front_end(out: Path, preset: Preset, detector: Preset | None = None) -> None:
    for path in _FRONT_END.glob("az_*.[ch]"):
        shutil.copyfile(path, out / path.name)
    classes = len(preset.scheme.names) if preset.scheme else 1
    version = min(preset.front_end, max(FEATURES))  # a detector alone has no features, and its version may be later
    constants = front_end_constants(version, classes, (detector or preset).front_end, judges_onsets(preset))
    values = {"constants": constants, "features": FEATURES[version]}
    _render("az_constants.h.j2", out / "az_constants.h", values)


def write_glue(out: Path, tasks: Sequence[str], has_stream: bool) -> None:
    """What runs these networks on TFLite Micro, a program that shows its use, and a CMake file for both."""
    values = {"tasks": tasks, "has_stream": has_stream, "sources": sorted(path.name for path in out.glob("*.c"))}
    # In a folder of its own, so that a build which takes every source file of the export gets no second main.
    (out / "example").mkdir()
    for name in ("az_tflm.h", "az_tflm.cc", "CMakeLists.txt", "example/main.cc"):
        _render(f"{Path(name).name}.j2", out / name, values)


def _render(template: str, path: Path, values: Mapping[str, object]) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([_HERE, _FRONT_END]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "c_string": _c_string,
        "c_float": _FLOAT.format,
        "elements": _elements,
        "resolver_method": _resolver_method,
    }
    path.write_text(environment.get_template(template).render(values), encoding="ascii")


def _c_string(text: str) -> str:
    """UTF-8 in a string literal. Octal escapes leave no room for a quote, a trigraph or a line break."""
    plain = (chr(byte) if 32 <= byte < 127 and chr(byte) not in '"\\?' else f"\\{byte:03o}" for byte in text.encode())
    return '"' + "".join(plain) + '"'


def _elements(values: np.ndarray) -> str:
    pattern, per_line = {"f": (_FLOAT, 6), "u": ("0x{:02x}", 16), "i": ("{}", 16)}[values.dtype.kind]
    items = list(map(pattern.format, values.ravel().tolist()))
    lines = (", ".join(items[at : at + per_line]) for at in range(0, len(items), per_line))
    return textwrap.indent(",\n".join(lines), "    ")


def _resolver_method(op: str) -> str:
    return "Add" + "".join(_SPELLINGS.get(word, word) for word in op.title().split("_"))
