"""Episodes, leads and the clock through the commands. The episodes are made up, so that no network decides a test."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo.analysis.summary import describe_origin
from arrhythmia_zoo.cli import stream
from arrhythmia_zoo.cohort import job

EPISODES = (az.Episode("AF", 2, 8, 0.9), az.Episode("VF", 12, 15, 0.8))
BOTH = ("AF", "VF")


@pytest.fixture(autouse=True)
def files(ecg, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "ab":
        table = {"time": np.arange(7200) / 360, "II": ecg[:7200], "V1": -ecg[:7200]}
        pd.DataFrame(table).to_csv(f"{name}.csv", index=False)


@pytest.fixture
def leads_asked_for(make_beats, monkeypatch):
    """Recording a has episodes, and in b none were looked for."""
    asked = []

    def classify(recording, lead, **options):
        asked.append(lead)
        found = {"episodes": EPISODES, "looked_for": BOTH} if recording.name == "a" else {}
        return replace(make_beats("N" * 12 + "---NVVVN", fs_hz=360), recording=recording, other_channels=(1,), **found)

    monkeypatch.setattr(job, "classify", classify)
    return asked


def episodes_in(path):
    return tuple(pd.read_csv(path).itertuples(index=False, name=None))


def test_one_recording(run, leads_asked_for):
    result = run("classify", "a.csv", "--out", "a.json", "--episodes", "e.csv", "--start", "2024-03-09 22:15")
    assert "(VF): 1 episode, 3 s." in result.stdout and "Wrote e.csv" in result.stdout
    assert episodes_in("e.csv") == EPISODES
    assert json.loads(Path("a.json").read_text())["summary"]["start"] == "2024-03-09T22:15:00"
    run("classify", "a.csv", "--episodes", "folder")
    assert episodes_in("folder/a.episodes.csv") == EPISODES
    result = run("classify", "b.csv", "--episodes", "none.csv")
    assert "none.csv is not written" in result.stderr and "Wrote" not in result.stderr


def test_the_episodes_go_beside_a_table_of_beats(run, leads_asked_for):
    assert "Wrote beats.episodes.csv" in run("classify", "a.csv", "--out", "beats.csv").stdout
    assert episodes_in("beats.episodes.csv") == EPISODES
    assert "Warning" not in run("classify", "b.csv", "--out", "beats.csv").stderr
    assert not Path("beats.episodes.csv").exists()  # that model looks for none, and the table is another run's
    Path("beats.episodes.csv").write_text("mine")
    assert "is another file" in run("classify", "a.csv", "--out", "beats.csv").stderr
    assert Path("beats.episodes.csv").read_text() == "mine"


def test_leads_reach_classify(run, leads_asked_for):
    for options in ("", "--lead all", "--lead II,V1", "--lead V1 --lead 0"):
        run("classify", "a.csv", *options.split())
    assert leads_asked_for == [None, "all", "II,V1", ("V1", "0")]


def test_a_cohort_and_its_resuming(run, leads_asked_for):
    command = ["classify", "a.csv", "b.csv", "--out", "out", "--lead", "II", "--lead", "V1"]
    assert "not looked for" in run(*command).stdout.splitlines()[2]
    assert episodes_in("out/a.episodes.csv") == EPISODES and not Path("out/b.episodes.csv").exists()
    assert "Skipped" not in run(*command, "--episodes", "elsewhere").stderr
    run(*command, "--episodes", "out")
    first = Path("out/summary.csv").read_text()
    assert "Skipped 2 of 2" in run(*command, "--episodes", "out").stderr
    assert Path("out/summary.csv").read_text() == first
    Path("out/a.episodes.csv").unlink()
    assert "Skipped 1 of 2" in run(*command, "--episodes", "out").stderr
    assert episodes_in("out/a.episodes.csv") == EPISODES
    a, b = pd.read_csv("out/summary.csv").to_dict("records")
    expected = {"leads": "II, V1", "af_burden_pct": 30, "vf_s": 3, "v_runs": 1, "pauses": 0, "mean_nn_ms": 1000}
    assert expected.items() <= a.items()
    assert np.isnan([b["af_burden_pct"], b["af_episodes"], b["vf_s"]]).all() and b["longest_pause_s"] == 4


def test_a_stream_writes_each_episode_once_it_has_ended(run, make_beats, monkeypatch):
    nothing, seen = make_beats("", looked_for=BOTH), []

    class Stream:
        scheme, ongoing = nothing.scheme, None

        def push(self, values):
            self.ongoing = EPISODES[0] if values else None
            if values == [3]:
                seen.append(episodes_in("e.csv"))
            return replace(nothing, episodes=EPISODES[:1]) if values == [2] else nothing

        def flush(self):
            return replace(nothing, episodes=EPISODES[1:])

    monkeypatch.setattr(stream, "StreamClassifier", lambda fs, model: Stream())
    monkeypatch.setattr(stream, "_READ_BYTES", 2)
    result = run("stream", "--fs", 100, "--episodes", "e.csv", input="3\n2\n3\nbad\n")
    assert (result.exit_code, result.stderr.count(f"{EPISODES[0].kind} since")) == (2, 1)
    assert [*seen, episodes_in("e.csv")] == [(), EPISODES[:1], EPISODES]


def test_a_report_from_a_corrected_table(run, model):
    run("classify", "a.csv", "--model", model, "--out", "beats.csv")
    table = pd.read_csv("beats.csv")
    table.loc[table.index[table["label"] == "N"][:3], "label"] = "F"
    table.drop([20, 21]).to_csv("fixed.csv", sep=";", decimal=",", index=False)
    result = run("report", "a.csv", "--beats-file", "fixed.csv", "--out", "r.html", "--start", "2024-03-09 22:15")
    page = Path("r.html").read_text(encoding="utf-8")
    for text in (result.stdout, page):
        assert "in which 5 beats were changed: 3 relabelled, 2 deleted." in text and "2024-03-09 22:15:00" in text
    assert ">F*<" in page and model in page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("classify a.csv --episodes a.csv", "is an input"),
        ("classify a.csv --episodes e.json", "End --episodes in .csv"),
        ("classify a.csv --episodes -", "stdout"),
        ("classify a.csv --episodes e.csv --out ./e.csv", "Two outputs"),
        ("classify a.csv b.csv --out out --episodes e.csv", "--episodes DIR"),
        ("classify a.csv --start 09/03/2024", "year first"),
        ("classify a.csv b.csv --out out --start 2024-03-09T22:15", "one recording"),
        ("stream --fs 100 --episodes e.txt", ".csv"),
        ("report a.csv --beats-file b.csv --out r.html", "no beat file"),
        ("report a.csv --beats-file none.csv --out r.html", "no file"),
        ("report a.csv --beats-file b.csv --out r.pdf", ".html"),
    ],
)
def test_bad_arguments_get_one_message_and_change_nothing(run, tmp_path, arguments, message):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = run(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr and result.stderr.count("\n") == 1
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_report_says_that_episodes_were_deleted(make_beats, tmp_path):
    make_beats("N" * 100, episodes=[("AF", 10, 50), ("AF", 60, 95)]).save("a.json")
    Path("e.csv").write_text("kind,start_s,end_s\nAF,10,50\n")
    assert "no corrections" in describe_origin(az.read_beats("a.json"))
    text = describe_origin(az.read_beats("a.json", episodes="e.csv"))
    assert "no corrections" not in text and "e.csv, in which at least 1 was changed" in text

    document = json.loads(Path("a.json").read_text())
    Path("a.json").write_text(json.dumps(document | {"episodes": []}))
    assert "a.json, in which at least 1 was changed" in describe_origin(az.read_beats("a.json"))
