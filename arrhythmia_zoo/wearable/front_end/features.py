"""The inputs of ectopynet and rhythmnet, feature by feature. The C front end's names and constants are made from these.

A table maps each feature, in order, to its ``half``: the value is squashed into -1..1 so that ``half`` becomes 0.5,
and one int8 scale then suits every feature. A ``half`` of 0 marks a value that is in that range already.
Intervals and sizes are logarithms, so ``a_vs_b`` is a ratio. Likeness is a correlation, and unlikeness 1 minus that.
"""

import numpy as np

from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.wearable.front_end.shapes import WAVE

PAST, FUTURE = 23, 8
NEIGHBOURS = PAST + 1 + FUTURE
SHOWN_LEADS = 2

Table = dict[str, float]

_WAVE: Table = {"beat": 1.0, "template": 1.0, "departure": 1.0}
_NEIGHBOURS: Table = {
    "has_rr": 0,
    "rr_vs_usual": 0.3,
    "rr_vs_own": 0.15,
    "rr_vs_previous": 0.15,
    "qrs_unlike_template": 0.15,
    "qrs_unlike_own": 0.15,
    "p_like_template": 0,
    "p_like_own": 0,
    "size_vs_template": 0.4,
    "p_size_vs_template": 0.7,
}
_TIMING: Table = {
    "usual_rr": 0.7,
    "own_rr": 0.7,
    "rr_vs_template": 0.3,
    "rr_vs_sinus": 0.3,
    "racing": 0,
    "irregularity": 0,
    "steadiness": 0,
}
_TEMPLATE: Table = {
    "p_coherence": 0,
    "qrs_coherence": 0,
    "template_p_size": 1.0,
    "template_sharpness": 0.4,
    "own_sharpness": 0.4,
}

FEATURES: dict[int, dict[str, Table]] = {
    1: {"wave": _WAVE, "neighbours": _NEIGHBOURS, "patient": _TIMING | _TEMPLATE | {"settled": 0}},
    2: {
        "wave": _WAVE | {"surprise": 1.0},
        "leads": _TEMPLATE
        | {
            "share": 0,
            "nearby_residue": 1.0,
            "residue": 1.0,
            "roughness": 1.0,
            "qrs_unlike_template": 0.15,
            "previous_unlike_template": 0.15,
            "next_unlike_template": 0.15,
            "p_like_template": 0,
            "size_vs_template": 0.4,
        },
        "neighbours": _NEIGHBOURS | {"p_like_lasting": 0, "p_like_previous": 0, "residue": 1.0, "roughness": 1.0},
        "patient": _TIMING | {"rr_vs_lasting": 0.3, "settled": 0, "several_leads": 0, "unreadable": 0, "in_af": 0},
    },
}
_AXES = {
    1: {"wave": (WAVE,), "neighbours": (NEIGHBOURS,), "patient": ()},
    2: {"wave": (SHOWN_LEADS, WAVE), "leads": (SHOWN_LEADS,), "neighbours": (NEIGHBOURS,), "patient": ()},
}


def input_shapes(version: int) -> dict[str, tuple[int, ...]]:
    return {name: (*_AXES[version][name], len(table)) for name, table in FEATURES[version].items()}


def column(name: str, feature: str, version: int = 2) -> int:
    """Where a feature stands in the last axis of the input of that name."""
    return list(FEATURES[version][name]).index(feature)


def stack(table: Table, values: Arrays) -> np.ndarray:
    """The table's features, squashed and side by side."""
    columns = [
        values[name] / (np.abs(values[name]) + np.float32(half)) if half else values[name]
        for name, half in table.items()
    ]
    return np.stack(columns, axis=-1, dtype=np.float32)


def unsquashed(values: np.ndarray, name: str, feature: str) -> np.ndarray:
    """One feature of the input of that name, as it was before `stack`."""
    squashed, half = values[..., column(name, feature)], FEATURES[2][name][feature]
    return half * squashed / (1 - np.abs(squashed)) if half else squashed


def with_feature(inputs: Arrays, name: str, feature: str, values: np.ndarray) -> Arrays:
    """The same inputs, but for one feature that needs no squashing."""
    changed = inputs[name].copy()
    changed[..., column(name, feature)] = values
    return inputs | {name: changed}
