import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arrhythmia_zoo.augment.altered_beats import retime, with_extra_beats
from arrhythmia_zoo.augment.not_ecg import not_ecg
from arrhythmia_zoo.augment.rhythms import random_script, recorded_script
from arrhythmia_zoo.augment.synthesis import play_script, ventricular_beats
from arrhythmia_zoo.datasets.labelled import read_tracks
from arrhythmia_zoo.datasets.tracks import TRACK_HZ, N, S, Track
from arrhythmia_zoo.preprocessing.windows import cut_windows


@pytest.fixture(scope="module")
def tracks(database):
    """A patient in sinus rhythm, and one with V beats."""
    return list(read_tracks([database("mitdb") / name for name in ("115", "119")]).values())


def assert_beats_are_where_it_says(track, share=1.0):
    slopes = cut_windows(np.abs(np.diff(track.signal[:, 0])), track.sample.astype(int), 19, 20)
    assert np.mean(np.abs(slopes.argmax(axis=1) - 19) <= 0.06 * TRACK_HZ) >= share


@given(seed=st.integers(0, 999))
def test_scripted_s_beats_are_early_and_fibrillation_has_none(seed):
    script = random_script(200, np.random.default_rng(seed))
    assert script.rr_s.min() >= 0.25
    assert not (script.af & (script.target == S)).any()
    if (script.target == S).any():
        assert np.median(script.rr_s[script.target == S]) < 0.9 * np.median(script.rr_s[script.target == N])


def test_a_recorded_script_keeps_its_timing_and_labels():
    sample = np.cumsum(np.tile([0.9, 0.5], 50)) * TRACK_HZ
    track = Track(np.empty((0, 0)), sample, np.tile([N, S], 50), af=np.array([[sample[60] - 1, np.inf]]))
    script = recorded_script(track, 200, np.random.default_rng(0))
    np.testing.assert_allclose(script.rr_s, np.diff(sample) / TRACK_HZ)
    assert script.af.tolist() == [False] * 59 + [True] * 40
    assert ((script.target == S) == ((script.rr_s < 0.7) & ~script.af)).all()


@pytest.mark.parametrize("seed", range(6))
def test_a_performed_script_has_its_beats_where_it_says(tracks, seed):
    rng = np.random.default_rng(seed)
    assert_beats_are_where_it_says(play_script(random_script(60, rng), tracks[0], ventricular_beats(tracks), rng), 0.95)


@pytest.mark.parametrize("seed", range(6))
def test_retimed_and_extra_beats_are_where_it_says(tracks, seed):
    rng, part = np.random.default_rng(seed), tracks[0].cut(1000, 5400)
    part = Track(part.signal[:, :1], part.sample, part.target)
    retimed = retime(part, TRACK_HZ, rng)
    assert not 42 < 60 * TRACK_HZ / np.median(np.diff(retimed.sample)) < 135
    assert_beats_are_where_it_says(retimed)
    assert_beats_are_where_it_says(with_extra_beats(part, ventricular_beats(tracks), rng), 0.8)


@given(seed=st.integers(0, 999))
def test_an_impostor_has_the_length_and_size_asked_for(seed):
    signal = not_ecg(5400, np.random.default_rng(seed))
    assert (len(signal), signal.std()) == (5400, pytest.approx(1, abs=0.05))
