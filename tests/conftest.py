import fcntl
import json
import os
import pickle
import shutil
import tempfile
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import wfdb
from hypothesis import settings

from arrhythmia_zoo import Beats, Episode, Recording
from arrhythmia_zoo.datasets.catalogue import data_home
from arrhythmia_zoo.labels import AAMI, BEAT_SYMBOLS
from arrhythmia_zoo.zoo.presets import DEFAULT_MODEL, WEARABLE_MODEL

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")

SHARED = Path(os.environ.get("ARRHYTHMIA_ZOO_SHARED", Path(__file__).parents[2] / "shared"))


def pytest_addoption(parser):
    parser.addoption("--require-data", action="store_true", help="fail, and do not skip, where data is missing")


def pytest_configure(config):
    config.pluginmanager.register(Databases(config), "databases")


def lacks(config, what):
    (pytest.fail if config.getoption("--require-data") else pytest.skip)(f"needs {what}")


class Databases:
    """Each test's data folder holds only the databases that it, or one of its fixtures, has asked for.

    So a test that forgets to ask fails on every machine, and not just on those without the database.
    """

    def __init__(self, config):
        self._config, self._downloaded = config, data_home().absolute()
        self._home = Path(tempfile.mkdtemp(prefix="databases-"))
        self._by_fixture, self._asked = {}, set()
        config.add_cleanup(lambda: shutil.rmtree(self._home))

    def ask(self, name):
        if not (self._downloaded / name).is_dir():
            lacks(self._config, f"the {name} database: arrhythmia-zoo download {name}")
        if not (link := self._home / name).exists():
            link.symlink_to(self._downloaded / name)
        self._asked.add(name)
        return link

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self, item):
        os.environ["ARRHYTHMIA_ZOO_DATA"] = str(self._home)
        shutil.rmtree(self._home)  # it follows no link
        self._home.mkdir()
        for fixture in item.fixturenames:
            for name in self._by_fixture.get(fixture, ()):
                (self._home / name).exists() or (self._home / name).symlink_to(self._downloaded / name)

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(self, fixturedef):
        """A fixture that outlasts its first test asks only once."""
        self._asked = set()
        value = yield
        if fixturedef.scope != "function":
            self._by_fixture[fixturedef.argname] = frozenset(self._asked)
        return value


@pytest.fixture(scope="session")
def database(pytestconfig):
    """database("mitdb") gives that database's folder, or skips the test. There is no other way to a database."""
    return pytestconfig.pluginmanager.get_plugin("databases").ask


@pytest.fixture(scope="session", params=[DEFAULT_MODEL, WEARABLE_MODEL])
def model(request):
    """The default model of files, and that of streams. A test that asks for this runs with each."""
    return request.param


@pytest.fixture
def classify(model):
    import arrhythmia_zoo as az

    return partial(az.classify, model=model)


@pytest.fixture(scope="session")
def ds2(database, tmp_path_factory, model):
    """The model's `Beats` for each record of DS2, by its path. Parallel workers share one run."""
    import arrhythmia_zoo as az
    from arrhythmia_zoo.datasets.splits import find_records

    database("mitdb")
    records, base = find_records("mitdb:ds2"), tmp_path_factory.getbasetemp()
    with ((base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / f"{model}.pickle").open("a+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        if not file.seek(0, os.SEEK_END):
            with warnings.catch_warnings(action="ignore", category=az.InputWarning):  # a few leads are clipped
                found = [replace(az.classify(record, model=model), recording=None) for record in records]
            file.write(pickle.dumps(found))
        file.seek(0)
        pairs = zip(records, pickle.load(file), strict=True)
        return {record: replace(beats, recording=az.read(record)) for record, beats in pairs}


@pytest.fixture(scope="session")
def shared(pytestconfig):
    """shared("bxb") gives a folder of reference files that are kept beside the project, or skips the test."""

    def find(name):
        if not (SHARED / name).is_dir():
            lacks(pytestconfig, f"the reference files in {SHARED / name}")
        return SHARED / name

    return find


@pytest.fixture(scope="session")
def ecg():
    """Five real minutes of MIT-BIH record 208 at 360 Hz, in mV."""
    from sleepecg import get_toy_ecg

    signal = get_toy_ecg()[0]
    signal.flags.writeable = False
    return signal


@pytest.fixture
def run():
    """run("classify", path) calls the command line in this process."""
    from click.testing import CliRunner

    from arrhythmia_zoo.cli.main import main

    return lambda *args, **options: CliRunner().invoke(main, list(map(str, args)), catch_exceptions=False, **options)


@pytest.fixture
def report_of(tmp_path):
    """report_of(beats) gives the page that `Beats.report` writes."""

    def write(beats):
        beats.report(tmp_path / "report.html")
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    return write


def _beats(sample, label, fs_hz, n_samples, recording, scheme=AAMI, unreadable_s=(), gaps_s=(), **fields):
    """The confidences are made up. Episodes are (kind, start_s, end_s), and imply that both kinds were looked for."""
    if "episodes" in fields:
        fields["episodes"] = tuple(Episode(*episode, 0.9) for episode in fields["episodes"])
        fields.setdefault("looked_for", ("AF", "VF"))
    label, n_classes = np.array(label, dtype=str), len(scheme.names)
    confidence = 1 - 0.5 * np.random.default_rng(0).random((len(label), 1)) ** 8
    chosen = label[:, None] == np.array(scheme.names)
    return Beats(
        sample=sample,
        label=label,
        probabilities=np.where(chosen, confidence, (1 - confidence) / (n_classes - 1)),
        rr_s=np.diff(sample, prepend=np.nan) / fs_hz,
        scheme=scheme,
        fs_hz=fs_hz,
        duration_s=n_samples / fs_hz,
        model="example",
        unreadable_s=np.reshape(unreadable_s, (-1, 2)),
        gaps_s=np.reshape(gaps_s, (-1, 2)),
        recording=recording,
        **fields,
    )


@pytest.fixture(scope="session")
def make_beats():
    """make_beats("NNVN") has beats at 0.5, 1.5, ... s, on a signal with a 1 mV spike at each. "-" is no beat.

    The signal is computed on demand, so it can last for weeks. ``change`` maps the millivolts to the samples.
    """

    def make(labels, fs_hz=100, name="rec", lead="II", unit="mV", change=lambda mv: mv, start=None, **fields):
        labels = np.array(list(labels), dtype=str)
        present = np.flatnonzero(labels != "-")
        n_samples = round(max(len(labels), 1) * fs_hz)

        def load(start, stop, channels):
            phase_s = np.arange(start, stop) / fs_hz % 1
            return change(np.exp(-(((phase_s - 0.5) / 0.03) ** 2)))[:, None]

        recording = Recording(name, fs_hz, n_samples, (lead,), (unit,), load, start=start)
        sample = np.round((present + 0.5) * fs_hz).astype(int)
        return _beats(sample, labels[present], fs_hz, n_samples, recording, **fields)

    return make


@pytest.fixture(scope="session")
def reference_beats(database):
    """reference_beats("208") has the labels that MIT-BIH's annotators gave that record."""

    def read(name, **fields):
        path = str(database("mitdb") / name)
        record, marks = wfdb.rdrecord(path), wfdb.rdann(path, "atr")
        is_beat = np.isin(marks.symbol, list(BEAT_SYMBOLS))
        label = np.array(AAMI.names)[AAMI.encode(np.array(marks.symbol)[is_beat])]

        def load(start, stop, channels):
            return record.p_signal[start:stop, channels]

        recording = Recording(name, record.fs, record.sig_len, record.sig_name, record.units, load)
        return _beats(marks.sample[is_beat], label, record.fs, record.sig_len, recording, **fields)

    return read


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on PATH")
    flags = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=flags)


@pytest.fixture(scope="session")
def resting(database):
    """resting("AFIB") gives records of PTB-XL's test fold that have this statement, and none of ``without``."""
    from arrhythmia_zoo.datasets.ptbxl import read_statements
    from arrhythmia_zoo.datasets.splits import find_records

    said, records = read_statements(database("ptbxl")), find_records("ptbxl:test")

    def find(code, count=20, without=()):
        return [each for each in records if code in (codes := said[each.name].codes) and not codes & {*without}][:count]

    return find


@pytest.fixture(scope="session")
def stored():
    """stored("waves") gives a file of benchmarks/results."""
    return lambda name: json.loads((Path(__file__).parents[1] / "benchmarks" / "results" / f"{name}.json").read_text())
