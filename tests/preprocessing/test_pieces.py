"""Reading a recording on holternet's grid."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import arrhythmia_zoo as az


def prepared(signal, fs_hz):
    return az.prepare("holternet", signal, fs_hz).inputs["signal"].ravel()


@given(st.integers(100, 2100), st.floats(0.5, 30), st.floats(-1e4, 1e4))
def test_a_wave_keeps_its_time_and_size_at_any_rate(fs_hz, wave_hz, offset):
    found = prepared(offset + np.sin(2 * np.pi * wave_hz * np.arange(6 * fs_hz) / fs_hz), fs_hz)
    error = found[20:-20] - np.sin(2 * np.pi * wave_hz * np.arange(20, 748) / 128)
    np.testing.assert_allclose(error, error.mean(), atol=0.02)  # the level is free


def test_a_wild_first_sample_costs_no_precision(ecg):
    found, clean = (prepared(np.r_[first, ecg[:3599]], 360)[20:] for first in (1e9, ecg[0]))
    np.testing.assert_allclose(np.diff(found), np.diff(clean), atol=1e-4)


def test_what_the_grid_cannot_hold_does_not_fold_down():
    assert np.ptp(prepared(np.sin(2 * np.pi * 120 * np.arange(6000) / 1000), 1000)[20:-20]) < 0.01


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30, 3.0])
def test_a_gap_is_missing_and_a_dropout_is_bridged(ecg, value):
    signal = ecg[:3600].copy()
    signal[720:1440], signal[2500:2502] = value, np.nan
    missing_s = np.flatnonzero(np.isnan(prepared(signal, 360))) / 128
    assert missing_s[[0, -1]] == pytest.approx([2, 4], abs=0.02)
