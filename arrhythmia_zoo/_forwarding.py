"""Modules that have moved, and names that have changed, still import as a release had them.

Each package says in its ``__init__`` what has left it.
"""

import importlib
import sys
from collections.abc import Mapping
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, cast

MOVED: dict[str, str] = {}
_NAMES: dict[str, dict[str, str]] = {}


def forward(modules: Mapping[str, str] = {}, names: Mapping[str, str] = {}) -> None:
    """Record moves, from old to new and below the top package.

    ``modules`` is like ``{"io.strip": "report.strip"}``. ``names`` is like ``{"io.strip:draw": "report.svg:path"}``,
    for a name that is no longer in its module, or in the module that took its place.
    """
    MOVED.update({f"{__package__}.{old}": f"{__package__}.{new}" for old, new in modules.items()})
    for old, new in names.items():
        module, name = old.split(":")
        _NAMES.setdefault(f"{__package__}.{module}", {})[name] = f"{__package__}.{new}"


def _find(module: str, name: str) -> Any:
    """What a released module meant by a name that it does not hold now."""
    if name in _NAMES[module]:
        home, name = _NAMES[module][name].split(":")
        return getattr(importlib.import_module(home), name)
    if module in MOVED and not name.startswith("__"):
        return getattr(importlib.import_module(MOVED[module]), name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


class _Forwarder(MetaPathFinder, Loader):
    """Gives the very module that an old name stands for, and imports it only when it is asked for."""

    def find_spec(self, fullname: str, path: Any = None, target: object = None) -> ModuleSpec | None:
        if fullname in _NAMES:
            source = next(filter(None, (f.find_spec(fullname, path) for f in sys.meta_path if f is not self)), None)
            if source is None:
                return ModuleSpec(fullname, self)
            source.loader = cast(Loader, _WithOldNames(source.loader))
            return source
        for old, new in MOVED.items():
            if f"{fullname}.".startswith(f"{old}."):
                return ModuleSpec(fullname, self, loader_state=fullname.replace(old, new, 1))
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        if module.__spec__.loader_state is None:
            _answer_old_names(module)
        else:
            sys.modules[module.__name__] = importlib.import_module(module.__spec__.loader_state)


class _WithOldNames:
    """The loader of a module that still exists, but has lost some of its names."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self._loader.exec_module(module)
        _answer_old_names(module)


def _answer_old_names(module: ModuleType) -> None:
    vars(module)["__getattr__"] = lambda name: _find(module.__name__, name)


# First, or the modules of a moved package would be found in its new folder and be run a second time.
sys.meta_path.insert(0, _Forwarder())
