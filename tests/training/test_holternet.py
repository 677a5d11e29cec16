"""holternet's examples, and a few steps of its run."""

from dataclasses import replace

import numpy as np
import pytest
from sleepecg import detect_heartbeats

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.splits import find_records
from arrhythmia_zoo.evaluation.metrics import match_beats
from arrhythmia_zoo.io.annotations import read_annotations
from arrhythmia_zoo.training import loop
from arrhythmia_zoo.training.recipes import RECIPES
from arrhythmia_zoo.training.sources.holter.examples import DETECTOR
from arrhythmia_zoo.training.sources.holter.excerpt import COLUMN
from arrhythmia_zoo.training.sources.holter.library import Library, Mix
from arrhythmia_zoo.training.sources.holter.records import read_material
from arrhythmia_zoo.training.sources.holter.strips import proposed_strip

RECORDS = ("mitdb:106,119,201", "vfdb:418", "ptbxl:00001_lr,00017_lr", "cinc2017:A00002,A00004,A00008,A00022", "ludb:1")


@pytest.fixture(scope="module")
def library(database):
    for selection in (*RECORDS, "nstdb", "vitaldb"):
        database(selection.partition(":")[0])
    records = [record for each in (*RECORDS, "vitaldb:Annotation_file_285") for record in find_records(each)]
    return Library(map(read_material, records))


def test_every_group_gives_examples_whose_labels_fit_their_signal(library):
    rng = np.random.default_rng(0)
    for leads in (1, 2):
        for group in sorted(library.groups(leads)) * 20:
            example = library.draw(group, 32, leads, DETECTOR.mix, rng)
            assert example.signal.shape == (8 * len(example.marks), leads) and not np.isinf(example.signal).any()
            assert len(example.beat_s) == len(example.aami) and (np.diff(example.beat_s) > 0).all()


def test_another_detector_finds_the_built_beats_where_they_are_marked(library):
    rng, matched, marked = np.random.default_rng(0), 0, 0
    for _ in range(40):
        example = library.draw("built", 32, 1, Mix({}, 0, 0, 0, 0, 0, 0), rng)
        found_s = detect_heartbeats(np.nan_to_num(example.signal[:, 0]).astype(float), 128) / 128
        matched, marked = matched + len(match_beats(example.beat_s, found_s, 0.1)[0]), marked + len(example.beat_s)
    assert matched > 0.9 * marked


def test_a_complex_that_is_taken_out_of_a_real_strip_is_gone(library):
    rng, shares = np.random.default_rng(0), []
    for _ in range(100):
        example = library.draw("resting", 12, 1, Mix({}, 1, 0, 0, 0, 0, 0), rng)
        if (example.marks[:, COLUMN["AV block"]] == 1).any():
            slope = np.abs(np.diff(np.nan_to_num(example.signal[:, 0])))
            behind = np.array([slope[round(128 * at_s) :][8:32].max(initial=0) for at_s in example.p_wave_s])
            is_led = np.abs(example.beat_s[:, None] - example.p_wave_s - 0.15).min(axis=0) < 0.15
            shares += list(behind[~is_led] / np.median(behind[is_led]))
    assert len(shares) > 10 and np.median(shares) < 0.3


def test_the_beats_that_are_proposed_and_trusted_are_the_annotators(database):
    signal = read_material(record := database("mitdb") / "119").excerpt.signal[:5400].astype(float)
    strip, marks = proposed_strip(signal, 0), read_annotations(record, "atr").beats()
    rows, trusted = match_beats(marks.sample / 360, strip.beat[strip.aami == 0] / 180, 0.02)
    assert set(marks.symbol[rows]) == {"N"}
    assert len(trusted) == np.sum(strip.aami == 0) >= np.sum(marks.symbol[marks.sample < 10_800] == "N") - 1


@pytest.mark.slow
def test_a_run_that_stops_in_its_second_half_resumes_there(database, ecg, monkeypatch, tmp_path):
    database("mitdb"), database("nstdb")
    schedule = replace(RECIPES["holternet"].schedule, per_class=300, xla=False)
    monkeypatch.setitem(RECIPES, "holternet", replace(RECIPES["holternet"], schedule=schedule))
    epochs, begun = loop._epochs, []

    def interrupted(source, schedule, seed, first):
        begun.append(first)
        if len(begun) == 2:
            raise KeyboardInterrupt
        return epochs(source, schedule, seed, first)

    monkeypatch.setattr(loop, "_epochs", interrupted)
    with pytest.raises(KeyboardInterrupt):
        az.train("holternet", tmp_path, data="mitdb:106,119,208", epochs=4)
    folder = az.train("holternet", tmp_path, data="mitdb:106,119,208", epochs=4)
    assert begun == [0, 0, 4, 0] and not list(folder.glob("*.npz"))
    assert len(az.classify(ecg[:7200], 360, model=folder)) == pytest.approx(38, abs=6)  # the annotators mark 38
