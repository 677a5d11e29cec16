import hashlib
import io
import re
import threading
import time
import zipfile
from dataclasses import replace
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from click.testing import CliRunner

from arrhythmia_zoo.cli.main import main
from arrhythmia_zoo.datasets.catalogue import DATABASES, Database, database_folder
from arrhythmia_zoo.datasets.download import download
from arrhythmia_zoo.errors import InputError, InputWarning

SUMS = "SHA256SUMS.txt"
MITDB = ["100.hea", "100.dat", "100.atr", "101.hea", "101.dat", "101.atr", "RECORDS"]


class Handler(BaseHTTPRequestHandler):
    """Serves ``server.files``. Each request for a path first uses up one of its ``server.faults``."""

    def do_GET(self):
        path = self.path.lstrip("/")
        self.server.requests.append(path)
        fault = self.server.faults[path].pop() if self.server.faults.get(path) else None
        if fault == "busy" or path not in self.server.files:
            self.send_error(503 if fault else 404)
            return
        if isinstance(fault, dict):
            self.answer(429, b"", fault)
            return
        whole = self.server.files[path]
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if self.server.has_ranges else 0
        self.server.starts.append((path, start))
        if start >= len(whole):
            self.send_error(416)
            return
        body = whole[start:]
        headers = {"Content-Length": len(body)} | ({"Content-Range": f"bytes {start}-/{len(whole)}"} if start else {})
        self.answer(206 if start else 200, {"cut": body[:100], "garbled": body[::-1], None: body}[fault], headers)

    def answer(self, status, body, headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A stand-in for PhysioNet on loopback. Every database's address leads to it."""

    def publish(*paths, given=()):
        server.files = {path: f"content of {path}\n".encode() * 100 for path in paths} | dict(given)
        lines = [f"{hashlib.sha256(body).hexdigest()} {path}\n" for path, body in server.files.items()]
        server.files[SUMS] = "".join(lines).encode()

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.publish, server.requests, server.faults, server.home = publish, [], {}, tmp_path / "data"
        server.starts, server.has_ranges = [], True
        publish(*MITDB, "100.xws", "x_mitdb/x_108.dat", "mitdbdir/samples/100.hea")
        monkeypatch.setattr(Database, "url", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setattr("arrhythmia_zoo.datasets.fetch.WAITS_S", (0, 0, 0))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("ARRHYTHMIA_ZOO_DATA", str(server.home))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in files:
            archive.writestr(name, name.split("/")[-1] * 50)
    return content.getvalue()


def test_the_command_fetches_the_records_and_prints_the_folder(server):
    result = CliRunner().invoke(main, ["download", "mitdb"])
    folder = server.home / "mitdb"
    assert (result.exit_code, result.stdout) == (0, f"{folder}\n")
    assert "7/7" in result.stderr
    assert "Moody" in result.stderr
    assert contents(folder) == {name: server.files[name] for name in [*MITDB, SUMS]}
    (folder / "mine").touch()
    assert (folder / "100.dat").stat().st_mode == (folder / "mine").stat().st_mode


def test_only_missing_and_damaged_files_are_fetched(server):
    folder = download("mitdb")
    whole = contents(folder)
    server.requests.clear()
    download("mitdb")
    assert server.requests == []

    (folder / "100.dat").write_bytes(b"cut short")
    (folder / "101.hea").unlink()
    (folder / SUMS).write_text("damaged")
    with pytest.warns(InputWarning, match=r"set aside as 100\.dat\.\w+\.old"):
        now = contents(download("mitdb"))
    assert now.items() >= whole.items()
    assert [now[name] for name in now.keys() - whole.keys()] == [b"cut short"]
    assert sorted(server.requests) == ["100.dat", "101.hea", SUMS]


@pytest.mark.parametrize("way", ["server", "archive", "copy"])
def test_edited_labels_stay(server, tmp_path, way):
    name, labels, source = "mitdb", "100.atr", None
    if way == "archive":
        name, labels = "cinc2015", "ALARMS"
        server.publish(given={"training.zip": zipped(["training/a103l.hea", "training/ALARMS"])})
    if way == "copy":
        source = download("mitdb").rename(tmp_path / "copy")
    path = download(name, source=source) / labels
    original = path.read_bytes()
    path.write_text("corrected")
    with pytest.warns(InputWarning, match=f"left as they are: {labels}"):
        download(name, source=source)
    assert path.read_text() == "corrected"
    path.unlink()
    assert (download(name, source=source) / labels).read_bytes() == original


@pytest.mark.parametrize("records", [["101"], [101], "101"])
def test_some_records(server, records):
    assert set(contents(download("mitdb", records))) == {"101.hea", "101.dat", "101.atr", SUMS}


@pytest.mark.parametrize(
    ("name", "wanted", "unwanted"),
    [
        ("ludb", ["data/1.hea", "data/1.avf", "data/1.v6", "ludb.csv", "LICENSE.txt"], ["ANNOTATORS"]),
        (
            "cpsc2018",
            ["training/cpsc_2018/g1/A0001.mat", "training/cpsc_2018/g7/A6877.hea"],
            ["training/cpsc_2018/g1/RECORDS", "training/cpsc_2018_extra/g1/Q0001.hea"],
        ),
        ("nstdb", ["bw.dat", "em.hea", "ma.dat"], ["118e00.dat", "old/bw.dat", "bw.hea-"]),
        ("qtdb", ["sel30.q1c", "sel301.atr", "sel14046.dat", "sele0104.hea"], ["sel100.dat", "sel803.hea"]),
        ("incartdb", ["I01.dat", "I75.atr"], ["record-descriptions.txt"]),
        ("cudb", ["cu01.dat", "cu35.atr"], ["cu01.hea-", "cu01.xws"]),
        ("vfdb", ["418.hea", "615.atr"], ["418.hea-"]),
        ("aftdb", ["learning-set/n01.dat", "test-set-a/a30.qrs", "test-set-b/b20.hea"], ["learning-set/RECORDS"]),
        ("afpdb", ["n01c.dat", "p50c.qrs"], ["n01.dat", "t01.dat"]),
        ("afdb", ["04015.dat", "05091.qrsc", "00735.atr"], ["old/04015.atr"]),
    ],
)
def test_each_database_arrives_flat(server, name, wanted, unwanted):
    server.publish(*wanted, *unwanted)
    assert contents(download(name)) == {path.split("/")[-1]: server.files[path] for path in [*wanted, SUMS]}


@pytest.mark.parametrize(("name", "n_records"), [("mitdb", 48), ("svdb", 78), ("ludb", 200)])
def test_the_catalogue_picks_every_record_from_physionets_own_list(database, name, n_records):
    paths = [line[65:] for line in (database(name) / SUMS).read_text().splitlines()]
    assert sum(p.endswith(".dat") for p in paths if re.fullmatch(DATABASES[name].files, p)) == n_records


def test_the_strips_come_out_of_their_archive_with_the_revised_labels(server, monkeypatch):
    strips = [f"A0000{number}.{extension}" for number in (1, 2) for extension in ("hea", "mat")]
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name in (*strips, "REFERENCE.csv", "../A00003.hea"):
            archive.writestr(f"training2017/{name}", name)
    server.publish("REFERENCE-v3.csv", "training/A00/A00001.mat", given={"training2017.zip": content.getvalue()})
    others = {"REFERENCE-v3.csv", "training2017.zip"}
    pinned = tuple((name, hashlib.sha256(server.files[name]).hexdigest()) for name in others)
    monkeypatch.setitem(DATABASES, "cinc2017", replace(DATABASES["cinc2017"], pinned=pinned))
    folder = download("cinc2017", ["A00002"])
    assert set(contents(folder)) == {*others, *strips[2:]}

    server.requests.clear()
    (folder / "A00002.mat").write_text("")
    found = contents(download("cinc2017"))
    assert {name: found[name].decode() for name in found.keys() - others} == {name: name for name in strips}
    with pytest.raises(InputError, match="no record A00003"):
        download("cinc2017", "A00003")
    assert server.requests == []


def test_passing_faults_are_retried(server):
    server.faults = {SUMS: ["cut", "busy"], "100.dat": ["busy", "cut", "garbled"]}
    assert contents(download("mitdb")) == {name: server.files[name] for name in [*MITDB, SUMS]}


def test_a_transfer_that_keeps_breaking_goes_on_where_it_stopped(server):
    server.faults = {"100.dat": ["busy"] * 4 + ["cut"] * 6}
    with pytest.raises(InputError, match="503"):
        download("mitdb")
    assert (download("mitdb") / "100.dat").read_bytes() == server.files["100.dat"]
    assert [start for path, start in server.starts if path == "100.dat"] == list(range(0, 700, 100))
    assert server.requests.count("100.hea") == 1


@pytest.mark.parametrize("as_date", [False, True])
def test_a_server_that_asks_for_a_wait_gets_it(server, as_date):
    began = time.time()
    server.faults = {SUMS: [{"Retry-After": formatdate(began + 2, usegmt=True) if as_date else 1}]}
    assert set(contents(download("mitdb"))) == {*MITDB, SUMS}
    assert time.time() - began >= 1


@pytest.mark.parametrize(
    ("fault", "message"),
    [("busy", "503"), ("cut", "connection failed"), ("garbled", "checksum"), ({"Retry-After": 3600}, "60 minutes")],
)
def test_a_lasting_fault_leaves_no_database_and_the_next_run_completes(server, fault, message):
    server.faults, server.has_ranges = {"101.dat": [fault] * 4}, False
    with pytest.raises(InputError, match=rf"101\.dat.*{message}"):
        download("mitdb")
    assert not (server.home / "mitdb").exists()
    server.faults = {}
    assert contents(download("mitdb")) == {name: server.files[name] for name in [*MITDB, SUMS]}
    assert [path.name for path in server.home.iterdir() if path.is_dir()] == ["mitdb"]


def test_an_empty_folder_is_no_database(server):
    (server.home / "mitdb").mkdir(parents=True)
    with pytest.raises(InputError, match="arrhythmia-zoo download mitdb"):
        database_folder("mitdb")


@pytest.mark.filterwarnings("ignore:.*cannot be checked")
@pytest.mark.parametrize("damage", [lambda data: data[:-30], lambda data: data[:50] + b"\xff" * 4 + data[54:]])
def test_a_damaged_archive_is_never_kept(server, tmp_path, damage):
    sound = zipped(["training/a103l.hea", "training/a103l.mat", "training/ALARMS"])
    server.files = {"training.zip": damage(sound)}
    (tmp_path / "training.zip").write_bytes(damage(sound))
    for source in (None, tmp_path / "training.zip"):
        with pytest.raises(InputError, match="damaged"):
            download("cinc2015", source=source)
        assert not (server.home / "cinc2015").exists()
    server.files = {"training.zip": sound}
    whole = contents(folder := download("cinc2015"))
    (folder / "training.zip").write_bytes(damage(sound))
    assert contents(download("cinc2015")) == whole


@pytest.mark.filterwarnings("ignore:.*no known checksum")
@pytest.mark.parametrize("from_copy", [False, True])
@pytest.mark.parametrize(
    ("name", "record", "wanted", "unwanted"),
    [
        (
            "vitaldb",
            "12",
            ["arrdb-dccaf30/LabelFile/metadata.csv", "arrdb-dccaf30/LabelFile/Files/Annotation_file_12.csv"],
            ["arrdb-dccaf30/README.md", "arrdb-dccaf30/LabelFile/Files/Annotation_file_120.csv"],
        ),
        (
            "irhythm",
            "0a1f_0010",
            [f"CARDIOL_MAY_2017/0a1f_0010{end}" for end in (".ecg", "_grp2.episodes.json", "_rev0.episodes.json")],
            ["CARDIOL_MAY_2017/0a1f_0011.ecg", "__MACOSX/CARDIOL_MAY_2017/._0a1f_0010.ecg"],
        ),
    ],
)
def test_databases_from_their_authors(server, tmp_path, name, record, wanted, unwanted, from_copy):
    (archive,) = DATABASES[name].fixed_files
    server.files = {archive: zipped(wanted + unwanted)}
    (tmp_path / "mine.zip").write_bytes(server.files[archive])
    folder = download(name, record, source=tmp_path / "mine.zip" if from_copy else None)
    assert set(contents(folder)) - {archive} == {path.split("/")[-1] for path in wanted}
    assert server.requests == ([] if from_copy else [archive])


@pytest.mark.parametrize("path", ["../100.dat", "data/../../100.dat", "..\\100.dat", "C:100.dat", "{}/100.dat"])
def test_paths_that_leave_the_folder_are_refused(server, tmp_path, path):
    server.publish("101.dat", path.format(tmp_path))
    with pytest.raises(InputError, match="leads out of"):
        download("mitdb")
    assert (server.requests, list(tmp_path.iterdir())) == ([SUMS], [])


@pytest.mark.parametrize(("files", "message"), [({}, "404"), ({SUMS: b"<html>Sign in"}, "not a list")])
def test_no_folder_is_left_without_a_checksum_list(server, files, message):
    server.files = files
    with pytest.raises(InputError, match=message):
        download("mitdb")
    assert not server.home.exists()


def test_flattening_never_overwrites(server):
    server.publish("training/cpsc_2018/g1/A0001.hea", "training/cpsc_2018/g2/A0001.hea")
    with pytest.raises(InputError, match="not laid out as expected"):
        download("cpsc2018")


def test_bad_input(server):
    result = CliRunner().invoke(main, ["download", "mitdb", "mitbd"])
    assert (result.exit_code, server.requests) == (2, [])
    assert "Choose from: mitdb" in result.stderr

    server.home.touch()
    with pytest.raises(InputError, match="Cannot write"):
        download("mitdb")
    server.home.unlink()
    with pytest.raises(InputError, match=r"no record 999.*such as 100, 101"):
        download("mitdb", ["100", "999"])


def test_a_missing_list_of_checksums_is_a_warning(server):
    server.files["RECORDS"] = b"100\n101\n"
    del server.files[SUMS], server.files["101.atr"]
    with pytest.warns(InputWarning, match="cannot be checked"):
        assert sorted(contents(download("mitdb"))) == ["100.atr", "100.dat", "100.hea", "101.dat", "101.hea"]


def test_cinc2017_asks_for_no_list_and_refuses_another_archive(server):
    server.publish("training2017.zip", "REFERENCE-v3.csv")
    with pytest.raises(InputError, match="wrong checksum"):
        download("cinc2017")
    assert SUMS not in server.requests


def test_ptbxl_keeps_its_folders_and_its_table(server):
    wanted = ["ptbxl_database.csv", "records100/00000/00001_lr.hea"]
    server.publish(*wanted, "records100/00000/00002_lr.hea", "records500/00000/00001_hr.hea")
    folder = download("ptbxl", ["00001_lr"])
    assert sorted(str(path.relative_to(folder)) for path in folder.rglob("*.*")) == [SUMS, *wanted]


@pytest.mark.parametrize("packed", [True, False])
def test_a_copy_at_hand_is_adopted_and_checked(server, tmp_path, packed):
    def adopt():
        with zipfile.ZipFile(tmp_path / "mine.zip", "w") as archive:
            for name, content in server.files.items():
                archive.writestr(f"mit-bih-1.0.0/{name}", content)
            archive.extractall(tmp_path / "mine")
        return CliRunner().invoke(main, ["download", "mitdb", "--from", str(tmp_path / ("mine" + ".zip" * packed))])

    assert (adopt().exit_code, server.requests) == (0, [])
    assert contents(server.home / "mitdb") == {name: server.files[name] for name in MITDB[:-1]}
    server.files["101.dat"] = b"damaged"
    assert "101.dat" in adopt().stderr
