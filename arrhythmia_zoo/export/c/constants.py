"""The C front end's constants, read from the Python front end."""

import numpy as np

from arrhythmia_zoo.dsp.live import baseline, conditioning, context, gaps, scanning, shapes
from arrhythmia_zoo.inference import detection
from arrhythmia_zoo.inference.stream import StreamClassifier

_SAME_NAMES = {
    detection: "LOWEST_HZ HIGHEST_HZ",
    gaps: "FLAT_S DROPOUT_S LARGEST_SAMPLE",
    conditioning: "TICKS_HZ LOW_PASS_HZ BAND_SECTIONS",
    scanning: "HOP MARGIN WINDOW FRAME BEAT OFFSET NOISE SLOPE_TICKS HISTORY MAX_OFFSET REFRACTORY OVERLAP_FRAMES "
    "UNSETTLED GAP_GUARD EDGE_GUARD RECOVERY_LOGIT",
    shapes: "WAVE CENTRING _RAMP",
    baseline: "MEMORY_BEATS STEADY_CHANGE SETTLED_CHANGE LEAP "
    "FOLLOW_RATE LEAK_RATE RACING_RATE RACING_LOG_RR _PRIOR_WEIGHT",
    context: "PAST FUTURE LOOK_AHEAD",
}


def front_end_constants(classes: int) -> dict[str, str]:
    """Each macro's name, without its prefix, and its C text."""
    values = {name.lstrip("_"): getattr(module, name) for module in _SAME_NAMES for name in _SAME_NAMES[module].split()}
    values |= {
        "BAND_SECTION_COUNT": len(conditioning.BAND_SECTIONS),
        "WHOLE_REFRACTORY": int(scanning.REFRACTORY),
        "QRS_START": shapes.QRS.start,
        "QRS_WIDTH": shapes.QRS.stop - shapes.QRS.start,
        "P_START": shapes.P_WAVE.start,
        "P_WIDTH": (shapes.P_WAVE.stop - shapes.P_WAVE.start) // 2,
        "WAVE_FEATURES": context.SHAPES["wave"][-1],
        "NEIGHBOUR_FEATURES": context.SHAPES["neighbours"][-1],
        "PATIENT_FEATURES": context.SHAPES["patient"][-1],
        "CLASSES": classes,
        "MAX_DELAY_S": StreamClassifier.max_delay_s,
    }
    return {name: _literal(value) for name, value in values.items()}


def _literal(value: float | np.ndarray) -> str:
    if isinstance(value, np.ndarray):
        return "{" + ", ".join(map(_literal, value)) + "}"
    if isinstance(value, np.float32):
        return f"{value!s}f"
    # Whole numbers become integers, so that they can size arrays.
    text = str(int(value) if value == int(value) else float(value))
    return f"({text})" if value < 0 else text
