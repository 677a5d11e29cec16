"""Train every run behind the results, or those named, one after another. Finished runs are skipped."""

import subprocess
import sys

from common import RUNS, RUNS_HOME

CONTINUED = ("ectopynet", "rhythmnet")  # continue_release.py trains these

for name in sys.argv[1:] or [name for name in RUNS if name not in CONTINUED]:
    command = [sys.executable, "-m", "arrhythmia_zoo", "train", *RUNS[name].split(), "--out", RUNS_HOME / name]
    subprocess.run(command, check=True)
