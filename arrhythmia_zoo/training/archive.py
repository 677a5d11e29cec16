"""Making a ``.keras`` file smaller, without changing what Keras reads from it."""

import io
import zipfile
from pathlib import Path

import h5py

_LARGE_VALUES = 20_000


def compress_archive(path: Path) -> None:
    """The file is a zip archive, which Keras writes uncompressed but reads either way."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, _shuffle_bytes(content) if name.endswith(".h5") else content)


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
