"""ECG heartbeat classification: a raw recording in, labelled beats out.

`api.public` lists the names, and is imported when the first is used. Only the functions of `api.networks` import
TensorFlow, when called.
"""

import importlib
import importlib.util
from typing import TYPE_CHECKING, Any

from arrhythmia_zoo.version import VERSION

if TYPE_CHECKING:
    from arrhythmia_zoo.api.public import *  # noqa: F403

__version__ = VERSION


def _public() -> dict[str, Any]:
    """The package's own classes and functions in `api.public`."""
    names = vars(importlib.import_module("arrhythmia_zoo.api.public"))
    return {name: value for name, value in names.items() if getattr(value, "__module__", "").startswith(__name__)}


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return sorted([*_public(), "__version__"])
    # `from arrhythmia_zoo import models` asks here first, and must not start every import in a circle.
    is_ours = name.isidentifier() and name[0] != "_" and not importlib.util.find_spec(f"{__name__}.{name}")
    if is_ours and name in _public():
        globals()[name] = _public()[name]
        return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_public()})
