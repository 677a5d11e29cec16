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

    @property
    def is_alarm(self) -> bool:
        """Whether a stream announces it while it lasts: an arrest, or a sustained episode."""
        kind = KINDS[self.kind]
        return self.end_s - self.start_s >= (kind.shortest_s if kind.is_arrest else kind.sustained_s)


@dataclass(frozen=True)
class Kind:
    """One kind of episode.

    Attributes
    ----------
    name, words
        What files call it, and what a reader does.
    notes
        The WFDB rhythm notes that mean it. The first is the one that is written. With none, that of `is_also` is.
    plain
        What it is, for someone who does not read ECGs.
    shortest_s
        A finder reports nothing shorter.
    has_burden
        It is measured as a share of the readable time, and not in seconds.
    hides_beats
        No beat can be told in it, so no RR interval reaches across it.
    hides_p_waves
        The atria do not beat in it. So it has no PR interval, no premature beat and no N-to-N interval.
    has_no_pr
        Its P waves, if it has any, do not lead the QRS at one interval.
    is_ectopic
        The sinus node does not set its pace, so it has no N-to-N interval.
    is_urgent, is_mild
        A person should look at it, however sure the model is. Or healthy hearts have it too, so it is no alarm.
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
    run_of, is_slow
        It is a run of beats of this AAMI class, and so follows from the labels. A slow one is under 100 a minute.
    sustained_s
        From this length on, an episode is sustained.
    needs_file
        The wearable models do not find it as the beats come, so their streams and firmware do not look for it.
    """

    name: str
    words: str
    colour: str
    notes: tuple[str, ...]
    plain: str = ""
    shortest_s: float = 0.0
    has_burden: bool = False
    hides_beats: bool = False
    hides_p_waves: bool = False
    has_no_pr: bool = False
    is_ectopic: bool = False
    is_urgent: bool = False
    is_mild: bool = False
    is_emergency: bool = False
    always_shown: bool = False
    not_judged_notes: tuple[str, ...] = ()
    is_pause: bool = False
    is_also: str = ""
    run_of: str = ""
    is_slow: bool = False
    sustained_s: float = math.inf
    needs_file: bool = False

    @property
    def key(self) -> str:
        """Its part in the name of a column, as in ``af_burden_pct``."""
        return self.name.lower().replace(" ", "_")

    @property
    def is_arrest(self) -> bool:
        return self.hides_beats or self.is_pause

    @property
    def can_be_sustained(self) -> bool:
        return math.isfinite(self.sustained_s)

    @property
    def note(self) -> str:
        """The WFDB rhythm note that is written for it."""
        return (self.notes or KINDS[self.is_also].notes)[0]


# The most urgent first.
KINDS = {
    kind.name: kind
    for kind in (
        Kind(
            "VF",
            "Ventricular flutter or fibrillation",
            "#9f1239",
            notes=("(VF", "(VFIB", "(VFL"),
            plain="The lower chambers quiver and pump no blood. Movement or a loose electrode can look the same.",
            shortest_s=4.0,
            hides_beats=True,
            is_urgent=True,
            is_emergency=True,
            always_shown=True,
            not_judged_notes=("(VT", "(NOISE"),
        ),
        Kind(
            "asystole",
            "No beat for 4 s or more",
            "#111827",
            notes=("(ASYS",),
            plain="No heartbeat shows for a while. A loose electrode can look the same.",
            shortest_s=4.0,
            is_pause=True,
            is_urgent=True,
            is_emergency=True,
        ),
        Kind(
            "VT",
            "Ventricular tachycardia",
            "#d1301f",
            notes=("(VT",),
            plain="Three or more fast beats in a row start in the lower chambers.",
            is_urgent=True,
            is_emergency=True,
            run_of="V",
            sustained_s=30.0,
        ),
        Kind(
            "complete block",
            "Third-degree AV block",
            "#3b0f80",
            notes=("(B3",),
            plain="No impulse gets from the upper chambers to the lower ones, which beat slowly on their own.",
            has_no_pr=True,
            is_ectopic=True,
            is_urgent=True,
            is_also="AV block",
            needs_file=True,
        ),
        Kind(
            "AV block",
            "Second- or third-degree AV block",
            "#6d28d9",
            notes=("(BII", "(B3"),
            plain="Impulses from the upper chambers fail to reach the lower ones, so beats are left out.",
            has_no_pr=True,
            is_urgent=True,
            needs_file=True,
        ),
        Kind(
            "Wenckebach",
            "Second-degree AV block of Mobitz type I",
            "#a23fc4",
            notes=(),
            plain="Each impulse takes longer to reach the lower chambers, until one beat is left out.",
            has_no_pr=True,
            not_judged_notes=("(BII",),
            is_also="AV block",
            needs_file=True,
        ),
        Kind(
            "AF",
            "Atrial fibrillation or flutter",
            "#c2610c",
            notes=("(AFIB", "(AFL", "(AF"),
            plain="The upper chambers quiver or race, which usually makes the pulse irregular.",
            shortest_s=6.0,
            has_burden=True,
            hides_p_waves=True,
            always_shown=True,
            sustained_s=30.0,
        ),
        Kind(
            "SVT",
            "Supraventricular tachycardia",
            "#0b6bcb",
            notes=("(SVTA",),
            plain="Three or more fast beats in a row start above the lower chambers, but not at the usual place.",
            run_of="S",
        ),
        Kind(
            "IVR",
            "Idioventricular rhythm",
            "#be3a78",
            notes=("(IVR",),
            plain="Three or more beats in a row start in the lower chambers, at an ordinary or slow rate.",
            has_no_pr=True,
            is_ectopic=True,
            run_of="V",
            is_slow=True,
            needs_file=True,
        ),
        Kind(
            "junctional",
            "Junctional rhythm",
            "#0e7f8c",
            notes=("(NOD", "(J"),
            plain="The beats start between the upper and the lower chambers. Healthy hearts can do that at rest.",
            has_no_pr=True,
            is_ectopic=True,
            is_mild=True,
            needs_file=True,
        ),
        Kind(
            "ectopic atrial",
            "Ectopic atrial rhythm",
            "#3f7d20",
            notes=("(EAR",),
            plain="The beats start at an unusual place in the upper chambers. Healthy hearts can do that too.",
            is_ectopic=True,
            is_mild=True,
            needs_file=True,
        ),
        Kind(
            "paced",
            "Paced ventricles",
            "#8a6d00",
            notes=("(P", "(PM"),
            plain="The beats look like those of an implanted pacemaker.",
            shortest_s=10.0,
            has_burden=True,
        ),
    )
}


def episode_kind(text: str) -> str | None:
    """The kind that a name or a WFDB rhythm note means, in any letter case."""
    bare = text.partition("\0")[0].strip("( ").upper()
    return next((name for name, kind in KINDS.items() if bare == name.upper() or f"({bare}" in kind.notes), None)


def with_wider_kinds(episodes: Iterable[Episode]) -> tuple[Episode, ...]:
    """In time order, and with an episode of the wider kind wherever one `Kind.is_also` that."""
    given, joined = list(episodes), list[Episode]()
    implied = [each._replace(kind=wider) for each in given if (wider := KINDS[each.kind].is_also)]
    widened = {each.kind for each in implied}
    for each in sorted(given + implied, key=lambda each: (each.kind, each.start_s)):
        if joined and joined[-1].kind == each.kind and each.kind in widened and each.start_s <= joined[-1].end_s:
            joined[-1] = joined[-1]._replace(end_s=max(joined[-1].end_s, each.end_s))
        else:
            joined.append(each)
    return in_time_order(joined)


def in_time_order(episodes: Iterable[Episode]) -> tuple[Episode, ...]:
    """Of two that start together, the more urgent comes first."""
    urgency = {name: rank for rank, name in enumerate(KINDS)}
    return tuple(sorted(episodes, key=lambda episode: (episode.start_s, urgency[episode.kind])))
