import gc
import io
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import arrhythmia_zoo as az
from arrhythmia_zoo.deploy.agreement import compare_beats
from arrhythmia_zoo.inference.labelling import join

pytestmark = pytest.mark.filterwarnings("ignore::arrhythmia_zoo.InputWarning")


def streamed(chunks, fs_hz):
    stream = az.StreamClassifier(fs_hz, model="holternet")
    return join([*map(stream.push, chunks), stream.flush()])


def watched(signal, fs_hz):
    """Pushed a second at a time: the result, and when each episode was first ongoing."""
    stream, parts, announced_s = az.StreamClassifier(fs_hz, model="holternet"), [], {}
    for chunk in np.array_split(signal, len(signal) // round(fs_hz)):
        parts.append(beats := stream.push(chunk))
        assert (beats.duration_s - beats.time_s <= stream.max_delay_s + 1).all() and stream.max_delay_s <= 30
        if stream.ongoing:
            announced_s.setdefault(stream.ongoing[:2], beats.duration_s)
    result = join([*parts, stream.flush()])
    assert stream.ongoing is None
    return result, announced_s


def with_pause(ecg, seconds):
    quiet = ecg[21599] + np.random.default_rng(0).normal(0, 0.01, seconds * 360)
    return np.r_[ecg[:21600], quiet, ecg[21600:43200]]


def test_streams_stay_with_ectopynet(run):
    assert az.StreamClassifier(360).flush().model == "ectopynet"
    assert "[default: ectopynet]" in run("stream", "--help").stdout


@settings(max_examples=8)
@given(seed=st.integers(0, 9999), cuts=st.integers(1, 300), fs_hz=st.sampled_from([360, 300.7, 433]))
def test_any_chunking_gives_one_result_and_nearly_that_of_classify(ecg, seed, cuts, fs_hz):
    rng = np.random.default_rng(seed)
    signal = 1000 * ecg + 3e6
    for filling in (np.nan, 0.0, np.inf):
        signal[rng.integers(len(signal)) :][: rng.integers(1, 9000)] = filling
    found = streamed(np.split(signal, np.sort(rng.integers(0, len(signal), cuts))), fs_hz)
    at_once, whole = streamed([signal], fs_hz), az.classify(signal, fs_hz, model="holternet")
    for name in ("sample", "probabilities", "rr_s", "gaps_s", "unreadable_s", "episodes"):
        np.testing.assert_array_equal(getattr(found, name), getattr(at_once, name), err_msg=name)
    assert compare_beats((found.time_s, found.label), (whole.time_s, whole.label)).percent >= 98
    np.testing.assert_allclose(found.gaps_s, whole.gaps_s, atol=0.02)
    assert (found.duration_s, found.looked_for) == (whole.duration_s, whole.looked_for)
    assert np.isnan(
        found.rr_s[np.searchsorted(found.time_s, found.gaps_s[found.gaps_s[:, 1] < found.time_s[-1], 1])]
    ).all()


@pytest.mark.parametrize("seconds", [8, 45, 600])
def test_an_asystole_is_announced_in_time_and_given_whole(ecg, seconds):
    beats, announced_s = watched(with_pause(ecg, seconds), 360)
    [arrest] = [each for each in beats.episodes if each.kind == "asystole"]
    assert arrest[1:3] == pytest.approx((60, 60 + seconds), abs=1)
    assert announced_s["asystole", arrest.start_s] <= 60 + 30


def test_a_lead_that_comes_off_is_no_asystole(ecg):
    beats, announced_s = watched(np.r_[ecg[:21600], np.full(360 * 300, np.nan), ecg[21600:43200]], 360)
    assert not announced_s
    np.testing.assert_allclose(beats.gaps_s, [[60, 360]], atol=0.02)


def test_vf_that_ends_in_asystole(database):
    """The annotators' VF begins at 214 s, and lasts to the record's end."""
    signal = az.read(database("cudb") / "cu01").samples([0])[:125000, 0]
    beats, announced_s = watched(np.r_[signal, signal[-1] + np.random.default_rng(0).normal(0, 0.01, 75000)], 250)
    vf, asystole = (each for each in beats.episodes if each.kind in ("VF", "asystole"))
    assert (vf.kind, *vf[1:3], *asystole[1:3]) == pytest.approx(("VF", 214, 500, 500, 800), abs=3)
    assert announced_s[vf[:2]] <= vf.start_s + 30 and announced_s[asystole[:2]] <= asystole.start_s + 30


def test_af_that_outlasts_the_window_is_one_episode(database):
    signal = az.read(database("mitdb") / "201").samples([0])[:216000, 0]
    beats, announced_s = watched(signal, 360)
    found, expected = (
        [each[1:3] for each in result.episodes if each.kind == "AF"]
        for result in (beats, az.classify(signal, 360, model="holternet"))
    )
    assert np.diff(expected).max() > 200 and ("AF", found[0][0]) in announced_s
    np.testing.assert_allclose(found, expected, atol=5)


@pytest.mark.parametrize("count", [0, 1, 100, 3600, 3601])
def test_a_short_stream(ecg, count):
    beats = streamed([ecg[:count]], 360)
    assert beats.duration_s == count / 360 and (beats.sample < count).all()
    assert len(beats) == pytest.approx(count / 180, abs=1.5)


def test_memory_does_not_grow(ecg):
    stream, signal, sizes = az.StreamClassifier(360, model="holternet"), ecg.copy(), []
    signal[5000:6000] = np.nan
    tracemalloc.start()
    for _ in range(12):  # Python's own caches fill during the first passes
        stream.push(signal)
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[-4] < 10_000  # one pass is 500 beats and 860,000 bytes of samples


def test_misuse_gets_a_clear_message():
    with pytest.raises(az.InputError, match="100 to 2000 Hz"):
        az.StreamClassifier(20, model="holternet")
    with pytest.raises(az.InputError, match="finds its own beats"):
        az.StreamClassifier(360, model="holternet", detector="qrsnet")


def test_the_command_needs_no_tensorflow_and_announces_what_came_at_once(ecg):
    signal = with_pause(ecg, 8).round(2)
    program = "import sys; sys.modules['tensorflow'] = None; from arrhythmia_zoo.cli.main import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", program, "stream", "--fs", "360", "--model", "holternet"],
        input="\n".join(map(str, signal)),
        capture_output=True,
        text=True,
        check=True,
    )
    assert pd.read_csv(io.StringIO(done.stdout))["sample"].tolist() == streamed([signal], 360).sample.tolist()
    assert done.stderr.count("asystole since") == 1


def test_a_long_vf_behind_shorter_ones_is_announced_once(database):
    signal = az.read(database("cudb") / "cu20").samples([0])[:, 0]
    stream = az.StreamClassifier(250, model="holternet")
    parts = [*map(stream.push, np.array_split(signal, 50)), stream.flush()]
    starts_s = [each.start_s for part in parts for each in part.episodes if each.kind == "VF"]
    assert starts_s == pytest.approx(az.classify(signal, 250).episodes_s("VF")[:, 0], abs=4)
