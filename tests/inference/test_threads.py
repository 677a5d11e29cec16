"""Sharing a long recording among the cores, and starting quickly."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo.inference import threads


@pytest.fixture
def long(ecg):
    """Over an hour in two leads, with a gap at the end of a piece."""
    signal = np.tile(np.c_[ecg, -np.roll(ecg, 3)], (13, 1))
    signal[524_000:525_000] = np.nan
    return az.read(signal, 360)


@pytest.mark.parametrize("lead", [0, "all"])
def test_results_do_not_depend_on_the_threads(monkeypatch, long, lead):
    results = []
    for count in (1, 4):
        monkeypatch.setattr(threads, "_threads", count)
        results.append(az.classify(long, lead=lead))
    for name in ("sample", "probabilities", "rr_s", "gaps_s", "unreadable_s"):
        np.testing.assert_array_equal(*(getattr(each, name) for each in results))
    assert results[0].episodes == results[1].episodes
    assert len(results[0].gaps_s) == 1


def test_a_failure_while_reading_ahead_reaches_the_caller_and_leaves_no_thread(monkeypatch, long):
    def load(start, stop, channels):
        if start > 1_000_000:
            raise az.InputError("damaged")
        return long.loader(start, stop, channels)

    monkeypatch.setattr(threads, "_threads", 2)
    before = threading.active_count()
    with pytest.raises(az.InputError, match="damaged"):
        az.classify(replace(long, loader=load), lead=0)
    assert threading.active_count() == before


def test_a_users_threads_may_classify_at_once(ecg):
    strips = np.split(ecg, 8)
    with ThreadPoolExecutor(4) as pool:
        for strip, beats in zip(strips, pool.map(lambda strip: az.classify(strip, 360), strips), strict=True):
            np.testing.assert_array_equal(beats.probabilities, az.classify(strip, 360).probabilities)


@pytest.mark.parametrize(
    ("arguments", "spared"),
    [
        ("--version", "numpy"),
        ("--help", "numpy"),
        ("models", "scipy ai_edge_litert pandas"),
        ("classify {mitdb}/119", "scipy.signal scipy.special wfdb pandas matplotlib"),
        ("classify {mitdb}/119 --model ectopynet", "wfdb pandas matplotlib"),
    ],
)
def test_commands_import_only_what_they_need(database, arguments, spared):
    words = [word.format(mitdb=database("mitdb")) if "{" in word else word for word in arguments.split()]
    program = (
        "import sys; from arrhythmia_zoo.cli.main import main; main(sys.argv[1:], standalone_mode=False); "
        f"assert not (loaded := set({spared.split()}) & set(sys.modules)), loaded"
    )
    done = subprocess.run([sys.executable, "-c", program, *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-500:]
