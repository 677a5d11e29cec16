"""The page in Chromium and in Firefox, used as a person would."""

import base64
import re
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
import wfdb
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin

import arrhythmia_zoo as az
from arrhythmia_zoo.analysis.editing import following_beats
from arrhythmia_zoo.episodes import KINDS, Episode

pytestmark = pytest.mark.slow
MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>'
BAR = -22  # pixels from the strip's lower edge to an episode's name


@pytest.fixture
def beats(make_beats):
    """A minute from 23:59:30: a slow V run from 10.5 s, a pause from 19.5 s, and AF from 30 to 50 s."""
    labels = "N" * 10 + "VVV" + "N" * 7 + "--" + "N" * 38
    start = datetime(2024, 3, 9, 23, 59, 30)
    return make_beats(labels, episodes=[("AF", 30, 50)], looked_for=("AF", "VF", "VT", "asystole"), start=start)


@pytest.fixture
def review(serve, visit):
    """review(beats) gives the page, whose ``now`` gives the corrected beats."""

    def start(beats):
        page = visit((client := serve(beats)).url)
        page.client, page.now = client, lambda: client.server.beats
        page.labels = lambda: "".join(page.now().label)
        return page

    return start


def go_to(page, text):
    page.keys("g")
    page.type(text)
    page.keys("ENTER")


def view_s(page):
    return float(page.find("#position").get_property("value"))


def at(page, time_s, y):
    """Where a time lies on a strip of 10 s."""
    return page.point("#strip", (time_s - view_s(page)) / 10, y)


def scroll(page, selector, pixels):
    origin = ScrollOrigin.from_element(page.find(selector))
    page.act(lambda do: do.scroll_from_origin(origin, 0, pixels).pause(0.3))


def time_line(page, time_s):
    width = page.find("#trend").rect["width"]
    page.mouse(page.point("#trend", (104 + (width - 104) * time_s / 60) / width, 20))


def reload(page):
    page.driver.refresh()
    page.settle()


def test_findings_come_by_urgency_and_a_decision_can_be_changed(beats, review):
    page = review(beats)
    assert page.texts("#kinds button") == ["AF · 1 left", "pause · 1 left", "V run · 1 left"]
    assert page.text("#cursor").startswith("10 Mar 00:00:00")
    page.keys("y", "x")
    assert page.text("#unchecked") == "1 still unchecked" and "Pauses\n0" in page.text("#figures")
    page.keys("x")
    assert page.text("#unchecked") == "✓ All are checked" and page.now().events()["kind"].tolist() == ["AF"]
    page.keys("CONTROL+z", "CONTROL+z", "CONTROL+y")
    assert page.now().events()["kind"].tolist() == ["V run", "AF"]
    page.keys("y")
    assert page.now().events()["kind"].tolist() == ["V run", "pause", "AF"]


def test_a_verdict_is_on_the_finding_in_view(beats, review):
    page = review(beats)
    time_line(page, 3)
    page.keys("x")
    assert "shows no finding" in page.text("#message") and not page.texts("#findings .current")
    time_line(page, 18)
    page.keys("y")
    assert page.text("#message").startswith("Confirmed pause")
    page.keys("CONTROL+z", "x")
    assert page.text("#message").startswith("Rejected pause")
    page.keys("HOME", "]", "y")
    assert page.text("#message").startswith("Confirmed V run")
    page.keys("DELETE")
    assert "beyond the screen" in page.text("#message") and len(page.now()) == len(beats)
    page.keys("HOME", "]", "n")
    assert "1 finding of V run that you had confirmed" in page.text("#message")


def test_the_cursor_goes_along_with_the_strip(beats, review):
    page = review(beats)
    page.keys("2", "HOME", "RIGHT")
    moves = (lambda: scroll(page, "#strip", 500), lambda: page.mouse(page.point("#position", 0.9, 8)))
    for move, label in zip(moves, "FS", strict=True):
        move()
        start_s = view_s(page)
        page.keys(label.lower(), "k", "ENTER")
        [time_s] = page.now().time_s[page.now().label == label]
        assert (
            1 < start_s < time_s < start_s + 10 and page.client.view("state")["notes"]["strips"][-1]["time_s"] == time_s
        )
    page.keys("HOME", "CONTROL+z", "CONTROL+z", "DELETE")
    assert view_s(page) == start_s and time_s not in page.now().time_s


def test_keys_work_after_a_list_and_a_reload_keeps_the_place(beats, review):
    page = review(beats)
    page.keys("2", "HOME")
    page.choose("#length", "20")
    page.keys("]", "f", "w", "UP", "s", "RIGHT")
    assert page.labels()[10:13] == "SVV"
    before = page.text("#cursor"), view_s(page)
    reload(page)
    assert (page.text("#cursor"), view_s(page)) == before and page.text("#tabs [aria-pressed=true]") == "Signal"
    page.keys("f")
    assert page.labels()[10:13] == "SFV"


def test_beats_are_edited_from_the_keyboard(beats, review):
    page = review(beats)
    page.keys("2", "HOME", "]", "s", "LEFT", "SHIFT+LEFT", "f", "LEFT", "DELETE")
    assert page.labels().startswith("NNNNNNNFFSVVN")
    go_to(page, "23:59:50.3")
    page.keys("a", ">", ">")
    assert 20.52 in page.now().time_s
    go_to(page, "40.2")
    page.keys("m", "SHIFT+RIGHT", "SHIFT+RIGHT", "u")
    np.testing.assert_allclose(page.now().unreadable_s, [[40.2, 41.5]])
    assert "callipers 1300 ms" in page.text("#cursor") and "QQ" in page.labels()
    page.keys("r")
    assert not len(page.now().unreadable_s) and "Q" not in page.labels()


def test_beats_and_episodes_are_edited_with_the_mouse(beats, review):
    page = review(beats.relabel([3], None))
    page.keys("2", "HOME")
    page.mouse(at(page, 2.5, 8), at(page, 2.7, 8))
    page.mouse(at(page, 3.7, 100), twice=True)
    np.testing.assert_allclose(page.now().time_s[2:5], [2.7, 3.5, 4.5], atol=0.011)
    page.mouse(at(page, 5, 100), at(page, 8, 100))
    assert "3 beats at 60 a minute" in page.text("#cursor") and "20 a minute" not in page.text("#cursor")
    page.click("#signal-tools button", "Episode…")
    page.click("dialog button", "Save", twice=True)
    page.mouse(at(page, 8, BAR), at(page, 9, BAR))
    np.testing.assert_allclose(page.now().episodes_s("AF"), [[5, 9], [30, 50]], atol=0.02)
    page.keys("e")
    page.choose("dialog select", "VT")
    page.click("dialog button", "Save")
    assert "come at 60 a minute" in page.text("dialog [role=alert]")
    page.choose("dialog select", "paced")
    page.keys("TAB", "ENTER")
    assert [each.kind for each in page.now().episodes] == ["paced", "AF"]
    page.mouse(at(page, 7, BAR), twice=True)
    assert page.text("dialog h2") == "Change this episode" and len(page.now()) == len(beats)
    page.keys("ESCAPE")
    page.click("#undo", twice=True)
    assert [each.kind for each in page.now().episodes] == ["AF", "AF"] and page.client.view("state")["edits"] == 4


def test_the_ends_of_a_long_episode_can_be_set(beats, review):
    page = review(beats)
    page.mouse(page.point("#strip", 0.99, BAR))
    page.mouse(at(page, 50, BAR), at(page, 53, BAR))
    page.mouse(page.point("#strip", 0.01, BAR))
    page.mouse(at(page, 30, BAR), at(page, 28, BAR))
    np.testing.assert_allclose(page.now().episodes_s("AF"), [[28, 53]], atol=0.02)
    page.keys("u")
    assert page.text("dialog h2") == "Mark all of this as unreadable" and not len(page.now().unreadable_s)


def test_vf_is_renamed_to_vt(make_beats, review):
    signal = np.sin(2 * np.pi * 3 * np.arange(1200) / 100)
    beats = make_beats("NN-------NNN", episodes=[("VF", 2, 9)], looked_for=("VF", "VT"))
    page = review(replace(beats, recording=az.read(signal, 100)))
    page.keys("e")
    page.choose("dialog select", "VT")
    page.click("dialog button", "Save")
    assert page.texts("#kinds button") == ["VT · ✓ 1"] and "21 beats at 180 a minute" in page.text("#cursor")


def test_a_group_is_changed_only_while_it_is_in_view(make_beats, review):
    beats = make_beats("NNVNSNF" * 60)
    sample = beats.sample + np.random.default_rng(0).integers(-30, 30, len(beats))
    beats = replace(beats, sample=sample, rr_s=np.diff(sample, prepend=np.nan) / 100)
    page, group = review(beats), beats.groups()
    page.keys("3")
    page.until(lambda: len(page.texts("#cards [role=option]")) == group.max() + 1 > 21)
    page.keys("q")
    beats = beats.relabel(group == 0, "Q")
    assert page.labels() == "".join(beats.label)
    scroll(page, "#cards", 600)
    page.keys("DELETE")
    assert "out of view" in page.text("#message")
    page.keys("]", "t")
    assert "keys are on the strip" in page.text("#message") and page.labels() == "".join(beats.label)
    page.keys("f")
    assert np.sum(page.now().label != beats.label) == 1
    page.keys("CONTROL+z", "z", "t", "DELETE", "CONTROL+z")
    assert len(page.texts("#cards [role=option]")) == group.max() + 2
    count = int(re.search(r"\d+", page.text("#cards .current"))[0])
    page.click("#cards .current", twice=True)
    page.keys("SPACE", "o")
    assert len(page.texts("#thumbnails [role=option]")) == count - 1


def test_a_box_in_a_plot_is_a_set_of_beats_of_which_one_can_be_unticked(beats, review):
    page = review(beats)
    page.keys("4")
    page.mouse(page.point("#poincare", 0.01, 5), page.point("#poincare", 0.99, 80))
    page.keys("s")
    assert page.now().time_s[page.now().label == "S"].tolist() == [22.5]
    page.keys("ESCAPE", "ENTER", "TAB")
    page.type("1100")
    page.keys("ENTER")
    page.click("#thumbnails [role=option]:nth-child(2)", twice=True)
    reload(page)
    assert re.fullmatch("These intervals: 53 N, 3 V .* all but 1 beat", page.text("#members-title"))
    page.keys("f")
    assert page.labels() == "NFN" + "F" * 17 + "S" + "F" * 37


def test_what_is_written_stays_text_and_reaches_the_report(beats, review):
    page = review(replace(beats, recording=replace(beats.recording, name=MARKUP)))
    page.keys("x")
    for key in "kd":
        page.keys(key)
        page.type(MARKUP)
        assert page.text("#saved") == "Not saved yet"
        page.keys("ENTER")
    page.keys("y", "5")
    page.find("#reviewer").send_keys(f"Dr\u00a0{MARKUP}")
    page.find("#conclusion").send_keys(f"First line\n{MARKUP}")
    page.click("#undo")
    reload(page)
    page.keys("5")
    assert page.find("#conclusion").get_property("value") == f"First line\n{MARKUP}" and not page.texts("img")
    page.click("#finish a", "Beats as CSV")
    page.until(
        lambda: (
            [len(az.read_beats(path)) for path in page.driver.downloads.glob("*.csv") if path.stat().st_size]
            == [len(beats)]
        )
    )
    page.driver.get(page.find("#finish a", "Open the report").get_property("href"))
    for part in ("h1", "#chosen", "#diary", "#conclusion .written"):
        assert MARKUP in page.text(part)
    assert f"Dr\u00a0{MARKUP}" in page.text("#conclusion .aside") and not page.texts("img")
    assert page.text("#changes ol") == "Rejected AF, 20 s from 10 Mar 00:00:00"
    assert "0 confirmed, 1 rejected, 2 not checked" in page.text("#conclusion")
    if page.driver.name != "firefox":  # whose PDF is compressed
        assert 2 <= len(re.findall(rb"/Type\s*/Page\b", base64.b64decode(page.driver.print_page()))) <= 7


def test_the_status_tells_the_truth(beats, review):
    page = review(beats)
    page.keys("5", "ENTER")
    page.script(
        """const box = document.activeElement, sent = fetch;
        window.fetch = (path, ...rest) => {
          if (path.endsWith("note") && box.value === "a") box.value = "ab";  // typed while "a" is on its way
          return sent(path, ...rest);
        };"""
    )
    page.type("a")
    page.until(lambda: page.client.view("state")["notes"]["conclusion"] == "a")
    page.settle()
    assert page.text("#saved") == "Not saved yet"
    page.type("c")
    page.until(lambda: page.text("#saved") == "✓ Saved")
    assert page.client.view("state")["notes"]["conclusion"] == "abc"

    page.script("document.activeElement.value = 'Mine'")
    page.client.edit("note", field="conclusion", value="From another tab", was="abc")
    page.type("!")
    page.until(lambda: "another page" in page.text("#message"))
    assert page.text("#saved") == "Not saved" and page.client.view("state")["notes"]["conclusion"] == "From another tab"
    page.script("document.activeElement.value = 'abc'")

    page.client.server.close()
    page.keys("ESCAPE", "CONTROL+z")
    assert page.find("#lost").is_displayed() and page.text("#saved") == "Not saved"


def test_another_review_of_the_signal_is_offered_and_resumed(beats, serve, review):
    (first := serve(beats)).edit("delete", beats={"ids": [0]})
    first.server.close()
    page = review(beats.relabel([5], "F"))
    assert re.search(r"\d{4}-\d\d-\d\d \d\d:\d\d, example, lead II, 1 edit", page.text("dialog[open]"))
    page.find("dialog button", "Resume").click()
    page.until(lambda: page.find("#undo").is_enabled())
    assert page.labels() == "".join(beats.label[1:])


@pytest.mark.parametrize("labels", ["-" * 10, "NNNNVNNS" * 10_800], ids=["empty", "a day"])
def test_every_screen_and_key_works_and_fits_a_laptop(make_beats, review, labels):
    episodes = tuple(Episode(kind, 30 * k, 30 * k + 20, 0.9) for k, kind in enumerate(KINDS) if len(labels) > 10)
    beats = make_beats(labels, looked_for=tuple(KINDS))
    page = review(replace(beats, episodes=episodes) if episodes else following_beats(beats))
    assert (
        page.script("return [innerWidth, innerHeight]") == [1366, 650] and page.find("#findings").rect["height"] > 200
    )
    for key in "12345":
        page.keys(key, "DOWN", "PAGE_DOWN", "END", "-", "[", "z", "ENTER", "ESCAPE")
        assert page.script(
            "return document.body.scrollHeight <= innerHeight && document.body.scrollWidth <= innerWidth"
        )
        assert not re.search("NaN|undefined|null", page.text("body"))
    page.keys("?")
    assert "Split the group in two" in page.text("dialog")


@pytest.fixture
def empty(beats, serve, visit):
    """A page without a recording."""
    (client := serve(beats)).ask("leave")
    (page := visit(client.url)).client = client
    return page


def test_a_dropped_table_is_asked_for_its_rate_and_lead(ecg, tmp_path, empty):
    np.savetxt(table := tmp_path / "mine.csv", np.c_[np.cos(ecg[::-1]), ecg][:3600], "%.3f", ",")
    (page := empty).find("#files").send_keys(str(table))
    page.until(lambda: "mine.csv does not state its sampling rate" in page.text("#question p"))
    page.type("360")
    page.keys("ENTER")
    page.choose("#ask-choice", "1")
    page.find("#question button").click()
    page.until(lambda: f"Beats\n{len(az.classify(table, 360, lead=1))}" in page.text("#figures"))
    page.keys("2", "RIGHT", "f", "5")
    page.find("#leaving button").click()
    page.until(lambda: page.texts("#earlier button"))
    page.find("#earlier button").click()
    page.until(lambda: page.find("#undo").is_enabled())
    page.click("#general button", "Close")
    page.until(lambda: not page.client.server.is_running)


@pytest.fixture
def pair(ecg, tmp_path):
    (folder := tmp_path / "record").mkdir()
    wfdb.wrsamp("pair", 360, ["mV"], ["II"], ecg[:3600, None], fmt=["16"], write_dir=str(folder))
    return folder


def test_a_wfdb_pair_can_be_dropped_one_by_one(pair, empty):
    empty.find("#files").send_keys(str(pair / "pair.hea"))
    empty.until(lambda: empty.text("#question p") == "pair.hea needs pair.dat too. Drop that file here as well.")
    empty.find("#files").send_keys(str(pair / "pair.dat"))
    empty.until(lambda: empty.text("h1") == "pair, lead II")


def test_a_dropped_folder_stands_for_its_files(pair, empty):
    if empty.driver.name == "firefox":
        pytest.skip("only Chromium's driver can drag from the desktop")
    data = {"items": [], "files": [str(pair)], "dragOperationsMask": 1}
    for stage in ("dragEnter", "dragOver", "drop"):
        empty.driver.execute_cdp_cmd("Input.dispatchDragEvent", {"type": stage, "x": 600, "y": 300, "data": data})
    empty.until(lambda: empty.text("h1") == "pair, lead II")
