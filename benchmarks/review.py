"""What a review by groups gains, and how fast its page is. The page needs Chromium, Linux and an idle machine.

Usage: review.py [groups] [page]
"""

import re
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from statistics import mean, median
from typing import Any

from common import hardware, store
from dangers import unseen
from playwright.sync_api import Page, sync_playwright
from speed import DAY_S, ZOO, half_minutes, write_record

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.splits import record_id
from arrhythmia_zoo.evaluation.evaluate import DOMINANT_S_RECORD, reference_beats, score_beats, summarise
from tools.reviewer import simulated_review

READY = "body[aria-busy=false]"
# Timed inside the page: from the key until the frame that follows its work.
PRESS = """(key) => new Promise((done) => {
  const began = performance.now();
  const frame = () => requestAnimationFrame(() => done((performance.now() - began) / 1000));
  const watch = new MutationObserver(() => document.body.ariaBusy === "false" && (watch.disconnect(), frame()));
  watch.observe(document.body, { attributes: true });
  document.activeElement.dispatchEvent(new KeyboardEvent("keydown", { ...key, bubbles: true }));
})"""


def gain(selection: str) -> dict[str, Any]:
    scores: dict[str, dict[str, Any]] = {"before": {}, "after": {}}
    counts = []
    for record, model in (each for each in unseen(selection) if record_id(each[0]) != DOMINANT_S_RECORD):
        beats = az.classify(record, model=model)
        reference = reference_beats(record, az.read(record))
        reviewed, *of_groups = simulated_review(beats, reference)
        counts.append(of_groups)
        for name, each in (("before", beats), ("after", reviewed)):
            scores[name][record_id(record)] = score_beats(each, reference)
    f1 = {name: {label: summarise(each)["classes"][label]["f1"] for label in "SV"} for name, each in scores.items()}
    return f1 | dict(zip(("groups", "changed"), (float(mean(each)) for each in zip(*counts, strict=True)), strict=True))


def time_keys(page: Page) -> dict[str, float]:
    def press(key: str, **held: bool) -> float:
        seconds = page.evaluate(PRESS, {"key": key, **held})
        if page.get_attribute("#message", "class"):
            raise RuntimeError(page.inner_text("#message"))
        return seconds

    press("3")
    page.wait_for_selector("#cards [role=option]")
    sizes = [int(re.sub(r"\D", "", text)) for text in page.locator("#cards p:first-child").all_inner_texts()]
    of_group = []
    for _ in range(7):
        page.locator("#cards [role=option]").nth(sizes.index(max(sizes))).click()
        page.wait_for_timeout(1000)
        of_group.append((press("v"), press("z", ctrlKey=True)))
    times = dict(zip(("group_s", "undo_s"), map(median, zip(*of_group, strict=True)), strict=True))
    press("1")
    times["finding_s"] = median(press("y") for _ in range(7))
    press("2")
    times["move_s"] = median(press("PageDown") for _ in range(7))
    return times | {"beat_s": median((press("ArrowRight"), press("f"))[1] for _ in range(7)), "largest": max(sizes)}


def time_page(days: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        record = write_record(Path(scratch, "long"), half_minutes(), days * DAY_S)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--no-proxy-server"])
        page = browser.new_page(viewport={"width": 1366, "height": 650})
        page.set_default_timeout(300_000)
        with subprocess.Popen(
            [sys.executable, *ZOO, "review", record, "--no-browser"], stdout=subprocess.PIPE
        ) as server:
            try:
                page.goto(server.stdout.readline().decode())
                page.wait_for_selector(READY)
                classified = next(Path(scratch).glob("*.review/*.beats")).stat().st_mtime
                result = {"open_s": time.time() - classified} | time_keys(page)
                peak_kb = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.pid}/status").read_text())[1]
            finally:
                server.kill()
        beats, began = az.classify(record), time.perf_counter()
        beats.groups()
        return result | {"groups_s": time.perf_counter() - began, "peak_mb": int(peak_kb) * 1024 / 1e6}


if __name__ == "__main__":
    warnings.simplefilter("ignore", az.InputWarning)
    if "groups" in (sys.argv[1:] or ["groups"]):
        store("groups", {"hardware": hardware(), "ds2": gain("mitdb:ds2"), "svdb": gain("svdb")})
    if "page" in (sys.argv[1:] or ["page"]):
        store("review", {"hardware": hardware(), "day": time_page(1), "fortnight": time_page(14)})
