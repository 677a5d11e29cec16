"""holternet as one Keras file, and behind `classify`."""

import subprocess
import sys
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from ai_edge_litert.interpreter import Interpreter
from scipy.signal import resample_poly

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.tracks import read_noise
from arrhythmia_zoo.evaluation.evaluate import reference_beats
from arrhythmia_zoo.inference import threads
from arrhythmia_zoo.inference.pipelines import holter
from arrhythmia_zoo.inference.pipelines.detectors import PanTompkins

pytestmark = pytest.mark.filterwarnings("ignore::arrhythmia_zoo.InputWarning")


def kinds(beats):
    return beats.events()["kind"].tolist()


@pytest.fixture(scope="module")
def bigeminy(database):
    """Two minutes of record 119, which is a training record, and their labels."""
    record = database("mitdb") / "119"
    recording = replace(az.read(record), n_samples=43200)
    return recording.samples([0, 1]), reference_beats(record, recording)


@pytest.fixture(scope="module")
def sinus(database):
    signal = az.read(database("mitdb") / "115").samples([0], stop=43_200)[:, 0]
    return signal - np.median(signal)


@pytest.fixture(scope="module")
def graph():
    run = Interpreter(str(az.model_path("holternet") / "model.tflite")).get_signature_runner()
    return lambda signal: {name: rows[0] for name, rows in run(signal=np.float32(signal[None])).items()}


@pytest.mark.parametrize(
    ("fs_hz", "gain", "offset", "leads"),
    [(100, 1, 0, 1), (130, -1, 0, 2), (250, 1e-6, 0, 2), (511.5, -200, 8e6, 1), (2000, 1e6, 0, 1)],
)
def test_any_rate_unit_and_polarity(bigeminy, fs_hz, gain, offset, leads):
    ratio, (signal, reference) = Fraction(fs_hz) / 360, bigeminy
    signal = resample_poly(signal[:, :leads], ratio.numerator, ratio.denominator, padtype="line")
    beats = az.classify(gain * signal + offset, fs_hz, lead="all")
    assert "".join(beats.label) == "".join(reference.symbol)
    np.testing.assert_allclose(beats.time_s, reference.sample / 360, atol=0.05)


@pytest.mark.parametrize(("samples", "leads"), [(640, 1), (3001, 2), (15_360, 3)])
def test_the_graph_alone_gives_what_classify_gives(bigeminy, graph, samples, leads):
    signal = resample_poly(bigeminy[0], 16, 45, padtype="line")[:samples, [0, 1, 0][:leads]]
    outputs, beats = graph(signal), az.classify(signal, 128, lead="all")
    used = outputs["beat_s"] >= 0
    assert used[: len(beats)].all() and (outputs["beat_s"][~used] == -1).all()
    np.testing.assert_allclose(128 * outputs["beat_s"][used], beats.sample, atol=0.55)  # the nearest sample
    np.testing.assert_allclose(outputs["beat_class"][used], beats.probabilities, atol=0.01)
    assert outputs["rhythm"].shape[0] == -(-samples // 128) and (outputs["rhythm"][:-1].argmax(axis=1) == 0).all()


def test_the_graph_finds_no_beat_in_missing_samples_and_reads_the_other_lead(bigeminy, graph):
    signal = resample_poly(bigeminy[0], 16, 45, padtype="line")[:3840]
    count = np.sum(graph(signal)["beat_s"] >= 0)
    signal[1280:2560, 0] = np.nan
    assert np.sum(graph(signal)["beat_s"] >= 0) == count
    alone = graph(signal[:, :1])
    assert not ((alone["beat_s"] > 10) & (alone["beat_s"] < 20)).any()
    assert (alone["rhythm"][11:19].argmax(axis=1) == 1).all()  # unreadable


@pytest.mark.slow
def test_keras_loads_it_without_this_package(ecg, tmp_path):
    np.save(tmp_path / "ecg.npy", resample_poly(ecg[:10_800], 16, 45, padtype="line"))
    program = (
        "import sys, numpy as np, tensorflow as tf; sys.modules['arrhythmia_zoo'] = None\n"
        "result = tf.keras.models.load_model(sys.argv[1]).predict(np.load('ecg.npy')[None, :, None], verbose=0)\n"
        "print(''.join('NSVFQ'[row.argmax()] for row in result['beat_class'][result['beat_s'] >= 0]))"
    )
    command = [sys.executable, "-c", program, az.model_path("holternet") / "model.keras"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "".join(az.classify(tmp_path / "ecg.npy", 128).label)


def test_pieces_join_without_a_seam_on_any_number_of_threads(ecg, monkeypatch):
    signal = np.tile(ecg, 2)
    signal[53_500:54_700] = np.nan
    monkeypatch.setattr(holter, "_BEATS", 5000)
    whole = az.classify(signal, 360)
    is_decided = np.diff(np.sort(whole.probabilities))[:, -1] > 0.02  # between its two likeliest classes
    assert is_decided.mean() > 0.995
    monkeypatch.setattr(holter, "_BEATS", 60)
    monkeypatch.setattr(holter, "_PIECE_S", 75)
    for count in (1, 4):
        monkeypatch.setattr(threads, "_threads", count)
        pieces = az.classify(signal, 360)
        assert (pieces.label == whole.label)[is_decided].all() and len(pieces.gaps_s) == 1
        np.testing.assert_allclose(pieces.sample, whole.sample, atol=1)
        np.testing.assert_allclose(pieces.probabilities, whole.probabilities, atol=0.02)


def test_editing_nothing_changes_nothing(ecg):
    beats = az.classify(np.r_[ecg[:7200], np.random.default_rng(0).normal(-0.2, 0.01, 3600), ecg[:3600]], 360)
    again = beats.relabel([], None)
    assert again.to_dataframe().equals(beats.to_dataframe())
    assert len(beats.episodes_s("asystole")) == 1 and again.episodes == beats.episodes


def test_where_a_file_starts_changes_no_later_label(database):
    signal = az.read(database("svdb") / "865").samples([0, 1])
    whole, later = (az.classify(signal[first:], 128, lead="all") for first in (0, 640))
    assert np.mean(whole.label[whole.time_s > 70] == later.label[later.time_s > 65]) > 0.998


def test_given_positions_are_kept_first_and_last_too(bigeminy):
    sample = np.r_[0, bigeminy[1].sample, 43199]
    beats = az.classify(bigeminy[0], 360, lead="all", beats=sample)
    assert (beats.sample.tolist(), "".join(beats.label[2:-2])) == (sample.tolist(), "".join(bigeminy[1].symbol[1:-1]))
    assert "VF" not in beats.looked_for
    assert [len(az.classify(bigeminy[0], 360, lead=0, beats=sample[:count])) for count in range(4)] == [0, 1, 2, 3]


@pytest.mark.parametrize("name", ["lead_off_at_the_rail", "lead_off_with_hum"])
def test_a_lead_that_came_off_is_no_pause(shared, name):
    assert not {"asystole", "pause"} & set(kinds(az.classify(shared("misread") / f"{name}.csv.xz")))


@pytest.mark.parametrize("name", ["hum_and_wander", "ballistocardiogram"])
def test_what_is_no_ecg_has_no_beats(shared, name):
    with pytest.warns(az.InputWarning, match="does not look like an ECG"):
        beats = az.classify(shared("misread") / f"{name}.csv.xz")
    assert (len(beats), beats.episodes, beats.unreadable_s.tolist()) == (0, (), [[0, 30]])


def test_square_pulses_are_no_beats_and_teach_it_nothing(shared):
    beats = az.classify(shared("misread") / "pulses_then_fast_sinus.csv.xz")
    assert beats.time_s[0] > 40 and Counter(beats.label)["N"] == pytest.approx(142, abs=3)


def test_an_unchanging_wide_rhythm_keeps_one_label(shared):
    beats = az.classify(shared("misread") / "steady_wide_tachycardia.csv.xz")
    assert len(set(beats.label)) == 1 and len(beats) == pytest.approx(369, abs=10)
    assert all(episode.start_s < 2 and episode.end_s > 178 for episode in beats.episodes)


def test_an_arrest_outlasts_the_networks_memory_and_ends_where_noise_begins(sinus):
    quiet, noise = (np.random.default_rng(0).normal(0, size, 360 * 300) for size in (0.01, 1))
    beats = az.classify(np.r_[sinus[:10_800], quiet, noise], 360)
    np.testing.assert_allclose(beats.episodes_s("asystole"), [[beats.time_s[-1], 330]], atol=1)


def test_a_burst_of_real_noise_is_unreadable_and_the_rest_is_not(bigeminy, database):
    database("nstdb")
    signal, noise = bigeminy[0][:, 0].copy(), read_noise("ma", "test", 360)[:7200, 0]
    signal[14400:21600] += 10 * noise / noise.std()
    beats = az.classify(signal, 360)
    assert set(beats.label[(beats.time_s > 41) & (beats.time_s < 59)]) <= {"Q"}
    assert "Q" not in beats.label[(beats.time_s < 38) | (beats.time_s > 63)]
    assert 17 <= beats.summary()["unreadable_s"] <= 25


def test_what_another_detector_misses_is_no_arrest_and_a_true_one_stays(sinus, monkeypatch):
    signal, find = np.r_[sinus, np.random.default_rng(0).normal(0, 0.01, 3600)], PanTompkins.find
    whole = az.classify(signal, 360, model="holternet", detector="pan-tompkins")

    def forgetful(self, recording, channels):
        found = find(self, recording, channels)
        return replace(found, beats={"sample": found.sample[(found.sample < 7200) | (found.sample > 10_800)]})

    monkeypatch.setattr(PanTompkins, "find", forgetful)
    beats = az.classify(signal, 360, model="holternet", detector="pan-tompkins")
    np.testing.assert_allclose(beats.time_s, whole.time_s, atol=0.05)
    np.testing.assert_allclose(beats.episodes_s("asystole"), [[120, 130]], atol=1)
    assert not len(beats.unreadable_s)


def test_a_channel_without_an_ecg_is_left_out(sinus):
    noise = np.random.default_rng(0).normal(size=len(sinus))
    assert az.classify(np.c_[noise, sinus], 360, lead="all").channels == (1,)
