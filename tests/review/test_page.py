"""The page in Chromium, used as a person would."""

import re
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
import wfdb
from playwright.sync_api import expect

import arrhythmia_zoo as az
from arrhythmia_zoo.episodes import KINDS

pytestmark = pytest.mark.slow
MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>'


@pytest.fixture
def beats(make_beats):
    """A minute from 23:59:30: a slow V run from 10.5 s, a pause from 19.5 s, and AF from 30 to 50 s."""
    labels = "N" * 10 + "VVV" + "N" * 7 + "--" + "N" * 38
    return make_beats(
        labels, episodes=[("AF", 30, 50)], looked_for=tuple(KINDS), start=datetime(2024, 3, 9, 23, 59, 30)
    )


def labels(client):
    return "".join(client.server.beats.label)


def go_to(page, text):
    page.keys("g")
    page.keyboard.type(text)
    page.keys("Enter")


def at(page, time_s, y):
    """Where a time of the first screen lies. A negative y counts from the lower edge."""
    box = page.locator("#strip").bounding_box()
    return box["x"] + box["width"] * time_s / 10, box["y"] + y % box["height"]


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()
    page.settle()


def test_findings_come_by_urgency_and_are_decided_with_a_key(beats, serve, visit):
    page = visit((client := serve(beats)).url)
    assert page.locator("#kinds button").all_inner_texts() == ["AF · 1 left", "pause · 1 left", "V run · 1 left"]
    assert page.inner_text("#cursor").startswith("10 Mar 00:00:00")
    page.keys("y", "x")
    assert page.inner_text("#unchecked") == "1 still unchecked" and "Pauses\n0" in page.inner_text("#figures")
    page.keys("x")
    assert page.inner_text("#unchecked") == "✓ All are checked"
    assert client.server.beats.events()["kind"].tolist() == ["AF"]
    page.keys("Control+z", "Control+z", "Control+y")
    assert client.server.beats.events()["kind"].tolist() == ["V run", "AF"]


def test_beats_are_edited_from_the_keyboard(beats, serve, visit):
    page = visit((client := serve(beats)).url)
    page.keys("2", "Home", "]", "s", "ArrowLeft", "Shift+ArrowLeft", "f", "ArrowLeft", "Delete")
    assert labels(client).startswith("NNNNNNNFFSVVN")
    go_to(page, "23:59:50.5")
    page.keys("a", ">", ">")
    assert 20.52 in client.server.beats.time_s
    go_to(page, "40.2")
    page.keys("m", "Shift+ArrowRight", "Shift+ArrowRight", "u")
    np.testing.assert_allclose(client.server.beats.unreadable_s, [[40.2, 41.5]])
    assert "callipers 1300 ms" in page.inner_text("#cursor")
    page.keys("r")
    assert not len(client.server.beats.unreadable_s)


def test_beats_and_episodes_are_edited_with_the_mouse(beats, serve, visit):
    page = visit((client := serve(beats)).url)
    page.keys("2", "Home")
    drag(page, at(page, 2.5, 8), at(page, 2.7, 8))
    page.mouse.dblclick(*at(page, 4, 100))
    page.settle()
    np.testing.assert_allclose(client.server.beats.time_s[2:5], [2.7, 3.5, 4], atol=0.011)
    drag(page, at(page, 5, 100), at(page, 7, 100))
    page.click("text=Episode…")
    page.click("dialog >> text=Save")
    page.settle()
    drag(page, at(page, 7, -8), at(page, 9, -8))
    np.testing.assert_allclose(client.server.beats.episodes_s("AF"), [[5, 9], [30, 50]], atol=0.02)
    page.mouse.dblclick(*at(page, 6, -8))
    page.select_option("dialog select", "VT")
    page.click("dialog >> text=Save")
    expect(page.locator("dialog [role=alert]")).to_contain_text("VT needs three V beats in a row")
    page.select_option("dialog select", "paced")
    page.click("dialog >> text=Save")
    page.settle()
    assert [each.kind for each in client.server.beats.episodes] == ["paced", "AF"]


def test_a_group_is_relabelled_opened_and_thinned(ecg, serve, visit):
    beats = az.classify(ecg, 360)
    page, group = visit((client := serve(beats)).url), beats.groups()
    page.keys("3")
    expect(page.locator("#cards [role=option]")).to_have_count(int(group.max()) + 1)
    page.keys("q")
    assert labels(client) == "".join(beats.relabel(group == 0, "Q").label)
    assert page.inner_text("#groups-checked").startswith("1 of")
    page.locator("#cards [role=option]").nth(largest := int(np.bincount(group).argmax())).dblclick()
    page.settle()
    page.keys("Space", "ArrowRight", "Space", "o")
    assert f"{np.sum(group == largest) - 2} " in page.inner_text("#members-title")
    page.keys("Escape", "t")
    expect(page.locator("#cards [role=option]")).to_have_count(int(group.max()) + 3)


def test_a_box_in_a_plot_is_a_set_of_beats(beats, serve, visit):
    page = visit((client := serve(beats)).url)
    page.keys("4")
    box = page.locator("#poincare").bounding_box()
    drag(page, (box["x"] + 5, box["y"] + 5), (box["x"] + box["width"] - 5, box["y"] + box["height"] / 3))
    page.keys("s")
    assert client.server.beats.time_s[client.server.beats.label == "S"].tolist() == [22.5]
    page.keys("Escape", "Enter", "Tab")
    page.keyboard.type("1100")
    page.keys("Enter")
    assert page.inner_text("#members-title").startswith("These intervals: 53 N, 3 V")


def test_what_is_written_stays_text_and_reaches_the_report(beats, serve, visit):
    page = visit(serve(replace(beats, recording=replace(beats.recording, name=MARKUP))).url)
    page.keys("x")
    for key in "kd":
        page.keys(key)
        page.keyboard.type(MARKUP)
        page.keys("Enter")
    page.keys("5")
    page.fill("#reviewer", MARKUP)
    page.fill("#conclusion", f"First line\n{MARKUP}")
    with page.context.expect_page() as opened:
        page.click("text=Open the report")
    report = opened.value
    for part in ("h1", "#chosen", "#diary", "#conclusion .written", "#conclusion .aside"):
        expect(report.locator(part)).to_contain_text(MARKUP)
    assert report.inner_text("#changes ol") == "Rejected AF, 20 s from 10 Mar 00:00:00"
    assert "0 confirmed, 1 rejected, 2 not checked" in report.inner_text("#conclusion")
    assert 2 <= len(re.findall(rb"/Type\s*/Page\b", report.pdf())) <= 7
    page.reload()
    page.settle()
    page.keys("5")
    assert page.input_value("#conclusion") == f"First line\n{MARKUP}"
    assert page.locator("img").count() == report.locator("img").count() == 0
    with page.expect_download() as download:
        page.click("text=Beats as CSV")
    assert download.value.path().read_text().count("\n") == len(beats) + 1


def test_a_second_tab_cannot_overwrite_the_first(beats, serve, visit):
    first, second = visit((client := serve(beats)).url), visit(client.url)
    second.route("**/api/status", lambda route: None)  # so that it does not hear of the edit by itself
    second.keys("5")
    first.keys("5")
    first.fill("#conclusion", "Mine")
    expect(first.locator("#saved")).to_have_text("✓ Saved")
    for typed in ("Theirs", "Theirs again"):
        second.fill("#conclusion", typed)
        expect(second.locator("#saved")).to_have_text("Not saved")
        expect(second.locator("#message")).to_contain_text("another page")
    assert client.view("state")["notes"]["conclusion"] == "Mine"


def test_a_page_without_its_server_says_so(beats, serve, visit):
    page = visit((client := serve(beats)).url)
    client.server.close()
    expect(page.locator("#lost")).to_be_visible()
    page.keys("y")
    assert page.inner_text("#saved") == "Not saved"


@pytest.mark.filterwarnings("ignore::arrhythmia_zoo.InputWarning")
@pytest.mark.parametrize("length", ["empty", "30 s", "a day"])
def test_every_screen_and_key_works_and_fits_a_laptop(ecg, make_beats, serve, visit, length):
    signal = np.zeros(3600) if length == "empty" else ecg[:10_800]
    page = visit(serve(make_beats("NNNNVNNS" * 10_800) if length == "a day" else az.classify(signal, 360)).url)
    for key in "12345":
        page.keys(key, "ArrowDown", "ArrowRight", "PageDown", "End", "-", "-", "+", "[", "Enter", "Escape")
        assert page.evaluate("document.body.scrollHeight <= innerHeight && document.body.scrollWidth <= innerWidth")
        assert not re.search("NaN|undefined|null|not understood|Cannot read", page.inner_text("body"))
    page.keys("?")
    expect(page.locator("dialog")).to_contain_text("Split the group in two")


def test_a_dropped_table_is_asked_for_its_rate_and_lead(ecg, tmp_path, command, visit):
    np.savetxt(table := tmp_path / "mine.csv", np.c_[np.cos(ecg[::-1]), ecg][:10_800], "%.3f", ",")
    page = visit((client := command()).url)
    page.set_input_files("#files", table)
    expect(page.locator("#question p")).to_contain_text("mine.csv does not state its sampling rate")
    page.fill("#ask-rate input", "360")
    page.keys("Enter")
    page.select_option("#ask-choice", "1")
    page.click("#question button")
    expect(page.locator("#figures")).to_contain_text(f"Beats{len(az.classify(table, 360, lead=1))}")
    page.keys("2", "ArrowRight", "f", "5")
    page.click("text=Review another recording")
    page.click("#earlier button")
    expect(page.locator("#undo")).to_be_enabled()
    page.click("#general >> text=Close")
    assert client.process.wait(20) == 0


def test_a_wfdb_pair_can_be_dropped_one_by_one(ecg, tmp_path, command, visit):
    wfdb.wrsamp("pair", 360, ["mV"], ["II"], ecg[:10_800, None], fmt=["16"], write_dir=str(tmp_path))
    page = visit(command().url)
    page.set_input_files("#files", tmp_path / "pair.hea")
    expect(page.locator("#question p")).to_have_text("pair.hea needs pair.dat too. Drop that file here as well.")
    page.set_input_files("#files", tmp_path / "pair.dat")
    expect(page.locator("h1")).to_have_text("pair, lead II")
