"""The code of each release's README, docs and notebooks, unchanged. Only the C harness, never public, is left out."""

import ast
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from arrhythmia_zoo._forwarding import _NAMES, MOVED
from arrhythmia_zoo.datasets.catalogue import data_home

EXAMPLES = sorted(Path(__file__).parent.glob("*/examples/*"))
# What the pages name in their prose.
NAMED = """
from arrhythmia_zoo.io.summary import format_summary
from arrhythmia_zoo.datasets.download import download
from arrhythmia_zoo.dsp.inputs import make_inputs
from arrhythmia_zoo.layers import CentralTowardsLSTM, SplitBundle
from arrhythmia_zoo.models import (BeatGAN, attention_weights, build_cab, build_cascade, build_clsm,
    build_cnn_gru_attention, build_ddcnn, build_ectopynet, build_multi_input, build_qrs_lstm, build_qrsnet)
"""


def in_a_new_process(program):
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]


def test_every_released_import_works_and_shadows_no_function():
    nodes = (node for path in EXAMPLES for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    imports = [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    ours = [line for line in imports if "arrhythmia_zoo" in line]
    assert "from arrhythmia_zoo.io.picture import write_picture" in ours
    functions = "assert all(map(callable, (az.train, az.finetune, az.evaluate, az.export, az.classify, az.read)))"
    in_a_new_process("\n".join([*ours, NAMED, functions]))


def test_an_old_name_is_the_same_module_and_needs_no_tensorflow():
    pairs = MOVED | {"arrhythmia_zoo.dsp.live.gaps": "arrhythmia_zoo.preprocessing.live.gaps"}
    light = {old: new for old, new in pairs.items() if old.split(".")[1] not in ("augment", "deploy", "training")}
    checks = [f"import {old}, {new}; assert {old} is {new}" for old, new in light.items() if old not in _NAMES]
    in_a_new_process("\n".join([*checks, "import sys; assert not {'tensorflow', 'keras'} & set(sys.modules)"]))


@pytest.mark.slow
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_the_example_runs(path, run, database, tmp_path, monkeypatch):
    program = path.read_text(encoding="utf-8")
    if ".ipynb" in path.name and not os.environ.get("ARRHYTHMIA_ZOO_RELEASED_NOTEBOOKS"):
        pytest.skip("the released notebooks take minutes: set ARRHYTHMIA_ZOO_RELEASED_NOTEBOOKS=1")
    if "mitdb" in program:
        database("mitdb")
    for name, value in {"ARRHYTHMIA_ZOO_DATA": str(data_home()), "CI": "true", "MPLBACKEND": "agg"}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "exported_models").symlink_to(Path(__file__).parents[2] / "exported_models")  # as in a clone

    def command(line):
        result = run(*map(os.path.expandvars, shlex.split(line, comments=True)))
        assert result.exit_code == 0, result.stderr

    exec(compile(program, path, "exec"), {"__name__": "__main__", "command": command})
