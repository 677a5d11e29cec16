"""The default models against the annotators' labels, on signals as users bring them."""

import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.signal import resample_poly

import arrhythmia_zoo as az
from arrhythmia_zoo.evaluation.evaluate import reference_beats, score_classifier
from arrhythmia_zoo.evaluation.metrics import class_counts


@pytest.fixture(scope="module")
def bigeminy(database):
    """Two minutes of record 119 and their labels."""
    record = database("mitdb") / "119"
    recording = replace(az.read(record), n_samples=43200)
    return recording.samples([0])[:, 0], reference_beats(record, recording)


def assert_all_right(classify, signal, fs_hz, reference, shift_s=0):
    beats = classify(signal, fs=fs_hz)
    assert "".join(beats.label) == "".join(reference.symbol)
    np.testing.assert_allclose(beats.time_s, reference.sample / 360 + shift_s, atol=0.05)


@pytest.mark.parametrize("fs_hz", [100, 130, 250, 511.5, 1000, 2000])
def test_any_rate(classify, bigeminy, fs_hz):
    ratio = Fraction(fs_hz) / 360
    assert_all_right(
        classify, resample_poly(bigeminy[0], ratio.numerator, ratio.denominator, padtype="line"), fs_hz, bigeminy[1]
    )


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-3, 0), (1e3, 0), (-200, 8e6)])
def test_any_unit_and_polarity(classify, bigeminy, gain, offset):
    assert_all_right(classify, gain * bigeminy[0] + offset, 360, bigeminy[1])


@pytest.mark.parametrize(("frequency_hz", "mv"), [(50, 1), (60, 1), (0.25, 2)])
def test_hum_and_wander(classify, bigeminy, frequency_hz, mv):
    assert_all_right(
        classify, bigeminy[0] + mv * np.sin(2 * np.pi * frequency_hz * np.arange(43200) / 360), 360, bigeminy[1]
    )


def test_a_flat_start(classify, bigeminy):
    assert_all_right(classify, np.r_[np.zeros(7200), bigeminy[0]], 360, bigeminy[1], shift_s=20)


def test_an_eight_second_strip(classify, bigeminy):
    signal, reference = bigeminy
    assert_all_right(classify, signal[:2880], 360, reference.select(reference.sample < 2880))


def test_pan_tompkins_stays_selectable(database, model):
    counts = class_counts(score_classifier(model, database("mitdb") / "116", True, detector="pan-tompkins").matrix)
    assert counts["QRS"].f1 > 99
    assert counts["V"].f1 > 95


def test_given_positions_are_kept_first_and_last_too(classify, bigeminy):
    sample = np.r_[0, bigeminy[1].sample, 43199]
    assert classify(bigeminy[0], 360, beats=sample).sample.tolist() == sample.tolist()
    with pytest.raises(az.InputError, match="belong to this recording"):
        classify(bigeminy[0], 360, beats=[50_000])


def no_ecg(kind, count):
    rng = np.random.default_rng(0)
    return {
        "flat": np.full(count, 3.0),
        "missing": np.full(count, np.nan),
        "white": rng.normal(size=count),
        "uniform": rng.uniform(size=count),
        "brown": rng.normal(size=count).cumsum(),
        "hum": np.sin(2 * np.pi * 50 * np.arange(count) / 360),
        "sine": np.sin(2 * np.pi * 1.2 * np.arange(count) / 360),
        "converter": rng.integers(2, size=count).astype(float),
    }[kind]


@pytest.mark.parametrize("kind", ["flat", "missing", "white", "uniform", "brown", "hum", "sine", "converter"])
def test_what_is_no_ecg_gives_no_beats_but_q(classify, kind):
    with pytest.warns(az.InputWarning, match="Little or nothing"):
        beats = classify(no_ecg(kind, 108_000), fs=360)
    assert set(beats.label) <= {"Q"}
    if kind not in ("hum", "sine"):  # those filter down to a quiet line, which may be a pause
        assert beats.summary()["unreadable_s"] + beats.summary()["gap_s"] > 290


def test_a_sudden_sinus_rate_of_110_is_no_run_of_s(classify, database):
    slow, fast = (az.read(database("mitdb") / name).samples([0], stop=216_000)[:, 0] for name in ("115", "215"))
    beats = classify(np.r_[slow, fast], fs=360)
    assert (beats.label[beats.time_s > 660] == "S").mean() < 0.01


def test_a_wrong_rate_gets_a_warning(classify, bigeminy):
    with pytest.warns(az.InputWarning, match="really is 1000 Hz"):
        classify(bigeminy[0], fs=1000)


def test_under_2_percent_of_unseen_patients_paced_beats_are_called_v(database, model):
    records = (database("mitdb") / name for name in ("107", "217"))
    paced = sum(score_classifier(model, record, detected=True).matrix[4] for record in records)
    assert paced[2] < 0.02 * paced.sum()


def test_classifying_never_imports_tensorflow(tmp_path, ecg):
    np.save(tmp_path / "ecg.npy", ecg[:7200])
    program = (
        "import sys; from arrhythmia_zoo.cli.main import main\n"
        "for model in ('ectopynet', 'multi_input'):\n"
        "    main(['classify', 'ecg.npy', '--fs', '360', '--model', model, '--out', 'b.csv'], standalone_mode=False)\n"
        "assert not {'tensorflow', 'keras'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_demo_writes_its_three_files_and_names_its_record(run, tmp_path):
    result = run("demo", "--out", tmp_path)
    assert "training record" in result.stdout
    assert sorted(path.name for path in tmp_path.iterdir()) == ["beats.csv", "beats.png", "report.html"]
    assert len((tmp_path / "beats.csv").read_text().splitlines()) == pytest.approx(510, abs=12)
