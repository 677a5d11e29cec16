import io
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

import arrhythmia_zoo as az
from arrhythmia_zoo.inference.labelling import join

pytestmark = pytest.mark.filterwarnings("ignore::arrhythmia_zoo.InputWarning")


def streamed(chunks, fs_hz):
    stream = az.StreamClassifier(fs=fs_hz)
    return join([*map(stream.push, chunks), stream.flush()])


def assert_same(found, expected):
    for name in ("sample", "label", "rr_s", "gaps_s", "unreadable_s"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name), err_msg=name)
    np.testing.assert_allclose(found.probabilities, expected.probabilities, atol=1e-4)


def damaged(ecg, rng):
    """A minute with a NaN run, a lead-off and a burst of noise, anywhere."""
    start = rng.integers(len(ecg) - 21600)
    signal = ecg[start : start + 21600].copy()
    for filling in (np.nan, 5.0, rng.normal(0, 3, len(signal))):
        at = rng.integers(-500, len(signal))
        inside = (np.arange(len(signal)) >= at) & (np.arange(len(signal)) < at + rng.integers(1, 3000))
        signal = np.where(inside, filling, signal)
    return signal


@given(seed=st.integers(0, 9999), cuts=st.integers(0, 300), fs_hz=st.sampled_from([360, 300.7, 433]))
def test_any_chunking_gives_the_beats_of_classify(ecg, seed, cuts, fs_hz):
    rng = np.random.default_rng(seed)
    signal = damaged(ecg, rng)
    chunks = np.split(signal, np.sort(rng.integers(0, len(signal), cuts)))
    assert_same(streamed(chunks, fs_hz), az.classify(signal, fs=fs_hz, model="ectopynet"))


def test_one_sample_at_a_time_gives_the_same_beats_within_the_stated_delay(ecg):
    signal = resample_poly(ecg[:32400], 13, 36)
    signal[4000:5500] = np.nan  # the beats before a gap must not wait for its end
    stream, parts, delays_s = az.StreamClassifier(fs=130), [], []
    for index, value in enumerate(signal):
        parts.append(stream.push(value))
        delays_s += [index / 130 - beat.time_s for beat in parts[-1]]
    assert_same(join([*parts, stream.flush()]), az.classify(signal, fs=130, model="ectopynet"))
    assert len(delays_s) > 100
    assert max(delays_s) <= stream.max_delay_s <= 10


@pytest.mark.parametrize("filling", [np.nan, np.inf, 1e30, 0.0, 1e4])
def test_a_gap_does_not_poison_what_follows(ecg, filling):
    signal = ecg[:36000].copy()
    signal[10800:14400] = filling
    clean, found = az.classify(ecg[:36000], fs=360, model="ectopynet"), streamed(np.array_split(signal, 100), 360)
    assert not ((found.sample >= 10790) & (found.sample < 14400)).any()
    assert np.isnan(found.rr_s[np.searchsorted(found.sample, 14400)])
    np.testing.assert_allclose(found.gaps_s, [[30, 40]], atol=0.02)
    later, expected = found.sample > 15000, clean.sample > 15000
    np.testing.assert_allclose(found.sample[later], clean.sample[expected], atol=4)
    assert (found.label[later] == clean.label[expected]).mean() > 0.95


def test_memory_does_not_grow(ecg):
    def state_bytes():
        detector = {key: value for key, value in vars(stream._stream._pass.detector).items() if key != "_network"}
        rest = [
            value for value in (vars(stream) | vars(stream._stream._pass)).values() if isinstance(value, list | dict)
        ]
        return len(pickle.dumps([detector, stream._stream._pass._context, rest]))

    stream, signal = az.StreamClassifier(fs=360), ecg.copy()
    signal[5000:6000] = np.nan
    sizes = []
    for _ in range(8):
        for chunk in np.array_split(signal, 50):
            stream.push(chunk)
        sizes.append(state_bytes())
    assert max(sizes) < 1.1 * min(sizes)


def test_misuse_gets_a_clear_message():
    stream = az.StreamClassifier(fs=130)
    with pytest.raises(az.InputError, match="one lead"):
        stream.push(np.zeros((10, 2)))
    assert len(stream.flush()) == 0
    with pytest.raises(az.InputError, match="flushed"):
        stream.push([1])
    with pytest.raises(az.InputError, match="100 to 2000 Hz"):
        az.StreamClassifier(fs=20)
    with pytest.raises(az.InputError, match="cannot stream"):
        az.StreamClassifier(fs=360, model="resnet19")


def test_the_command_prints_the_rows_of_classify(run, ecg):
    lines = "\n".join(map(str, ecg[:10800])) + "\n"
    table, expected = (
        pd.read_csv(io.StringIO(run("stream", "--fs", 360, input=lines).stdout)),
        az.classify(ecg[:10800], 360, model="ectopynet"),
    )
    assert list(table) == list(expected.to_dataframe())
    assert table["sample"].tolist() == expected.sample.tolist()
    assert table["label"].tolist() == expected.label.tolist()

    result = run("stream", "--fs", 360, input=lines + "oops\n")
    assert (result.exit_code, len(result.stdout.splitlines())) == (2, 1 + len(expected))
    assert "Line 10801" in result.stderr
