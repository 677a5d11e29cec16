"""Copy the finished runs into exported_models, with their stored figures in their cards."""

import shutil
import sys
from typing import Any

from common import ROOT, RUNS_HOME, stored

from arrhythmia_zoo.export.ship import add_deployment_files
from arrhythmia_zoo.training.recipes import RECIPES
from arrhythmia_zoo.zoo.folder import open_model, write_manifest
from arrhythmia_zoo.zoo.presets import DEFAULT_MODEL, PRESETS, SHIPPED

DEPLOYED = (DEFAULT_MODEL, PRESETS[DEFAULT_MODEL].detector)


def figures(result: dict[str, Any]) -> dict[str, Any]:
    kept = {key: result[key] for key in ("ds2", "ds2_detected") if key in result}
    for scores in kept.values():
        del scores["records"]
    if "N" in kept["ds2"]["classes"]:
        del kept["ds2"]["classes"]["QRS"]  # a classifier was given the positions
    return kept


for name in sys.argv[1:] or [preset.name for preset in SHIPPED]:
    target, result = ROOT / "exported_models" / name, stored(name)
    if open_model(RUNS_HOME / name).fingerprint != result["weights"]:
        sys.exit(f"The stored figures of {name} are for other weights. Run measure.py {name}.")
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(RUNS_HOME / name, target)
    for path in (target, *(target / step for step in RECIPES[name].steps)):
        folder = open_model(path)
        metrics = (figures(result) if path == target else {}) | folder.manifest["metrics"]
        write_manifest(path, folder.manifest | {"notes": list(RECIPES[folder.name].notes), "metrics": metrics})
    if name in DEPLOYED:
        add_deployment_files(target)
