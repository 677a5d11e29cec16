"""Limb electrodes in the wrong places.

A swap among the arms and the left leg only reorders the three electrodes, and leaves the chest leads alone. So each of
the six orders gets a score for how usual its waves are, and the recorded one must not be far behind the best.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from arrhythmia_zoo.inference.waves import QRS, P, T, Window, cells_of, read_windows
from arrhythmia_zoo.io.twelve_leads import StandardLeads
from arrhythmia_zoo.statements import CHEST_LEADS, LIMB_LEADS, TWELVE_LEADS


class Fault(NamedTuple):
    """``places`` are as in `StandardLeads`, and empty if no order of the cables mends it."""

    words: str
    places: tuple[int, ...] = ()
    further_margin: float = 0


_ROTATED = "All three limb electrodes seem to be in each other's places"
ORDERS = (
    Fault("", (0, 1, 2)),
    Fault("The arm electrodes seem to be swapped, unless the heart lies on the right", (1, 0, 2)),
    Fault("The right arm and left leg electrodes seem to be swapped", (2, 1, 0)),
    Fault("The left arm and left leg electrodes seem to be swapped", (0, 2, 1), 1.5),  # many hearts look so as they are
    Fault(_ROTATED, (1, 2, 0), 2.5),  # rare, and much like a swap of two
    Fault(_ROTATED, (2, 0, 1), 2.5),
)
# By whether there is a V6: the weights of `order_features`, which benchmarks/electrodes.py fits, and the margin.
_WEIGHTS = {
    True: np.array([-0.05, 1.16, 1.58, 0.67, 0.61, 0.33, 3.34, 1.46, -0.14, 1.18, 0.91, 0.63]),
    False: np.array([0.12, 2.03, 0.7, 3.2, 0.68, 1.18]),
}
_MARGINS = {True: 3.5, False: 4.5}
_REACHES_S = {P: 0.07, QRS: 0.07, T: 0.12}
_FLAT = 0.06  # of the largest of I, II and III. Between the two legs there is next to no ECG.
_ON_THE_RIGHT_LEG = {
    "I": "the arm electrodes may be on the legs",
    "II": "the right arm and right leg electrodes may be swapped",
    "III": "the left arm and right leg electrodes may be swapped",
}


def limb_fault(leads: StandardLeads, time_s: float) -> Fault | None:
    """What is wrong with the limb leads around that time. None if nothing is, or if it cannot be told."""
    if not set(LIMB_LEADS) <= set(leads.names):
        return None
    if not leads.limbs_fit:
        return Fault("The limb leads do not fit each other, so some bear the wrong name or sign")
    window, has_v6 = limb_window(leads, time_s), "V6" in leads.names
    i, ii = window.median_wave(QRS, _REACHES_S[QRS])[0][:2]
    heights = dict(zip(_ON_THE_RIGHT_LEG, np.ptp([i, ii, ii - i], axis=1), strict=True))
    if flat := [name for name, height in heights.items() if height < _FLAT * max(heights.values())]:
        return Fault(f"Lead {flat[0]} is nearly flat: {_ON_THE_RIGHT_LEG[flat[0]]}")
    scores = order_features(window, has_v6) @ _WEIGHTS[has_v6] - [each.further_margin for each in ORDERS]
    return ORDERS[scores.argmax()] if scores.max() - scores[0] > _MARGINS[has_v6] else None


def mended(leads: StandardLeads, fault: Fault) -> StandardLeads:
    """What the rhythm is best read from. With no limb leads at all, ecgnet errs more often."""
    if fault.places:
        return replace(leads, places=fault.places)
    chest = leads.only(CHEST_LEADS)
    return chest if chest.names else leads.one_in_place_of("II")


def limb_window(leads: StandardLeads, time_s: float) -> Window:
    """The waves of I, II and the chest leads."""
    source, channels = leads.recording, list(leads.channels.values())
    twelve = replace(source, loader=lambda start, stop, k: leads.arrange(source.samples(channels, start, stop))[:, k])
    wanted = [TWELVE_LEADS.index(name) for name in leads.names if name in ("I", "II", *CHEST_LEADS)]
    return next(read_windows(twelve, wanted, cells_of(np.array([time_s]), source)))


def order_features(window: Window, has_v6: bool) -> np.ndarray:
    """A row for each of `ORDERS`: how upright P, QRS and T then are in leads I and II, and how like those of V6."""
    columns, has_p = [], window.shows_p_waves() and window.probabilities[..., P].max(axis=1).mean() > 0.5
    for wave, reach_s in _REACHES_S.items():
        median = window.median_wave(wave, reach_s)[0] * (wave != P or has_p)
        median = median - median[:, [0, -1]].mean(axis=1, keepdims=True)
        electrodes = np.r_[0 * median[:1], median[:2]]
        electrodes = electrodes - electrodes.mean(axis=0)
        shapes = [np.hanning(median.shape[1]), median[-1]][: 1 + has_v6]
        columns += [_unit(electrodes) @ _unit(shape) for shape in shapes]
    each = np.stack(columns, axis=1)[np.argsort([each.places for each in ORDERS])]
    return (each[:, 1:] - each[:, :1]).reshape(len(ORDERS), -1)


def _unit(values: np.ndarray) -> np.ndarray:
    return values / (np.linalg.norm(values) or 1)
