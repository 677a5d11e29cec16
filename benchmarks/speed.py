"""Whole-process times and peak memory of the commands, beside baselines run in turn with them. Needs an idle machine.

The records are DS1's records joined end to end. `pip install neurokit2` adds that comparison.
`speed.py holternet [RELEASE]` is shorter. It measures that model beside ectopynet, and beside the default of an earlier
release, if you give a folder with its source.
"""

import compileall
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from itertools import cycle
from pathlib import Path
from statistics import median

from common import ROOT, hardware, store

FS_HZ, DAY_S, STRIP_S, STRIPS = 360, 86_400, 30, 1000
READ = "import sys, wfdb; signal = wfdb.rdrecord(sys.argv[1], channels=[0]).p_signal[:, 0]; "
DETECT = READ + "import sleepecg; sleepecg.detect_heartbeats(signal, 360)"
NEUROKIT = READ + "import neurokit2; neurokit2.ecg_process(signal, 360)"
LIST_DS1 = "from arrhythmia_zoo.datasets.splits import find_records as f; print(*f('mitdb:ds1'), sep='\\n')"
NAME_DEFAULT = "from arrhythmia_zoo.zoo.presets import DEFAULT_MODEL; print(DEFAULT_MODEL)"
ZOO = ("-m", "arrhythmia_zoo")
ZOO_IN_FOLDER = "import sys; sys.path.insert(0, sys.argv.pop(1)); from arrhythmia_zoo.cli.main import main; main()"


def half_minutes() -> Iterator[bytes]:
    """Two leads in format 212, three bytes to a frame."""
    for source in cycle(subprocess.check_output([sys.executable, "-c", LIST_DS1], text=True).splitlines()):
        with open(f"{source}.dat", "rb") as file:
            yield from (file.read(3 * STRIP_S * FS_HZ) for _ in range(60))


def write_record(record: Path, signal: Iterator[bytes], seconds: int) -> Path:
    record.parent.mkdir(exist_ok=True)
    with record.with_suffix(".dat").open("wb") as file:
        file.writelines(next(signal) for _ in range(seconds // STRIP_S))
    signals = "".join(f"{record.name}.dat 212 200 11 1024 0 0 0 {lead}\n" for lead in ("MLII", "V1"))
    record.with_suffix(".hea").write_text(f"{record.name} 2 {FS_HZ} {seconds * FS_HZ}\n{signals}")
    return record


def write_text(record: Path, days: int = 0) -> Path:
    """Its first lead, one sample a line. With ``days``, only 20 s, with times, around a gap of that length."""
    program = (
        "import sys, numpy as np, arrhythmia_zoo as az; x = az.read(sys.argv[1]).samples([0]); n = np.arange(7200)\n"
        f"x = np.c_[n / 360 + (n >= 3600) * {days * DAY_S}, x[:7200]] if {days} else x\n"
        f"np.savetxt(sys.argv[2], x, '%.5f', ',', header='time,ECG' * bool({days}), comments='')"
    )
    subprocess.run([sys.executable, "-c", program, record, path := record.with_suffix(".csv")], check=True)
    return path


def run(out: Path, *arguments: object) -> tuple[float, float]:
    """Seconds and peak megabytes. This script stays small, since a child's peak starts at its parent's size."""
    shutil.rmtree(out, ignore_errors=True)  # or a cohort would resume
    command, started = [sys.executable, *map(str, arguments)], time.perf_counter()
    with open(command.pop() if "stream" in command else os.devnull) as samples:
        child = subprocess.Popen(command, stdin=samples, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    return time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e6


def compare(out: Path, repeats: int, **commands: tuple) -> dict[str, float]:
    rounds = [{name: run(out, *command) for name, command in commands.items()} for _ in range(repeats)]
    return {
        f"{name}_{unit}": median(each[name][index] for each in rounds)
        for name in commands
        for index, unit in enumerate(("s", "mb"))
    }


def classify_command(out: Path, source: Path, lead: str = "MLII", *options: str, zoo: tuple = ZOO) -> tuple:
    return (*zoo, "classify", source, *options, "--lead", lead, "--out", f"{out}/", "--episodes", f"{out}/")


def measure_holternet(home: Path, release: str | None = None) -> dict[str, float]:
    out = home / "out"
    strip, day = (write_record(home / f"s{seconds}", half_minutes(), seconds) for seconds in (STRIP_S, DAY_S))
    programs = {"": (ZOO, "--model", "holternet"), "ectopynet_": (ZOO, "--model", "ectopynet")}
    if release:
        package = Path(release, "arrhythmia_zoo").resolve(strict=True)
        compileall.compile_dir(package, quiet=1)
        programs["release_"] = (("-c", ZOO_IN_FOLDER, package.parent),)
    commands = {
        f"{prefix}{name}": classify_command(out, source, lead, *options, zoo=zoo)
        for prefix, (zoo, *options) in programs.items()
        for name, source, lead in (("strip", strip, "MLII"), ("one", day, "MLII"), ("two", day, "all"))
    }
    return compare(out, 3, **commands, baseline=("-c", DETECT, day))


def measure(home: Path) -> dict[str, dict[str, float]]:
    out, signal = home / "out", half_minutes()
    for number in range(STRIPS):
        write_record(home / "strips" / str(number), signal, STRIP_S)
    strip, half, joined, day, days = (
        write_record(home / f"s{seconds}", half_minutes(), seconds)
        for seconds in (STRIP_S, 1800, STRIPS * STRIP_S, DAY_S, 10 * DAY_S)
    )
    classify = partial(classify_command, out)
    neurokit = {"baseline": ("-c", NEUROKIT, half)} if importlib.util.find_spec("neurokit2") else {}
    starts = {word.lstrip("-"): (*ZOO, word) for word in ("--version", "--help", "models")}
    text, stored = write_text(half), {kind: home / f"beats.{kind}" for kind in ("csv", "json")}
    for path in stored.values():
        run(out, *ZOO, "classify", days, "--lead", "MLII", "--out", path)
    reports = {
        kind: (*ZOO, "report", days, "--lead", "MLII", "--beats-file", path, "--out", out / "a.html")
        for kind, path in stored.items()
    }
    whole = (*ZOO, "classify", text, "--fs", FS_HZ, "--model", "ectopynet")
    return {
        "stream": compare(out, 3, one=(*ZOO, "stream", "--fs", FS_HZ, text), baseline=whole),
        "report": compare(out, 1, **reports),
        "gap": compare(out, 3, one=classify(write_text(strip, days=59), "ECG")),
        "start": compare(out, 9, baseline=("-c", "import numpy"), strip=classify(strip), **starts),
        "30 minutes": compare(out, 1, one=classify(half), **neurokit),
        "24 hours": compare(out, 3, one=classify(day), two=classify(day, "all"), baseline=("-c", DETECT, day)),
        "strips": compare(out, 3, one=classify(home / "strips"), baseline=classify(joined)),
        "10 days": compare(out, 1, one=classify(days)),
    }


if __name__ == "__main__":
    compileall.compile_dir(ROOT / "arrhythmia_zoo", quiet=1)  # as installing it does
    with tempfile.TemporaryDirectory() as scratch:
        if sys.argv[1:2] == ["holternet"]:
            name, measured = "holternet_speed", measure_holternet(Path(scratch), *sys.argv[2:])
        else:
            model = subprocess.check_output([sys.executable, "-c", NAME_DEFAULT], text=True).strip()
            name, measured = "speed", {"model": model} | measure(Path(scratch))
        store(name, {"hardware": hardware()} | measured)
        print(measured)
