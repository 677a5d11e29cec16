"""What release 0.2.0 wrote. The files are never made again, and their beats are model-labelled.

``made_128_hz.npy`` is a made signal with a regular rhythm, an irregular one, a flutter and a flat line.
``tuned`` is the default model, fine-tuned on two minutes of MIT-BIH record 223. ``stripnet`` is a float16 export.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import arrhythmia_zoo as az

STORED = Path(__file__).parent / "0.2.0"


def stored(name):
    return json.loads((STORED / name).read_text())


def assert_holds(beats, old, atol):
    table, summary = pd.DataFrame(old["beats"]), beats.summary()
    pd.testing.assert_frame_equal(beats.to_dataframe()[list(table)], table, check_dtype=False, atol=atol)
    assert list(beats.looked_for) == old["looked_for"]
    assert [episode._asdict() for episode in beats.episodes] == [
        pytest.approx({key: episode[key] for key in az.Episode._fields}, abs=atol) for episode in old["episodes"]
    ]
    for name in ("gaps_s", "unreadable_s"):
        np.testing.assert_allclose(getattr(beats, name), np.reshape(old[name], (-1, 2)), atol=atol)
    for key, value in old["summary"].items():
        assert summary[key] == (pytest.approx(value, abs=1e-3) if isinstance(value, float) else value), key


@pytest.mark.parametrize("folder", ["tuned", "stripnet"])
def test_a_stored_folder_gives_what_it_gave(folder, ecg):
    made = np.load(STORED / "made_128_hz.npy")
    assert_holds(az.classify(made, 128, model=STORED / folder), stored(f"{folder}_made.json"), 2e-3)
    assert_holds(az.classify(ecg[72000:93600], 360, model=STORED / folder), stored(f"{folder}_208.json"), 2e-3)


def test_the_beat_file_opens_whole_and_gives_the_figures_it_gave():
    beats, figures = az.read_beats(STORED / "beats.json"), stored("figures.json")
    assert_holds(beats, stored("beats.json"), 2e-4)
    assert beats.hrv() == pytest.approx(figures["hrv"])
    for name in ("hourly", "events"):
        old, new = pd.DataFrame(figures[name]), getattr(beats, name)().drop(columns="start")
        if name == "events":  # that release did not count the beat on which an episode ends
            old.loc[0, ["beats", "heart_rate_bpm"]] = 99, 60 / beats.rr_s[beats.time_s > 16.76][:99].mean()
        pd.testing.assert_frame_equal(new[list(old)], old, check_dtype=False, atol=1e-3)


@pytest.mark.filterwarnings("ignore:.*does not say where the signal was unusable")
@pytest.mark.parametrize(("name", "episodes"), [("beats.zoo", None), ("beats.json", STORED / "episodes.csv")])
def test_files_of_episodes_speak_of_af_and_vf_alone(name, episodes):
    beats = az.read_beats(STORED / name, episodes=episodes)
    assert beats.looked_for == ("AF", "VF")
    assert [episode.kind for episode in beats.episodes] == ["AF", "VF"]
    np.testing.assert_allclose([episode[1:3] for episode in beats.episodes], [[16.75, 84.55], [85, 104]], atol=0.01)
