"""Inputs that invite a wrong answer, and true but unusual ones that must get no warning."""

from itertools import pairwise

import numpy as np
import pytest

import arrhythmia_zoo as az

pytestmark = pytest.mark.filterwarnings("error::arrhythmia_zoo.InputWarning")


@pytest.mark.parametrize(("name", "fs_hz"), [("pulse_wave_100hz", 100), ("heart_sounds_1000hz", 1000)])
def test_another_sensor_gives_no_beats(classify, shared, name, fs_hz):
    with pytest.warns(az.InputWarning) as caught:
        beats = classify(shared("formats") / "traps" / f"{name}.csv", fs_hz)
    assert "does not look like an ECG" in str(caught[-1].message)
    assert (len(beats), beats.episodes) == (0, ())


def test_electrodes_that_are_off_give_no_beats(classify, shared):
    with pytest.warns(az.InputWarning, match="electrodes (were probably|may have been) off"):
        beats = classify(shared("formats") / "traps" / "electrodes_off_256hz.csv", 256)
    on = (beats.time_s > 40) & (beats.time_s < 100)
    assert set(beats.label[~on]) <= {"Q"}
    assert ((beats.label[on] == "N").sum(), (beats.label[on] == "V").sum()) == (46, 19)
    assert beats.episodes == ()


def test_clipping_is_reported_and_costs_no_v_beat(classify, shared):
    with pytest.warns(az.InputWarning, match="is clipped"):
        beats = classify(shared("formats") / "traps" / "clipped_360hz.csv", 360)
    assert ((beats.label == "N").sum(), (beats.label == "V").sum(), len(beats)) == (24, 8, 32)


@pytest.fixture(scope="module")
def sinus(database):
    """A minute of record 122, at 87 a minute, and its beats."""
    signal = az.read(database("mitdb") / "122").samples([0], stop=21_600)[:, 0]
    return signal, az.classify(signal, 360).sample


RATES_BPM = [25, 32, 45, 100, 150, 180, 210, 240]


def at_rate(sinus, bpm, model):
    """The complexes keep their width, and the rest of each cycle is squeezed or padded."""
    signal, sample = sinus
    cycle, cycles = round(360 * 60 / bpm), []
    for at, following in pairwise(sample[1:42]):
        rest = signal[at + 22 : following - 22]
        if cycle - 44 < len(rest):
            rest = np.interp(np.linspace(0, len(rest) - 1, cycle - 44), np.arange(len(rest)), rest)
        rest = np.insert(rest, len(rest) * 2 // 3, np.full(cycle - 44 - len(rest), rest[len(rest) * 2 // 3]))
        cycles.append(np.r_[signal[at - 22 : at + 22], rest])
    made = np.concatenate([cycles[0][44:], *cycles])
    return az.classify(made + np.random.default_rng(0).normal(0, 0.01, len(made)), 360, model=model)


@pytest.mark.parametrize("bpm", RATES_BPM)
@pytest.mark.parametrize("model", ["ectopynet", "holternet"])
def test_every_beat_is_counted_at_any_true_rate(sinus, bpm, model):
    assert 40 - (bpm < 30) <= len(at_rate(sinus, bpm, model)) <= 40  # a lone first beat can pass for an artefact


@pytest.mark.parametrize("bpm", RATES_BPM)
def test_a_broad_qrs_is_not_ventricular_at_any_rate(sinus, bpm):
    assert not {"V", "Q"} & set(at_rate(sinus, bpm, "holternet").label)


@pytest.mark.parametrize("bpm", [25, 32, 45, 100, 150, 210, 240])
def test_a_rate_alone_is_no_episode_but_svt(sinus, bpm, model):
    beats = at_rate(sinus, bpm, model)
    assert {episode.kind for episode in beats.episodes} <= ({"SVT"} if bpm > 150 else set())
    assert not {"V", "Q"} & set(beats.label)


def test_a_moment_of_signal_is_too_little(classify, sinus):
    with pytest.warns(az.InputWarning, match="Little or nothing"):
        classify(sinus[0][:100], 360)


def test_an_infants_ecg_gets_no_warning(classify, sinus):
    """An adult's, played twice as fast, has an infant's rate and a narrower QRS than most infants have."""
    assert len(classify(sinus[0], 720)) == len(sinus[1])


@pytest.mark.parametrize("fs_hz", [130, 1100])
def test_a_wrong_sampling_rate_does(classify, sinus, fs_hz):
    with pytest.warns(az.InputWarning, match=f"really is {fs_hz} Hz"):
        classify(sinus[0], fs_hz)


@pytest.mark.parametrize("name", ["106", "112", "115", "220"])
@pytest.mark.parametrize("fs_hz", [180, 720])
def test_a_rate_that_is_off_by_two_does(classify, database, name, fs_hz):
    signal = az.read(database("mitdb") / name).samples([0], stop=21_600)
    classify(signal, 360)
    with pytest.warns(az.InputWarning, match=f"really is {fs_hz} Hz"):
        classify(signal, fs_hz)
