"""A recording's channels as leads of the standard twelve, in mV."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.leads import (
    Lead,
    ecg_channels,
    is_inverted,
    lead_number,
    possible_channels,
    rank_leads,
    standard_names,
)
from arrhythmia_zoo.io.limb_leads import FROM_I_AND_II, could_be, find_limb_leads
from arrhythmia_zoo.io.wording import printable
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.statements import CHEST_LEADS, LIMB_LEADS, TWELVE_LEADS

# Keys are case-folded, which turns the micro sign into the Greek mu.
_MV_PER_UNIT = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "μv": 1e-3, "nv": 1e-6}
_QRS_MV = (0.25, 8)  # how far an ECG's leads rise within `_RISE_S`, at their steepest
_RISE_S, _PIECE_S, _PIECES, _MOST_SEARCHED = 0.04, 10, 6, 16
_NAME_THEM = "Give --lead the name of every channel, in order, such as --lead I,II,III,aVR,aVL,aVF,V1,V2,V3,V4,V5,V6."


def millivolts_per_unit(unit: str) -> float | None:
    return _MV_PER_UNIT.get(unit.strip().casefold())


@dataclass(frozen=True)
class StandardLeads:
    """The channel of each lead that a recording has.

    Attributes
    ----------
    recording
        Its channels bear the names that they were found to have.
    gains
        From each of ``channels`` to its lead in mV.
    notes
        What had to be assumed.
    is_unnamed
        It is one lead of which nothing is known, in the place of another.
    limbs_fit
        False if the limb leads cannot be what their names say.
    places
        Which limb each of the cables for the right arm, the left arm and the left leg was on. `arrange` undoes a swap.
    dead
        Leads that the file names, but that are flat or missing. They are not among ``channels``.
    """

    recording: Recording
    channels: dict[str, int]
    gains: tuple[float, ...]
    notes: tuple[str, ...] = ()
    is_unnamed: bool = False
    limbs_fit: bool = True
    left_out: frozenset[str] = frozenset()
    places: tuple[int, ...] = (0, 1, 2)
    dead: frozenset[str] = frozenset()

    @property
    def names(self) -> tuple[str, ...]:
        """With the limb leads that follow from any two."""
        derived = LIMB_LEADS if len(self.channels.keys() & set(LIMB_LEADS)) > 1 else ()
        return tuple(name for name in TWELVE_LEADS if name in {*self.channels, *derived} - self.left_out)

    @property
    def has_unit(self) -> bool:
        units = (self.recording.units[channel] for channel in self.channels.values())
        return all(millivolts_per_unit(unit) == abs(gain) for unit, gain in zip(units, self.gains, strict=True))

    def only(self, names: Iterable[str]) -> "StandardLeads":
        return replace(self, left_out=self.left_out | set(TWELVE_LEADS).difference(names))

    def one_in_place_of(self, name: str) -> "StandardLeads":
        """Lead II, or else the first, for a network that need not know which lead it reads."""
        k = list(self.channels).index("II") if "II" in self.channels else 0
        channel = list(self.channels.values())[k]
        return StandardLeads(self.recording, {name: channel}, (self.gains[k],), self.notes, is_unnamed=True)

    def arrange(self, samples: np.ndarray) -> np.ndarray:
        """The samples of `channels`, along the last axis, as twelve leads. An absent lead is all zeros."""
        twelve = np.zeros((*samples.shape[:-1], len(TWELVE_LEADS)), np.float32)
        twelve[..., [TWELVE_LEADS.index(name) for name in self.channels]] = samples * self.gains
        given = [k for k, name in enumerate(LIMB_LEADS) if name in self.channels]
        if len(given) > 1 and (absent := [k for k in range(len(LIMB_LEADS)) if k not in given]):
            twelve[..., absent] = twelve[..., given] @ (FROM_I_AND_II[absent] @ np.linalg.pinv(FROM_I_AND_II[given])).T
        if self.places != (0, 1, 2):
            limbs = np.concatenate([0 * twelve[..., :1], twelve[..., :2]], axis=-1)[..., np.argsort(self.places)]
            twelve[..., :6] = (limbs[..., 1:] - limbs[..., :1]) @ FROM_I_AND_II.T
        twelve[..., [name in self.left_out for name in TWELVE_LEADS]] = 0
        return twelve


def standard_leads(recording: Recording, lead: Lead = None) -> StandardLeads:
    """Every standard lead, or those chosen. ``lead`` may also name all channels in order, where the file does not."""
    own, given = _own_names(recording), _given_names(lead)
    if in_order := _named_in_order(recording, own, given):
        return _checked(_measured(_renamed(recording, in_order), in_order))

    unnamed = [] if own else _in_order_of_numbers(recording)
    found = _identify(recording, unnamed)
    renamed, is_array = _renamed(recording, found), recording.leads[0] == "channel 0"
    chosen = rank_leads(renamed if given or lead is None else recording, "all" if is_array and lead is None else lead)
    if not found and len(unnamed) == len(TWELVE_LEADS) and (given or len(chosen) == len(unnamed)):
        raise InputError(
            f"The twelve channels of {recording.name} have no lead names, and their signals do not tell which are "
            f"the limb leads. {_NAME_THEM}"
        )
    names = {k: name for k in chosen if (name := (own or found).get(k))} or dict(zip(chosen, given, strict=False))
    if not names:
        name = printable(recording.leads[chosen[0]]) or str(chosen[0])
        others = f" The other channels were left out. {_NAME_THEM}" * (len(chosen) > 1)
        note = f"'{name}' names no standard lead, and was taken to be lead II.{others}"
        return replace(_measured(recording, {chosen[0]: "II"}, note), is_unnamed=True)

    notes = [f"The channels have no lead names, and were taken to be {_listed(found)}."] * bool(found)
    unknown = [printable(recording.leads[k]) for k in possible_channels(recording) if k not in names]
    if lead is None and unknown and not {*CHEST_LEADS, "I", "II"} <= set(names.values()):
        notes.append(f"Left out, for want of a standard name: {', '.join(unknown[:12])}. {_NAME_THEM}")
    return _checked(_measured(renamed, names, *notes))


def _own_names(recording: Recording) -> dict[int, str]:
    """Where all channels are numbered, "Lead 2" may well be a Holter's second channel, and so is no name."""
    numbers = [lead_number(recording.leads[channel]) for channel in ecg_channels(recording)]
    if len(numbers) > 1 and None not in numbers:
        return {}
    names = enumerate(zip(standard_names(recording.leads), recording.leads, strict=True))
    return {channel: "-" * is_inverted(written) + name for channel, (name, written) in names if name}


def _given_names(lead: Lead) -> list[str]:
    """Empty unless each is another of the twelve leads."""
    given = list(map(str, lead.split(",") if isinstance(lead, str) else lead if isinstance(lead, Sequence) else []))
    names = standard_names(given)
    if None in names or len(set(names)) < len(names) or all(lead_number(each) is not None for each in given):
        return []
    return ["-" * is_inverted(written) + str(name) for name, written in zip(names, given, strict=True)]


def _named_in_order(recording: Recording, own: dict[int, str], given: list[str]) -> dict[int, str]:
    """The given names, if there is one for each channel, and none contradicts the file."""
    for channels in (range(len(recording.leads)), possible_channels(recording), ecg_channels(recording)):
        if len(channels) == len(given) and own.items() <= (names := dict(zip(channels, given, strict=True))).items():
            return names
    return {}


def _in_order_of_numbers(recording: Recording) -> list[int]:
    """A table whose columns were sorted as text has lead_10 before lead_2."""
    channels = ecg_channels(recording) or possible_channels(recording)
    return sorted(channels, key=lambda channel: lead_number(recording.leads[channel]) or 0)


def _identify(recording: Recording, channels: list[int]) -> dict[int, str]:
    """The limb leads by their identities. If six channels are left, they are V1 to V6 in order."""
    if not 3 <= len(channels) <= _MOST_SEARCHED:
        return {}
    rises, usual = _rises(recording, channels), list(LIMB_LEADS[: len(channels)])
    if found := _find_limbs(channels, rises):
        limbs = found
    elif len(channels) in (3, 6, 12) and rises[:, :6].any(axis=0).all() and could_be(usual, rises[:, :6]):
        limbs = dict(zip(channels, usual, strict=False))
    else:
        return {}
    others = [channel for channel in channels if channel not in limbs]
    return limbs | (dict(zip(others, CHEST_LEADS, strict=True)) if len(others) == len(CHEST_LEADS) else {})


def _find_limbs(channels: list[int], rises: np.ndarray) -> dict[int, str]:
    order, is_negated = find_limb_leads(rises) or ([], False)
    return {
        channels[k]: "-" * (is_negated and name == "aVR") + name for k, name in zip(order, LIMB_LEADS, strict=False)
    }


def _checked(leads: StandardLeads) -> StandardLeads:
    """Limb leads whose names are mixed up get the right ones, if the identities tell those."""
    channels, gains = list(leads.channels.values()), np.array(leads.gains)
    names = {k: "-" * int(gain < 0) + name for (name, k), gain in zip(leads.channels.items(), gains, strict=True)}
    limbs = [name for name in leads.channels if name in LIMB_LEADS]  # they come first
    if len(limbs) < 3:
        return leads
    rises = _rises(leads.recording, channels[: len(limbs)]) * gains[: len(limbs)]
    if (found := _find_limbs(channels, rises * np.sign(gains[: len(limbs)]))) and not found.items() <= names.items():
        note = f"The limb leads do not fit their names. Their signals show them to be {_listed(found)}."
        return replace(_measured(_renamed(leads.recording, found), names | found, *leads.notes, note), dead=leads.dead)
    return replace(leads, limbs_fit=bool(found) or not rises.any(axis=0).all() or could_be(limbs, rises))


def _measured(recording: Recording, names: dict[int, str], *notes: str) -> StandardLeads:
    """With the gains that give mV. A signal a thousand times too large or too small for its unit is in another."""
    first = {name.lstrip("-"): channel for channel, name in reversed(names.items())}
    channels = {name: first[name] for name in TWELVE_LEADS if name in first}
    units = np.array([millivolts_per_unit(recording.units[channel]) or 0 for channel in channels.values()])
    gains, rises = np.where(units, units, 1.0), np.abs(_rises(recording, list(channels.values())))
    heights = np.percentile(rises, 99, axis=0) * gains if len(rises) else 0 * gains
    for unit in set(units[heights > 0].tolist()):
        height = heights[(units == unit) & (heights > 0)].mean()
        gains[units == unit] *= next((k for k in (1e-3, 1e3) if _QRS_MV[0] < k * height < _QRS_MV[1]), 1)
    signs = [-1 if names[channel].startswith("-") else 1 for channel in channels.values()]
    is_live = rises.any(axis=0) | (not rises.any())
    if dead := [name for name, lives in zip(channels, is_live, strict=True) if not lives]:
        notes += (f"Flat or missing, and so left out: {', '.join(dead)}.",)
    live = {name: channel for name, channel in channels.items() if name not in dead}
    return StandardLeads(recording, live, tuple((gains * signs)[is_live].tolist()), notes, dead=frozenset(dead))


def _rises(recording: Recording, channels: list[int]) -> np.ndarray:
    """The signal's change within 40 ms, which has no baseline, from pieces spread over the recording. None is NaN."""
    lag, length = max(round(_RISE_S * recording.fs_hz), 1), round(_PIECE_S * recording.fs_hz)
    edges = np.r_[0, np.ravel(recording.skips), recording.n_samples].astype(np.int64).reshape(-1, 2)
    starts = np.concatenate([np.arange(first, last, length) for first, last in edges])
    rises = np.zeros((0, len(channels)))
    for start in np.random.default_rng(0).permutation(starts)[: 10 * _PIECES].tolist():
        piece = recording.samples(channels, start, start + length)
        piece = piece[np.nan_to_num(piece).any(axis=1)]  # not its padding
        rises = np.r_[rises, np.nan_to_num(piece[lag:] - piece[:-lag])]
        if len(rises := rises[rises.any(axis=1)]) >= _PIECES * length:
            break
    return rises


def _renamed(recording: Recording, names: dict[int, str]) -> Recording:
    return replace(recording, leads=tuple(names.get(channel, name) for channel, name in enumerate(recording.leads)))


def _listed(names: dict[int, str]) -> str:
    return ", ".join(name for _, name in sorted(names.items()))
