"""Version 2 of the classifier's inputs: any number of leads, each counting by how clean it is around the beat.

The intervals and the neighbours' shapes are weighted means over all leads. The network also sees the two cleanest
leads one by one; a lone lead stands for both.
"""

from collections.abc import Sequence

import numpy as np

from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.wearable.front_end.baseline import LASTING_BEATS, RunningMean, Template, Timing
from arrhythmia_zoo.wearable.front_end.comparison import (
    LEAST_COHERENCE,
    Neighbourhood,
    direction,
    gain,
    shape_features,
    timing_features,
)
from arrhythmia_zoo.wearable.front_end.conditioning import TICKS_HZ, LiveSignal
from arrhythmia_zoo.wearable.front_end.features import FEATURES, PAST, stack
from arrhythmia_zoo.wearable.front_end.shapes import P_WIDTH, measure_beats, outside_qrs, qrs_shape

NEARBY = slice(PAST - 3, PAST + 3)  # the beats by which a lead is judged
# In units of the QRS's size: what is typical outside it, the least that counts, and the roughness that halves trust.
USUAL_RESIDUE, USUAL_ROUGHNESS, LEAST_NOISE, DOUBTED_ROUGHNESS = 0.12, 0.05, 0.01, 0.2
_UNUSABLE = np.float32(1e-12)  # the weight of a lead that counts only if there is no other
_P_FEATURES = ("p_like_template", "p_like_own", "p_like_lasting", "p_like_previous", "p_size_vs_template")


class AllLeads:
    takes_unreadable = True

    def __init__(self, leads: int) -> None:
        self._timing, self._lasting_rate = Timing(), RunningMean(1, LASTING_BEATS)
        self._templates = [(Template(), RunningMean(P_WIDTH, LASTING_BEATS)) for _ in range(leads)]
        self._last = np.full((2, leads, 1), np.nan)  # each lead's centre and noise at the last beat
        self._last_p = np.zeros((leads, 1, P_WIDTH), np.float32)

    def measure(
        self, signals: Sequence[LiveSignal], ticks: np.ndarray, linked: np.ndarray, usable: np.ndarray
    ) -> Arrays:
        leads = [measure_beats(signal, ticks) for signal in signals]
        rough = np.array([outside_qrs(np.diff(lead["wave"], 2, axis=1)) for lead in leads]) + np.float32(LEAST_NOISE)
        usable = usable.T.astype(np.float32)
        noise = np.square(rough, dtype=np.float64) / np.maximum(usable, _UNUSABLE)  # a flat lead's overflows float32
        timing = self._timing.update(self._intervals_s(leads, noise), linked)
        beats = timing | {"unreadable": 1 - usable.max(axis=0)}
        beats["lasting_log_rr"] = self._lasting_rate.update(timing["log_rr"][:, None], timing["has_rr"])[:, 0]
        for index, (lead, (template, lasting)) in enumerate(zip(leads, self._templates, strict=True)):
            trust = usable[index] / (1 + np.square(rough[index] / np.float32(DOUBTED_ROUGHNESS)))
            lead |= template.update(lead, timing, trust)
            usual = lead["template"] / (qrs_shape(lead["template"])[1] + np.float32(LEAST_COHERENCE))[:, None]
            left = outside_qrs(lead["wave"] * gain(lead["log_size"] - lead["template_log_size"])[:, None] - usual)
            lead |= {
                "usable": usable[index],
                "roughness": np.log(rough[index] / np.float32(USUAL_ROUGHNESS)),
                "residue": np.log((left + np.float32(LEAST_NOISE)) / np.float32(USUAL_RESIDUE)),
                "lasting_p": lasting.update(lead["p"], timing["punctuality"] * lead["sharpness"] * trust),
                "p_like_previous": (lead["p"] * np.concatenate([self._last_p[index], lead["p"][:-1]])).sum(axis=1),
            }
            self._last_p[index] = lead["p"][-1]
            beats |= {f"{name}/{index}": values for name, values in lead.items()}
        return beats

    def _intervals_s(self, leads: list[Arrays], noise: np.ndarray) -> np.ndarray:
        """Leads place a beat differently, so it is their intervals that are averaged, and not their positions."""
        centre, noise = both = np.concatenate([self._last, [[lead["centre"] for lead in leads], noise]], axis=2)
        self._last = both[..., -1:]
        weights = 1 / (noise[:, 1:] + noise[:, :-1])
        return (np.diff(centre) * (weights / weights.sum(axis=0))).sum(axis=0) / TICKS_HZ

    def describe(self, near: Neighbourhood) -> Arrays:
        tables, present, rows = FEATURES[2], near.present(), np.arange(len(near.ahead))
        times, patient = timing_features(near)
        shapes, own = map(
            _by_lead, zip(*(_in_lead(near.lead(i), present) for i in range(len(self._templates))), strict=True)
        )
        usable = np.maximum(shapes.pop("usable"), _UNUSABLE)
        clean = usable[..., PAST] * np.exp(-own["nearby_residue"])
        # A lead's P waves count by their power over that of its noise.
        p_clean = np.square(
            (own["p_coherence"] + np.float32(0.05)) * np.exp(own["template_p_size"] - own["nearby_residue"])
        )
        weights, p_weights = (_shares(each[..., None] * usable) for each in (clean, p_clean * usable[..., PAST]))
        fused = {
            name: (values * (p_weights if name in _P_FEATURES else weights)).sum(axis=0)
            for name, values in shapes.items()
        }

        own["share"] = _shares(clean)
        order, several = np.argsort(-clean, axis=0, kind="stable"), (usable[..., PAST] == 1).sum(axis=0) > 1
        shown = np.stack([order[0], np.where(several, order[:2][-1], order[0])], axis=1), rows[:, None]
        patient |= {
            "rr_vs_template": patient["own_rr"] - (own["share"] * own["template_log_rr"]).sum(axis=0),
            "rr_vs_lasting": (patient["own_rr"] - near.usual("lasting_log_rr")) * near.own("has_rr"),
            "several_leads": several,
            "unreadable": near.own("unreadable"),
            "in_af": np.zeros(len(rows)),  # for the rhythm network to fill in
        }
        return {
            "wave": stack(tables["wave"], own)[shown],
            "leads": stack(tables["leads"], own)[shown],
            "neighbours": stack(tables["neighbours"], times | fused) * present[..., None],
            "patient": stack(tables["patient"], patient),
        }


def _in_lead(near: Neighbourhood, present: np.ndarray) -> tuple[Arrays, Arrays]:
    neighbours, own = shape_features(near)
    neighbours |= {name: near.around(name) for name in ("usable", "p_like_previous", "residue", "roughness")}
    neighbours["p_like_lasting"] = (direction(near.usual("lasting_p"))[0][:, None] @ near.around("p"))[:, 0]
    unlike, previous_gain = (
        neighbours["qrs_unlike_template"] * present,
        gain(neighbours["size_vs_template"][:, PAST - 1]),
    )
    own |= {name: neighbours[name][:, PAST] for name in FEATURES[2]["leads"].keys() & neighbours.keys()}
    return neighbours, own | {
        "surprise": own["beat"] - near.own("wave", -1) * (own["polarity"] * previous_gain)[:, None],
        "previous_unlike_template": unlike[:, PAST - 1],
        "next_unlike_template": unlike[:, PAST + 1],
        "nearby_residue": np.mean(neighbours["residue"][:, NEARBY], axis=1, where=present[:, NEARBY]),
        "template_log_rr": near.usual("template_log_rr"),
    }


def _by_lead(leads: Sequence[Arrays]) -> Arrays:
    return {name: np.stack([lead[name] for lead in leads]) for name in leads[0]}


def _shares(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum(axis=0)
