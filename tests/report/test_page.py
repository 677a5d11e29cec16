import os
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arrhythmia_zoo.errors import InputError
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
        "V ventricular ectopic 9 10.6%",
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


def test_fourteen_noisy_days_make_a_small_page_from_minutes_of_signal(make_beats):
    rng, read = np.random.default_rng(0), []

    def add_noise(mv):
        read.append(len(mv))
        return mv + rng.normal(0, 0.3, len(mv))

    labels = rng.choice(list("NSVFQ-"), 14 * 86400)
    unreadable_s = np.arange(0, len(labels), 60)[:, None] + [0, 2]
    html = render_report(make_beats(labels, fs_hz=2000, change=add_noise, unreadable_s=unreadable_s))
    assert len(html.encode()) < 2_000_000
    assert sum(read) / 2000 < 600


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
    shown = Page(chromium(*outputs, "--window-size=1000,2400", page.as_uri()))

    assert shown.text == Page(page.read_text(encoding="utf-8")).text
    red, green, _ = imread(picture)[..., :3].T
    assert np.mean(red - green > 0.05) > 0.03  # the pink of the ECG paper
    assert 2 <= len(re.findall(rb"/Type\s*/Page\b", pdf.read_bytes())) <= 5
