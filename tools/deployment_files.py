"""Adding to a model folder the files that the default models ship with."""

import shutil
import tempfile
from dataclasses import asdict, replace
from pathlib import Path

from arrhythmia_zoo.deploy.destination import hash_files
from arrhythmia_zoo.deploy.examples import demo_examples, training_records
from arrhythmia_zoo.deploy.formats import INT8_FILE, SAVED_MODEL_FOLDER, VECTOR_FILE
from arrhythmia_zoo.deploy.reference import Reference
from arrhythmia_zoo.deploy.writers import write_array, write_saved_model, write_test_vector
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.runtime import LiteNetwork
from arrhythmia_zoo.io.atomic import atomic_folder
from arrhythmia_zoo.zoo.folder import open_model, write_manifest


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
