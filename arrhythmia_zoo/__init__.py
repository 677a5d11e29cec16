"""ECG heartbeat classification: a raw recording in, labelled beats out.

Each name is imported when it is first used. Only the functions of `api.networks` import TensorFlow, when called.
"""

import importlib
from typing import TYPE_CHECKING, Any

from arrhythmia_zoo._forwarding import forward as _forward
from arrhythmia_zoo.version import VERSION as __version__

if TYPE_CHECKING:
    from arrhythmia_zoo.api.public import (
        Beats,
        Episode,
        InputError,
        InputWarning,
        Recording,
        StreamClassifier,
        classify,
        evaluate,
        export,
        finetune,
        list_models,
        list_recordings,
        load_model,
        model_path,
        prepare,
        read,
        read_beats,
        save_model,
        train,
    )

__all__ = [
    "Beats",
    "Episode",
    "InputError",
    "InputWarning",
    "Recording",
    "StreamClassifier",
    "__version__",
    "classify",
    "evaluate",
    "export",
    "finetune",
    "list_models",
    "list_recordings",
    "load_model",
    "model_path",
    "prepare",
    "read",
    "read_beats",
    "save_model",
    "train",
]

_forward({"dsp": "preprocessing"})


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(importlib.import_module("arrhythmia_zoo.api.public"), name)
    if name in ("io", "inference", "zoo", "dsp"):  # a plain import has always brought these along, with their modules
        importlib.import_module("arrhythmia_zoo.api.public")
    if name in ("io", "inference", "zoo", "dsp", "labels", "errors"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
