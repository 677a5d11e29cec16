"""docs/browser, in Chromium."""

import base64
import io
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import resample_poly

import arrhythmia_zoo as az
from arrhythmia_zoo.evaluation.metrics import match_beats

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]
DROP = """([name, data]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([Uint8Array.from(atob(data), (each) => each.charCodeAt())], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    """Set up as the page's first lines say."""
    if not (ROOT / "node_modules/@litertjs/core").is_dir():
        pytest.skip("needs `npm install`")
    folder = shutil.copytree(ROOT / "docs/browser", tmp_path_factory.mktemp("site") / "browser")
    (folder / "node_modules").symlink_to(ROOT / "node_modules")
    az.export("holternet", "tflite", folder / "holternet", seconds=120)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            page = browser.new_page()
            page.goto(f"http://127.0.0.1:{server.server_port}/")
            page.wait_for_selector("text=Ready")
            yield page
        finally:
            server.shutdown()


def answer(page):
    page.wait_for_function("!document.getElementById('answer').textContent.startsWith('Reading')")
    return page.inner_text("#answer")


def drop(page, content, name="ecg.csv"):
    page.evaluate(DROP, [name, base64.b64encode(content if isinstance(content, bytes) else content.encode()).decode()])
    return answer(page)


def saved(page):
    assert page.is_visible("#paper"), answer(page)
    return pd.read_csv(io.StringIO(page.evaluate("fetch(document.getElementById('save').href).then((r) => r.text())")))


def rows(pattern, signal, fs_hz=360):
    return "".join(pattern.format(k=k, s=k / fs_hz, ms=1000 * k / fs_hz, x=x) + "\n" for k, x in enumerate(signal))


def commas(text):
    return text.replace(".", ",")


@pytest.mark.parametrize(("seconds", "least"), [(20, 1), (290, 0.99)])
def test_the_beats_are_those_of_keras_in_one_piece_and_in_several(page, ecg, seconds, least):
    signal = resample_poly(ecg[: 360 * seconds], 16, 45, padtype="line")
    drop(page, "fs = 128\n" + rows("{x:.5f}", signal))
    filled = np.r_[signal, np.full(128 * max(120 - seconds, 0), np.nan)]  # as the page fills its one piece
    beats, said = saved(page), az.load_model("holternet")(filled[None, :, None])
    used = np.asarray(said["beat_s"][0]) >= 0
    time_s, label = np.asarray(said["beat_s"][0])[used], np.array([*"NSVFQ"])[np.argmax(said["beat_class"][0], 1)][used]
    ours, theirs = match_beats(beats["time_s"], time_s, 0.004)
    assert np.sum(beats["label"].to_numpy()[ours] == label[theirs]) >= least * max(len(beats), len(time_s)) > 30


def test_af_and_a_lead_that_came_off_are_named_and_drawn(page, database):
    """The annotators note AF throughout the first three minutes of record 201."""
    signal = az.read(database("mitdb") / "201").samples([0], stop=64_800)[:, 0].copy()
    signal[36_000:43_200] = 0
    drop(page, rows("{s:.4f},{x:.3f}", signal))
    clocks = dict(text.rsplit(" ", 1) for text in page.locator("#rhythms button").all_inner_texts())
    seconds = {kind: np.dot([60, 1], list(map(int, clock.split(":")))) for kind, clock in clocks.items()}
    assert seconds["AF"] > 145 and seconds["unreadable"] == pytest.approx(20, abs=2) and "asystole" not in seconds
    before = page.evaluate("document.getElementById('paper').toDataURL()")
    page.click("#rhythms >> text=unreadable")
    assert int(page.input_value("#position")) == pytest.approx(98, abs=1)
    assert page.evaluate("document.getElementById('paper').toDataURL()") != before


FILES = {
    "title and header": lambda x: "Ward 3, bed 2\n\nTime (s),ECG (mV)\n" + rows("{s:.4f},{x:.3f}", x) + "\n\nEnd\n",
    "semicolons": lambda x: "Zeit;EKG;\r\n" + commas(rows("{s:.4f};{x:.3f};\r", x)),
    "UTF-16 with tabs": lambda x: ("t\tHR\tII\n" + rows("{ms:.0f}\t{k}\t{x:.3f}", x)).encode("utf-16"),
    "quotes": lambda x: commas(rows('"{s:.4f}","{x:.3f}"', x)),
    "spaces": lambda x: rows("  {s:.6e}   {x:.6e}", x),
    "clock": lambda x: "'Elapsed time','MLII'\n'm:ss.mmm','mV'\n" + rows("'0:{s:06.3f}',{x:.3f}", x),
    "decimal commas alone": lambda x: "Name,A\nAbtastrate,360 Hertz\nFilter,50 Hz\n\n" + commas(rows("{x:.3f}", x)),
    "counter and counts": lambda x: "# Sampling rate: 360\nn,adc\n" + rows("{k},{x:.0f}", 200 * x + 8e6),
    "second lead": lambda x: "\ufefftime,accX,ECG\n" + rows("{s:.4f},{x:.0e},{x:.3f}", x),
    "1000 Hz": lambda x: "time_ms,ecg\n" + rows("{k},{x:.3f}", resample_poly(x, 25, 9, padtype="line")),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_file_as_people_save_it_gives_the_beats_of_a_clean_one(page, ecg, kind):
    drop(page, "360 Hz\n" + rows("{x:.3f}", ecg[:5400]))
    clean = saved(page)
    drop(page, FILES[kind](ecg[:5400]))
    assert len(clean) > 20 and saved(page)["label"].tolist() == clean["label"].tolist()
    np.testing.assert_allclose(saved(page)["time_s"], clean["time_s"], atol=0.004)


def test_a_jump_in_time_keeps_its_length(page, ecg):
    lines = rows("{s:.4f},{x:.3f}", ecg[:10_800]).splitlines()
    assert "in 0:30" in drop(page, "\n".join(lines[:3600] + lines[5400:]))
    assert not saved(page)["time_s"].between(10.1, 14.9).any()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "too few rows"),
        ("0.5\n0.1\n(0.25)\n" * 999, 'such as "(0.25)"'),
        (b"PK\3\4\0\0" * 999, "no text file"),
        ("some words\n" * 999, "no column of numbers"),
        ("0.5\n" * 9999, "No column varies"),
        ("".join(f"{500 + k % 37},{100 + k % 53}\n" for k in range(9999)), "decimal commas"),
        (commas(rows("{s:.3f},{x:.3f}", np.sin(np.arange(9999)))), "decimal commas"),
        (2 * rows("{s:.3f},{x:.3f}", np.sin(np.arange(999))), "backwards at sample 1000"),
        (rows("{s:.3f},{x:.3f}", np.sin(np.arange(999))), "under 5 s"),
        (rows("{s:.3f},{x:.3f}", np.sin(np.arange(999)), 25), "from 100 to 2000 Hz, not 25"),
    ],
    ids=range(10),
)
def test_a_file_that_cannot_be_read_gets_its_cause_and_no_result(page, content, message):
    assert message in drop(page, content) and not page.is_visible("#paper")


def test_a_rate_is_asked_for_and_names_stay_text(page, ecg):
    name = "<img src=x>.csv"
    drop(page, "500 Hz\n" + rows("{x:.3f}", ecg[:5400]))
    assert "does not state its sampling rate" in drop(page, "<img src=y>\n" + rows("{x:.3f}", ecg[:5400]), name)
    page.fill("#rate", "360")
    page.press("#rate", "Enter")
    page.wait_for_selector("#paper")
    assert answer(page).startswith(name) and "in 0:15" in answer(page)
    assert (page.inner_text("#lead"), page.locator("img").count()) == ("<img src=y>", 0)
