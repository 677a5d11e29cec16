"""Whole-process times and peak memory of `classify`, beside baselines run in turn with it. Needs an idle machine.

The long records are DS1's records joined end to end. `pip install neurokit2` adds that comparison.
"""

import compileall
import importlib.util
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from common import ROOT, hardware, store

FS_HZ, DAY_S = 360, 86_400
READ = "import sys, wfdb; signal = wfdb.rdrecord(sys.argv[1], channels=[0]).p_signal[:, 0]; "
DETECT = READ + "import sleepecg; sleepecg.detect_heartbeats(signal, 360)"
NEUROKIT = READ + "import neurokit2; neurokit2.ecg_process(signal, 360)"
LIST_DS1 = "from arrhythmia_zoo.datasets.splits import find_records as f; print(*f('mitdb:ds1'), sep='\\n')"


def write_record(folder: Path, sources: list[str], seconds: int) -> str:
    """Two leads in format 212, three bytes to a frame."""
    record, left = folder / f"s{seconds}", 3 * seconds * FS_HZ
    with record.with_suffix(".dat").open("wb") as file:
        while left:
            for source in sources:
                left -= file.write(Path(f"{source}.dat").read_bytes()[:left])
    signals = "".join(f"{record.name}.dat 212 200 11 1024 0 0 0 {lead}\n" for lead in ("MLII", "V1"))
    record.with_suffix(".hea").write_text(f"{record.name} 2 {FS_HZ} {seconds * FS_HZ}\n{signals}")
    return str(record)


def run(*arguments: str) -> tuple[float, float]:
    """Seconds and peak megabytes. This script stays small, since a child's peak starts at its parent's size."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{arguments} failed")
    return time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e6


def compare(record: str, baseline: str | None, repeats: int) -> dict[str, float]:
    commands = {"classify": ("-m", "arrhythmia_zoo", "classify", record, "--out", f"{record}.csv")}
    if baseline:
        commands["baseline"] = ("-c", baseline, record)
    rounds = [{name: run(*command) for name, command in commands.items()} for _ in range(repeats)]
    return {
        f"{name}_{unit}": median(each[name][index] for each in rounds)
        for name in commands
        for index, unit in enumerate(("s", "mb"))
    }


compileall.compile_dir(ROOT / "arrhythmia_zoo", quiet=1)  # as installing it does
with tempfile.TemporaryDirectory() as scratch:
    files = subprocess.check_output([sys.executable, "-c", LIST_DS1], text=True).splitlines()
    cases = {
        "30 seconds": (30, "import scipy.signal, wfdb", 5),
        "30 minutes": (1800, NEUROKIT if importlib.util.find_spec("neurokit2") else None, 1),
        "24 hours": (DAY_S, DETECT, 3),
        "10 days": (10 * DAY_S, None, 1),
    }
    result = {
        name: compare(write_record(Path(scratch), files, seconds), *rest) for name, (seconds, *rest) in cases.items()
    }
    store("speed", {"hardware": hardware()} | result)
    print(result)
