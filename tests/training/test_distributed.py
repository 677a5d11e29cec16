"""Two devices, and two workers on loopback, must learn what one device learns."""

import json
import os
import socket
import subprocess
import sys

import numpy as np
import pytest

pytestmark = pytest.mark.slow

PROGRAM = """
import sys, keras, numpy as np, tensorflow as tf
out, devices = sys.argv[1], int(sys.argv[2])
tf.config.set_visible_devices([], "GPU")
tf.config.set_logical_device_configuration(
    tf.config.list_physical_devices("CPU")[0], [tf.config.LogicalDeviceConfiguration()] * devices
)
from arrhythmia_zoo.datasets.examples import Examples
from arrhythmia_zoo.training.job import Schedule, Source
from arrhythmia_zoo.training.loop import choose_strategy, fit

def build():
    x = keras.Input((4,), name="x")
    return keras.Model({"x": x}, keras.layers.Dense(2, activation="softmax", kernel_initializer="zeros")(x))

x = np.random.default_rng(0).normal(size=(150, 4)).astype(np.float32)
examples = Examples.of({"x": x}, (x[:, 0] > 0).astype(np.int64))
source = Source(lambda rng, progress: examples, examples)
model, _ = fit(build, source, Schedule(3, 15, 0.05), keras.losses.sparse_categorical_crossentropy, seed=0)
np.savez(out, kernel=model.get_weights()[0], replicas=choose_strategy().num_replicas_in_sync)
"""


def run_together(*commands_and_settings):
    processes = [
        subprocess.Popen([sys.executable, *map(str, command)], env=os.environ | settings)
        for command, settings in commands_and_settings
    ]
    try:
        assert [process.wait(timeout=240) for process in processes] == [0] * len(processes)
    finally:
        for process in processes:
            process.kill()


def two_workers():
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        workers = [f"127.0.0.1:{server.getsockname()[1]}" for server in (first, second)]
    tasks = ({"cluster": {"worker": workers}, "task": {"type": "worker", "index": index}} for index in (0, 1))
    return [{"TF_CONFIG": json.dumps(task), "no_proxy": "127.0.0.1", "no_grpc_proxy": "127.0.0.1"} for task in tasks]


def test_two_devices_and_two_workers_end_with_the_weights_of_one(tmp_path):
    def program(name, devices):
        return ["-c", PROGRAM, tmp_path / name, devices]

    run_together((program("one", 1), {}), (program("devices", 2), {}))
    run_together(*((program(f"worker{index}", 1), settings) for index, settings in enumerate(two_workers())))
    expected = np.load(tmp_path / "one.npz")["kernel"]
    assert expected[0, 1] > 0.3
    for name in ("devices", "worker0", "worker1"):
        found = np.load(tmp_path / f"{name}.npz")
        assert found["replicas"] == 2
        np.testing.assert_allclose(found["kernel"], expected, atol=1e-4)


def test_the_train_command_on_two_workers_writes_one_model(own_records, tmp_path):
    command = ["-m", "arrhythmia_zoo", "train", "cnn_se", "--data", own_records, "--epochs", 2, "--out"]
    run_together(*(([*command, tmp_path / str(index)], settings) for index, settings in enumerate(two_workers())))
    assert len(json.loads((tmp_path / "0" / "model.json").read_text())["training"]["history"]) == 2
    assert not (tmp_path / "1").exists()
