"""Bring shipped model folders up to today's format, without changing a weight.

    python tools/refresh_models.py [--keras] [NAME...]

It rewrites ``model.json``, the card and the metadata of the ``.tflite`` files.
With ``--keras`` it also rewrites each ``model.keras`` that Keras 3.10 would refuse.
"""

import sys
from typing import Any

from arrhythmia_zoo.deploy.metadata import about, read_about, with_metadata
from arrhythmia_zoo.io.atomic import atomic_file
from arrhythmia_zoo.zoo.archive import copy_portable, is_portable
from arrhythmia_zoo.zoo.folder import (
    KERAS_FILE,
    MANIFEST,
    MODELS_HOME,
    TFLITE_FILE,
    ModelFolder,
    describe_preset,
    file_hash,
    open_model,
    write_manifest,
)

LICENCE = "MIT"


def refresh(folder: ModelFolder, keras_file: bool) -> None:
    network = folder.checked_file(KERAS_FILE)
    if keras_file and not is_portable(network):
        with atomic_file(network) as draft:
            copy_portable(network, draft, compress=True)
    description = describe_preset(folder.preset, folder.manifest["tensors"])
    rest = {key: value for key, value in folder.manifest.items() if key not in description}
    manifest: dict[str, Any] = (
        description | rest | {"licence": LICENCE, "files": rest["files"] | {KERAS_FILE: file_hash(network)}}
    )
    fingerprint = folder.fingerprint
    for name in (name for name in rest["files"] if name.endswith(".tflite")):
        content = folder.checked_file(name).read_bytes()
        if read_about(content) != about(manifest, name):  # git keeps every version of a file
            with atomic_file(folder.path / name) as draft:
                draft.write_bytes(with_metadata(content, manifest, name))
            manifest["files"][name] = file_hash(folder.path / name)
    write_manifest(folder.path, manifest | {"first_hash": {manifest["files"][TFLITE_FILE]: fingerprint}})


if __name__ == "__main__":
    names = [word for word in sys.argv[1:] if word != "--keras"]
    for path in sorted(MODELS_HOME.rglob(MANIFEST)):
        if not names or set(names) & set(path.relative_to(MODELS_HOME).parts):
            refresh(open_model(path.parent), "--keras" in sys.argv)
