"""An export, from the user's options to a checked folder."""

import json
import os
import tempfile
import warnings
from pathlib import Path

from arrhythmia_zoo.deploy.destination import deliver, earlier_export, hash_files
from arrhythmia_zoo.deploy.formats import FORMATS, Shape, choose_quantization
from arrhythmia_zoo.deploy.reference import ExportFailed, Reference
from arrhythmia_zoo.deploy.writers import WRITERS, Facts, write_test_vector
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.zoo.folder import KERAS_FILE, MANIFEST, ModelFolder, open_model


def export(
    model: str | os.PathLike[str] | ModelFolder,
    format: str,
    out: str | os.PathLike[str],
    quantize: str | None = None,
    data: str | None = None,
    shape: Shape | None = None,
) -> Facts:
    """Write a model to ``out`` if it passes its check. Returns the ``export`` entry of its ``model.json``."""
    folder, out, quantize = open_model(model), Path(out), choose_quantization(format, quantize)
    if KERAS_FILE not in folder.manifest["files"]:
        raise InputError(f"{folder.path} is itself an export, without {KERAS_FILE}. Export the model it was made from.")
    earlier_export(out, format)  # refuse before the work, not after it
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryDirectory() as draft:
        reference = Reference(folder, Path(scratch), data, shape)
        reference.check_fits(quantize, for_device=format == "c")  # at once, and without trying the other formats
        try:
            facts = write_export(reference, format, quantize, Path(draft))
        except ExportFailed as error:
            advice = _what_works(reference, format, quantize)
            raise ExportFailed(
                f"Nothing was written. With --format {format} --quantize {quantize}, {error} {advice}"
            ) from error
        deliver(Path(draft), out, format)
    return facts


def write_export(reference: Reference, format: str, quantize: str, draft: Path) -> Facts:
    """Fill an empty folder, ``model.json`` included, or raise `ExportFailed`."""
    shape = reference.shape
    facts = {"format": format, "quantization": quantize} | WRITERS[format](reference, quantize, draft)
    if shape.batch_size:
        facts |= {"batch_size": shape.batch_size, "length": shape.length}
    if reference.folder.preset.stands_alone and not shape.stream:
        write_test_vector(reference, quantize, draft)
    manifest = reference.manifest | {"files": hash_files(draft), "export": facts}
    if quantize != "none":
        manifest["metrics"] = {}  # they were measured on other weights
    (draft / MANIFEST).write_text(json.dumps(manifest, indent=1) + "\n", encoding="utf-8")
    return facts


def _what_works(reference: Reference, format: str, failed: str) -> str:
    """Found by trying: the format's other quantisations, or failing those the plainer formats."""
    others = [(format, quantize) for quantize in FORMATS[format] if quantize != failed]
    plainer = [(name, "none") for name in ("tflite", "saved_model", "keras") if name != format]
    for choices in (others, plainer):
        if passed := [f"--format {name} --quantize {how}" for name, how in choices if _passes(reference, name, how)]:
            return f"These pass the check: {'; '.join(passed)}."
    return "No other format passes either, so the weights may be at fault. Train the model again."


def _passes(reference: Reference, format: str, quantize: str) -> bool:
    with tempfile.TemporaryDirectory() as draft, warnings.catch_warnings(action="ignore"):
        try:
            WRITERS[format](reference, quantize, Path(draft))
        except ExportFailed:
            return False
    return True
