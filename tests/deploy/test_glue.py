"""The exported glue, example and CMake file, on a stand-in for TFLite Micro."""

import ctypes
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import arrhythmia_zoo as az
from tools.c_harness import CStream, MicroNetwork

pytestmark = pytest.mark.skipif(
    not all(map(shutil.which, ("g++", "cmake", "make"))), reason="needs g++, cmake and make"
)
HERE = Path(__file__).parent
WARNINGS = "-Wall -Wextra -Werror -pedantic"


def record(path, tape, tasks, signal=None):
    """Run the self-tests in this order, and then the signal, on the real TFLite Micro."""
    library, runs = ctypes.CDLL(path), []
    networks = {task: MicroNetwork(library, f"az_{task}") for task in tasks}
    for network in networks.values():
        network.history = runs
        assert network.self_test() == "AZ_OK"
    heard = None
    if signal is not None:
        stream = CStream(library, 360, **networks)
        stream.push(signal)
        heard = stream.flush()
    parts = ([np.int32(len(run)), *(part for x in run for part in (np.int32(x.size), x))] for run in runs)
    tape.write_bytes(b"".join(part.tobytes() for run in parts for part in run))
    return heard


def play(command, tape, signal=(), fail=""):
    text, environment = "\n".join(f"{x:.9g}" for x in signal), os.environ | {"TAPE": str(tape), "FAIL": fail}
    done = subprocess.run(command, input=text, env=environment, capture_output=True, text=True)
    return done, [line.split() for line in done.stdout.splitlines()]


def build_example(export, folder):
    options = [f"-DAZ_TFLM_ROOT={HERE / 'tflm_stub'}", "-DAZ_TFLM_LIBRARY=m"]  # the stand-in is all headers
    flags = [f"-DCMAKE_{language}_FLAGS={WARNINGS}" for language in ("C", "CXX")]
    subprocess.run(["cmake", "-S", export, "-B", folder, *options, *flags], check=True)
    subprocess.run(["cmake", "--build", folder], check=True)
    return folder / "az_example"


@pytest.fixture(scope="module")
def example(int8, tmp_path_factory):
    return build_example(int8.parent, tmp_path_factory.mktemp("build"))


def test_the_example_prints_beats_and_episodes(example, int8, database, tmp_path):
    signal = az.read(database("mitdb") / "201").samples([0], 0, 60 * 360)[:, 0].astype(np.float32)  # it begins in AF
    heard = record(int8, tmp_path / "tape", ("classifier", "detector", "rhythm"), signal)
    done, lines = play([example, "360"], tmp_path / "tape", signal)
    assert done.returncode == 0, done.stderr
    beats = [(int(line[1]), line[2]) for line in lines if line[0] == "beat"]
    assert len(beats) > 60 and beats == list(zip(heard.sample, heard.label, strict=True))
    assert [line[:2] for line in lines[1:] if line[0] != "beat"] == [["ongoing", "AF"], ["ended", "AF"]]


@pytest.mark.parametrize(
    ("fail", "message"),
    [
        ("ops", "az_open_classifier failed with status 1"),
        ("allocate", "az_open_classifier failed with status 2"),
        ("input", "az_open_classifier failed with status 3"),
        ("invoke", "self-test of az_classifier failed with status 3"),
    ],
)
def test_every_status_is_checked(example, tmp_path, fail, message):
    done, _ = play([example], tmp_path / "tape", fail=fail)
    assert done.returncode == 1 and message in done.stderr


@pytest.mark.parametrize("task", ["detector", "rhythm"])
def test_a_network_alone_has_its_example_too(build, tmp_path, task):
    library = build({"detector": "qrsnet", "rhythm": "rhythmnet"}[task])
    record(library, tmp_path / "tape", [task])
    done, _ = play([build_example(library.parent, tmp_path / "build")], tmp_path / "tape")
    assert (done.returncode, done.stdout) == (0, "The self-tests passed\n")
