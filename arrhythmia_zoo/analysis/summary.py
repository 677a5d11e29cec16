"""A recording's beats in a few figures, as data and as text."""

from collections.abc import Sequence
from itertools import takewhile, zip_longest
from textwrap import indent
from typing import TYPE_CHECKING, Any

import numpy as np

from arrhythmia_zoo.analysis.hrv import measure_hrv
from arrhythmia_zoo.analysis.patterns import Rhythm, counted_s, ectopic_classes
from arrhythmia_zoo.analysis.triage import review_reasons
from arrhythmia_zoo.episodes import KINDS, Kind
from arrhythmia_zoo.io.wording import (
    count_of,
    format_clock,
    format_duration,
    format_percent,
    format_table,
    format_time,
    printable,
)
from arrhythmia_zoo.preprocessing.spans import total_length

if TYPE_CHECKING:
    from arrhythmia_zoo.beats import Beats, Corrections

MEANING = {
    "N": "normal or bundle branch block",
    "S": "supraventricular ectopic (PAC)",
    "V": "ventricular ectopic (PVC)",
    "F": "fusion of ventricular and normal",
    "Q": "paced, artefact or unreadable",
}
_MAX_NAMED_LEADS = 4


def summarise(beats: "Beats") -> dict[str, Any]:
    """See `Beats.summary`."""
    rhythm, known = Rhythm(beats), ectopic_classes(beats)
    unreadable_s, gap_s = total_length(beats.unreadable_s), total_length(beats.gaps_s)
    readable_s = beats.duration_s - unreadable_s - gap_s

    def amount(kind: Kind) -> float | None:
        if kind.name not in beats.looked_for or (kind.has_burden and readable_s <= 0.1):
            return None
        seconds = total_length(counted_s(beats, kind.name))
        return min(float(100 * seconds / readable_s), 100.0) if kind.has_burden else seconds

    counts = {name: int(np.count_nonzero(beats.label == name)) for name in (*beats.scheme.names, "Q")}
    reasons = review_reasons(beats, rhythm)
    return {
        "recording": _recording_name(beats),
        "lead": beats.leads[0] if beats.leads else None,
        "leads": list(beats.leads),
        "start": beats.start.isoformat() if beats.start else None,
        "fs_hz": float(beats.fs_hz),
        "model": beats.model,
        "needs_review": bool(reasons),
        "review_reason": "; ".join(reasons),
        "duration_s": float(beats.duration_s),
        "unreadable_s": unreadable_s,
        "gap_s": gap_s,
        "beats": len(beats),
        "counts": {name: n for name, n in counts.items() if n or name in beats.scheme.names},
        "mean_heart_rate_bpm": rhythm.mean_heart_rate_bpm(),
        "s_burden_pct": rhythm.burden_pct("S") if "S" in known else None,
        "v_burden_pct": rhythm.burden_pct("V") if "V" in known else None,
        **{amount_key(kind): amount(kind) for kind in KINDS.values()},
        **{
            key: count if kind.name in beats.looked_for else None
            for kind in KINDS.values()
            if kind.can_be_sustained
            for key, count in (
                (f"{kind.key}_episodes", len(beats.episodes_s(kind.name))),
                (f"sustained_{kind.key}_episodes", _count_sustained(beats, kind)),
            )
        },
    }


def _count_sustained(beats: "Beats", kind: Kind) -> int:
    return int(np.count_nonzero(np.diff(beats.episodes_s(kind.name)) >= kind.sustained_s - 1e-6))


def amount_key(kind: Kind) -> str:
    """Where the summary says how much of a kind there is."""
    return f"{kind.key}_burden_pct" if kind.has_burden else f"{kind.key}_s"


def headlines(beats: "Beats") -> dict[str, Any]:
    """Further figures by which recordings are compared. What is undefined or not looked for is None."""
    rhythm, known = Rhythm(beats), ectopic_classes(beats)
    low_bpm, high_bpm = rhythm.rate_range_bpm()
    pauses_s = np.diff(rhythm.pauses_s())[:, 0].tolist()
    episodes: dict[str, float | None] = {}
    for name, kind in KINDS.items():
        length_s = np.diff(beats.episodes_s(name))[:, 0].tolist()
        episodes[f"{kind.key}_episodes"] = len(length_s) if name in beats.looked_for else None
        episodes[f"longest_{kind.key}_s"] = max(length_s, default=None)
    return {
        **episodes,
        "min_heart_rate_bpm": low_bpm,
        "max_heart_rate_bpm": high_bpm,
        **{f"{aami.lower()}_runs": len(rhythm.runs(aami)) if aami in known else None for aami in "SV"},
        "pauses": len(pauses_s),
        "longest_pause_s": max(pauses_s, default=None),
        **measure_hrv(beats, rhythm),
    }


def _recording_name(beats: "Beats") -> str | None:
    if beats.recording:
        return beats.recording.name
    return beats.origin.recording if beats.origin else None


def describe_label(beats: "Beats", name: str) -> str:
    """What a label means. A model's own class names are explained by the AAMI class that holds them."""
    aami = str(beats.scheme.to_aami([name])[0])
    return MEANING[aami] if name == aami else f"counts as {aami}"


def describe_source(beats: "Beats") -> str:
    """Such as "100, lead MLII" or "100, leads MLII and V5"."""
    name = _recording_name(beats) or (beats.origin.file if beats.origin else "Stream")
    leads = [lead or str(channel) for lead, channel in zip_longest(beats.leads, beats.channels) if lead is not None]
    if not leads:
        return printable(name)
    if len(leads) > _MAX_NAMED_LEADS:
        return printable(f"{name}, {len(leads)} leads")
    listed = f"leads {', '.join(leads[:-1])} and {leads[-1]}" if len(leads) > 1 else f"lead {leads[0]}"
    return printable(f"{name}, {listed}")


def describe_episodes(beats: "Beats", kind: str, summary: dict[str, Any]) -> str:
    """Such as "2 episodes, 41 s in all", "none found" or "not looked for"."""
    if kind not in beats.looked_for:
        return "not looked for"
    length_s = np.diff(beats.episodes_s(kind))
    if not len(length_s):
        return _none_found(summary)
    text = f"{count_of(len(length_s), 'episode')}, {format_duration(length_s.sum())}{' in all' * (len(length_s) > 1)}"
    if KINDS[kind].has_burden:
        text += f", {format_percent(summary[amount_key(KINDS[kind])])} of the readable time"
    return text


def _none_found(summary: dict[str, Any]) -> str:
    is_blind = summary["unreadable_s"] + summary["gap_s"] > summary["duration_s"] / 2
    return "none found, but most of the signal is unusable" if is_blind else "none found"


def explain_kind(beats: "Beats", kind: Kind) -> str:
    """Of a kind that was found: how many episodes are sustained, and what it is in plain words."""
    sustained = f"Sustained, for {kind.sustained_s:g} s or more: {_count_sustained(beats, kind) or 'none'}. "
    return sustained * kind.can_be_sustained + kind.plain


def describe_absent(beats: "Beats", kinds: Sequence[str], summary: dict[str, Any]) -> str:
    """Such as "None found: VF, AF. Not looked for: IVR.", of kinds that have no episode."""
    lists = {
        _none_found(summary).capitalize(): [name for name in kinds if name in beats.looked_for],
        "Not looked for": [name for name in kinds if name not in beats.looked_for],
    }
    return " ".join(f"{verdict}: {', '.join(names)}." for verdict, names in lists.items() if names)


def urgent_findings(beats: "Beats", until: str | None = None) -> list[str]:
    """What a reader must learn first: the longest episode of the most urgent kind, and what is unexplained.

    The kind ``until``, and all that are less urgent, are left out.
    """
    lines, kinds = [], takewhile(lambda kind: kind.name != until, KINDS.values())
    if kind := next((kind for kind in kinds if len(beats.episodes_s(kind.name))), None):
        spans_s = beats.episodes_s(kind.name)
        name = f"sustained {kind.name}" if kind.is_emergency and _count_sustained(beats, kind) else kind.name
        lines.append(f"{'Main' if kind.is_mild else 'Most urgent'} finding: {name}, {_longest(beats, spans_s)}.")
    for name, spans_s in beats.unexplained_s.items():
        if len(spans_s):
            lines.append(f"Look at the signal: {name}, {_longest(beats, spans_s)}.")
    return lines


def _longest(beats: "Beats", spans_s: np.ndarray) -> str:
    start_s, end_s = spans_s[np.diff(spans_s).argmax()]
    text = f"{format_duration(end_s - start_s)} from {format_moment(beats, start_s)}"
    return text + f", the longest of {len(spans_s):,}" * (len(spans_s) > 1)


def format_moment(beats: "Beats", time_s: float) -> str:
    """The time of day, with the day if the recording passes midnight; without a clock, the time since the start."""
    moment, start, end = beats.clock(time_s), beats.start, beats.clock(beats.duration_s)
    if moment and start and end:
        return format_clock(moment, with_day=start.date() != end.date())
    return format_time(time_s)


def describe_changes(changes: "Corrections") -> str:
    """Such as "3 beats were changed: 2 relabelled, 1 added"."""
    kinds = ("relabelled", "added", "moved", "deleted")
    parts = ", ".join(f"{getattr(changes, kind):,} {kind}" for kind in kinds if getattr(changes, kind))
    count = f"{'' if changes.is_exact else 'at least '}{count_of(changes.total, 'beat')}"
    return f"{count} {'was' if changes.total == 1 else 'were'} changed: {parts}"


def describe_origin(beats: "Beats") -> str:
    """Which file stored beats came from, and what was changed. Empty for a model's own beats."""
    count = beats.corrections.episodes if beats.corrections else 0
    reviewed = f" A review changed {count:,} of the episodes and unusable stretches." * bool(count)
    return (_describe_file(beats) + reviewed).strip()


def _describe_file(beats: "Beats") -> str:
    origin, changes = beats.origin, beats.corrections
    if origin is None:
        return f"After the model had labelled them, {describe_changes(changes)}." if changes and changes.total else ""
    text = f"Read from {printable(origin.file)}"
    if changes is None:
        text += ", which does not tell whether it was corrected."
    elif not changes.total:
        is_same = origin.episodes_changed == changes.episodes == 0
        text += ", which shows no corrections." if is_same else ", in which no beat was changed."
    elif origin.is_changed_since:
        text += f", and corrected since. In all, {describe_changes(changes)}."
    else:
        text += f", in which {describe_changes(changes)}."
    if origin.episodes_changed != 0:
        count = origin.episodes_changed
        text += f" The episodes are from {printable(origin.episodes_file or origin.file)}, "
        text += (
            f"in which at least {count:,} {'was' if count == 1 else 'were'} changed."
            if count
            else "and may be corrected."
        )
    if origin.found_anew:
        text += f" The file holds no {origin.found_anew}, so those were looked for in the recording again."
    return text


def format_summary(beats: "Beats") -> str:
    """A few lines for a terminal, without a final newline."""
    summary = summarise(beats)
    rate_bpm = summary["mean_heart_rate_bpm"]
    rate = "" if rate_bpm is None else f", mean heart rate {rate_bpm:.0f} bpm"
    start = f", from {beats.start:%Y-%m-%d %H:%M:%S}" if beats.start else ""
    lines = [
        *urgent_findings(beats),
        f"{describe_source(beats)}: {format_duration(beats.duration_s)} at {beats.fs_hz:g} Hz{start}",
        f"{count_of(len(beats), 'beat')} labelled by {printable(beats.model)}{rate}",
    ]
    if len(beats):
        rows = [
            (name, f"{count:,}", format_percent(100 * count / len(beats)), describe_label(beats, name))
            for name, count in summary["counts"].items()
        ]
        lines.append(indent(format_table((), rows, left=(0, 3)), "  "))

    def amount(seconds: float) -> str:
        if not seconds:
            return "none"
        return f"{format_duration(seconds)} ({format_percent(100 * seconds / beats.duration_s)})"

    found = {name: kind for name, kind in KINDS.items() if len(beats.episodes_s(name))}
    for name, kind in found.items():
        lines += [
            f"{kind.words} ({name}): {describe_episodes(beats, name, summary)}.",
            f"  {explain_kind(beats, kind)}",
        ]
    lines.append(describe_absent(beats, [name for name in KINDS if name not in found], summary))
    lines.append(f"Unreadable: {amount(summary['unreadable_s'])}. Missing or flat: {amount(summary['gap_s'])}.")
    if summary["needs_review"]:
        lines.append(f"Needs review ({summary['review_reason']}).")
    if origin := describe_origin(beats):
        lines.append(origin)
    return "\n".join(filter(str.strip, lines))
