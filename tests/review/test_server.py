"""What the review's server keeps, hands out and refuses."""

import hashlib
import json
import socket
from dataclasses import replace

import numpy as np
import pytest

import arrhythmia_zoo as az
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.review.server import listen


def test_a_killed_review_resumes_with_its_undo(table, command):
    before, client = hashlib.sha256(table.read_bytes()).digest(), command(table, "--start", "2024-03-09 22:15")
    for beat, label in enumerate("SFQ"):
        client.edit("relabel", beats={"ids": [beat]}, label=label)
    client.edit("undo")
    shown = client.view("signal", start_s=0, length_s=10, points=100, leads=[0])["beats"]
    client.process.kill()
    client.process.wait()
    with next(table.parent.glob("*.review/*.edits")).open("ab") as edits:
        edits.write(b'{"what":"cut sho')

    client = command(table)
    assert client.view("signal", start_s=0, length_s=10, points=100, leads=[0])["beats"] == shown
    assert client.view("recording")["start"] == "2024-03-09T22:15:00.000"
    assert client.edit("redo")["undo"].endswith("as Q")
    assert [client.edit("undo")["undo"] for _ in range(3)][-1] is None
    assert hashlib.sha256(table.read_bytes()).digest() == before
    assert az.list_recordings(table.parent) == [table]


def test_an_edit_that_cannot_be_written_is_not_made(fast, serve, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    client = serve(fast)
    client.edit("delete", beats={"group": client.view("groups")["groups"][0]["group"]})
    client.edit("undo")
    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", full)
        assert "not saved" in client.edit("delete", 400, beats={"ids": [0]})["error"]
    client.server.close()
    assert len(client.server.beats) == 60 and serve(fast).view("state")["revision"] == 2


def test_a_damaged_journal_is_named_and_left_alone(fast, serve, home):
    serve(fast).server.close()
    (edits := next(home.glob("*/*.edits"))).write_bytes(b"garbage\n")
    with pytest.raises(az.InputError, match=r"\.edits is damaged"):
        serve(fast)
    assert edits.read_bytes() == b"garbage\n"


def test_a_stale_page_changes_nothing(fast, serve):
    client = serve(fast)
    client.edit("delete", beats={"ids": [0]})
    client.edit("delete", 409, beats={"ids": [1]}, revision=0)
    assert len(client.server.beats) == 59


def test_a_flat_line_can_be_declared_an_arrest(make_beats, serve):
    spans = {"gaps_s": [(5, 11)], "silent_s": np.array([[5.0, 11]]), "looked_for": tuple(KINDS)}
    beats = make_beats("NNNNN------NNNNN", **spans)
    client = serve(replace(beats, rr_s=np.where(beats.rr_s > 2, np.nan, beats.rr_s)))
    assert [each["kind"] for each in client.view("state")["findings"]] == ["no beats, cause unknown"]
    assert [each["kind"] for each in client.edit("mark", span_s=[5, 11], readable=True)["findings"]] == ["asystole"]


@pytest.mark.parametrize("ending", ["beats.csv", "beats.json", "zoo"])
def test_downloads_hold_the_corrections(table, serve, tmp_path, ending):
    client = serve(az.classify(table))
    client.edit("relabel", beats={"span_s": [10, 20]}, label="S")
    (saved := tmp_path / f"ecg.{ending}").write_bytes(client.request("GET", f"download/{ending}")[1])
    assert az.read_beats(saved, table).label.tolist() == client.server.beats.label.tolist()


@pytest.mark.slow
def test_finetune_learns_from_a_download(table, serve, tmp_path, run):
    client = serve(beats := az.classify(table, model="ectopynet"))
    client.edit("relabel", beats={"ids": np.flatnonzero(beats.label == "N").tolist()}, label="F")
    (saved := tmp_path / "beats.json").write_bytes(client.request("GET", "download/beats.json")[1])
    assert run("finetune", "ectopynet", table, "--beats-file", saved, "--out", tmp_path / "mine").exit_code == 0
    tuned = az.classify(table, model=tmp_path / "mine")
    assert tuned.probabilities[:, 3].mean() > 3 * beats.probabilities[:, 3].mean()


def test_a_review_begins_with_a_beat_file(table, command, tmp_path):
    az.classify(table).relabel([0, 1], "F").save(tmp_path / "beats.csv")
    client = command(table, "--beats-file", tmp_path / "beats.csv")
    client.edit("delete", beats={"ids": [5]})
    report = client.request("GET", "download/report.html")[1].decode()
    assert "Read from beats.csv, and corrected since. In all, 3 beats were changed: 2 relabelled, 1 deleted." in report


def test_it_listens_on_loopback_and_refuses_a_busy_port(run):
    with listen() as listener:
        address, port = listener.getsockname()
        result = run("review", "--no-browser", "--port", port)
    assert (listener.family, address, result.exit_code) == (socket.AF_INET, "127.0.0.1", 2)
    assert f"Cannot listen on port {port}" in result.stderr


def test_every_request_needs_the_token_and_our_own_host_and_origin(fast, serve):
    client = serve(fast)
    edit = json.dumps({"opened": 0, "revision": 0, "beats": {"ids": [0]}})
    for method, path, body in (
        ("GET", "", None),
        ("GET", "main.js", None),
        ("GET", "download/beats.csv", None),
        ("POST", "api/edit/delete", edit),
    ):
        for root in ("/", "/wrong/", client.root[:-2] + "/", "/%C3%A9/"):
            assert client.request(method, root + path, body)[0] == 403
        for headers in ({"Host": f"other.test:{client.port}"}, {"Origin": "http://other.test"}, {"Origin": "null"}):
            assert client.request(method, path, body, **headers)[0] == 403
        assert len(client.server.beats) == 60
        assert client.request(method, path, body, Origin=f"http://127.0.0.1:{client.port}")[0] == 200


@pytest.mark.parametrize("path", ["../app.py", "..%2Fapp.py", "%2e%2e", "download/..%2Fapp.py", "download/other"])
def test_only_its_own_files_are_served(fast, serve, path):
    assert serve(fast).request("GET", path)[0] == 404


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("relabel", {"beats": {"ids": [0]}, "label": "<b>"}),
        ("relabel", {"beats": {"ids": [999]}, "label": "V"}),
        ("add", {"time_s": float("nan"), "label": "N"}),
        ("add", {"time_s": 0.3, "label": "N"}),
        ("move", {"beat": 0, "time_s": 1e99}),
        ("mark", {"span_s": [5, 1], "readable": True}),
        ("episode", {"new": {"kind": "other", "span_s": [1, 9]}}),
        ("note", {"field": "conclusion", "value": ["a"], "was": ""}),
        ("note", {"field": "diary", "value": [{"time_s": -5, "text": ""}], "was": []}),
        ("undo", {}),
        ("unknown", {}),
    ],
)
def test_a_bad_edit_is_refused_and_leaves_no_trace(fast, serve, name, data):
    client = serve(fast)
    assert client.edit(name, 400, **data)["error"]
    assert client.ask("status")["revision"] == 0


def test_uploads_stay_in_their_folder_and_within_the_limit(fast, serve, home, tmp_path, monkeypatch):
    client = serve(fast)
    client.ask("leave")
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    for name, body in (("..%2Fout.csv", b"1"), (".answers.json", b"1"), ("large.csv", b"1" * 1001)):
        assert client.request("PUT", f"api/upload?name={name}", body)[0] == 400
    assert not [path for path in (home / "dropped").rglob("*") if path.is_file()]

    (home / "dropped" / "private.dat").write_bytes(bytes(20_000))
    assert client.request("PUT", "api/upload?name=a.hea", b"a 1 360 10000\n../private.dat 16\n")[0] == 200
    client.ask("open")
    while not (problem := client.ask("status")["problem"]):
        pass
    assert "another folder" in problem["message"]


def test_a_notebooks_cell_can_be_run_again(fast, serve):
    assert serve(fast).server is serve(fast).server
    with pytest.raises(az.InputError, match="no recording"):
        serve(replace(fast, recording=None))
