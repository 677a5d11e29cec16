"""Take the README's pictures of the report and of the review page again. It needs Chromium and `mitdb`."""

import os
import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import FloatRect, Page, sync_playwright

import arrhythmia_zoo as az
from arrhythmia_zoo.datasets.catalogue import data_home

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def picture_report(page: Page, folder: Path) -> None:
    az.classify(data_home() / "mitdb" / "223").report(report := folder / "report.html")
    page.set_viewport_size({"width": 1000, "height": 860})
    page.goto(report.as_uri())
    page.screenshot(path=IMAGES / "report.png")


def picture_review(page: Page, folder: Path) -> None:
    for file in (data_home() / "mitdb").glob("208.[hd]*"):  # a review is stored beside its recording
        shutil.copy(file, folder)
    os.environ["ARRHYTHMIA_ZOO_REVIEWS"] = str(folder / "reviews")
    review = az.classify(folder / "208").review(browser=False, block=False)
    try:
        page.set_viewport_size({"width": 1366, "height": 626})
        page.goto(review.url)
        page.wait_for_selector("body[aria-busy=false]")
        page.keyboard.press("3")
        page.wait_for_selector("#cards [role=option]")
        page.wait_for_timeout(2000)  # each card fetches its own beats
        above_status_line = FloatRect(x=0, y=0, width=1366, height=602)  # that line names the folder
        page.screenshot(path=IMAGES / "review.png", clip=above_status_line)
    finally:
        review.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--no-proxy-server"])
        picture_report(browser.new_page(), Path(scratch))
        picture_review(browser.new_page(), Path(scratch))
