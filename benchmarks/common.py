"""What the benchmark scripts share: the list of training runs, and the stored result files."""

import json
import os
import platform
import re
import sys
from pathlib import Path
from typing import Any

from arrhythmia_zoo.io.atomic import atomic_file

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT))  # for tools/, which is not installed
RESULTS = ROOT / "benchmarks" / "results"
RUNS_HOME = Path(os.environ.get("ARRHYTHMIA_ZOO_RUNS", ROOT / "runs"))
PEERS, PEERS_HOME = ("NeuroKit2", "OpenECG"), RUNS_HOME / "peers"

# What a fold of four leaves out, a fold of two does too.
FOLDS = {"ectopynet": 4, "qrsnet": 2, "rhythmnet": 2}
# Folder name: arguments of `arrhythmia-zoo train`. A run named after a shipped preset is the one shipped.
RUNS = {
    **{name: name for name in (*FOLDS, "ectopynet_ds1", "stripnet", "ecgnet", "pqrstnet")},
    **{f"{name}-fold{fold}": f"{name} --fold {fold}" for name in FOLDS for fold in range(FOLDS[name])},
    "holternet": "holternet",
    **{f"holternet-fold{fold}": f"holternet --fold {fold} --epochs 6" for fold in range(4)},
    "ddcnn_clsm": "ddcnn_clsm",
    **{name: f"{name} --epochs 3" for name in ("ddcnn_only", "ddcnn_no_rr")},
    "clsm-smote": "clsm --augment smote",
    **{f"clsm_neran{n}": f"clsm_neran{n}" for n in (2, 8, 16)},
    "cab": "cab",
    "cab-paper": "cab --protocol paper",
    "cab-paper-none": "cab --protocol paper --augment none",
    **{name: name for name in ("cnn9", "resnet19", "resnet25", "resnet31", "resnet31_2lead")},
    # As many epochs as make the paper's 1,200,000 examples.
    **{f"resnet{depth}-paper": f"resnet{depth} --protocol paper --epochs 73" for depth in (19, 25, 31)},
    **{f"resnet{depth}_2lead-paper": f"resnet{depth}_2lead --protocol paper --epochs 77" for depth in (19, 25, 31)},
    "cnn9-paper": "cnn9 --protocol paper --epochs 24",
    "cnn9_2lead-table": "cnn9_2lead --protocol paper --epochs 5",
    "cnn_gru_attention": "cnn_gru_attention",
    **{f"{name}-paper": f"{name} --protocol paper" for name in ("cnn_gru_attention", "cnn_gru", "cnn_se")},
    "cnn_gru_attention-paper-cpsc": "cnn_gru_attention --protocol paper --augment cpsc",
    "qrs_lstm": "qrs_lstm",
    "multi_input": "multi_input",
    "multi_input-paper": "multi_input --protocol paper",
}


def hardware() -> str:
    cpu = Path("/proc/cpuinfo")
    lines = cpu.read_text().splitlines() if cpu.exists() else []
    name = next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine())
    return f"{os.cpu_count()} cores of {name}, no GPU"


def rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: rounded(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [rounded(each) for each in value]
    return float(f"{value:.5g}") if isinstance(value, float) else value


def store(name: str, result: dict[str, Any]) -> None:
    """One line for each top-level entry: small files, and readable diffs."""
    lines = (f" {json.dumps(key)}: {json.dumps(rounded(value))}" for key, value in result.items())
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def fill_block(page: Path, name: str, text: str) -> None:
    """Replace what stands between the page's two comments of this name."""
    before, _, after = re.split(rf"<!-- /?{name} -->", page.read_text(encoding="utf-8"))
    with atomic_file(page) as draft:
        draft.write_text(f"{before}<!-- {name} -->\n{text}\n<!-- /{name} -->{after}", encoding="utf-8")


def stored(name: str) -> dict[str, Any]:
    return json.loads((RESULTS / f"{name}.json").read_text())
