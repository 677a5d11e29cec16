"""Peaks that an amplifier cut off."""

import numpy as np
import pytest

from arrhythmia_zoo.preprocessing.clipping import unclipped


@pytest.mark.parametrize("seed", range(10))
def test_a_clipped_wave_comes_closer_to_the_true_one_and_the_rest_stays(seed):
    rng = np.random.default_rng(seed)
    fs_hz, limit = rng.choice([128, 250, 500]), rng.uniform(0.4, 0.8)
    true = np.sin(2 * np.pi * rng.uniform(2, 5) * np.arange(10 * fs_hz) / fs_hz)
    mended = unclipped(clipped := true.clip(-limit, limit), fs_hz)
    assert np.abs(mended - true).mean() < 0.5 * np.abs(clipped - true).mean()
    assert (mended == clipped)[np.abs(true) < limit].all()


@pytest.mark.parametrize("signal", [np.arange(2500) % 250 < 50, np.zeros(2500), np.zeros(1)])
def test_square_pulses_and_flat_lines_stay_as_they_are(signal):
    assert (unclipped(signal.astype(float), 250) == signal).all()
