import os
import re
import shutil
import subprocess
from dataclasses import replace
from datetime import datetime
from html.parser import HTMLParser

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.read import read
from arrhythmia_zoo.labels import BUNDLED, SUN
from arrhythmia_zoo.report import svg
from arrhythmia_zoo.report.page import render_report, write_report

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
MARKUP = '<script>document.title="x"</script><img src=x>"&amp;'


class Page(HTMLParser):
    """The tags and the visible text of a page, and the text of each strip."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.pieces = set(), []
        self.feed(re.sub(r"<style>.*</style>", "", html, flags=re.DOTALL))
        self.text = " ".join(" ".join(self.pieces).split())
        self.strips = [Page(body).text for body in re.findall(r'"strip">(.*?)</figure>', html, re.DOTALL)]

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.pieces.append(data)


def points_mm(path):
    return np.cumsum(np.array(re.findall(r"-?\d+", path), int).reshape(-1, 2), axis=0) / svg.PER_MM


def test_counts_patterns_and_strips(make_beats):
    rest = "N" * 12
    page = Page(render_report(make_beats(rest.join(["", "VVVV", "--", "SS", "VNVNV", "VV", ""]))))
    for expected in (
        "V ventricular ectopic (PVC) 9 10.6%",
        "V burden 10.6%",
        "Single beats 3 0 Couplets 1 1 Runs of 3 or more 1 0 Bigeminy episodes 1 0",
        "Longest run 4 beats, 60 bpm at 0:00:12",
        "Longest pause 3.00 s at 0:00:27",
    ):
        assert expected in page.text
    assert re.match(r"Longest V run .* N V V V V N", page.strips[0])
    assert page.strips[1].startswith("Longest pause")
    assert page.text.count("not a medical device") == 1


def test_nothing_spans_unusable_signal(make_beats):
    beats = make_beats("NVV---VN---NNN", gaps_s=[(3, 6)], unreadable_s=[(8, 11)])
    text = Page(render_report(beats)).text
    assert "Pauses 0" in text
    assert "Couplets 1 0 Runs of 3 or more 0 0" in text
    assert "Missing or flat 0:00:03 0:00:06 3 s Unreadable 0:00:08 0:00:11 3 s" in text


def test_the_least_certain_readable_beat_is_shown_first(make_beats):
    beats = make_beats("N" * 100, unreadable_s=[(10, 11)])
    beats.probabilities[10], beats.probabilities[70] = 0.2, (0.4, 0.35, 0.25, 0, 0)
    strips = [strip for strip in Page(render_report(beats)).strips if strip.startswith("Labelled")]
    assert strips[0].startswith("Labelled N (N 40%, S 35%) at 0:01:10")


def test_labels_stand_over_the_peaks_of_the_trace(make_beats):
    html = render_report(make_beats("NNNNNNVNNNNNN", fs_hz=1999.5)).split('"strip">')[1]
    x_mm, y_mm = points_mm(re.search(r'class="trace"[^>]* d="(.*?)"', html)[1]).T
    label_mm = float(re.search(r'"label V" x="(.*?)"', html)[1])
    assert np.interp(label_mm, x_mm, y_mm) == pytest.approx(y_mm.max() - 10, abs=0.05)


def test_thinning_keeps_peaks_and_gaps():
    y_mm = np.zeros(20_000)
    y_mm[5001], y_mm[9000:9100] = 7, np.nan
    before, _after = svg.trace(np.linspace(0, 100, 20_000), y_mm).split("M")[1:]
    assert points_mm(before)[:, 1].max() == 7
    assert len(points_mm(before)) < 1500


def test_names_stay_text_and_nothing_is_fetched(make_beats, tmp_path):
    beats = make_beats("NVN", name=MARKUP + "\udce9", lead=MARKUP, unit=MARKUP)
    write_report(replace(beats, model=MARKUP), tmp_path / "r.html")
    html = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert not Page(html).tags & {"script", "img", "link", "iframe", "a"}
    assert f"lead {MARKUP}" in Page(html).text
    assert not re.search(r"https?:|url\(|@import", html)


@given(st.text("NSVFQ-", max_size=12), st.sampled_from([0, 1, np.nan]), st.booleans())
def test_any_short_recording_gets_a_page(make_beats, labels, gain, unreadable):
    beats = make_beats(labels, change=lambda mv: mv * gain, unreadable_s=[(0, 1)] * unreadable)
    assert not re.search(r"\b(nan|inf|None)\b", render_report(beats))


def test_beats_without_a_recording(make_beats):
    assert "no strips" in render_report(replace(make_beats("NV-N", gaps_s=[(2, 3)]), recording=None))
    assert "no strips" in render_report(replace(make_beats(""), recording=None, duration_s=0))


def test_other_label_schemes(make_beats):
    text = Page(render_report(make_beats(["NSR", "PVC", "PVC", "Q"], scheme=SUN))).text
    assert "PVC counts as V 2" in text
    assert "Couplets 1 0" in text
    assert "S burden - not in this model" in Page(render_report(make_beats(["NS"], scheme=BUNDLED))).text


def test_fourteen_noisy_days_make_a_small_page_from_a_sample_of_the_signal(make_beats):
    rng, lengths = np.random.default_rng(0), []

    def add_noise(mv):
        lengths.append(len(mv))
        return mv + rng.normal(0, 0.3, len(mv))

    labels = rng.choice(list("NSVFQ-"), 14 * 86400)
    unreadable_s = np.arange(0, len(labels), 60)[:, None] + [0, 2]
    html = render_report(make_beats(labels, fs_hz=2000, change=add_noise, unreadable_s=unreadable_s))
    assert len(html.encode()) < 2_000_000
    assert sum(lengths) / 2000 < 600 + 14 * 24 * 2 * 11  # the strips, and two windows an hour for the intervals


def test_a_place_that_cannot_be_written(make_beats, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Cannot write"):
        write_report(make_beats("N"), tmp_path / "file" / "r.html")


@pytest.fixture
def chromium(tmp_path):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("needs chromium on PATH")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update", "--no-proxy-server"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")

    def run(*arguments):
        command = [program, *flags, *arguments]
        return subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120).stdout

    return run


def test_chromium_shows_and_prints_it(chromium, make_beats, tmp_path):
    from matplotlib.image import imread

    page, picture, pdf = (tmp_path / name for name in ("r.html", "r.png", "r.pdf"))
    write_report(make_beats("NNNNVNNNSNNNVVVNN--NN" * 20, name=MARKUP), page)
    outputs = ["--dump-dom", f"--screenshot={picture}", f"--print-to-pdf={pdf}"]
    shown = Page(chromium(*outputs, "--window-size=1000,2600", page.as_uri()))

    assert shown.text == Page(page.read_text(encoding="utf-8")).text
    red, green, _ = imread(picture)[..., :3].T
    assert np.mean(red - green > 0.05) > 0.02  # the pink of the ECG paper
    assert 2 <= len(re.findall(rb"/Type\s*/Page\b", pdf.read_bytes())) <= 6


def test_episodes_by_the_clock(make_beats):
    labels = "N" * 4000 + "-" * 20 + "N" * 100
    episodes = [("AF", 100, 140), ("AF", 1000, 2800), ("VF", 4000, 4020)]
    page = Page(render_report(make_beats(labels, episodes=episodes, start=datetime(2024, 3, 9, 23, 30))))
    for expected in (
        "Sat 2024-03-09 23:30:00 to Sun 2024-03-10 00:38:40",
        "AF burden 44.7%",
        "Pauses 0",
        "Longest: 30 min, from 9 Mar 23:46:40. Heart rate in AF: 60 bpm, at most 60.",
        "1 episode, 20 s. From 10 Mar 00:36:40.",
        "00:00 10 Mar 2,300 60 60 60 0 0 0 0 0 16 min 40 s 20 s 0",
        "AF 9 Mar 23:31:40 9 Mar 23:32:20 40 s 40 60",
        "pNN50 2,256 1,000 ms 0 ms",
    ):
        assert expected in page.text
    titles = [" ".join(strip.split()[:4]) for strip in page.strips[:5]]
    assert titles == ["Onset of VF 20", "End of that VF", "Onset of AF 30", "End of that AF", "Onset of AF 40"]


def test_not_looked_for_is_said_in_words(make_beats):
    text = Page(render_report(make_beats("NNN", looked_for=("VF",)))).text
    assert "Atrial fibrillation or flutter Not looked for" in text
    assert "Ventricular flutter or fibrillation None found" in text
    assert "not looked for" not in Page(render_report(make_beats("NNN", looked_for=tuple(KINDS)))).text.lower()


def test_a_complete_block_gets_one_strip_and_plain_words(make_beats):
    beats = make_beats("N" * 70, episodes=[("complete block", 5, 9), ("AV block", 5, 9)], looked_for=tuple(KINDS))
    page = Page(render_report(beats))
    assert [strip[:23] for strip in page.strips if strip.startswith("Onset")] == ["Onset of complete block"]
    assert KINDS["complete block"].plain in page.text and "None found: asystole, VT, Wenckebach, SVT" in page.text


def test_nothing_but_vf(make_beats):
    page = Page(render_report(make_beats("-" * 30, episodes=[("VF", 0, 30)])))
    assert "Pauses 0" in page.text and "Unusable 0.0%" in page.text
    assert [strip[:22] for strip in page.strips] == ["VF from the start 30 s"]


def test_every_strip_shows_every_lead_that_was_used(make_beats):
    beats = make_beats("NNVNNNNNNNNN")
    recording = replace(read(np.ones((1200, 3)), 100), leads=("I", MARKUP, "V5"))
    html = render_report(replace(beats, recording=recording, channel=2, other_channels=(1,)))
    strips = Page(html).strips
    assert strips and all(f"V5 {MARKUP}" in strip for strip in strips)
    assert html.count('class="trace"') == 2 * (len(strips) + html.count('<figure class="row">'))


def test_a_notebook_shows_the_summary_and_the_ends_of_the_table(make_beats):
    page = Page(make_beats("V" + "N" * 999, name=MARKUP, episodes=[("AF", 60, 120)])._repr_html_())
    for expected in (MARKUP, "1,000 beats", "0 50 0.500 V", "999 99950 999.500 N", "AF 0:01:00 1 min 0.90"):
        assert expected in page.text
    assert not page.tags & {"script", "img", "style"} and len(page.text) < 1500
    assert "0 beats" in replace(make_beats(""), recording=None, duration_s=0)._repr_html_()


@pytest.mark.parametrize(("seconds", "n_rows"), [(30, 5), (300, 42), (400, 0)])
def test_up_to_five_minutes_are_drawn_whole(make_beats, seconds, n_rows):
    rows = re.findall(r'(?s)<figure class="row">.*?</figure>', render_report(make_beats("N" * seconds)))
    assert (len(rows), "".join(rows).count(">N</text>")) == (n_rows, seconds * bool(n_rows))


def test_v_burden_is_drawn_against_the_rate(make_beats):
    beats = make_beats("N" * 120 + "NNNV" * 60)
    sample = np.r_[beats.sample[:120], 12_000 + np.arange(240) * 48]
    html = render_report(replace(beats, sample=sample, rr_s=np.diff(sample, prepend=np.nan) / 100))
    texts = re.findall(r">([^<]+)</text>", html.split('id="burden"')[1].split("</section>")[0])
    assert (
        texts[:2] == ["0.0%", "60–69"] and texts[4] == "120–129" and float(texts[3][:-1]) == pytest.approx(25, abs=0.5)
    )
    assert "V beats (PVCs) have" in html


def test_relabelled_beats_are_not_passed_off_as_the_models(make_beats):
    text = Page(render_report(make_beats("NNNN").relabel([1], "V"))).text
    assert "1 beat was changed: 1 relabelled" in text and "Every label here" not in text
