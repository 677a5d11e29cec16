"""An export leaves the house. Of a user's own records it may hold nothing but what the weights have learnt."""

import json
from functools import cache
from typing import Any

from arrhythmia_zoo.datasets.splits import DS2, PACED_TEST
from arrhythmia_zoo.zoo.folder import MANIFEST, MODELS_HOME

_LISTS = ("records", "validation_records")
_SETTINGS = ("protocol", "augment", "seed", "schedule", "temperature", "hardware")


def without_own_records(manifest: dict[str, Any]) -> dict[str, Any]:
    """``model.json`` without their names, and without the figures that were measured on them."""
    training = manifest["training"]
    own = {name for key in _LISTS for name in training.get(key, ())} - _public_records()
    if not own:
        return manifest
    kept = {key: training[key] for key in _SETTINGS if key in training}
    lists = {key: [name for name in training.get(key, ()) if name not in own] for key in _LISTS}
    notes = [note for note in manifest["notes"] if not any(name in note for name in own)]
    return manifest | {
        "training": kept | lists | {"command": "", "history": []},
        "notes": [*notes, "It also learnt from records that are not public. This file does not list them."],
        "metrics": {},
    }


@cache
def _public_records() -> frozenset[str]:
    """Those that a shipped model names. A folder's name proves nothing: anyone may call theirs ptbxl."""
    shipped = (json.loads(path.read_text(encoding="utf-8"))["training"] for path in MODELS_HOME.glob(f"*/{MANIFEST}"))
    listed = {name for training in shipped for key in _LISTS for name in training.get(key, ())}
    return frozenset(listed | {f"mitdb/{number}" for number in (*DS2, *PACED_TEST)})
