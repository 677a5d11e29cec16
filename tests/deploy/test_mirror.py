"""The C front end beside Python's, stage by stage, with float networks."""

import ctypes
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly

import arrhythmia_zoo as az
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.inference.labelling import join
from arrhythmia_zoo.inference.runtime import open_network
from arrhythmia_zoo.preprocessing.arrays import concatenate, take
from arrhythmia_zoo.preprocessing.spans import merge, subtract
from arrhythmia_zoo.wearable.front_end.features import FEATURES, column
from arrhythmia_zoo.wearable.front_end.scanning import FAINT_VF, FRAME, HOP, MARGIN, VF, WINDOW
from tools.c_harness import CStream, open_networks

FIRST_VERSION = Path(__file__).parents[1] / "compatibility" / "0.1.0" / "model"
SECOND_VERSION = Path(__file__).parents[1] / "compatibility" / "0.2.0" / "tuned"
# With one lead these never vary, and no network is run on a beat that is unreadable.
CONSTANT = {"share", "several_leads", "unreadable"}


@pytest.fixture(scope="module")
def libraries(build, float32):
    return {"ectopynet": float32} | {folder: build(folder, "none") for folder in (FIRST_VERSION, SECOND_VERSION)}


class Script:
    """Rhythms that come and go as told, whatever the weights: logits of VF by the second, and of AF by the beat."""

    def __init__(self, vf=None, af=None):
        self._vf, self._af, self._runs = vf, af, {"detector": 0, "rhythm": 0, "classifier": 0}

    def rewrite(self, task, output):
        run = self._runs[task]
        self._runs[task] += 1
        if task == "detector" and self._vf:
            output[:, [VF, FAINT_VF]] = self._vf((run * HOP - MARGIN + np.arange(0, WINDOW, FRAME)) // 128)[:, None]
        if task == "rhythm" and self._af:
            output[:] = self._af(run)


def between(spans, inside=2.7, outside=-4.1):
    return lambda at: np.where(np.any([(start <= at) & (at < end) for start, end in spans], axis=0), inside, outside)


def readable(inputs):
    if "leads" not in inputs:
        return np.arange(len(next(iter(inputs.values()))))
    return np.flatnonzero(inputs["patient"][:, column("patient", "unreadable")] == 0)


def in_python(model, signal, fs_hz, script):
    """The beats, and what each network was given."""
    seen = {}

    def open_scripted(folder):
        def run(inputs):
            outputs, rows = network(inputs), readable(inputs)
            seen.setdefault(folder.preset.task, []).append(take(inputs, rows))
            for row in rows:
                script.rewrite(folder.preset.task, outputs[row])
            return outputs

        network = open_network(folder)
        return run

    with pytest.MonkeyPatch.context() as patch:
        for module in ("pipelines", "labelling"):
            patch.setattr(f"arrhythmia_zoo.wearable.{module}.open_network", open_scripted)
        stream = az.StreamClassifier(fs_hz, model)
        return join([stream.push(signal), stream.flush()]), {task: concatenate(parts) for task, parts in seen.items()}


def in_c(path, signal, fs_hz, script):
    library = ctypes.CDLL(path)
    networks, seen = open_networks(library), {}
    for task, network in networks.items():

        def run(task=task, network=network, invoke=network.invoke):
            given = {network.model.inputs[i].name.decode(): x.copy() for i, x in enumerate(network.inputs)}
            seen.setdefault(task, []).append(given)
            status = invoke()
            script.rewrite(task, network.output[0])
            return status

        network.invoke = run
    stream = CStream(library, fs_hz, **networks)
    for chunk in np.array_split(signal, 97):
        stream.push(chunk)
    return stream.flush(), {task: concatenate(parts) for task, parts in seen.items()}


def mirror(libraries, model, signal, fs_hz, **script):
    beats, python_saw = in_python(model, signal, fs_hz, Script(**script))
    heard, c_saw = in_c(libraries[model], signal, fs_hz, Script(**script))
    assert c_saw.keys() == python_saw.keys()
    for task, inputs in c_saw.items():
        assert inputs.keys() == python_saw[task].keys()
        atol = 5e-3 if task == "detector" else 2e-3  # it scales a nearly flat window up, and any rounding with it
        for name, values in inputs.items():
            np.testing.assert_allclose(values, python_saw[task][name], atol=atol, err_msg=f"{task} {name}")
    np.testing.assert_allclose(heard.sample, beats.sample, atol=1)
    np.testing.assert_allclose(heard.rr_s, beats.rr_s, atol=1.01 / fs_hz)
    np.testing.assert_allclose(heard.confidence, beats.confidence, atol=2e-3)
    assert heard.label == beats.label.tolist()
    gaps_s = np.reshape(heard.gaps, (-1, 2)) / fs_hz
    seconds = np.minimum(np.add.outer(heard.unreadable_seconds, [0.0, 1.0]), beats.duration_s)
    np.testing.assert_allclose(gaps_s, beats.gaps_s)
    np.testing.assert_allclose(subtract(merge(seconds), gaps_s), beats.unreadable_s)
    confirmed, ended = (
        sorted(
            (call for call in calls if call[0] in beats.looked_for),
            key=lambda call: (call[1], list(KINDS).index(call[0])),
        )
        for calls in (heard.confirmed, heard.episodes)
    )
    for first, last, episode in zip(confirmed, ended, (e for e in beats.episodes if e.kind != "paced"), strict=True):
        assert last == pytest.approx(
            (episode.kind, episode.start_s, episode.end_s, episode.confidence), abs=1.01 / fs_hz
        )
        assert first[:2] == last[:2] and first[2] <= last[2]
    return beats, c_saw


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


@pytest.mark.parametrize(
    ("model", "fs_hz", "gain"),
    [
        *(("ectopynet", *case) for case in [(100, 1), (128, -1000), (249.7, 1e-3), (360, 1), (2000, -1)]),
        *((FIRST_VERSION, *case) for case in [(128, -1000), (360, 1)]),
        (SECOND_VERSION, 360, 1),
    ],
)
def test_every_stage_mirrors_python(libraries, ecg, model, fs_hz, gain):
    signal = spoil(ecg, fs_hz) * np.float32(gain)
    beats, seen = mirror(libraries, model, signal, fs_hz, af=between([(20, 40)]))
    assert len(beats) > 80 and len(beats.gaps_s) > 20 and len(beats.unreadable_s)
    for name, table in FEATURES[1 if model == FIRST_VERSION else 2].items():
        spread = seen["classifier"][name].reshape(-1, len(table)).std(axis=0)
        assert {feature for feature, each in zip(table, spread, strict=True) if each < 2e-3} <= CONSTANT


@pytest.mark.parametrize(
    ("length_s", "vf_s", "af_beats", "kinds"),
    [
        (150, [(75, 90), (130, 999)], [(10, 999)], ["AF", "VF", "AF", "VF"]),  # VF cuts AF in two, and never ends
        (120, [(20, 22), (118, 999)], [(60, 999)], ["AF"]),  # VF is suspected and dismissed, once by the end
        (120, [(0, 0)], [(5, 25), (80, 170)], ["AF"]),  # the first is too short
        (20.4, [(0, 0)], [(0, 999)], ["AF"]),  # a strip
    ],
)
def test_episodes_mirror_python(libraries, ecg, length_s, vf_s, af_beats, kinds):
    signal = ecg[: round(length_s * 360)].astype(np.float32)
    beats, _ = mirror(libraries, "ectopynet", signal, 360, vf=between(vf_s), af=between(af_beats))
    assert [episode.kind for episode in beats.episodes if episode.kind in ("AF", "VF")] == kinds


@pytest.mark.parametrize("seed", range(4))
def test_any_run_of_logits_mirrors_python(libraries, ecg, seed):
    rng = np.random.default_rng(seed)
    vf, af = np.repeat(rng.normal(-2, 3, 50), 3), np.repeat(rng.normal(1.5, 3, 50), 8)
    mirror(libraries, "ectopynet", spoil(ecg, 128), 128, vf=vf.take, af=af.take)


def test_an_offset_and_a_drift_cost_no_precision(libraries, ecg):
    """As from a 24-bit converter without a high-pass filter."""
    counts = np.rint(ecg[:21_600] * 1000 + np.linspace(-8e6, -5e6, 21_600))
    beats, _ = mirror(libraries, "ectopynet", counts.astype(np.float32), 360)
    assert len(beats) > 80


@pytest.mark.parametrize(
    ("name", "kind"),
    [("asystole", "asystole"), ("paced_no_capture", "asystole"), ("gain_drop", None), ("mains_hum", None)],
)
def test_arrests_and_their_look_alikes_mirror_python(libraries, shared, name, kind):
    recording = az.read(shared("reported") / f"{name}.csv.xz")
    beats, _ = mirror(libraries, "ectopynet", recording.samples([0])[:, 0].astype(np.float32), recording.fs_hz)
    assert [episode.kind for episode in beats.episodes] == [kind] * bool(kind)


@pytest.mark.parametrize(
    ("name", "lead", "start_s", "kind"), [("vfdb/611", 0, 1140, "VT"), ("svdb/865", 1, 640, "SVT")]
)
def test_long_runs_mirror_python(libraries, database, name, lead, start_s, kind):
    recording = az.read(database(name.split("/")[0]) / name.split("/")[1])
    signal = recording.samples([lead], *(round(recording.fs_hz * at_s) for at_s in (start_s, start_s + 180)))
    beats, _ = mirror(libraries, "ectopynet", signal[:, 0].astype(np.float32), recording.fs_hz)
    assert np.diff(beats.episodes_s(kind)).max() > 30


def test_c_announces_an_arrest_in_time_without_being_asked(libraries, ecg):
    library = ctypes.CDLL(libraries["ectopynet"])
    stream = CStream(library, 360, **open_networks(library))
    stream.push(np.r_[ecg[:10_800], np.random.default_rng(0).normal(ecg[10_800], 0.01, 3600)])  # 10 s of it
    assert "asystole" in [call[0] for call in stream.heard.confirmed]


@pytest.mark.parametrize(
    ("model", "kinds"),
    [("ectopynet", "VF asystole VT AF SVT"), (SECOND_VERSION, "VF VT AF SVT"), (FIRST_VERSION, "VT SVT")],
)
def test_c_says_which_kinds_it_finds(libraries, model, kinds):
    library = ctypes.CDLL(libraries[model])
    assert list(filter(CStream(library, 360, **open_networks(library)).finds, KINDS)) == kinds.split()
