"""A job function that needs no model. It is a module of its own so that worker processes can import it."""

import os
import signal
import time

import numpy as np

from arrhythmia_zoo import Beats, read
from arrhythmia_zoo.labels import AAMI


def classify(job):
    """One N beat a second. Some names make it misbehave."""
    name, marker = job.source.stem, job.source.with_suffix(".pid")
    if name == "bug":
        raise KeyError("oops")
    if name == "fatal":
        os.kill(os.getpid(), signal.SIGKILL)
    if name == "slow" and not marker.exists():
        marker.with_suffix(".new").write_text(str(os.getpid()))
        marker.with_suffix(".new").rename(marker)
        time.sleep(60)
    recording = read(job.source, job.options.fs)
    n = int(recording.duration_s)
    columns = (np.arange(n) * int(recording.fs_hz), np.full(n, "N"), np.eye(5)[[0] * n], np.full(n, 1.0))
    return Beats(*columns, AAMI, recording.fs_hz, recording.duration_s, "stand-in", recording=recording)
