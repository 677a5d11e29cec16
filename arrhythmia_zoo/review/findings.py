"""What a reviewer has to confirm or reject, the most urgent kind first."""

from typing import Any

import numpy as np

from arrhythmia_zoo.episodes import KINDS, PAUSE_S
from arrhythmia_zoo.preprocessing.spans import covered, episode_spans, overlaps
from arrhythmia_zoo.review.state import Review
from arrhythmia_zoo.review.steps import Corrected, finding_key

_SLACK_S = 2.0  # by which the edges of one finding may differ between its kinds
_PATTERNS = {
    "pause": f"Pause of {PAUSE_S:g} s or more",
    **{f"{aami} run": f"Slow run of {aami} beats" for aami in "VS"},
    **{f"{aami} bigeminy": f"Every second beat is {aami}" for aami in "VS"},
    **{f"{aami} trigeminy": f"Every third beat is {aami}" for aami in "VS"},
}


def finding_words(now: Corrected) -> dict[str, str]:
    """Every kind of finding. What is unexplained may be an arrest, so it follows those directly."""
    episodes = [(name, kind.words) for name, kind in KINDS.items()]
    arrests = sum(map(has_no_beats, KINDS))
    unexplained = [(name, name.capitalize()) for name in now.beats.unexplained_s]
    return dict([*episodes[:arrests], *unexplained, *episodes[arrests:]]) | _PATTERNS


def has_no_beats(kind: str) -> bool:
    return KINDS[kind].hides_beats or KINDS[kind].is_pause if kind in KINDS else kind == "pause"


def ectopic_class(kind: str) -> str:
    """The AAMI class whose beats make up a finding, or "" if it does not follow from labels."""
    return KINDS[kind].run_of if kind in KINDS else kind[0] * (kind in _PATTERNS and kind != "pause")


def finding_rows(now: Corrected, kind: str) -> np.ndarray:
    """Rows of `Corrected.events`, each finding once.

    A pause or a run that holds an episode is listed only as that. So is an episode that narrower kinds fill.
    """
    events = now.events
    rows = np.flatnonzero(events["kind"] == kind)
    held_s = episode_spans(
        now.beats.episodes, lambda each: kind == ("pause" if each.is_pause else f"{each.run_of} run")
    )
    spans_s = np.column_stack([events["start_s"][rows], events["end_s"][rows]])
    narrower_s = covered(episode_spans(now.beats.episodes, lambda each: each.is_also == kind), spans_s)
    is_filled = (narrower_s > 0) & (events["duration_s"][rows] - narrower_s < _SLACK_S)
    return rows[~overlaps(held_s, spans_s[:, 0] + 1e-3, spans_s[:, 1] - 1e-3) & ~is_filled]


def list_findings(review: Review, kind: str) -> list[dict[str, Any]]:
    """Those of one kind, the longest first. One that was rejected is gone from the beats, but keeps its place here."""
    events, rows, verdicts = review.now.events, finding_rows(review.now, kind), review.notes.verdicts
    names = ("start_s", "end_s", "beats", "heart_rate_bpm")
    found = {}
    for row in zip(*(np.nan_to_num(events[name][rows]).tolist() for name in names), strict=True):
        key = finding_key(kind, *row[:2])
        verdict = "confirmed" if verdicts.get(key) == "confirmed" else "unchecked"
        found[key] = dict(zip(names, row, strict=True), verdict=verdict)
    for key, verdict in verdicts.items():
        if key[0] == kind and verdict == "rejected":
            found.setdefault(key, dict(zip(names, (*key[1:], 0, 0), strict=True), verdict=verdict))
    return [found[key] for key in sorted(found, key=lambda key: (round(key[1] - key[2], 3), key[1]))]


def count_findings(review: Review) -> list[dict[str, Any]]:
    """For each kind that occurs, how many have each verdict."""
    counts = []
    for kind, words in finding_words(review.now).items():
        if verdicts := [each["verdict"] for each in list_findings(review, kind)]:
            by_verdict = {name: verdicts.count(name) for name in ("unchecked", "confirmed", "rejected")}
            counts.append({"kind": kind, "words": words, "rejecting": _rejecting(kind), **by_verdict})
    return counts


def _rejecting(kind: str) -> str:
    """What `actions.reject` does, for the page to say beforehand."""
    if aami := ectopic_class(kind):
        return f"its {aami} beats become N"
    if has_no_beats(kind):
        return "its signal becomes unreadable"
    return "it is deleted" if kind in KINDS else "it is no longer listed"
