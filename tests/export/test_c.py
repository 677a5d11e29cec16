import ctypes
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly

import arrhythmia_zoo as az
from arrhythmia_zoo.dsp.inputs import concatenate
from arrhythmia_zoo.dsp.spans import merge, subtract
from arrhythmia_zoo.errors import InputWarning
from arrhythmia_zoo.export.agreement import compare_beats
from arrhythmia_zoo.export.c.footprint import COMPILER, cortex_m4_footprint
from arrhythmia_zoo.export.c.host import STRICT, CStream, MicroNetwork, compile_library, run_c
from arrhythmia_zoo.inference.runtime import open_network
from arrhythmia_zoo.inference.stream import join
from arrhythmia_zoo.labels import Label, LabelScheme

pytestmark = pytest.mark.usefixtures("toolchain")


@pytest.fixture(scope="module")
def build(export, toolchain, tmp_path_factory):
    def build(model, quantize=None):
        folder = tmp_path_factory.mktemp("c")
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("ARRHYTHMIA_ZOO_DATA", str(folder))
            export(model, "c", folder, quantize)
        return compile_library(folder, folder / "library.so")

    return build


@pytest.fixture(scope="module")
def int8(build):
    return build("ectopynet")


@pytest.fixture(scope="module")
def float32(build):
    return build("ectopynet", "none")


class RecordingNetwork(MicroNetwork):
    def __init__(self, *args):
        super().__init__(*args)
        self.seen = []

    def invoke(self):
        self.seen.append({self.model.inputs[i].name.decode(): x.copy() for i, x in enumerate(self.inputs)})
        return super().invoke()


@pytest.fixture
def python_saw(monkeypatch):
    """The inputs that a stream gives each of its networks."""
    seen = {"detector": [], "classifier": []}

    def open_recording_network(folder):
        network = open_network(folder)
        return lambda inputs: seen[folder.preset.task].append(inputs) or network(inputs)

    monkeypatch.setattr("arrhythmia_zoo.inference.stream.open_network", open_recording_network)
    return seen


def spoil(ecg, fs_hz):
    """Two minutes with every kind of gap, noise, a pause and a leap in rate."""
    rng = np.random.default_rng(0)
    beat = ecg[260:480] - np.linspace(ecg[260], ecg[479], 220)
    run = np.r_[np.tile(np.pad(beat, 40), 16), np.tile(beat[20:190], 36)][:10_800]
    signal = np.r_[ecg[:32_400], run + ecg[32_400] + rng.normal(0, 0.01, len(run))]
    signal[23_000:26_000] += rng.normal(0, 3, 3000)
    signal = resample_poly(signal, round(fs_hz), 360)

    def part(start_s, length_s):
        return slice(round(start_s * fs_hz), round((start_s + length_s) * fs_hz))

    for start_s, length_s in [(0, 1.3), (10, 0.015), (14, 0.06), (20, 9), (117.5, 9)]:
        signal[part(start_s, length_s)] = np.nan
    signal[part(29, 999)] += 40
    signal[part(36, 0.5)], signal[part(42, 3)] = 41, 44
    for start_s in np.cumsum(rng.uniform(0.05, 0.4, 30)):
        signal[part(50 + start_s, 0.04)] = np.inf
    signal[part(80, 7)] = rng.normal(40, 0.005, len(signal[part(80, 7)]))
    return signal.astype(np.float32)


@pytest.mark.parametrize(("fs_hz", "gain"), [(100, 1), (128, -1000), (249.7, 1e-3), (360, 1), (2000, -1)])
def test_every_stage_mirrors_python(float32, python_saw, ecg, fs_hz, gain):
    signal = spoil(ecg, fs_hz) * np.float32(gain)
    python = az.StreamClassifier(fs_hz)
    beats = join([python.push(signal), python.flush()])
    library = ctypes.CDLL(float32)
    networks = {task: RecordingNetwork(library, f"az_{task}") for task in ("detector", "classifier")}
    stream = CStream(library, fs_hz, **networks)
    for chunk in np.array_split(signal, 97):
        stream.push(chunk)
    heard = stream.flush()

    assert len(beats) > 100 and len(beats.gaps_s) > 20 and len(beats.unreadable_s)
    for task, network in networks.items():
        ours, theirs = concatenate(network.seen), concatenate(python_saw[task])
        assert ours.keys() == theirs.keys()
        for name in ours:
            np.testing.assert_allclose(ours[name], theirs[name], atol=2e-3, err_msg=name)
            assert ours[name].reshape(-1, ours[name].shape[-1]).std(axis=0).min() > 2e-3, "a feature was left idle"
    np.testing.assert_allclose(heard.sample, beats.sample, atol=1)
    np.testing.assert_allclose(heard.rr_s, beats.rr_s, atol=1.01 / fs_hz)
    np.testing.assert_allclose(heard.confidence, beats.confidence, atol=2e-3)
    assert heard.label == beats.label.tolist()
    gaps_s = np.array(heard.gaps) / fs_hz
    seconds = np.minimum(np.add.outer(heard.unreadable_seconds, [0, 1]), beats.duration_s)
    np.testing.assert_allclose(gaps_s, beats.gaps_s)
    np.testing.assert_allclose(subtract(merge(seconds), gaps_s), beats.unreadable_s)


def test_int8_agrees_with_python_on_real_records(int8, export, database, tmp_path):
    export("qrsnet", "tflite", tmp_path, "int8")
    same = total = 0
    for record in (database("mitdb") / "106", database("mitdb") / "209", database("svdb") / "801"):
        recording = az.read(record)
        signal, fs_hz = recording.samples([0], 0, round(600 * recording.fs_hz))[:, 0], recording.fs_hz
        beats, heard = az.classify(signal, fs_hz, model=int8.parent, detector=tmp_path), run_c(int8, signal, fs_hz)
        agreement = compare_beats(
            (beats.sample / fs_hz, beats.label), (np.array(heard.sample) / fs_hz, np.array(heard.label))
        )
        same, total = same + agreement.same, total + agreement.beats
    assert total > 2000 and same / total >= 0.995


@pytest.mark.parametrize("symbol", ["az_classifier", "az_detector"])
def test_vectors_pass_in_the_stated_arena(int8, float32, symbol):
    for path in (float32, int8):
        network = MicroNetwork(ctypes.CDLL(path), symbol)
        assert network.self_test() == "AZ_OK"
    assert network.model.arena_bytes <= 32 * 1024
    network.invoke = lambda: 0  # a runtime that computes nothing
    assert network.self_test() == "AZ_WRONG_OUTPUT"


def test_errors_are_returned(int8, ecg):
    library = ctypes.CDLL(int8)
    detector, classifier = MicroNetwork(library, "az_detector"), MicroNetwork(library, "az_classifier")
    for arguments, status in [
        ((50, detector, classifier), "AZ_BAD_RATE"),
        ((np.nan, detector, classifier), "AZ_BAD_RATE"),
        ((360, classifier, detector), "AZ_WRONG_MODEL"),
        ((360, detector, detector), "AZ_WRONG_MODEL"),
    ]:
        with pytest.raises(RuntimeError, match=status):
            CStream(library, *arguments)
    stream = CStream(library, 360, detector, classifier)
    assert not stream.flush().sample
    with pytest.raises(RuntimeError, match="AZ_ENDED"):
        stream.push(ecg[:1])
    classifier.invoke = lambda: 1
    with pytest.raises(RuntimeError, match="AZ_INVOKE_FAILED"):
        CStream(library, 360, detector, classifier).push(ecg)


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
    beats = subprocess.check_output(tmp_path / "run", env=os.environ | {"ASAN_OPTIONS": "detect_leaks=0"})
    assert int(beats) > 2000


@pytest.mark.skipif(not shutil.which(COMPILER), reason="needs gcc-arm-none-eabi and libnewlib-arm-none-eabi")
def test_it_fits_a_cortex_m4(int8):
    footprint = cortex_m4_footprint(int8.parent)
    assert 4_000 < footprint.flash_bytes < 32_000
    assert 4_000 < footprint.ram_bytes < 20_000
    assert 0 < footprint.stack_bytes < 4_000


def test_the_users_text_stays_text(build, make_model):
    name, labels = 'my "net" */ ??/\n#error {{ 1 }} \\', ("Sinus é1", 'V"); %s')
    scheme = LabelScheme("own", (Label(labels[0], "N", "N"), Label(labels[1], "V", "V")))
    path = build(make_model(name, scheme))
    network = MicroNetwork(ctypes.CDLL(path), "az_classifier")
    assert network.model.name.decode() == name
    assert tuple(label.decode() for label in network.model.labels[: network.model.label_count]) == labels
    assert network.self_test() == "AZ_OK"
    assert not (path.parent / "az_stream.h").exists()


@pytest.mark.slow
def test_a_recurrent_loop_is_kept_from_tflite_micro(build, make_model):
    with pytest.warns(InputWarning, match="use the array with LiteRT"):
        build(make_model(recurrent=True), "none")


def test_without_tflite_micro_the_arena_is_a_safe_estimate(build, own_model, monkeypatch):
    monkeypatch.setattr("arrhythmia_zoo.export.c.micro.find_spec", lambda name: None)
    with pytest.warns(InputWarning, match="estimate"):
        path = build(own_model)
    assert MicroNetwork(ctypes.CDLL(path), "az_classifier").self_test() == "AZ_OK"
