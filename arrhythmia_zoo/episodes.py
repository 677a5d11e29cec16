"""Episodes, and the one table of their kinds. Whatever counts, draws, writes or scores episodes reads that table."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

PAUSE_S = 2.0


class Episode(NamedTuple):
    """A stretch of one rhythm. ``kind`` is a key of `KINDS`, such as ``"AF"``.

    ``confidence`` is the model's mean probability of that rhythm over the stretch. It is NaN where no model gave one.
    """

    kind: str
    start_s: float
    end_s: float
    confidence: float


@dataclass(frozen=True)
class Kind:
    """One kind of episode.

    Attributes
    ----------
    name, words
        What files call it, and what a reader does.
    notes
        The WFDB rhythm notes that mean it. The first is the one that is written.
    shortest_s
        A finder reports nothing shorter.
    has_burden
        It is measured as a share of the readable time, and not in seconds.
    hides_beats
        No beat can be told in it, so no RR interval reaches across it.
    hides_p_waves
        The atria do not beat in it. So it has no PR interval, no premature beat and no N-to-N interval.
    is_emergency
        It threatens life, so nothing else about the same stretch is worth saying.
    always_shown
        A table without room for every kind has this one, even where it does not occur.
    not_judged_notes
        Where a reference has one of these notes, to call this kind is neither right nor wrong.
    is_pause
        Each episode counts among the pauses too.
    is_also
        Each episode is one of this wider kind too, as a complete block is an AV block.
    run_of, sustained_s
        It is a fast run of beats of this AAMI class, and so follows from the labels. From that length it is sustained.
    needs_file
        Its finder goes back to the signal, so streams and firmware do not look for it.
    """

    name: str
    words: str
    colour: str
    notes: tuple[str, ...]
    shortest_s: float = 0.0
    has_burden: bool = False
    hides_beats: bool = False
    hides_p_waves: bool = False
    is_emergency: bool = False
    always_shown: bool = False
    not_judged_notes: tuple[str, ...] = ()
    is_pause: bool = False
    is_also: str = ""
    run_of: str = ""
    sustained_s: float = math.inf
    needs_file: bool = False

    @property
    def key(self) -> str:
        """Its part in the name of a column, as in ``af_burden_pct``."""
        return self.name.lower().replace(" ", "_")


# The most urgent first.
KINDS = {
    kind.name: kind
    for kind in (
        Kind(
            "VF",
            "Ventricular flutter or fibrillation",
            "#9f1239",
            notes=("(VF", "(VFIB", "(VFL"),
            shortest_s=4.0,
            hides_beats=True,
            is_emergency=True,
            always_shown=True,
            not_judged_notes=("(VT", "(NOISE"),
        ),
        Kind(
            "asystole",
            "No beat for 4 s or more",
            "#111827",
            notes=("(ASYS",),
            shortest_s=4.0,
            is_pause=True,
            is_emergency=True,
        ),
        Kind(
            "VT", "Ventricular tachycardia", "#d1301f", notes=("(VT",), run_of="V", sustained_s=30.0, is_emergency=True
        ),
        Kind("AV block", "Second- or third-degree AV block", "#6d28d9", notes=("(BII", "(B3"), needs_file=True),
        Kind(
            "AF",
            "Atrial fibrillation or flutter",
            "#c2610c",
            notes=("(AFIB", "(AFL", "(AF"),
            shortest_s=30.0,
            has_burden=True,
            hides_p_waves=True,
            always_shown=True,
        ),
        Kind("SVT", "Supraventricular tachycardia", "#0b6bcb", notes=("(SVTA",), run_of="S"),
        Kind("paced", "Paced ventricles", "#8a6d00", notes=("(P", "(PM"), shortest_s=10.0, has_burden=True),
    )
}


def episode_kind(text: str) -> str | None:
    """The kind that a name or a WFDB rhythm note means, in any letter case."""
    bare = text.partition("\0")[0].strip("( ").upper()
    return next((name for name, kind in KINDS.items() if bare == name.upper() or f"({bare}" in kind.notes), None)


def in_time_order(episodes: Iterable[Episode]) -> tuple[Episode, ...]:
    """Of two that start together, the more urgent comes first."""
    urgency = {name: rank for rank, name in enumerate(KINDS)}
    return tuple(sorted(episodes, key=lambda episode: (episode.start_s, urgency[episode.kind])))
