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


def test_a_model_that_takes_raw_signal_never_enters_the_wearable_package():
    program = (
        "import sys, sleepecg, arrhythmia_zoo as az\n"
        "az.classify(sleepecg.get_toy_ecg()[0][:3600], 360, model='stripnet')\n"
        "print([name for name in sys.modules if name.startswith(('arrhythmia_zoo.wearable', 'tensorflow'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"


def test_every_function_behind_the_methods_of_beats_exists():
    from arrhythmia_zoo import _methods

    assert [name for name in _methods._HOMES if not hasattr(_methods, name)] == []
