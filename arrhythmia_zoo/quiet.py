"""Keeping the native libraries' log lines off the user's terminal."""

import importlib
import logging
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_lock = threading.RLock()


def _flush_stderr() -> None:
    with suppress(AttributeError, ValueError, OSError):  # a windowed program has none, and it may be closed or full
        sys.stderr.flush()


@contextmanager
def native_stderr_muted() -> Iterator[None]:
    """Discard what is written to file descriptor 2. Exceptions still carry their messages."""
    with _lock, open(os.devnull, "w") as sink:
        _flush_stderr()
        try:
            saved = os.dup(2)
        except OSError:  # there is nothing to mute
            yield
            return
        os.dup2(sink.fileno(), 2)
        try:
            yield
        finally:
            _flush_stderr()
            os.dup2(saved, 2)
            os.close(saved)


def import_tensorflow() -> None:
    """Import TensorFlow and let it look for GPUs, without its start-up messages."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    with native_stderr_muted():
        tf = importlib.import_module("tensorflow")
        tf.config.list_physical_devices()
        tf.get_logger().setLevel("ERROR")
        logging.getLogger("absl").setLevel("ERROR")
