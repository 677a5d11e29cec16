"""Making a ``.keras`` file smaller, and readable by Keras 3.10 and later, without changing its network."""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

import h5py

_CONFIG = "config.json"
_LARGE_VALUES = 20_000
# Options that Keras gained after 3.10, with their defaults. An older Keras refuses the mere key.
_NEWER_OPTIONS = {
    "input_axes": None,
    "output_axes": None,
    "optional": False,
    "output_padding": None,
    "quantization_config": None,
    "renorm": False,
    "renorm_clipping": None,
    "renorm_momentum": 0.99,
    "sliding_window": None,
    "use_gate": False,
}


def is_portable(path: Path) -> bool:
    """Whether the file is free of the unused options that an older Keras would refuse."""
    if not zipfile.is_zipfile(path):
        raise ValueError("it is not a zip archive")
    with zipfile.ZipFile(path) as archive:
        config = archive.read(_CONFIG)
    return json.loads(config) == json.loads(config, object_hook=_drop_newer_options)


def copy_portable(source: Path, target: Path, compress: bool = False) -> Path:
    """``target`` may be ``source``. It is a zip archive, which Keras writes uncompressed but reads either way."""
    with zipfile.ZipFile(source) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members[_CONFIG] = json.dumps(json.loads(members[_CONFIG], object_hook=_drop_newer_options)).encode()
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED) as archive:
        for name, content in members.items():
            archive.writestr(name, _shuffle_bytes(content) if compress and name.endswith(".h5") else content)
    return target


def _drop_newer_options(entry: dict[str, Any]) -> dict[str, Any]:
    """An option that is in use stays, and so does everything of a layer that is not Keras's own."""
    if str(entry.get("module")).partition(".")[0] == "keras" and isinstance(entry.get("config"), dict):
        entry["config"] = {
            key: value for key, value in entry["config"].items() if (key, value) not in _NEWER_OPTIONS.items()
        }
        # In Keras 3.10 an operation that has options takes no name.
        if entry["module"].startswith("keras.src.ops") and len(entry["config"]) > 1:
            entry["config"].pop("name", None)
    return entry


def _shuffle_bytes(weights: bytes) -> bytes:
    """HDF5's shuffle filter puts the low bytes of large tensors side by side. Rounded weights have zeros there."""
    shuffled = io.BytesIO()
    with h5py.File(io.BytesIO(weights)) as source, h5py.File(shuffled, "w") as target:

        def copy(name: str, item: h5py.Group | h5py.Dataset) -> None:
            if isinstance(item, h5py.Group):
                target.create_group(name)
            else:
                filters = {"shuffle": True, "chunks": item.shape} if item.size > _LARGE_VALUES else {}
                target.create_dataset(name, data=item, **filters)
            target[name].attrs.update(item.attrs)

        source.visititems(copy)
    return shuffled.getvalue()
