import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arrhythmia_zoo.preprocessing.arrays import concatenate
from arrhythmia_zoo.preprocessing.gaps import GapBridge
from arrhythmia_zoo.preprocessing.spans import merge, overlaps, subtract
from arrhythmia_zoo.wearable.front_end.conditioning import SILENCE_TICKS, TICKS_HZ, LiveSignal
from arrhythmia_zoo.wearable.front_end.context import describe_beats
from arrhythmia_zoo.wearable.front_end.features import FEATURES, FUTURE, PAST, column, input_shapes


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


def describe(signal, sample, version=2, chunks=1):
    signal = signal.reshape(len(signal), -1)
    usable = np.ones((len(sample), signal.shape[1]), dtype=bool)
    return concatenate(list(describe_beats(np.array_split(signal, chunks), 360, sample, version, usable)))


@pytest.fixture(params=[(1, 1), (2, 1), (2, 3)], ids=["version 1", "one lead", "three leads"])
def case(request, ecg):
    version, leads = request.param
    signal = ecg[:21600]
    return version, np.stack([signal, np.gradient(signal), signal + ecg[40000:61600] / 9], axis=1)[:, :leads]


@pytest.mark.parametrize("factor", [-1, 1e-3, 1e3, -4096])
def test_inputs_have_no_unit_and_no_polarity(case, beats, factor):
    version, signal = case
    changed = signal.copy()
    changed[:, 0] = factor * signal[:, 0] + 7
    expected, found = describe(signal, beats, version), describe(changed, beats, version)
    for name, shape in input_shapes(version).items():
        assert found[name].shape == (len(beats), *shape)
        assert np.abs(found[name]).max() <= 1.001
        np.testing.assert_allclose(found[name], expected[name], atol=2e-3)


def test_inputs_do_not_depend_on_chunks(case, beats):
    version, signal = case
    expected, found = describe(signal, beats, version), describe(signal, beats, version, chunks=333)
    for name in expected:
        np.testing.assert_allclose(found[name], expected[name], atol=2e-5)


def test_a_beat_sees_no_further_than_its_look_ahead(case, beats):
    version, signal = case
    changed = signal.copy()
    changed[beats[50 + FUTURE] + 180 :] *= -3
    expected, found = describe(signal, beats, version), describe(changed, beats, version)
    for name in expected:
        np.testing.assert_array_equal(found[name][:51], expected[name][:51])
    assert not np.allclose(found["neighbours"][55], expected["neighbours"][55])


def test_the_first_version_has_23_named_features_beside_its_waves():
    assert len(FEATURES[1]["neighbours"]) + len(FEATURES[1]["patient"]) == 23


def test_a_feature_is_what_its_name_says(ecg, beats):
    found = describe(ecg[:21600], beats)["neighbours"][2:, PAST, column("neighbours", "rr_vs_previous")]
    change = np.diff(np.log(np.diff(beats)))
    assert np.median(np.abs(found - change / (np.abs(change) + 0.15))) < 0.05


def test_the_order_of_the_leads_does_not_matter(ecg, beats):
    signal = np.stack([ecg[:21600], np.gradient(ecg[:21600])], axis=1)
    expected, found = describe(signal, beats), describe(signal[:, ::-1], beats)
    for name in expected:
        np.testing.assert_allclose(found[name], expected[name], atol=1e-5)


def test_a_missing_lead_changes_nothing(ecg, beats):
    expected, found = describe(ecg[:21600], beats), describe(np.c_[np.full(21600, np.nan), ecg[:21600]], beats)
    for name in expected:
        np.testing.assert_allclose(found[name], expected[name], atol=1e-4)
