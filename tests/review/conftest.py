import json
import subprocess
import sys
from dataclasses import replace
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np
import pytest

from arrhythmia_zoo.episodes import KINDS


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


@pytest.fixture
def visit(browser):
    """visit(url) gives a laptop's window on it, whose ``keys`` waits for each key's work. No script may fail."""
    context, errors = browser.new_context(viewport={"width": 1366, "height": 650}), []
    context.set_default_timeout(20_000)

    def open_page(url):
        page = context.new_page()
        page.on("pageerror", lambda error: errors.append(error))
        page.settle = lambda: page.wait_for_selector("body[aria-busy=false]")
        page.keys = lambda *keys: [(page.keyboard.press(key), page.settle()) for key in keys]
        page.goto(url)
        page.settle()
        return page

    yield open_page
    context.close()
    assert not errors
