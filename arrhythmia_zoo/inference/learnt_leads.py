"""A fine-tuned model gets the leads that it learnt from, and no others: its new head knows nothing of those."""

from collections.abc import Sequence
from dataclasses import replace

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.twelve_leads import StandardLeads
from arrhythmia_zoo.statements import TWELVE_LEADS
from arrhythmia_zoo.zoo.presets import Preset

# Each set of leads among the files that it learnt from, the commonest first. An empty set is one lead without a name.
Learnt = Sequence[Sequence[str]]


def as_learnt(leads: StandardLeads, learnt: Learnt, preset: Preset) -> StandardLeads:
    if not learnt or (leads.is_unnamed and not all(learnt)):
        return leads
    has = set(leads.names if preset.leads == TWELVE_LEADS else leads.channels)

    def fits(names: Sequence[str]) -> bool:
        """One electrode of many may have come off."""
        return bool(names) and (lacking := set(names) - has) <= leads.dead and len(lacking) <= len(names) // 6

    if not leads.is_unnamed and (fitting := list(filter(fits, learnt))):
        names = max(fitting, key=len)
        note = f"It reads only the leads that {preset.name} learnt from: {', '.join(names)}."
        return replace(leads.only(names), notes=leads.notes + (note,) * bool(has - set(names)))
    if not all(learnt):
        note = f"{preset.name} learnt from a lead without a name. Check that this one is alike."
        return replace(leads.one_in_place_of("II"), notes=(*leads.notes, note))
    if leads.is_unnamed and (single := next((each for each in learnt if len(each) == 1), None)):
        note = f"The lead has no standard name, and was taken to be {single[0]}, which {preset.name} learnt from."
        return replace(leads.one_in_place_of(single[0]), notes=(note,))
    given = "no lead with a standard name" if leads.is_unnamed else f"only {', '.join(leads.names)}"
    raise InputError(
        f"{preset.name} learnt from {', '.join(learnt[0])}, but {leads.recording.name} gives {given}. "
        "Give it those leads, or fine-tune on the leads that you have."
    )
