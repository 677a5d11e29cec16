"""holternet as one step of a loop: a chunk and a state in; a stretch's beats and rhythms, and the next state, out.

    |          MEMORY_S + 4          | lead-in | stretch |      delay       |
    |     the front end alone        |  the detector's U-Net      |  chunk  |

The state holds that signal, and the labeller's inputs for the beats before the stretch. So a beat is found a few times,
and not for as long as the network remembers it. Times count from the stretch's start.
"""

import math
import tempfile
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from arrhythmia_zoo.deploy.convert import Endpoint, Tensors, convert_saved_model, traced_open, write_endpoint
from arrhythmia_zoo.models.raw_signal import is_finite
from arrhythmia_zoo.preprocessing.holter import (
    BEAT_LAGS,
    FRAME,
    FRAME_HZ,
    FS_HZ,
    LONGEST_RR_S,
    MEMORY_S,
    TRACE_LAGS,
    TRACES,
)

SIGNATURE = "stream"
CHUNK_S, DELAY_S = 10, 10
_REMEMBERED_S, _LEAD_IN_S = MEMORY_S + 4, 8
_START_S = _REMEMBERED_S + _LEAD_IN_S
_KEPT = (_START_S + DELAY_S) * FS_HZ  # samples
_SLOTS = math.ceil((CHUNK_S * FRAME_HZ + 3) / 3)  # no two beats lie within three frames
_SEEN, _AFTER = 96, 24  # beats that the labeller sees, and the most of them that follow the stretch
_LONG_AGO_S = 2 * LONGEST_RR_S
# A beat's row. It is all zeros if there is no beat, so it holds by how much the interval is short of the longest.
_COLUMNS = {"wave": len(BEAT_LAGS), "weight": 1, "trace": TRACES * len(TRACE_LAGS), "shortfall_s": 1, "used": 1}
# The signal, with zeros where it is not known; the beats; and the last one's time, counted from long ago.
_STATE = (_KEPT, _KEPT, _SEEN * sum(_COLUMNS.values()), 1)
SHAPES = {"chunk": (1, CHUNK_S * FS_HZ, 1), "state": (1, sum(_STATE))}


def describe_stream(file: str) -> dict[str, Any]:
    """The entry ``stream`` of ``model.json``."""
    return {
        "file": file,
        "signature": SIGNATURE,
        "chunk_s": CHUNK_S,
        "delay_s": DELAY_S,
        "inputs": {name: list(shape) for name, shape in SHAPES.items()},
        "how": "Give each `chunk` with the `state` that the last call gave, or zeros at first. The outputs describe "
        "`chunk_s` seconds that ended `delay_s` before the chunk's end, and `beat_s` counts from their start. "
        "To get the last beats, give chunks of NaN.",
    }


def stream_step(model: keras.Model) -> Endpoint:
    """From any network with holternet's halves."""
    halves = _without_rereading(model.get_layer("detector")), traced_open(model.get_layer("labeller"))
    return lambda inputs: _step(*halves, **inputs)


def stream_tflite(model: keras.Model, quantize: str = "none") -> bytes:
    specs = {name: tf.TensorSpec(shape, tf.float32, name=name) for name, shape in SHAPES.items()}
    with tempfile.TemporaryDirectory() as folder:
        write_endpoint(model, Path(folder), SIGNATURE, stream_step(model), specs)
        return convert_saved_model(Path(folder), quantize, signature=SIGNATURE)


class _RecentOnly(keras.Layer):
    """A U-Net that skips the seconds that are there only for the front end's memory, and gives zeros for them."""

    def __init__(self, u_net: keras.Model) -> None:
        super().__init__(name=u_net.name)
        self.u_net = u_net

    def call(self, inputs: Tensors) -> Tensors:
        frames, halves = _REMEMBERED_S * FRAME_HZ, _REMEMBERED_S * 2
        found = self.u_net({"scaled": inputs["scaled"][:, :, frames:], "levels": inputs["levels"][:, :, halves:]})
        return {name: tf.pad(x, [*[(0, 0)] * (len(x.shape) - 2), (frames, 0), (0, 0)]) for name, x in found.items()}


def _without_rereading(detector: keras.Model) -> keras.Model:
    def wrapped(layer: keras.Layer) -> keras.Layer:
        is_u_net = isinstance(layer, keras.Model) and {x.name for x in layer.inputs} == {"scaled", "levels"}
        return _RecentOnly(layer) if is_u_net else layer

    return keras.models.clone_model(detector, clone_function=wrapped)


def _step(detector: keras.Model, labeller: Endpoint, chunk: tf.Tensor, state: tf.Tensor) -> Tensors:
    signal, known, earlier, last_s = tf.split(tf.reshape(state, [-1]), _STATE)
    chunk, last_s = tf.reshape(chunk, [-1]), last_s - _LONG_AGO_S
    signal = tf.concat([signal, tf.where(is_finite(chunk), chunk, 0.0)], 0)
    known = tf.concat([known, tf.cast(is_finite(chunk), tf.float32)], 0)
    frames = detector(tf.reshape(signal / known, (1, 1, -1, FRAME)), training=False)

    # The labeller sees the beats that end with the last one found. Those of the stretch then join the state.
    time_s = _beat_times_s(frames, known, last_s)
    rows = tf.concat([tf.reshape(earlier, (_SEEN, -1)), _rows(frames, time_s, last_s)], 0)
    own = tf.minimum(_count(time_s < CHUNK_S), _SLOTS)
    found = tf.minimum(_count(time_s < _LONG_AGO_S), own + _AFTER)
    places = found + np.arange(_SEEN, dtype="int32")[None]
    columns = dict(zip(_COLUMNS, tf.split(rows, [*_COLUMNS.values()], -1), strict=True))
    seen = {name: tf.gather(each, places) for name, each in columns.items()}
    inputs = {name: tf.gather(columns[name], places[None]) for name in ("wave", "weight")}
    logits = labeller(inputs | {"trace": seen["trace"], "rr_s": LONGEST_RR_S - seen["shortfall_s"]})

    def of_beats(values: tf.Tensor, numbers: tf.Tensor) -> tf.Tensor:
        return tf.gather((values * seen["used"])[0], tf.minimum(_SEEN - found + numbers, _SEEN - 1))

    # A second has the rhythm of the beat that ends its interval, unless the signal says otherwise.
    of_signal = frames["rhythm"][0, _START_S : _START_S + CHUNK_S]
    following = _count(time_s[None] < np.arange(CHUNK_S, dtype="float32")[:, None] + 0.5)
    left = 1 - tf.reduce_max(of_signal, -1, keepdims=True)
    kinds = tf.concat([of_signal, of_beats(tf.sigmoid(logits["rhythm"]), following) * left], -1)
    slots = np.arange(_SLOTS, dtype="int32")
    is_own = tf.less(slots, own)
    last_s = tf.maximum(last_s, tf.reduce_max(tf.where(is_own, time_s[:_SLOTS], -_LONG_AGO_S)))
    earlier = tf.reshape(tf.gather(rows, own + np.arange(_SEEN, dtype="int32")), [-1])
    outputs = {
        "beat_s": tf.where(is_own, tf.nn.relu(time_s[:_SLOTS]), -1.0),
        "beat_class": of_beats(tf.nn.softmax(logits["beat_class"]), slots) * tf.cast(is_own, tf.float32)[:, None],
        "rhythm": tf.concat([1 - tf.reduce_max(kinds, -1, keepdims=True), kinds], -1),
        "state": tf.concat([signal[-_KEPT:], known[-_KEPT:], earlier, tf.nn.relu(last_s - CHUNK_S + _LONG_AGO_S)], 0),
    }
    return {name: values[None] for name, values in outputs.items()}


def _beat_times_s(frames: Tensors, known: tf.Tensor, last_s: tf.Tensor) -> tf.Tensor:
    """Of the beats from the stretch's start on, in order. An unused slot lies far ahead."""
    first = _START_S * FRAME_HZ - 2
    peak, offset = (frames[name][0, first:, 0] for name in ("peak", "offset"))
    time_s = (np.arange(-2, (CHUNK_S + DELAY_S) * FRAME_HZ, dtype="float32") + 0.5 + offset) / FRAME_HZ
    has_signal = tf.reduce_max(tf.reshape(known[first * FRAME :], (-1, FRAME)), -1)
    # The last step may have put a beat on the border a hair earlier or later.
    is_new = (peak * has_signal > 0.5) & (time_s > tf.maximum(last_s + 1 / FRAME_HZ, -1 / FRAME_HZ))
    return -tf.math.top_k(-tf.where(is_new, time_s, _LONG_AGO_S), _SLOTS + _AFTER).values


def _rows(frames: Tensors, time_s: tf.Tensor, last_s: tf.Tensor) -> tf.Tensor:
    """As `preprocessing.holter.beat_inputs` makes them, with the `_COLUMNS`."""
    used = tf.cast(time_s < _LONG_AGO_S, tf.float32)
    frame = (time_s * used + _START_S) * FRAME_HZ - 0.5
    columns = [
        _windows(frames["ecg"], (frame + 0.5) * FRAME, BEAT_LAGS),
        _windows(frames["weight"], frame, np.arange(1)),
        *(_windows(frames["trace"][..., row], frame, TRACE_LAGS) for row in range(TRACES)),
        tf.nn.relu(LONGEST_RR_S - time_s + tf.concat([last_s, time_s[:-1]], 0))[:, None],
        tf.ones_like(used)[:, None],
    ]
    return tf.concat(columns, -1) * used[:, None]


def _windows(values: tf.Tensor, at: tf.Tensor, lags: np.ndarray) -> tf.Tensor:
    """Shape (positions, lags), read between the values. Beyond their end they are 0."""
    values, at = tf.pad(tf.reshape(values, [-1]), [(0, len(lags) + FRAME)]), at[:, None]
    cut = tf.gather(values, tf.cast(tf.floor(at), tf.int32) + np.r_[lags, lags[-1] + 1].astype("int32"))
    return cut[:, :-1] + (cut[:, 1:] - cut[:, :-1]) * (at - tf.floor(at))


def _count(holds: tf.Tensor) -> tf.Tensor:
    return tf.reduce_sum(tf.cast(holds, tf.int32), -1)
