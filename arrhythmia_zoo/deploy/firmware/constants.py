"""The C front end's constants, read from the Python front end."""

import math
from dataclasses import asdict

import numpy as np

from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.inference import asystole, detection, episodes, labelling, onsets, runs
from arrhythmia_zoo.inference.pipelines.legacy import detectors as legacy
from arrhythmia_zoo.inference.stream import StreamClassifier
from arrhythmia_zoo.preprocessing import inputs
from arrhythmia_zoo.preprocessing.live import (
    all_leads,
    baseline,
    comparison,
    conditioning,
    context,
    faintness,
    features,
    gaps,
    picking,
    scanning,
    shapes,
)

_SAME_NAMES = {
    inputs: "LOWEST_HZ HIGHEST_HZ",
    detection: "CLEAR_MARGIN",
    labelling: "NOISE_BEFORE_S NOISE_AFTER_S SURE_NEAR_NOISE CUT_OFF_S",
    onsets: "ON_TIME STEADY FAST_LOG_RR RUN_FROM VOTERS SAME_SHAPE EARLIER MOST_ODD S_ODDS V_ODDS",
    gaps: "FLAT_S DROPOUT_S LARGEST_SAMPLE",
    conditioning: "TICKS_HZ LOW_PASS_HZ",
    scanning: "HOP MARGIN WINDOW HOP_S WINDOW_S FRAME BEAT OFFSET NOISE VF FAINT_BEAT FAINT_NOISE FAINT_VF "
    "SLOPE_TICKS STEEPEST_SHARE LEAST_SCALE LARGEST_SCALED",
    faintness: "FAINT_FROM FAINT_AT SURE_LOGIT MEMORY_RATE BEAT_FRAMES RESCALED HUM_SHARE HUM_RISE OFF_LOGIT "
    "QUIET QUIET_LOGIT TINY_SHARE TINY_DOUBT SLIDE_SHARE SLIDE_SMOOTH",
    asystole: "BRIEF_NOISE_S BEATING_S BEATING_BEFORE_NOISE_S PAUSE_S",
    runs: "RUN_BEATS SLOWEST_RR_S",
    legacy: "HISTORY RECENT_SHARE",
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
    shape_of = features.input_shapes(version)
    values = {name.lstrip("_"): getattr(module, name) for module in _SAME_NAMES for name in _SAME_NAMES[module].split()}
    values |= {f"AF_{name}": getattr(episodes, name) for name in ("LONGEST_RR_S", "CLEARANCE_S", "STRIP_SHARE")}
    for kind in (kind for kind in KINDS.values() if not kind.needs_file):
        values |= {f"{kind.key.upper()}_KIND": kind.name, f"{kind.key.upper()}_SHORTEST_S": kind.shortest_s}
    run_kinds = [
        {"kind": name, "label": kind.run_of, "sustained_s": kind.sustained_s}
        for name, kind in KINDS.items()
        if kind.run_of
    ]
    values |= {
        "AF_RULE": asdict(episodes.AF),
        "VF_RULE": asdict(episodes.VF if detector_version > 2 else legacy.SECOND_VF),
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
        "COLUMNS": scanning.COLUMNS if detector_version > 2 else scanning.VF + (detector_version > 1),
        "RECOVERY_LOGIT": picking.RECOVERY_LOGIT if detector_version > 1 else legacy.FIRST_RECOVERY_LOGIT,
        "INPUTS": [(name, math.prod(shape)) for name, shape in shape_of.items()],
        "SHOWN_LEADS": math.prod(shape_of["wave"][:-2]),
        "JUDGES_ONSETS": int(judges_onsets),
        "CLASSES": classes,
        "MAX_DELAY_S": StreamClassifier.max_delay_s,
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
        case float() if value == math.inf:
            return "HUGE_VAL"
        case int() | float():
            # Whole numbers become integers, so that they can size arrays.
            text = str(int(value) if value == int(value) else float(value))
            return f"({text})" if value < 0 else text
    raise TypeError(f"Expected a constant that C can spell. Received: {value!r}")
