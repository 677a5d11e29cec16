import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np
import pytest
from selenium import webdriver
from selenium.common import WebDriverException
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

from arrhythmia_zoo.episodes import KINDS

# Waits until the page is idle. From its first run on, it notes the errors that are not meant for a reader.
SETTLE = """
if (!window.failures) addEventListener("error", ({ message }) => failures.push(message));
window.failures ??= [];
const wait = () => {
  if (document.body.ariaBusy !== "false") return setTimeout(wait, 5);
  const said = ["#message", "dialog [role=alert]"].map((each) => document.querySelector(each)?.textContent ?? "");
  failures.push(...said.filter((text) => /undefined|null|NaN|is not a|iterable|not understood|failed/.test(text)));
  return arguments[0]();
};
wait();
"""


class Client:
    """Asks a review's server as its page does."""

    def __init__(self, url):
        self.url, self._parts = url, urlsplit(url)
        self.port, self.root = self._parts.port, self._parts.path

    def request(self, method, path, body=None, **headers):
        connection = HTTPConnection(self._parts.hostname, self.port, timeout=60)
        try:
            connection.request(method, path if path.startswith("/") else self.root + path, body, headers)
            response = connection.getresponse()
            return response.status, response.read()
        finally:
            connection.close()

    def ask(self, path, status=200, **data):
        got, body = self.request("POST", f"api/{path}", json.dumps(data))
        assert got == status, body
        return json.loads(body)

    def view(self, name, **data):
        return self.ask(f"view/{name}", opened=self.ask("status")["opened"], **data)

    def edit(self, name, status=200, **data):
        return self.ask(f"edit/{name}", status, **self.ask("status") | data)


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("ARRHYTHMIA_ZOO_REVIEWS", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture
def table(ecg, tmp_path):
    """A minute of ECG, alone in its folder."""
    (tmp_path / "in").mkdir()
    columns = np.c_[np.arange(21_600) / 360, ecg[:21_600]]
    np.savetxt(path := tmp_path / "in" / "ecg.csv", columns, "%.5f", ",", header="time,II", comments="")
    return path


@pytest.fixture
def fast(make_beats):
    """Sixty beats at 120 a minute, from 0.25 s."""
    beats = make_beats("N" * 60, looked_for=tuple(KINDS))
    return replace(beats, sample=beats.sample // 2, rr_s=beats.rr_s / 2)


@pytest.fixture
def serve():
    """serve(beats) gives a `Client`, whose ``server`` has the corrected beats."""
    servers = []

    def start(beats):
        servers.append(beats.review(browser=False, block=False))
        client = Client(servers[-1].url)
        client.server = servers[-1]
        return client

    yield start
    for server in servers:
        server.close()


@pytest.fixture
def command():
    """command(path) runs `arrhythmia-zoo review`, and gives a `Client` with its ``process``."""
    processes = []

    def start(*arguments):
        line = [sys.executable, "-m", "arrhythmia_zoo", "review", "--no-browser", *map(str, arguments)]
        processes.append(subprocess.Popen(line, stdout=subprocess.PIPE, text=True))
        client = Client(processes[-1].stdout.readline().strip())
        client.process = processes[-1]
        return client

    yield start
    for process in processes:
        process.kill()
        process.communicate()


class Page:
    """A laptop's window on a review. Each key and click waits for the work that it causes."""

    def __init__(self, driver):
        self.driver, self.script = driver, driver.execute_script

    def settle(self):
        self.driver.execute_async_script(SETTLE)

    def find(self, selector, text=""):
        found = self.driver.find_elements("css selector", selector)
        return [each for each in found if text in each.text][0] if text else found[0]  # noqa: RUF015

    def texts(self, selector):
        return self.script("return [...document.querySelectorAll(arguments[0])].map((e) => e.innerText)", selector)

    def text(self, selector):
        return self.texts(selector)[0]

    def until(self, is_so):
        return WebDriverWait(self.driver, 30, 0.05, [WebDriverException, IndexError]).until(lambda _: is_so())

    def act(self, build):
        build(ActionChains(self.driver, duration=0)).perform()
        self.settle()

    def keys(self, *names):
        """Such as "v", "DELETE" or "CONTROL+z"."""
        for name in names:
            *held, key = (getattr(Keys, each, each) for each in re.split(r"\+(?=.)", name))
            self.act(
                lambda do, held=held, key=key: (
                    do.key_down(*held).send_keys(key).key_up(*held) if held else do.send_keys(key)
                )
            )

    def type(self, text):
        self.act(lambda do: do.send_keys(text))

    def click(self, selector, text="", twice=False):
        self.act(lambda do: (do.double_click if twice else do.click)(self.find(selector, text)))

    def point(self, selector, across, y):
        """A share of an element's width, and pixels from its top. A negative y counts from its lower edge."""
        box = self.find(selector).rect
        return round(box["x"] + min(box["width"] * across, box["width"] - 2)), round(box["y"] + y % box["height"])

    def mouse(self, start, end=None, twice=False):
        """A click, or with ``end`` a drag."""

        def build(do):
            pointer = do.w3c_actions.pointer_action.move_to_location(*start)
            if end:
                pointer.pointer_down().move_to_location(*np.mean([start, end], axis=0)).move_to_location(
                    *end
                ).pointer_up()
            else:
                (pointer.double_click if twice else pointer.click)()
            return do

        self.act(build)

    def choose(self, selector, value):
        Select(self.find(selector)).select_by_value(value)
        self.settle()


def _chromium(downloads):
    options = webdriver.ChromeOptions()
    for flag in (
        "--headless",
        "--no-proxy-server",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ):
        options.add_argument(flag)
    options.add_experimental_option("prefs", {"download.default_directory": downloads})
    return webdriver.Chrome, options, webdriver.ChromeService, ("chromium", "chromium-browser"), "chromedriver"


def _firefox(downloads):
    options = webdriver.FirefoxOptions()
    options.add_argument("-headless")
    for name, value in {
        "network.proxy.type": 0,
        "network.dns.disabled": True,
        "browser.download.folderList": 2,
        "browser.download.dir": downloads,
    }.items():
        options.set_preference(name, value)
    return webdriver.Firefox, options, webdriver.FirefoxService, ("firefox-esr", "firefox"), "geckodriver"


@pytest.fixture(scope="module", params=[_chromium, _firefox], ids=["chromium", "firefox"])
def driver(request, tmp_path_factory):
    """The system's own browsers, through Selenium: Playwright drives only a Firefox of its own making."""
    downloads = tmp_path_factory.mktemp("downloads")
    start, options, service, names, helper = request.param(str(downloads))
    if not (program := next(filter(None, map(shutil.which, names)), None)) or not shutil.which(helper):
        pytest.skip(f"needs {names[0]} and {helper} on PATH")
    options.binary_location = program
    with start(options, service(shutil.which(helper))) as driver:
        driver.downloads = downloads
        driver.set_window_size(1366, 650)
        width, height = driver.execute_script("return [innerWidth, innerHeight]")
        driver.set_window_size(2 * 1366 - width, 2 * 650 - height)
        yield driver


@pytest.fixture
def visit(driver):
    """visit(url) gives a `Page`. No script may fail."""

    def open_page(url):
        driver.get(url)
        (page := Page(driver)).settle()
        return page

    yield open_page
    failures = driver.execute_script("return window.failures")
    driver.get("about:blank")
    assert not failures
