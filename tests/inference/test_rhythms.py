"""Episodes from the default models, against the annotators' rhythm labels."""

import numpy as np
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.tracks import read_noise
from arrhythmia_zoo.evaluation.episodes import RhythmReference, score_episodes, summarise_episodes
from arrhythmia_zoo.inference.labelling import join
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.preprocessing.spans import overlaps


@pytest.fixture
def figures(stored, model):
    """Of AF in DS2, and of the test strips."""
    wearable, holter = stored("rhythms"), stored("holternet_test")
    return {
        "ectopynet": {"af": wearable["ds2"]["AF"], **wearable["strips"]},
        "holternet": {"af": holter["af"], **holter["strips"]},
    }[model]


@pytest.mark.slow
def test_af_in_ds2_is_within_a_point_of_the_stored_figures_and_there_is_no_vf(ds2, figures):
    def score(record, beats):
        marks = read_annotations(record, "atr")
        return score_episodes(beats, RhythmReference.from_annotations(marks, beats.fs_hz, beats.duration_s))

    found = summarise_episodes({record.name: score(record, beats) for record, beats in ds2.items()})["episodes"]
    for figure in ("duration_se", "duration_ppv"):
        assert found["AF"][figure] == pytest.approx(figures["af"][figure], abs=1)
    assert found["VF"]["called_s"] == 0


@pytest.mark.slow
def test_the_test_strips_are_within_a_point_of_the_stored_figures(database, model, figures):
    database("cinc2017")
    found = az.evaluate(model, "cinc2017:test", rhythms=True)
    for label in ("AF", "noisy"):
        assert found["strips"][label]["f1"] == pytest.approx(figures["strips"][label]["f1"], abs=1)
    for figure in ("any_v_pct", "any_v_or_s_pct", "q_beats_pct"):
        assert found["by_label"]["normal"][figure] == pytest.approx(figures["by_label"]["normal"][figure], abs=0.5)
    assert found["by_label"]["normal"]["with_vf"] == found["by_label"]["AF"]["with_vf"] == 0


@pytest.mark.parametrize("options", [{}, {"beats": "atr"}, {"detector": "pan-tompkins"}, {"second_step": "clsm"}])
def test_no_beat_in_af_is_s(classify, database, options):
    beats = classify(database("mitdb") / "201", **options)
    inside = overlaps(beats.episodes_s("AF"), beats.time_s - 1e-6, beats.time_s)
    assert inside.sum() > 700
    assert "S" not in beats.label[inside]
    assert "S" in beats.label
    assert (np.array(beats.scheme.names)[beats.probabilities.argmax(axis=1)] == beats.label).all()


@pytest.mark.parametrize("name", ["119", "220", "115"], ids=["bigeminy", "runs of S", "sinus arrhythmia"])
def test_other_irregular_rhythms_are_not_af(classify, database, name):
    beats = classify(database("mitdb") / name)
    assert (len(beats.episodes_s("AF")), beats.summary()["af_burden_pct"]) == (0, 0)


def test_hardly_any_of_many_bursts_of_atrial_tachycardia_is_af(classify, database):
    """Record 209 has none. The shipped models call one stretch of 37 s, which is 2%."""
    assert classify(database("mitdb") / "209").summary()["af_burden_pct"] < 3


def test_30_seconds_are_enough_to_find_af(classify, database):
    strips = az.read(database("mitdb") / "201").samples([0], stop=108_000).reshape(10, -1)
    burdens = [classify(strip, 360).summary()["af_burden_pct"] for strip in strips]
    assert min(burdens) > 50
    assert np.median(burdens) > 90


@pytest.mark.filterwarnings("error::arrhythmia_zoo.InputWarning")
def test_vf_has_no_beats_and_is_not_unreadable(classify, database):
    signal = az.read(database("cudb") / "cu01").samples([0])
    beats = classify(signal, 250)
    [episode] = (each for each in beats.episodes if each.kind != "VT")  # its first seconds have beats
    assert episode[:3] == ("VF", pytest.approx(214, abs=3), pytest.approx(beats.duration_s, abs=1))
    assert beats.time_s.max() < episode.start_s
    assert beats.summary()["unreadable_s"] < 5
    assert classify(signal[75_000:82_500], 250).summary()["vf_s"] > 27


@pytest.mark.parametrize("kind", ["em", "ma", "bw"])
def test_noise_is_never_vf(classify, database, kind):
    database("nstdb")
    with pytest.warns(az.InputWarning, match="Little or nothing"):
        assert classify(read_noise(kind, "test", 360)[:, 0], 360).episodes == ()


@pytest.mark.filterwarnings("ignore::arrhythmia_zoo.InputWarning")
@pytest.mark.parametrize(("name", "kind"), [("mitdb/201", "AF"), ("cudb/cu04", "VF")])
def test_a_stream_gives_the_episodes_of_classify(database, name, kind):
    recording = az.read(database(name.split("/")[0]) / name.split("/")[1])
    signal = recording.samples([0], stop=170_000)[:, 0]
    stream, parts, seen = az.StreamClassifier(recording.fs_hz), [], set()
    for chunk in np.array_split(signal, 400):
        parts.append(stream.push(chunk))
        seen.add(stream.ongoing and stream.ongoing.kind)
    streamed, whole = join([*parts, stream.flush()]), az.classify(signal, recording.fs_hz, model="ectopynet")
    assert kind in seen
    assert [episode[:3] for episode in streamed.episodes] == [episode[:3] for episode in whole.episodes]
    assert streamed.label.tolist() == whole.label.tolist()
    np.testing.assert_array_equal(streamed.unreadable_s, whole.unreadable_s)
