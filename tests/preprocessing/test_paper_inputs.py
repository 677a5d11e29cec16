import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import arrhythmia_zoo as az
from arrhythmia_zoo.preprocessing.arrays import concatenate
from arrhythmia_zoo.preprocessing.cleaning import resample, wavelet_denoise
from arrhythmia_zoo.preprocessing.inputs import BeatWindow, Fiducials, RRSequence, Segments, make_inputs, unpack
from arrhythmia_zoo.preprocessing.windows import draw


@given(st.floats(100, 2000))
def test_resampling_keeps_time(fs_hz):
    def tone(rate_hz, count):
        return np.sin(2 * np.pi * 3 * np.arange(count) / rate_hz)

    found = resample(tone(fs_hz, round(60 * fs_hz)), fs_hz, 360)
    np.testing.assert_allclose(found[360:-360], tone(360, len(found))[360:-360], atol=0.01)


def test_wavelet_denoising_removes_wander_and_noise(ecg):
    clean = wavelet_denoise(ecg, 360)
    added = np.sin(2 * np.pi * 0.2 * np.arange(len(ecg)) / 360) + np.random.default_rng(0).normal(0, 0.05, len(ecg))
    assert (wavelet_denoise(ecg + added, 360) - clean).std() < 0.035


def inputs(spec, signal, r, **points):
    marks = Fiducials(r, np.diff(r, prepend=np.nan) / 360, **points)
    return unpack(concatenate(list(make_inputs([spec], az.read(signal, 360), [0], marks))))


def test_windows_put_the_r_peak_where_the_paper_does_also_in_long_recordings():
    r = np.arange(300, 2_000_000, 300)
    signal = np.zeros(2_000_000)
    signal[r] = 1
    beat = inputs(BeatWindow(70, 100, denoise=False), signal, r)["beat"]
    assert beat.shape == (len(r), 170, 1)
    assert (beat.argmax(axis=1) == 70).all()


def test_rr_sequences_follow_equation_1(ecg):
    r = np.cumsum(np.arange(200, 300))
    sequence = inputs(RRSequence(25), ecg, r)["rr_sequence"][40, :, 0]
    np.testing.assert_allclose(sequence, np.arange(215, 266) / 360, rtol=1e-6)


def test_segments_have_the_four_lengths_and_binary_pictures(ecg):
    r = np.array([500, 800, 1200, 1500])
    made = inputs(Segments(), ecg, r, q=r - 10, s=r + 20)
    np.testing.assert_allclose(made["lengths"][1] * 360, [270, 30, 370, 10], atol=1.01)
    assert made["sequence"].shape == (4, 3000, 1)
    assert made["sequence"][1, :660].any() and not made["sequence"][1, 671:].any()
    for name in ("sq_before", "qrs", "sq_after"):
        assert made[name].shape == (4, 160, 160, 1)
        assert set(np.unique(made[name])) == {0, 1}


def test_a_trace_is_unbroken():
    picture = draw(np.array([[3, 0, 0, 2]], dtype=np.uint8))[0, ..., 0]
    assert picture.T.tolist() == [[0, 0, 0, 1], [1, 1, 1, 1], [1, 0, 0, 0], [1, 1, 1, 0]]


def test_segments_refuse_marks_without_q_and_s(ecg):
    with pytest.raises(ValueError, match="Q and S"):
        inputs(Segments(), ecg, np.array([500, 800]))
