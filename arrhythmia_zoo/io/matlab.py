"""MATLAB files: v4 to v7 through SciPy, and v7.3, which is HDF5, through h5py."""

import functools
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.devices.labchart import is_labchart_matlab, read_labchart_matlab
from arrhythmia_zoo.io.source import InputFile, Parts, blaming
from arrhythmia_zoo.io.variables import Variables, variable_parts

_COMPRESSED = 15
_MAX_DEPTH = 8


def _flattened(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    """The arrays in a struct or a cell array, to any depth. A cell array of texts stays one array."""
    if isinstance(value, dict):
        for key, field in value.items():
            if not key.startswith("__"):
                yield from _flattened(f"{name}.{key}".lstrip("."), field)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        items = value if isinstance(value, list) else value.ravel().tolist()
        if all(isinstance(item, str) for item in items):
            yield name, np.array(items, dtype=str)
        else:
            for number, item in enumerate(items, 1):
                yield from _flattened(f"{name}.{number}" if isinstance(item, dict) else f"{name} {number}", item)
    elif hasattr(value, "dtype") and len(value.shape):
        yield name, value
    elif isinstance(value, str | int | float | np.generic):
        yield name, np.array([value])


def _check_size(source: InputFile) -> None:
    """Each compressed variable begins with its true size, so this takes no time and no memory."""
    order = {b"IM": "<", b"MI": ">"}.get(source.head(128)[126:])
    n_bytes = source.path.stat().st_size
    limits.check_whole(str(source), n_bytes)
    with source.path.open("rb") as file:
        file.seek(128)
        while order and len(tag := file.read(8)) == 8 and any(tag):
            kind, size = struct.unpack(f"{order}II", tag)
            end = file.tell() + size
            if kind == _COMPRESSED:
                n_bytes += struct.unpack(f"{order}II", zlib.decompressobj().decompress(file.read(1024), 8))[1]
            file.seek(end)
    limits.check_unpacked(str(source), n_bytes, source.packed_bytes)
    limits.check_whole(str(source), n_bytes)


def _classic(source: InputFile) -> dict[str, Any]:
    from scipy.io import loadmat

    _check_size(source)
    with source.path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        return loadmat(file, simplify_cells=True)


def _hdf5(node: Any, depth: int = 0) -> Any:
    """A node as SciPy would give it, but with its large arrays left on disk. Other files are never followed."""
    import h5py

    if depth > _MAX_DEPTH:
        return None
    if isinstance(node, h5py.Group):
        names = [name for name in node if name[0] != "#" and isinstance(node.get(name, getlink=True), h5py.HardLink)]
        return {name: _hdf5(node[name], depth + 1) for name in names}
    if node.external or node.is_virtual or node.attrs.get("MATLAB_empty"):
        return None
    is_small = node.size <= 64 * limits.MAX_CHANNELS
    if h5py.check_ref_dtype(node.dtype):
        return [_hdf5(node.file[reference], depth + 4) for reference in node[()].ravel()] if is_small else None
    if node.attrs.get("MATLAB_class") in (b"char", "char"):
        texts = ["".join(map(chr, row)) for row in np.atleast_2d(node[()].T)] if is_small else []
        return texts[0] if len(texts) == 1 else texts
    return node[()].T if is_small else node


def _variables(source: InputFile) -> Variables:
    if source.head(128)[124:] not in (b"\0\2IM", b"\2\0MI"):
        return dict(_flattened("", _classic(source)))
    import h5py

    return dict(_flattened("", _hdf5(h5py.File(source.path, "r", locking=False))))


def matlab_parts(source: InputFile) -> Parts:
    with blaming(source, "as a MATLAB file"):
        variables = _variables(source)
        if is_labchart_matlab(variables):
            return [functools.partial(read_labchart_matlab, source, variables)]
        parts = variable_parts(source, variables)
    if not parts and b"MCOS" in source.head(1 << 16):
        raise InputError(f"{source} holds only objects, such as a table. In MATLAB, save table2array of it.")
    return parts
