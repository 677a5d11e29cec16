"""Copy the finished runs into exported_models, with their stored figures in their cards.

    python benchmarks/ship.py [--anew] [NAME...]

Of new weights, every file but model.keras is made anew, since the run may be older than the code. Weights that are
already there keep their files, unless --anew is given, and only their cards are written again.
"""

import shutil
import sys
from pathlib import Path
from typing import Any

from common import RESULTS, ROOT, RUNS_HOME, stored

from arrhythmia_zoo.io.wording import percent
from arrhythmia_zoo.training.recipes import RECIPES
from arrhythmia_zoo.zoo.folder import MANIFEST, describe_preset, open_model, write_manifest
from arrhythmia_zoo.zoo.presets import BACKBONE, KEPT_NETWORKS, PRESETS, SHIPPED, WAVE_MODEL, WEARABLE_MODEL
from tools.deployment_files import add_deployment_files, convert_anew
from tools.refresh_models import LICENCE, refresh

CODES = ("AFIB", "PVC", "PAC")
DETECTOR, RHYTHM = PRESETS[WEARABLE_MODEL].detector, PRESETS[WEARABLE_MODEL].rhythm


def beat_figures(result: dict[str, Any]) -> dict[str, Any]:
    kept = {key: result[key] for key in ("ds2", "ds2_detected") if key in result}
    for scores in kept.values():
        del scores["records"]
    if "ds2" in kept and "N" in kept["ds2"]["classes"]:
        del kept["ds2"]["classes"]["QRS"]  # a classifier was given the positions
    return kept


def rhythm_figures(name: str) -> dict[str, Any]:
    """Those of the default pipeline stand on the cards of the networks that they depend on most."""
    if name == BACKBONE and (RESULTS / "statements.json").exists():
        figures = {key: each for key, each in stored("statements").items() if key != "hardware"}
        rows = [
            [
                leads,
                *map(percent, (each["mean_auc"], each["rhythm_auc"], *(each["classes"][code]["f1"] for code in CODES))),
            ]
            for leads, each in figures.items()
        ]
        return {
            "ptbxl": {
                "header": ["Leads", "Mean AUC", "Of the rhythms", *(f"F1: {code}" for code in CODES)],
                "rows": rows,
            }
        }
    if name == WAVE_MODEL and (RESULTS / "waves.json").exists():
        rows = [
            [wave, *(percent(each[key]) for key in ("se", "ppv", "f1"))]
            for wave, each in stored("waves")["ours"]["waves"].items()
        ]
        return {"ludb": {"header": ["Boundaries of", "Se", "+P", "F1"], "rows": rows}}
    if name == "holternet" and (RESULTS / "holternet_folds.json").exists():
        af, vf = stored("holternet_test")["af"], stored("holternet_folds")["vf"]
        tests = {"AF by duration: DS2": af, "VF by duration: cudb and vfdb, cross-validated": vf}
        return {
            "rhythms": {key: {"se": each["duration_se"], "ppv": each["duration_ppv"]} for key, each in tests.items()}
        }
    if name == "stripnet" and (RESULTS / "verdicts.json").exists():
        classes = stored("verdicts")["classes"]
        return {"rhythms": {f"cinc2017's test strips: {label}": classes[label] for label in classes}}
    if name not in (DETECTOR, RHYTHM) or not (RESULTS / "rhythms.json").exists():
        return {}
    tested, folds = stored("rhythms"), stored("cross_validation")

    def by_duration(scores: dict[str, Any]) -> dict[str, float]:
        return {"se": scores["duration_se"], "ppv": scores["duration_ppv"]}

    def strips(label: str) -> dict[str, float]:
        return {key: tested["strips"]["strips"][label][key] for key in ("se", "ppv")}

    rows = {
        DETECTOR: {
            "VF by duration: cudb and vfdb, cross-validated": by_duration(folds["vf"]["both"]),
            "Noisy strips: cinc2017's test strips": strips("noisy"),
        },
        RHYTHM: {
            "AF by duration: DS2": by_duration(tested["ds2"]["AF"]),
            "AF strips: cinc2017's test strips": strips("AF"),
        },
    }
    return {"rhythms": rows[name]}


def copy_run(name: str, target: Path, weights: str) -> None:
    if open_model(RUNS_HOME / name).fingerprint != weights:
        sys.exit(f"The stored figures of {name} are for other weights. Run measure.py {name}.")
    for entry in target.glob("*"):
        if not any(entry.name in names.values() for names in KEPT_NETWORKS.values()):
            shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
    shutil.copytree(RUNS_HOME / name, target, dirs_exist_ok=True)
    manifest = open_model(target).manifest
    write_manifest(target, manifest | describe_preset(PRESETS[name], manifest["tensors"]) | {"licence": LICENCE})
    convert_anew(target)
    if name in (WEARABLE_MODEL, DETECTOR, RHYTHM) or PRESETS[name].stands_alone:
        add_deployment_files(target)


for name in [word for word in sys.argv[1:] if word != "--anew"] or [preset.name for preset in SHIPPED]:
    target, result = ROOT / "exported_models" / name, stored(name)
    if "--anew" in sys.argv or not (target / MANIFEST).exists() or open_model(target).fingerprint != result["weights"]:
        copy_run(name, target, result["weights"])
    for path in (target, *(target / step for step in RECIPES[name].steps)):
        folder = open_model(path)
        figures = beat_figures(result) | rhythm_figures(name) if path == target else {}
        metrics = figures | {key: each for key, each in folder.manifest["metrics"].items() if key not in figures}
        write_manifest(path, folder.manifest | {"notes": list(RECIPES[folder.name].notes), "metrics": metrics})
        refresh(open_model(path), keras_file=False)
