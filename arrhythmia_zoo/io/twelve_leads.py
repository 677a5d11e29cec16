"""A recording's channels as leads of the standard twelve, in mV."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from arrhythmia_zoo.io.leads import Lead, lead_key, rank_leads
from arrhythmia_zoo.io.wording import printable
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.statements import LIMB_LEADS, TWELVE_LEADS

# Keys are case-folded, which turns the micro sign into the Greek mu.
_MV_PER_UNIT = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "μv": 1e-3, "nv": 1e-6}
# Einthoven's and Goldberger's equations: each limb lead from I and II.
FROM_I_AND_II = np.array([[1, 0], [0, 1], [-1, 1], [-0.5, -0.5], [1, -0.5], [-0.5, 1]])
_BY_KEY = {name.lower(): name for name in TWELVE_LEADS}
_HOLTER_CHEST_LEAD = re.compile(r"(?:modv|mv|mcl|cm|cc|cs)([1-6])")


def millivolts_per_unit(unit: str) -> float | None:
    return _MV_PER_UNIT.get(unit.strip().casefold())


def standard_name(name: str) -> str | None:
    """II for MLII, and V5 for a Holter's CM5. None for a name that tells no lead."""
    chest = _HOLTER_CHEST_LEAD.fullmatch(key := lead_key(name))
    return f"V{chest[1]}" if chest else _BY_KEY.get(key)


@dataclass(frozen=True)
class StandardLeads:
    """The channel of each lead that a recording has. ``assumption`` says so if their names had to be guessed."""

    recording: Recording
    channels: dict[str, int]
    assumption: str = ""

    @property
    def names(self) -> tuple[str, ...]:
        """With the limb leads that follow from any two."""
        derives = len(self.channels.keys() & set(LIMB_LEADS)) > 1
        return tuple(name for name in TWELVE_LEADS if name in self.channels or (derives and name in LIMB_LEADS))

    @property
    def has_unit(self) -> bool:
        return all(millivolts_per_unit(self.recording.units[channel]) for channel in self.channels.values())

    def arrange(self, samples: np.ndarray) -> np.ndarray:
        """The samples of `channels`, along the last axis, as twelve leads. An absent lead is all zeros."""
        gains = [millivolts_per_unit(self.recording.units[channel]) or 1 for channel in self.channels.values()]
        twelve = np.zeros((*samples.shape[:-1], len(TWELVE_LEADS)), np.float32)
        twelve[..., [TWELVE_LEADS.index(name) for name in self.channels]] = samples * gains
        given = [k for k, name in enumerate(LIMB_LEADS) if name in self.channels]
        if len(given) > 1 and (absent := [k for k in range(len(LIMB_LEADS)) if k not in given]):
            twelve[..., absent] = twelve[..., given] @ (FROM_I_AND_II[absent] @ np.linalg.pinv(FROM_I_AND_II[given])).T
        return twelve


def standard_leads(recording: Recording, lead: Lead = None) -> StandardLeads:
    """Every standard lead, or those chosen. Where no channel has such a name, ``lead`` may name them all in order."""
    own = [standard_name(name) for name in recording.leads]
    given = lead.split(",") if isinstance(lead, str) else lead if isinstance(lead, Sequence) else []
    names = [standard_name(each) if isinstance(each, str) else None for each in given]
    if not any(own) and all(names) and len(set(names)) == len(names) == len(own):
        return StandardLeads(recording, {str(name): channel for channel, name in enumerate(names)})
    is_array = recording.leads == tuple(f"channel {k}" for k in range(len(own)))
    chosen = rank_leads(recording, "all" if is_array and lead is None else lead)
    if named := {str(own[channel]): channel for channel in reversed(chosen) if own[channel]}:
        return StandardLeads(recording, {name: named[name] for name in TWELVE_LEADS if name in named})
    if len(chosen) == len(TWELVE_LEADS):
        assumption = f"The leads have no names, and were taken to be {', '.join(TWELVE_LEADS)}."
        return StandardLeads(recording, dict(zip(TWELVE_LEADS, chosen, strict=True)), assumption)
    name = printable(recording.leads[chosen[0]]) or str(chosen[0])
    others = " The other channels were left out." * (len(chosen) > 1)
    assumption = f"'{name}' names no standard lead, and was taken to be lead II.{others}"
    return StandardLeads(recording, {"II": chosen[0]}, assumption)
