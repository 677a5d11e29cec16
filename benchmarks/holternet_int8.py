"""Tries holternet with int8 activations, which `export` refuses, and writes the result into docs/deploy.md.

python benchmarks/holternet_int8.py
"""

import tempfile
from pathlib import Path

import tensorflow as tf
from common import ROOT, fill_block

from arrhythmia_zoo.deploy.agreement import compare_outputs
from arrhythmia_zoo.deploy.convert import write_saved_model
from arrhythmia_zoo.deploy.reference import Reference
from arrhythmia_zoo.inference.runtime import LiteNetwork
from arrhythmia_zoo.zoo.folder import open_model
from arrhythmia_zoo.zoo.presets import DEFAULT_MODEL

with tempfile.TemporaryDirectory() as scratch:
    reference, path = Reference(open_model(DEFAULT_MODEL), Path(scratch)), Path(scratch, "int8.tflite")
    strips, check = reference.examples.calibration["signal"], reference.examples.check
    write_saved_model(reference.model, Path(scratch, "saved"), 1, strips.shape[1])
    converter = tf.lite.TFLiteConverter.from_saved_model(f"{scratch}/saved", signature_keys=["serving_default"])
    converter.optimizations = [tf.lite.Optimize.DEFAULT]  # an op without an int8 kernel stays float
    converter.representative_dataset = lambda: ({"signal": strip[None]} for strip in strips)
    try:
        path.write_bytes(converter.convert())
    except RuntimeError:
        outcome = f"the converter of TensorFlow {tf.__version__} fails on it"
    else:
        agreement = compare_outputs(reference.folder.preset, reference.expected, LiteNetwork(path).outputs(check))
        outcome = f"it agrees with Keras on {agreement.percent:.0f}% of the check's beats"
    text = f"Calibrated on {reference.examples.source}, and with floats for the ops that lack int8, {outcome}."
fill_block(ROOT / "docs/deploy.md", "int8", text)
print(text)
