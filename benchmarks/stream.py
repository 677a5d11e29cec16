"""Measures holternet's stream file, and writes results/stream.json and its figures in docs/deploy.md.

python benchmarks/stream.py
"""

import warnings
from collections import Counter
from dataclasses import asdict
from typing import Any
from unittest.mock import patch

import numpy as np
from common import ROOT, fill_block, hardware, store

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.splits import find_records
from arrhythmia_zoo.deploy.agreement import Agreement, compare_beats
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.inference.labelling import join
from arrhythmia_zoo.inference.live.loop import Loop
from arrhythmia_zoo.inference.runtime import LiteNetwork, open_network
from arrhythmia_zoo.preprocessing.pieces import count_seconds, read_piece
from arrhythmia_zoo.preprocessing.strips import STRIP_S
from arrhythmia_zoo.zoo.card import markdown_table
from arrhythmia_zoo.zoo.cost import multiply_accumulates
from arrhythmia_zoo.zoo.folder import STREAM_FILE, open_model
from arrhythmia_zoo.zoo.presets import DEFAULT_MODEL

MODEL = open_model(DEFAULT_MODEL)
ABOUT = MODEL.manifest["stream"]


def streamed(recording: az.Recording) -> tuple[az.Beats, float, dict[tuple[str, float], float]]:
    """Pushed a second at a time. Also the latest beat's delay, and how long after its start each arrest was told."""
    stream, signal, step = az.StreamClassifier(recording.fs_hz, MODEL), recording.samples([0]), round(recording.fs_hz)
    parts, delays_s, announced_s = [], [0.0], {}
    for start in range(0, len(signal), step):
        parts.append(beats := stream.push(signal[start : start + step]))
        delays_s += list(beats.duration_s - beats.time_s[:1])
        for each in (*beats.episodes, stream.ongoing):
            if each and KINDS[each.kind].is_arrest:
                announced_s.setdefault(each[:2], beats.duration_s - each.start_s)
    return join([*parts, stream.flush()]), max(delays_s), announced_s


def on_ds2() -> dict[str, Any]:
    file, ours, late_s, total_s, calls = Agreement(0, 0), Agreement(0, 0), 0.0, 0.0, Counter()
    run = LiteNetwork.outputs

    def counted(network: LiteNetwork, inputs: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        calls[network._path, tuple((name, x.shape) for name, x in inputs.items())] += 1
        return run(network, inputs)

    for recording in map(az.read, find_records("mitdb:ds2")):
        with patch.object(LiteNetwork, "outputs", counted):
            whole = az.classify(recording, model=MODEL, lead=0)
        [signal], _ = read_piece(recording, [0], 0, count_seconds(recording))
        outputs = Loop(open_network(MODEL, STREAM_FILE), ABOUT).whole(signal)
        labels = np.array(MODEL.scheme.names)[outputs["beat_class"][0].argmax(axis=1)]
        file += compare_beats((whole.time_s, whole.label), (outputs["beat_s"][0], labels))
        beats, delay_s, _ = streamed(recording)
        ours += compare_beats((whole.time_s, whole.label), (beats.time_s, beats.label))
        late_s, total_s = max(late_s, delay_s), total_s + recording.duration_s
    work = sum(n * multiply_accumulates(path.read_bytes(), shapes=dict(shapes)) for (path, shapes), n in calls.items())
    return {"file": asdict(file), "classifier": asdict(ours), "latest_beat_s": late_s, "classify_per_s": work / total_s}


def on_arrests() -> dict[str, Any]:
    """The last half minute of a record is left out: it ends before an arrest there is due."""
    delays_s, found, same = [], 0, 0
    for recording in map(az.read, find_records("cudb")):
        announced_s = streamed(recording)[2]
        # An arrest may be told again under the other name. Its first telling counts.
        delays_s += {start_s: delay_s for (_, start_s), delay_s in reversed(announced_s.items())}.values()
        for each in az.classify(recording, model=MODEL, lead=0).episodes:
            if KINDS[each.kind].is_arrest and each.start_s < recording.duration_s - 30:
                found += 1
                same += any(kind == each.kind and abs(start_s - each.start_s) < 4 for kind, start_s in announced_s)
    return {"of_classify": found, "same": same, "announced": len(delays_s), "latest_s": max(delays_s)}


def text(result: dict[str, Any]) -> str:
    ds2, arrests, per_s = result["ds2"], result["arrests"], result["stream_per_s"]
    agreements = [f"{Agreement(**ds2[key]).percent:.2f}% of {ds2[key]['beats']:,}" for key in ("file", "classifier")]
    rows = [
        ["Beats and labels that equal `classify`'s, on DS2's first lead", *agreements],
        ["A beat is late by at most", f"{ABOUT['chunk_s'] + ABOUT['delay_s']} s", f"{ds2['latest_beat_s']:.0f} s"],
    ]
    return (
        f"{markdown_table(['', 'The file alone', '`StreamClassifier`'], rows)}\n\n"
        f"A second of ECG takes {per_s / 1e6:.1f} million multiply-accumulates. That is "
        f"{per_s / result['whole_per_s']:.1f} times those of the whole network on {STRIP_S:g} s, and "
        f"{per_s / ds2['classify_per_s']:.1f} times those of `classify` on DS2.\n"
        f"In `cudb`, `classify` finds {arrests['of_classify']} episodes of VF or asystole. The stream told of "
        f"{arrests['same']} of them with the same start, and {arrests['announced']} in all, each at most "
        f"{arrests['latest_s']:.0f} s after its start. The network has learnt from those records."
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", az.InputWarning)
    result = {
        "hardware": hardware(),
        "weights": MODEL.fingerprint,
        "ds2": on_ds2(),
        "arrests": on_arrests(),
        "stream_per_s": multiply_accumulates(MODEL.checked_file(STREAM_FILE).read_bytes()) / ABOUT["chunk_s"],
        "whole_per_s": MODEL.manifest["multiply_accumulates"] / STRIP_S,
    }
    store("stream", result)
    fill_block(ROOT / "docs/deploy.md", "stream", text(result))
    print(text(result))
