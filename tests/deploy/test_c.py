import ctypes
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo import InputWarning
from arrhythmia_zoo.deploy.agreement import compare_beats
from arrhythmia_zoo.labels import Label, LabelScheme
from tools.c_harness import STRICT, CStream, MicroNetwork, open_networks, run_c
from tools.python_twin import python_twin

pytestmark = pytest.mark.usefixtures("toolchain")


def test_int8_agrees_with_python_on_real_records(int8, database, tmp_path):
    as_int8 = python_twin(int8.parent, tmp_path)
    same = total = 0
    for record in (database("mitdb") / "106", database("mitdb") / "201", database("svdb") / "801"):
        recording = az.read(record)
        signal, fs_hz = recording.samples([0], 0, round(400 * recording.fs_hz))[:, 0], recording.fs_hz
        beats, heard = az.classify(signal, fs_hz, model=as_int8), run_c(int8, signal, fs_hz)
        assert [episode[0] for episode in heard.episodes] == [episode.kind for episode in beats.episodes]
        agreement = compare_beats(
            (beats.sample / fs_hz, beats.label), (np.array(heard.sample) / fs_hz, np.array(heard.label))
        )
        same, total = same + agreement.same, total + agreement.beats
    assert total > 1200 and same / total >= 0.995


@pytest.mark.parametrize("symbol", ["az_classifier", "az_detector", "az_rhythm"])
def test_vectors_pass_in_the_stated_arena(int8, float32, symbol):
    for path in (float32, int8):
        network = MicroNetwork(ctypes.CDLL(path), symbol)
        assert network.self_test() == "AZ_OK"
    assert network.model.arena_bytes <= 32 * 1024
    network.invoke = lambda: 0  # a runtime that computes nothing
    assert network.self_test() == "AZ_WRONG_OUTPUT"


def test_errors_are_returned(int8, ecg):
    library = ctypes.CDLL(int8)
    detector, classifier, rhythm = open_networks(library).values()
    for arguments, status in [
        ((50, detector, classifier), "AZ_BAD_RATE"),
        ((np.nan, detector, classifier), "AZ_BAD_RATE"),
        ((360, classifier, detector), "AZ_WRONG_MODEL"),
        ((360, detector, detector), "AZ_WRONG_MODEL"),
        ((360, detector, rhythm), "AZ_WRONG_MODEL"),
        ((360, detector, classifier, classifier), "AZ_WRONG_MODEL"),
        ((360, detector, None, rhythm), "AZ_WRONG_MODEL"),
    ]:
        with pytest.raises(RuntimeError, match=status):
            CStream(library, *arguments)
    stream = CStream(library, 360, detector, classifier)
    assert not stream.flush().sample
    with pytest.raises(RuntimeError, match="AZ_ENDED"):
        stream.push(ecg[:1])
    for network in (classifier, rhythm, detector):
        network.invoke = lambda: 1
        with pytest.raises(RuntimeError, match="AZ_INVOKE_FAILED"):
            CStream(library, 360, detector, classifier, rhythm).push(ecg)
        del network.invoke


def test_the_detector_works_alone(build, int8, ecg):
    library = ctypes.CDLL(build("qrsnet"))
    stream = CStream(library, 360, MicroNetwork(library, "az_detector"), None)
    stream.push(ecg[:10_000])
    heard = stream.flush()
    assert len(heard.sample) > 30 and heard.sample == run_c(int8, ecg[:10_000], 360).sample


def test_the_fixed_state_holds_the_worst_case(int8, tmp_path):
    sources = [Path(__file__).with_name("worst_case.c"), *int8.parent.glob("*.c")]
    checks = ["-fsanitize=address,undefined,bounds-strict,float-cast-overflow", "-fno-sanitize-recover=all"]
    subprocess.run(["gcc", *STRICT, *checks, f"-I{int8.parent}", *sources, "-lm", "-o", tmp_path / "run"], check=True)
    counts = subprocess.check_output(tmp_path / "run", env=os.environ | {"ASAN_OPTIONS": "detect_leaks=0"})
    beats, episodes = map(int, counts.split())
    assert beats > 1000 and episodes > 3


def test_the_users_text_stays_text(build, make_model, own_records):
    name, labels = 'my "net" */ ??/\n#error {{ 1 }} \\', ("Sinus é1", 'V"); %s')
    scheme = LabelScheme("own", (Label(labels[0], "N", "N"), Label(labels[1], "V", "V")))
    path = build(make_model(name, scheme), data=own_records)
    network = MicroNetwork(ctypes.CDLL(path), "az_classifier")
    assert network.model.name.decode() == name
    assert tuple(label.decode() for label in network.model.labels[: network.model.label_count]) == labels
    assert network.self_test() == "AZ_OK"
    assert not (path.parent / "az_stream.h").exists()


@pytest.mark.slow
def test_a_recurrent_loop_is_kept_from_tflite_micro(build, make_model):
    with pytest.warns(InputWarning, match="use the array with LiteRT"):
        build(make_model(recurrent=True), "none")


def test_without_tflite_micro_the_arena_is_a_safe_estimate(build, own_model, own_records, monkeypatch):
    monkeypatch.setattr("arrhythmia_zoo.deploy.firmware.micro.find_spec", lambda name: None)
    with pytest.warns(InputWarning, match="estimate"):
        path = build(own_model, data=own_records)
    assert MicroNetwork(ctypes.CDLL(path), "az_classifier").self_test() == "AZ_OK"
