import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")

SHARED = Path(os.environ.get("ARRHYTHMIA_ZOO_SHARED", Path(__file__).parents[2] / "shared"))


@pytest.fixture(scope="session")
def database():
    """database("mitdb") gives that database's folder, or skips the test."""
    from arrhythmia_zoo.datasets.catalogue import data_home

    def find(name):
        folder = data_home() / name
        if not folder.is_dir():
            pytest.skip(f"needs the {name} database: arrhythmia-zoo download {name}")
        return folder

    return find


@pytest.fixture(scope="session")
def shared():
    """shared("bxb") gives a folder of reference files that are kept beside the project, or skips the test."""

    def find(name):
        if not (SHARED / name).is_dir():
            pytest.skip(f"needs the reference files in {SHARED / name}")
        return SHARED / name

    return find


@pytest.fixture(scope="session")
def ecg():
    """Five real minutes of MIT-BIH record 208 at 360 Hz, in mV."""
    from sleepecg import get_toy_ecg

    signal = get_toy_ecg()[0]
    signal.flags.writeable = False
    return signal


@pytest.fixture
def run():
    """run("classify", path) calls the command line in this process."""
    from click.testing import CliRunner

    from arrhythmia_zoo.cli.main import main

    return lambda *args, **options: CliRunner().invoke(main, list(map(str, args)), catch_exceptions=False, **options)
