"""Which devices train."""

import json
import os
from functools import cache

import tensorflow as tf

from arrhythmia_zoo.errors import InputError


@cache
def choose_strategy() -> tf.distribute.Strategy:
    """The machines in ``TF_CONFIG`` if it is set, else all local GPUs, else the CPU."""
    if os.environ.get("TF_CONFIG"):
        try:
            config = json.loads(os.environ["TF_CONFIG"])
            config["cluster"][config["task"]["type"]][config["task"]["index"]]
        except (ValueError, LookupError, TypeError) as error:
            raise InputError(
                'TF_CONFIG cannot be read. It must look like {"cluster": {"worker": ["host1:2222", '
                '"host2:2222"]}, "task": {"type": "worker", "index": 0}}.'
            ) from error
        return tf.distribute.MultiWorkerMirroredStrategy()
    devices = tf.config.list_logical_devices("GPU") or tf.config.list_logical_devices("CPU")
    if len(devices) > 1:
        return tf.distribute.MirroredStrategy([device.name for device in devices])
    return tf.distribute.get_strategy()


def is_chief() -> bool:
    """Whether this process is the one that writes files."""
    return bool(choose_strategy().extended.should_checkpoint)
