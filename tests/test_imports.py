"""The package's names are imported lazily, so the first module that a program asks for can be any."""

import re
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    "module", ["zoo.presets", "zoo.folder", "datasets.splits", "io.read", "inference.stream", "beats"]
)
def test_any_module_can_come_first(module):
    program = f"import arrhythmia_zoo.{module}, arrhythmia_zoo as az; print(az.labels.AAMI.names, az.classify.__name__)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "('N', 'S', 'V', 'F', 'Q') classify\n"


def test_the_package_itself_uses_no_name_that_only_the_forwarding_keeps():
    root = Path(__file__).parents[1] / "arrhythmia_zoo"
    for path in root.rglob("*.py"):
        for module in re.findall(r"from arrhythmia_zoo\.([\w.]+) import", path.read_text(encoding="utf-8")):
            place = root.joinpath(*module.split("."))
            assert place.with_suffix(".py").is_file() or (place / "__init__.py").is_file(), f"{path.name}: {module}"
