"""The package's names are imported lazily, so the first module that a program asks for can be any."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    "module", ["zoo.presets", "zoo.folder", "datasets.splits", "io.read", "inference.stream", "beats"]
)
def test_any_module_can_come_first(module):
    program = f"import arrhythmia_zoo.{module}, arrhythmia_zoo as az; print(az.classify.__name__)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "classify\n"
