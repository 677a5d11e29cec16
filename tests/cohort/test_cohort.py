import importlib
import os
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

from arrhythmia_zoo import InputError, InputWarning
from arrhythmia_zoo.cohort.job import ClassifyOptions, check_outputs
from arrhythmia_zoo.cohort.plan import find_recordings, output_names, plan
from arrhythmia_zoo.cohort.run import run
from arrhythmia_zoo.cohort.table import format_outcomes, write_summary


@pytest.fixture
def classify(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    return importlib.import_module("stand_in").classify


def record(path, seconds=2, lead="ecg"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"time,{lead}\n" + "".join(f"{i / 100},{i % 7 * 3}\n" for i in range(100 * seconds)))


def cohort(folder, *names):
    for seconds, name in enumerate(names, 1):
        record(folder / "in" / f"{name}.csv", seconds)
    return plan([folder / "in" / f"{name}.csv" for name in names], ClassifyOptions(), folder / "out")


def beats_written(jobs):
    return [len(pd.read_csv(job.table)) if job.table.exists() else None for job in jobs]


def test_a_folder_gives_each_recording_once(tmp_path):
    files = {
        "100.hea": "100 1 360\n100.dat 16\n",
        "long.hea": "long/1 1 360\npart 9\n",
        "part.hea": "part 1 360\nsignal.dat 16\n",
        "old.csv": "sample,time_s,label,confidence,rr_s\n",
    }
    others = "100.dat 100.atr signal.dat README.txt .hidden.csv notes.pdf deep/B.EDF orphan.dat"
    (tmp_path / "deep").mkdir()
    for name, text in (files | dict.fromkeys(others.split(), "")).items():
        (tmp_path / name).write_text(text)
    found = find_recordings([tmp_path, tmp_path / "100", tmp_path / "100.dat"])
    assert [path.name for path in found] == ["100.hea", "long.hea", "orphan.dat", "B.EDF"]


def test_names_never_collide():
    paths = ["a/x.csv", "b/X.csv", "c/y.csv", "c/y.edf", "z.csv", "c/summary.csv", "1/d/w.csv", "2/d/w.csv"]
    expected = ["a_x", "b_X", "c_y_csv", "c_y_edf", "z", "c_summary", "d_w_csv", "d_w_csv_2"]
    assert output_names(list(map(Path, paths))) == expected


def test_outputs_may_not_replace_inputs(tmp_path):
    record(tmp_path / "a.csv")
    with pytest.raises(InputError, match="is an input"):
        check_outputs(plan([tmp_path], ClassifyOptions(), tmp_path))
    with pytest.raises(InputError, match="not a folder"):
        check_outputs(plan([tmp_path], ClassifyOptions(), tmp_path / "a.csv" / "out"))


def test_failures_are_reported_and_stop_nothing(tmp_path, classify):
    jobs = cohort(tmp_path, "empty", "bug", "=1+1")
    jobs[0].source.write_text("")
    record(jobs[2].source, 3, lead="@ECG")
    outcomes = list(run(jobs, {}, classify=classify))
    write_summary(outcomes, tmp_path / "summary.csv")
    table = pd.read_csv(tmp_path / "summary.csv")
    assert table["status"].tolist() == ["failed", "failed", "ok"]
    assert "is empty" in table["message"][0] and "KeyError" in table["message"][1]
    assert table.loc[2, ["output", "lead", "beats", "n_N", "n_V"]].tolist() == ["'=1+1.csv", "'@ECG", 3, 3, 0]
    assert format_outcomes(outcomes).count("failed") == 2


def test_resuming_skips_only_what_is_unchanged(tmp_path, classify):
    jobs = cohort(tmp_path, *"abcde")

    def resumed(fingerprint):
        outcomes = run(jobs, fingerprint, classify=classify)
        return "".join(outcome.job.source.stem for outcome in outcomes if outcome.is_resumed)

    interrupted = run(jobs, {"model": 1}, classify=classify)
    next(interrupted), next(interrupted)
    assert resumed({"model": 1}) == "ab"
    record(jobs[0].source, 9)
    jobs[1].table.unlink()
    jobs[2].table.write_text("cut")
    (tmp_path / "out" / ".finished" / "d.json").write_text("{")
    assert resumed({"model": 1}) == "e"
    assert beats_written(jobs) == [9, 2, 3, 4, 5]
    assert resumed({"model": 2}) == ""


def test_a_process_that_dies_costs_only_its_own_input(tmp_path, classify):
    jobs = cohort(tmp_path, "a", "fatal", "c", "d")
    errors = {outcome.job.source.stem: outcome.error for outcome in run(jobs, {}, 2, classify=classify)}
    assert "died" in errors["fatal"]
    assert beats_written(jobs) == [1, None, 3, 4]


def test_a_cluster_loses_nothing_with_a_worker(tmp_path, classify):
    distributed = pytest.importorskip("distributed")
    jobs, marker = cohort(tmp_path, "a", "b", "slow", "d", "e", "f"), tmp_path / "in" / "slow.pid"
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path / "dask"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        ThreadPoolExecutor() as thread,
    ):
        outcomes = thread.submit(list, run(jobs, {}, scheduler=cluster.scheduler_address, classify=classify))
        while not marker.exists() and not outcomes.done():
            time.sleep(0.05)
        os.kill(int(marker.read_text()), signal.SIGKILL)
        assert [outcome.error for outcome in outcomes.result(timeout=120)] == [None] * 6
    assert beats_written(jobs) == [1, 2, 3, 4, 5, 6]


def test_a_job_that_kills_its_worker_fails_alone(tmp_path, classify):
    distributed = pytest.importorskip("distributed")
    jobs = cohort(tmp_path, "a", "fatal", "c")
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path / "dask"}
    with (
        warnings.catch_warnings(action="ignore"),
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, scheduler_kwargs={"allowed_failures": 0}, **settings
        ) as cluster,
    ):
        outcomes = list(run(jobs, {}, scheduler=cluster.scheduler_address, classify=classify))
    assert [outcome.job.source.stem for outcome in outcomes if outcome.error] == ["fatal"]
    assert beats_written(jobs) == [1, None, 3]


def test_a_cluster_without_workers_says_so(tmp_path, classify):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        warnings.catch_warnings(action="error", category=InputWarning),
        pytest.raises(InputWarning, match="has no workers"),
    ):
        list(run(cohort(tmp_path, "a"), {}, scheduler=cluster.scheduler_address, classify=classify))


@pytest.mark.filterwarnings("ignore:.*has no workers")
def test_a_lost_scheduler_fails_what_is_left_in_plain_words(tmp_path, classify, capfd):
    distributed = pytest.importorskip("distributed")
    jobs, marker = cohort(tmp_path, "a", "slow", "c", "d"), tmp_path / "in" / "slow.pid"
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--host", "127.0.0.1", "--port", "0"]
    command += ["--dashboard-address", "127.0.0.1:0", "--no-dashboard", "--scheduler-file", tmp_path / "at.json"]
    paths = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    quiet = {"stderr": subprocess.DEVNULL, "cwd": tmp_path, "env": os.environ | paths}
    with subprocess.Popen(command, **quiet) as scheduler, ThreadPoolExecutor() as thread:
        try:
            with distributed.Client(scheduler_file=tmp_path / "at.json", timeout=60) as client:
                address = client.scheduler.address
            command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1"]
            command += ["--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--nthreads", "1"]
            with subprocess.Popen(command, **quiet) as worker:
                try:
                    outcomes = thread.submit(list, run(jobs, {}, scheduler=address, classify=classify))
                    while not marker.exists() and not outcomes.done():
                        time.sleep(0.05)
                    scheduler.kill()
                    errors = {outcome.job.source.stem: outcome.error for outcome in outcomes.result(timeout=120)}
                finally:
                    worker.kill()
        finally:
            scheduler.kill()
    assert len(errors) == 4 and "scheduler at tcp://127.0.0.1" in errors["slow"] and "was lost" in errors["d"]
    assert "Traceback" not in capfd.readouterr().err


def finish(folder, out, classify, fingerprint=1):
    outcomes = list(run(plan([folder], ClassifyOptions(), out), {"model": fingerprint}, classify=classify))
    write_summary(outcomes, out / "summary.csv")
    return pd.read_csv(out / "summary.csv")


def test_an_edited_table_is_kept_and_a_touched_one_is_replaced(tmp_path, classify):
    edited, touched = (job.table for job in cohort(tmp_path, "a", "b"))
    finish(tmp_path / "in", tmp_path / "out", classify)
    edited.write_text(text := edited.read_text().replace(",N,", ",V,"))
    os.utime(touched, (1, 1))
    for fingerprint in (1, 1, 2):
        with pytest.warns(InputWarning, match=r"a\.csv was edited, and is kept.*a_2\.csv"):
            summary = finish(tmp_path / "in", tmp_path / "out", classify, fingerprint)
        assert (edited.read_text(), summary["output"].tolist()) == (text, ["a_2.csv", "b.csv"])
    assert len(list(edited.parent.glob("*.csv"))) == 4


def test_a_second_folder_with_the_same_names_replaces_nothing(tmp_path, classify):
    record(tmp_path / "one" / "a.csv", 2), record(tmp_path / "two" / "a.csv", 3)
    out = tmp_path / "out"
    finish(tmp_path / "one", out, classify).assign(remark="seen, fine", n_visits=2).to_csv(
        out / "summary.csv", index=False
    )
    with pytest.warns(InputWarning, match="belongs to another input"):
        finish(tmp_path / "two", out, classify)
    summary = finish(tmp_path / "one", out, classify).astype(object).fillna("")
    assert summary[["output", "beats", "remark"]].values.tolist() == [["a.csv", 2, "seen, fine"], ["a_2.csv", 3, ""]]
    assert summary["n_visits"].tolist() == [2, ""]
    assert [len(pd.read_csv(out / name)) for name in summary["output"]] == [2, 3]
