"""Adding to a model folder the files that the default models ship with."""

import shutil
import tempfile
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from arrhythmia_zoo.deploy.destination import hash_files
from arrhythmia_zoo.deploy.examples import demo_examples, training_records
from arrhythmia_zoo.deploy.formats import INT8_FILE, SAVED_MODEL_FOLDER, VECTOR_FILE
from arrhythmia_zoo.deploy.lite_files import convert_all, write_all
from arrhythmia_zoo.deploy.reference import Reference
from arrhythmia_zoo.deploy.writers import write_array, write_saved_model, write_test_vector
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.runtime import LiteNetwork
from arrhythmia_zoo.io.atomic import atomic_folder
from arrhythmia_zoo.zoo.folder import TFLITE_FILE, open_model, write_manifest
from arrhythmia_zoo.zoo.load import load_model


def convert_anew(path: Path) -> None:
    """Make the float ``.tflite`` files from ``model.keras`` with today's code. The weights keep their fingerprint."""
    folder, model = open_model(path), load_model(path)
    # Weights that were rounded when they were saved lose nothing as float16.
    is_rounded = all(np.array_equal(w, w.astype(np.float16)) for w in model.get_weights() if w.ndim > 1)
    files = convert_all(model, folder.preset, "float16" if is_rounded else "none")
    with atomic_folder(path) as draft:
        manifest = write_all(draft, files, folder.manifest)
        write_manifest(draft, manifest | {"first_hash": {manifest["files"][TFLITE_FILE]: folder.fingerprint}})


def add_deployment_files(folder: Path) -> None:
    """Write ``saved_model/`` and any ``model_int8.tflite`` anew, checked, and record them in ``model.json``."""
    model = open_model(folder)
    if not training_records(model):
        raise InputError(f"{model.name} must be calibrated on its training records. Run `arrhythmia-zoo download`.")
    files = {
        name: digest
        for name, digest in model.manifest["files"].items()
        if name.split("/")[0] not in (SAVED_MODEL_FOLDER, INT8_FILE, VECTOR_FILE)
    }
    bare = replace(model, manifest=model.manifest | {"files": files, "deployment": {}})
    with tempfile.TemporaryDirectory() as scratch, atomic_folder(folder) as draft:
        reference, int8 = Reference(bare, Path(scratch)), Path(scratch, INT8_FILE)
        deployment = {SAVED_MODEL_FOLDER: write_saved_model(reference, "none", draft / SAVED_MODEL_FOLDER)}
        if model.preset.stands_alone:
            write_test_vector(reference, "none", draft)
        if reference.pipeline.fits_a_device:
            deployment[INT8_FILE] = write_array(reference, "int8", int8)
            # Whoever has no database exports this same file, and it is then checked on the demo's recording.
            without_database = Reference(bare, Path(scratch))
            without_database.examples = demo_examples(model.preset)
            deployment[INT8_FILE]["without_database"] = asdict(without_database.check(LiteNetwork(int8), "int8"))
            shutil.copyfile(int8, draft / INT8_FILE)
        write_manifest(draft, model.manifest | {"files": files | hash_files(draft), "deployment": deployment})
