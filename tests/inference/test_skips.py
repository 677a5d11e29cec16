"""A gap of any length costs nothing, and changes nothing."""

from dataclasses import replace

import numpy as np
import pytest

import arrhythmia_zoo as az


def with_gap(ecg, path, gap_s):
    n = np.arange(7200)
    np.savetxt(path, np.c_[n / 360 + (n >= 3600) * gap_s, ecg[n]], "%.5f", ",", header="time,ECG", comments="")
    return az.read(path)


def test_a_shortened_gap_gives_the_same_beats(ecg, tmp_path):
    recording = with_gap(ecg, tmp_path / "a.csv", 1000.7)
    short, whole = az.classify(recording), az.classify(replace(recording, skips=()))
    assert len(recording.skips) == 1 and len(whole) > 30
    assert (short.sample.tolist(), short.label.tolist()) == (whole.sample.tolist(), whole.label.tolist())
    np.testing.assert_allclose(short.gaps_s, whole.gaps_s)
    assert short.summary()["duration_s"] == whole.summary()["duration_s"]


def test_two_months_without_samples_are_not_read(ecg, tmp_path):
    recording, counts = with_gap(ecg, tmp_path / "a.csv", 59 * 86_400), []

    def load(start, stop, channels):
        counts.append(stop - start)
        return recording.loader(start, stop, channels)

    beats = az.classify(replace(recording, loader=load))
    assert sum(counts) < 3600 * 360
    assert beats.gaps_s.tolist() == [[pytest.approx(10, abs=0.01), pytest.approx(10 + 59 * 86_400, abs=0.01)]]
    assert np.count_nonzero(beats.time_s > 86_400) > 15
