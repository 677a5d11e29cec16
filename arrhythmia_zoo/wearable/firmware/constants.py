"""The C front end's constants, read from the Python front end."""

import math
from dataclasses import asdict

import numpy as np

from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.inference import labelling as labels
from arrhythmia_zoo.inference import runs
from arrhythmia_zoo.preprocessing import gaps, inputs
from arrhythmia_zoo.wearable import asystole, evidence, labelling, onsets
from arrhythmia_zoo.wearable.front_end import (
    all_leads,
    baseline,
    beat_memory,
    comparison,
    conditioning,
    context,
    features,
    picking,
    scanning,
    shapes,
)
from arrhythmia_zoo.wearable.pipelines import MAX_DELAY_S
from arrhythmia_zoo.wearable.versions import DETECTOR_VERSIONS

_SAME_NAMES = {
    inputs: "LOWEST_HZ HIGHEST_HZ",
    labels: "SURE_NEAR_NOISE",
    labelling: "NOISE_BEFORE_S NOISE_AFTER_S CUT_OFF_S",
    onsets: "ON_TIME STEADY FAST_LOG_RR RUN_FROM VOTERS SAME_SHAPE EARLIER MOST_ODD S_ODDS V_ODDS",
    gaps: "FLAT_S DROPOUT_S LARGEST_SAMPLE",
    conditioning: "TICKS_HZ LOW_PASS_HZ",
    scanning: "HOP MARGIN WINDOW HOP_S WINDOW_S FRAME BEAT OFFSET NOISE VF FAINT_BEAT FAINT_NOISE FAINT_VF "
    "SLOPE_TICKS STEEPEST_SHARE LEAST_SCALE LARGEST_SCALED HISTORY RECENT_SHARE",
    beat_memory: "FAINT_FROM FAINT_AT SURE_LOGIT MEMORY_RATE BEAT_FRAMES RESCALED HUM_SHARE HUM_RISE OFF_LOGIT "
    "QUIET QUIET_LOGIT TINY_SHARE TINY_DOUBT SLIDE_SHARE SLIDE_SMOOTH",
    asystole: "BRIEF_NOISE_S BEATING_S BEATING_BEFORE_NOISE_S PAUSE_S",
    runs: "RUN_BEATS SLOWEST_RR_S",
    picking: "MAX_OFFSET REFRACTORY OVERLAP_FRAMES UNSETTLED GAP_GUARD EDGE_GUARD",
    shapes: "WAVE P_WIDTH CENTRING RAMP LEAST_P_SIZE LEAST_SHARPNESS _TINY",
    baseline: "MEMORY_BEATS LASTING_BEATS STEADY_CHANGE SETTLED_CHANGE LEAP FOLLOW_RATE LEAK_RATE RACING_RATE "
    "RACING_LOG_RR LARGEST_CHANGE SHORTEST_RR_S LONGEST_RR_S EARLIEST LATEST UNTIMED LATENESS_GAIN LARGEST_WAVE "
    "PRIOR_WEIGHT",
    comparison: "LARGEST_LOG_GAIN USUAL_LOG_P_SIZE LEAST_COHERENCE LEAST_P_COHERENCE",
    all_leads: "USUAL_RESIDUE USUAL_ROUGHNESS LEAST_NOISE DOUBTED_ROUGHNESS",
    features: "PAST FUTURE",
    context: "LOOK_AHEAD",
}


def front_end_constants(
    version: int, classes: int, detector_version: int = 2, judges_onsets: bool = False
) -> dict[str, str]:
    """Each macro's name, without its prefix, and its C text."""
    shape_of, detector = features.input_shapes(version), DETECTOR_VERSIONS[detector_version]
    values = {name.lstrip("_"): getattr(module, name) for module in _SAME_NAMES for name in _SAME_NAMES[module].split()}
    values |= {f"AF_{name}": getattr(evidence, name) for name in ("LONGEST_RR_S", "CLEARANCE_S", "STRIP_SHARE")}
    for kind in (kind for kind in KINDS.values() if not kind.needs_file):
        values |= {f"{kind.key.upper()}_KIND": kind.name, f"{kind.key.upper()}_SHORTEST_S": kind.shortest_s}
    run_kinds = [
        {"kind": name, "label": kind.run_of, "sustained_s": kind.sustained_s}
        for name, kind in KINDS.items()
        if kind.run_of and not kind.needs_file
    ]
    values |= {
        "AF_SHORTEST_S": evidence.AF.shortest_s,
        "AF_RULE": asdict(evidence.AF),
        "VF_RULE": asdict(detector.vf_rule),
        "RUNS": run_kinds,
        "RUN_KINDS": len(run_kinds),
        "BAND_SECTIONS": _for_steps(conditioning.BAND_SECTIONS),
        "BAND_SECTION_COUNT": len(conditioning.BAND_SECTIONS),
        "WHOLE_REFRACTORY": int(picking.REFRACTORY),
        "QRS_START": shapes.QRS.start,
        "QRS_WIDTH": shapes.QRS.stop - shapes.QRS.start,
        "P_START": shapes.P_WAVE.start,
        "NEARBY_START": all_leads.NEARBY.start,
        "NEARBY_END": all_leads.NEARBY.stop,
        "FRONT_END": version,
        "DETECTOR_VERSION": detector_version,
        "COLUMNS": detector.columns,
        "RECOVERY_LOGIT": detector.recovery_logit,
        "CLEAR_MARGIN": detector.clear_margin,
        "INPUTS": [(name, math.prod(shape)) for name, shape in shape_of.items()],
        "SHOWN_LEADS": math.prod(shape_of["wave"][:-2]),
        "JUDGES_ONSETS": int(judges_onsets),
        "CLASSES": classes,
        "MAX_DELAY_S": MAX_DELAY_S,
    }
    return {name: _literal(value) for name, value in values.items()}


def _for_steps(sections: np.ndarray) -> np.ndarray:
    """The same filter for a signal's first difference: the high-pass, which comes first, gives up a zero at 0 Hz."""
    changed = sections.astype(np.float32)
    changed[0, :3] = [*np.cumsum(sections[0, :2]), 0]
    return changed


def _literal(value: object) -> str:
    match value:
        case dict():
            return "{" + ", ".join(f".{name} = {_literal(each)}" for name, each in value.items()) + "}"
        case np.ndarray() | list() | tuple():
            return "{" + ", ".join(map(_literal, value)) + "}"
        case str():
            return f'"{value}"'
        case np.floating() if value.dtype == np.float32:
            return f"{value!s}f"
        case float() if math.isinf(value):
            return "HUGE_VAL" if value > 0 else "(-HUGE_VAL)"
        case int() | float():
            # Whole numbers become integers, so that they can size arrays.
            text = str(int(value) if value == int(value) else float(value))
            return f"({text})" if value < 0 else text
    raise TypeError(f"Expected a constant that C can spell. Received: {value!r}")
