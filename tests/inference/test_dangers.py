"""holternet and ectopynet on the findings that must not be hidden, and on what only looks like them."""

import json
import warnings
from collections import Counter

import numpy as np
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo.analysis.summary import format_summary
from arrhythmia_zoo.api.scoring import rhythm_reference
from arrhythmia_zoo.evaluation.episodes import score_episodes, summarise_episodes
from arrhythmia_zoo.evaluation.evaluate import reference_beats
from arrhythmia_zoo.inference.labelling import join
from tools.arrests import beat_height, splice_arrest, with_noise

pytestmark = pytest.mark.filterwarnings("error::arrhythmia_zoo.InputWarning")


@pytest.fixture(scope="module")
def sinus(database):
    """Two minutes of record 100's first lead, with a level baseline."""
    signal = az.read(database("mitdb") / "100").samples([0], stop=43_200)[:, 0]
    return signal - np.median(signal)


def quiet(seconds):
    return np.random.default_rng(0).normal(0, 0.01, 360 * seconds)


def kinds(beats):
    return beats.events()["kind"].tolist()


@pytest.mark.parametrize(
    ("name", "span_s"),
    [("asystole", (40.3, 60.4)), ("p_waves_only", (40.2, 60.2)), ("paced_no_capture", (41.2, 50.8))],
)
def test_the_reported_arrests(classify, shared, name, span_s):
    beats = classify(shared("reported") / f"{name}.csv.xz")
    expected = [*["AV block"] * (name == "p_waves_only"), "asystole", "pause"]
    assert (sorted(kinds(beats)), len(beats.unreadable_s)) == (expected, 0)
    for event in beats.events().itertuples():  # a rhythm is told second by second, and an arrest by its beats
        assert (event.start_s, event.end_s) == pytest.approx(span_s, abs=1 if event.kind == "AV block" else 0.15)


@pytest.mark.parametrize(
    ("name", "labels", "events"),
    [
        ("paced_atrium", {"N": 148}, []),
        ("paced_ventricle", {"Q": 10}, ["paced"]),
        ("paced_both_chambers", {"Q": 10}, ["paced"]),
        ("exercise", {"N": 552}, []),
        ("strap_exercise", {"N": 399}, []),
        ("gain_drop", None, []),
        ("leads_swapped", None, []),
    ],
)
def test_the_reported_look_alikes(classify, shared, name, labels, events):
    beats = classify(shared("reported") / f"{name}.csv.xz")
    assert kinds(beats) == events
    assert labels in (None, Counter(beats.label))


def test_mains_hum_has_no_beats(classify, shared):
    with pytest.warns(az.InputWarning, match="electrodes were probably off"):
        beats = classify(shared("reported") / "mains_hum.csv.xz")
    assert (Counter(beats.label), kinds(beats)) == ({"N": 71}, [])


def test_arrests_in_noise_are_found_to_half_a_second(classify, database):
    database("nstdb")
    rng, found = np.random.default_rng(1), []
    for name in ("100", "111", "213", "234"):
        recording = az.read(database("mitdb") / name)
        signal, beat_s = recording.samples([0, 1]), reference_beats(database("mitdb") / name, recording).sample / 360
        for length_s, noise, leads in zip((4.1, 8, 15, 20, 40, 60), ["bw", "ma", "em"] * 2, [1, 2] * 3, strict=True):
            excerpt, true_s = splice_arrest(signal, 360, beat_s, length_s, rng)
            noisy = with_noise(excerpt, 360, beat_height(signal, 360, beat_s), noise, 18, rng)
            called_s = classify(noisy[:, :leads], 360, lead="all").episodes_s("asystole")
            found.append(len(called_s) == 1 and np.abs(called_s - true_s).max() <= 0.5)
    assert sum(found) >= len(found) - 1


def test_ds2s_runs_and_longest_pauses(ds2, model, stored):
    scores = {record.name: score_episodes(beats, rhythm_reference(record, beats)) for record, beats in ds2.items()}
    found = summarise_episodes(scores)["episodes"]
    known = {"ectopynet": stored("runs")["ds2"], "holternet": stored("holternet_test")["runs"]}[model]
    for name in ("V run", "pause", "asystole"):
        for figure in ("found_episodes", "called_episodes"):
            assert found[name][figure] == pytest.approx(known[name][figure], abs=1)
    pauses_s = next(beats for record, beats in ds2.items() if record.name == "232").events().query("kind == 'pause'")
    assert sorted(pauses_s["duration_s"].round(1))[-2:] == [5.7, 5.9]


def test_an_arrest_to_the_end_of_the_recording(classify, sinus):
    beats = classify(np.r_[sinus[:10_800], quiet(600)], 360)
    assert beats.episodes_s("asystole").tolist() == [[beats.time_s[-1], 630]]
    assert (kinds(beats), len(beats.unreadable_s)) == (["asystole", "pause"], 0)


@pytest.mark.parametrize("gain", [0.02, 0.1, 10, 50])
@pytest.mark.parametrize("at", range(20_000, 21_080, 270))
def test_a_change_of_gain_starts_nothing(classify, sinus, gain, at):
    assert kinds(classify(sinus * np.where(np.arange(len(sinus)) < at, 1, gain), 360)) == []


def test_a_flat_line_has_no_known_cause(classify, report_of, sinus):
    beats = classify(np.r_[sinus[:10_800], np.zeros(7200), sinus[10_800:]], 360)
    assert kinds(beats) == ["no beats, cause unknown"]
    np.testing.assert_allclose(beats.silent_s, [[30, 50]], atol=1)
    assert "no beats, cause unknown" in format_summary(beats).splitlines()[0]
    assert 'aria-label="ECG strip: No beats, cause unknown"' in report_of(beats)


@pytest.mark.parametrize(
    ("off", "expected"), [("missing", []), ("hum", []), ("quiet after noise", ["no beats, cause unknown"])]
)
def test_a_lead_that_comes_off_is_no_arrest(classify, sinus, off, expected):
    middle = {
        "missing": np.full(7200, np.nan),
        "hum": 0.5 * np.sin(2 * np.pi * 50 / 360 * np.arange(7200)) + quiet(20),
        "quiet after noise": np.r_[300 * quiet(6), quiet(14)],
    }[off]
    with warnings.catch_warnings(action="ignore", category=az.InputWarning):
        assert kinds(classify(np.r_[sinus[:10_800], middle, sinus[10_800:]], 360)) == expected


def test_one_quiet_lead_does_not_outvote_another(classify, sinus):
    off = np.r_[sinus[:10_800], quiet(90)]
    beats = classify(np.c_[off, sinus + 8 * quiet(120)[::-1]], 360, lead="all")
    assert (kinds(beats), len(beats)) == ([], len(classify(sinus, 360)))


def test_what_is_large_and_regular_is_shown_and_not_blamed_on_the_electrodes(classify, report_of, sinus):
    wave = 3 * np.sin(2 * np.pi * 1.7 / 360 * np.arange(14_400)) + quiet(40)
    with pytest.warns(az.InputWarning, match="large and regular") as caught:
        beats = classify(np.r_[sinus[:21_600], wave, sinus[21_600:]], 360)
    assert not any("electrode" in str(each.message) for each in caught)
    assert kinds(beats) == ["unreadable but regular"]
    assert 'aria-label="ECG strip: Unreadable but regular"' in report_of(beats)


@pytest.mark.parametrize("name", ["v542s", "v571l", "v806s", "v630s"])
def test_a_brief_burst_of_vt_is_vt(database, name):
    """Experts confirmed these alarms. The first three are as fast as flutter, and the last is like the usual beat."""
    beats = az.classify(database("cinc2015") / name)
    assert any(288 < start_s < 300 for start_s, _ in beats.episodes_s("VT"))


def test_fifteen_minutes_of_vt_are_vt(classify, database):
    """A training record, so this guards the rules and says nothing of accuracy."""
    beats = classify(database("vfdb") / "611")
    assert beats.summary()["vt_s"] > 850 and "pause" not in kinds(beats)
    assert format_summary(beats).startswith("Most urgent finding: sustained VT")


@pytest.mark.parametrize(("kind", "qualifies_s"), [("asystole", 4), ("VT", 30)])
def test_a_stream_announces_it_within_ten_seconds(sinus, database, kind, qualifies_s):
    signal, fs_hz = np.r_[sinus[:10_800], quiet(30), sinus[10_800:14_400]], 360
    if kind == "VT":
        signal, fs_hz = az.read(database("vfdb") / "611").samples([0], 285_000, 325_000)[:, 0], 250
    stream, parts, heard = az.StreamClassifier(fs_hz), [], {}
    for at in range(0, len(signal), fs_hz // 10):
        parts.append(stream.push(signal[at : at + fs_hz // 10]))
        if stream.ongoing and stream.ongoing.kind == kind:
            heard.setdefault(stream.ongoing.start_s, parts[-1].duration_s)
    assert heard and all(0 <= at_s - start_s - qualifies_s <= 10 for start_s, at_s in heard.items())
    streamed = join([*parts, stream.flush()])
    whole = az.classify(signal, fs_hz, model="ectopynet")
    assert [each[:3] for each in streamed.episodes] == [each[:3] for each in whole.episodes]


def test_the_command_scores_alarms(run, database):
    database("cinc2015")
    with warnings.catch_warnings(action="ignore"):  # that these were training records
        result = run("evaluate", "ectopynet", "--on", "cinc2015:a142s,a386s,v122s,t416s", "--rhythms", "--json")
    alarms = json.loads(result.stdout)["alarms"]
    assert (alarms["asystole"]["true"], alarms["VT"]["false"], alarms["all"]["true"]) == (2, 1, 3)


@pytest.mark.parametrize("jump_mv", [-6, 3, 10])
def test_an_overdriven_amplifier_is_no_arrest(classify, sinus, jump_mv):
    sliding = jump_mv * np.exp(-np.arange(len(sinus) - 10_800) / 500)
    signal = np.r_[sinus[:10_800], sliding + np.r_[np.zeros(1800), sinus[12_600:]]].round(2)
    assert "asystole" not in kinds(classify(signal, 360))


def test_the_demos_artefact_is_no_arrest(classify, ecg):
    """At 209 s its baseline leaps, and hides the beats for five seconds."""
    assert "asystole" not in kinds(classify(ecg, 360))
