import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arrhythmia_zoo.dsp.inputs import concatenate
from arrhythmia_zoo.dsp.live.conditioning import SILENCE_TICKS, TICKS_HZ, LiveSignal
from arrhythmia_zoo.dsp.live.context import FUTURE, SHAPES
from arrhythmia_zoo.dsp.live.frontend import describe_beats
from arrhythmia_zoo.dsp.live.gaps import GapBridge
from arrhythmia_zoo.dsp.spans import merge, overlaps, subtract


def conditioned(chunks, fs_hz):
    signal = LiveSignal(fs_hz)
    for chunk in chunks:
        signal.push(chunk)
    return signal.values[SILENCE_TICKS:]


def gain(frequency_hz, fs_hz):
    ticks = conditioned([np.sin(2 * np.pi * frequency_hz * np.arange(30 * fs_hz) / fs_hz)], fs_hz)
    return np.sqrt(2) * ticks[10 * TICKS_HZ :].std()


@pytest.mark.parametrize("fs_hz", [100, 130, 256.41, 360, 511.562, 2000])
def test_the_qrs_band_passes_and_wander_does_not(fs_hz):
    assert gain(10, fs_hz) == pytest.approx(1, abs=0.02)
    assert gain(0.1, fs_hz) < 0.03
    assert len(conditioned([np.arange(60 * fs_hz)], fs_hz)) == pytest.approx(60 * TICKS_HZ, abs=3)


@pytest.mark.parametrize("fs_hz", [130, 250, 360, 1000])
@pytest.mark.parametrize("mains_hz", [50, 60])
def test_mains_hum_is_removed(fs_hz, mains_hz):
    assert gain(mains_hz, fs_hz) < 0.02


@given(fs_hz=st.floats(100, 2000), seed=st.integers(0, 999))
def test_conditioning_does_not_depend_on_chunks(fs_hz, seed):
    rng = np.random.default_rng(seed)
    signal = rng.normal(size=6000)
    for value in (np.nan, 3.0, np.inf):
        start = rng.integers(-50, 6000)
        signal[max(start, 0) : start + rng.integers(1, 1500)] = value
    chunks = np.split(signal, np.sort(rng.integers(0, 6000, 40)))
    np.testing.assert_array_equal(conditioned(chunks, fs_hz), conditioned([signal], fs_hz))


def test_gaps_are_found_where_they_were_put():
    signal = np.random.default_rng(0).normal(size=3000)
    signal[:50] = signal[400:500] = signal[2900:] = np.nan
    signal[700] = np.nan  # too short to hide a beat
    signal[1000:1040] = 5  # too short for a lead-off
    signal[1500:1800] = 9
    bridge = GapBridge(100)
    assert np.isfinite(bridge.push(signal)).all()
    assert bridge.spans.tolist() == [[0, 50], [400, 500], [1501, 1800], [2900, 3000]]


def test_a_new_offset_after_a_gap_makes_no_step():
    level = GapBridge(100).push(np.r_[np.arange(100.0), np.full(50, np.nan), 1e6 + np.arange(100.0)])
    assert np.abs(np.diff(level)).max() == 1


@given(st.lists(st.booleans(), min_size=30, max_size=30), st.lists(st.booleans(), min_size=30, max_size=30))
def test_spans_behave_as_sets(first, second):
    a, b = (merge(np.flatnonzero(cells)[:, None] + np.array([0.0, 1.0])) for cells in (first, second))
    middle = np.arange(30) + 0.5
    assert overlaps(subtract(a, b), middle, middle).tolist() == [
        x and not y for x, y in zip(first, second, strict=True)
    ]


@pytest.fixture(scope="module")
def beats(ecg):
    from sleepecg import detect_heartbeats

    return detect_heartbeats(ecg[:21600], 360)


def describe(chunks, sample):
    return concatenate(list(describe_beats(chunks, 360, sample)))


@pytest.mark.parametrize("factor", [-1, 1e-3, 1e3, -4096])
def test_inputs_have_no_unit_and_no_polarity(ecg, beats, factor):
    expected, found = describe([ecg[:21600]], beats), describe([factor * ecg[:21600] + 7], beats)
    for name, shape in SHAPES.items():
        assert found[name].shape == (len(beats), *shape)
        np.testing.assert_allclose(found[name], expected[name], atol=2e-3)


def test_inputs_do_not_depend_on_chunks(ecg, beats):
    expected, found = describe([ecg[:21600]], beats), describe(np.array_split(ecg[:21600], 333), beats)
    for name in SHAPES:
        np.testing.assert_allclose(found[name], expected[name], atol=1e-5)


def test_a_beat_sees_no_further_than_its_look_ahead(ecg, beats):
    changed = ecg[:21600].copy()
    changed[beats[50 + FUTURE] + 180 :] *= -3
    expected, found = describe([ecg[:21600]], beats), describe([changed], beats)
    for name in SHAPES:
        np.testing.assert_array_equal(found[name][:51], expected[name][:51])
    assert not np.allclose(found["neighbours"][55], expected["neighbours"][55])
