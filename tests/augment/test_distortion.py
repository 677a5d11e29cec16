import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from arrhythmia_zoo.augment.distortion import LOG_GAIN, LOG_STRETCH, distort, warp
from arrhythmia_zoo.dsp.inputs import BeatWindow

WINDOW = BeatWindow(70, 100, denoise=False)
QRS = np.exp(-(((np.arange(170) - 70) / 8) ** 2) / 2)


@given(seed=st.integers(0, 999))
def test_a_warped_beat_keeps_its_peak_in_place_and_its_leads_together(seed):
    beats = np.tile(np.c_[QRS, -2 * QRS], (50, 1, 1))
    warped = warp(beats, WINDOW, np.random.default_rng(seed))
    np.testing.assert_allclose(warped[..., 1], -2 * warped[..., 0])
    assert np.abs(warped[..., 0].argmax(axis=1) - 70).max() <= 5
    height = warped[..., 0].max(axis=1)
    width = warped[..., 0].sum(axis=1) / height / QRS.sum()
    assert LOG_GAIN / 2 < np.abs(np.log(height)).max() < LOG_GAIN + 0.01
    assert LOG_STRETCH / 2 < np.abs(np.log(width)).max() < LOG_STRETCH + 0.01


@given(seed=st.integers(0, 999))
def test_a_distorted_beat_is_still_the_beat_and_has_no_median(seed):
    beats = np.tile(QRS[:, None], (20, 1, 1)).astype(np.float32)
    made = distort(beats, WINDOW, np.random.default_rng(seed))
    assert (made.shape, made.dtype) == (beats.shape, beats.dtype)
    np.testing.assert_allclose(np.median(made, axis=1), 0, atol=1e-6)
    assert 0.8 < np.median([np.corrcoef(QRS, beat[:, 0])[0, 1] for beat in made]) < 0.995
