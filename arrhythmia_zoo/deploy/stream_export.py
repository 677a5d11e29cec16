"""``export --stream``: the file, its check and its test vector."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import tensorflow as tf

from arrhythmia_zoo.deploy.agreement import compare_outputs
from arrhythmia_zoo.deploy.examples import demo_examples
from arrhythmia_zoo.deploy.flatbuffer import slim
from arrhythmia_zoo.deploy.isolate import first_line
from arrhythmia_zoo.deploy.metadata import with_metadata
from arrhythmia_zoo.deploy.reference import Check, ExportFailed, InBatches, Reference, keras_network, latency_ms
from arrhythmia_zoo.deploy.stream_graph import CHUNK_S, DELAY_S, SHAPES, describe_stream, stream_step, stream_tflite
from arrhythmia_zoo.deploy.vector import write_vector
from arrhythmia_zoo.inference.live.loop import Loop
from arrhythmia_zoo.inference.runtime import LiteNetwork, NamedNetwork
from arrhythmia_zoo.preprocessing.holter import FS_HZ
from arrhythmia_zoo.zoo.folder import TFLITE_FILE

# The whole network also sees what comes after the delay, which may tip a doubtful beat.
_LIKE_THE_WHOLE_PERCENT = 95.0
_CALLS = 5  # in the test vector


def write_stream(reference: Reference, quantize: str, out: Path) -> dict[str, Any]:
    reference.check_fits(quantize)
    try:
        content = slim(stream_tflite(reference.model, quantize))
    except Exception as error:  # the converter's errors share no base class
        raise ExportFailed(f"{reference.folder.name} cannot be converted ({first_line(error)}).") from error
    (out / TFLITE_FILE).write_bytes(with_metadata(content, reference.manifest))
    lite, in_keras = (
        LiteNetwork(out / TFLITE_FILE),
        InBatches(tf.function(stream_step(reference.model), autograph=False)),
    )
    public = demo_examples(reference.folder.preset).check["signal"]
    facts = asdict(_check(reference, lite, in_keras, quantize)) | {
        "whole_network_percent": _check_against_whole(reference, lite, public.ravel()),
        "size_bytes": (out / TFLITE_FILE).stat().st_size,
        "chunk_s": CHUNK_S,
        "delay_s": DELAY_S,
    }
    state, calls = np.zeros(SHAPES["state"], np.float32), []
    for chunk in public.ravel()[: _CALLS * CHUNK_S * FS_HZ].round(3).reshape(_CALLS, *SHAPES["chunk"]):
        outputs = in_keras.outputs({"chunk": chunk, "state": state})
        state = outputs.pop("state")
        calls.append({"inputs": {"chunk": chunk}, "outputs": outputs})
    write_vector(out, FS_HZ, quantize, {"calls": calls})
    return facts


def _check(reference: Reference, lite: NamedNetwork, in_keras: NamedNetwork, quantize: str) -> Check:
    """Both run the loop over the examples, end to end and with some samples missing."""
    signal = reference.examples.check["signal"].flatten()
    for start, count in zip(range(0, len(signal), len(signal) // 5), (1, 3, FS_HZ, 12 * FS_HZ), strict=False):
        signal[start : start + count] = np.nan
    expected, actual = (Loop(each, describe_stream(TFLITE_FILE)).whole(signal) for each in (in_keras, lite))
    agreement = reference.agreement(expected, actual, quantize)
    return Check(
        round(agreement.percent, 2),
        agreement.beats,
        reference.examples.source,
        float(f"{np.abs(actual['rhythm'] - expected['rhythm']).max():.3g}"),
        latency_ms(lite, {name: np.zeros(shape, np.float32) for name, shape in SHAPES.items()}),
    )


def _check_against_whole(reference: Reference, lite: NamedNetwork, signal: np.ndarray) -> float:
    whole = keras_network(reference.model).outputs({"signal": signal[None, :, None]})
    percent = compare_outputs(
        reference.folder.preset, whole, Loop(lite, describe_stream(TFLITE_FILE)).whole(signal)
    ).percent
    if percent < _LIKE_THE_WHOLE_PERCENT:
        raise ExportFailed(
            f"{reference.folder.name} as a stream agrees with the whole network on {percent:.2f}% of the beats, and "
            f"needs {_LIKE_THE_WHOLE_PERCENT:g}%. Its labels rest on signal that comes more than {DELAY_S} s later.",
            percent,
        )
    return round(percent, 2)
