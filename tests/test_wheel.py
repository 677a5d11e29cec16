"""The wheel holds everything that the installed package needs."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
def test_the_wheel_has_every_file_and_runs_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in ("arrhythmia_zoo", "exported_models"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    wanted = {path.relative_to(source).as_posix() for path in source.rglob("*") if path.is_file()}
    for name in ("setup.py", "setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)

    with zipfile.ZipFile(next((source / "dist").glob("*.whl"))) as wheel:
        found = {name for name in wheel.namelist() if ".dist-info/" not in name}
        wheel.extractall(site)
    assert found == {name.replace("exported_models/", "arrhythmia_zoo/exported_models/") for name in wanted}

    program = (
        "import arrhythmia_zoo as az; from arrhythmia_zoo.cli.main import main; print(az.model_path('cab')); main()"
    )
    output = subprocess.check_output([sys.executable, "-c", program, "demo", "--out", tmp_path], cwd=site, text=True)
    assert output.startswith(str(site))
    assert (tmp_path / "report.html").exists()
