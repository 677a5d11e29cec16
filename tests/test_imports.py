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


@pytest.mark.slow
def test_nor_does_any_command_with_the_default_and_none_waits_for_scipys_filters(database, tmp_path):
    record = database("mitdb") / "100"
    commands = [
        f"classify {record} {record.with_name('103')} --out cohort --jobs 1",
        f"classify {record} --out beats.json --report report.html",
        f"report {record} --beats-file beats.json --out again.html",
        f"report {record} --beats-file cohort/100.csv --out table.html",
        "evaluate holternet --on mitdb:100 --beats detected",
        "evaluate holternet --on mitdb:100 --rhythms",
    ]
    program = (
        "import sys; from arrhythmia_zoo.cli.main import main\n"
        "for command in sys.argv[1:]:\n"
        "    assert not main(command.split(), standalone_mode=False)\n"
        "    assert not {'arrhythmia_zoo.wearable', 'tensorflow', 'scipy.signal'} & set(sys.modules), command"
    )
    done = subprocess.run([sys.executable, "-c", program, *commands], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-500:]


def test_every_function_behind_the_methods_of_beats_exists():
    from arrhythmia_zoo import _methods

    assert [name for name in _methods._HOMES if not hasattr(_methods, name)] == []
