"""A recording's beats in a few figures, as data and as text."""

from typing import TYPE_CHECKING, Any

import numpy as np

from arrhythmia_zoo.io.rhythm import Rhythm
from arrhythmia_zoo.io.wording import format_duration, format_percent, printable

if TYPE_CHECKING:
    from arrhythmia_zoo.io.beats import Beats

MEANING = {
    "N": "normal or bundle branch block",
    "S": "supraventricular ectopic",
    "V": "ventricular ectopic",
    "F": "fusion of ventricular and normal",
    "Q": "paced or unreadable",
}


def summarise(beats: "Beats") -> dict[str, Any]:
    """See `Beats.summary`."""
    rhythm, recording = Rhythm(beats), beats.recording
    # A model without an S class finds no S beats, which is not a burden of zero.
    known = {label.aami for label in beats.scheme.labels}
    counts = {name: int(np.count_nonzero(beats.label == name)) for name in (*beats.scheme.names, "Q")}
    return {
        "recording": recording.name if recording else None,
        "lead": recording.leads[beats.channel] if recording else None,
        "fs_hz": float(beats.fs_hz),
        "model": beats.model,
        "duration_s": float(beats.duration_s),
        "unreadable_s": float(np.diff(beats.unreadable_s).sum()),
        "gap_s": float(np.diff(beats.gaps_s).sum()),
        "beats": len(beats),
        "counts": {name: n for name, n in counts.items() if n or name in beats.scheme.names},
        "mean_heart_rate_bpm": rhythm.mean_heart_rate_bpm(),
        "s_burden_pct": rhythm.burden_pct("S") if "S" in known else None,
        "v_burden_pct": rhythm.burden_pct("V") if "V" in known else None,
    }


def describe_label(beats: "Beats", name: str) -> str:
    """What a label means. A model's own class names are explained by the AAMI class that holds them."""
    aami = str(beats.scheme.to_aami([name])[0])
    return MEANING[aami] if name == aami else f"counts as {aami}"


def describe_source(beats: "Beats") -> str:
    """Such as "100, lead MLII"."""
    if beats.recording is None:
        return "Stream"
    lead = beats.recording.leads[beats.channel] or beats.channel
    return printable(f"{beats.recording.name}, lead {lead}")


def format_summary(beats: "Beats") -> str:
    """A few lines for a terminal, without a final newline."""
    summary = summarise(beats)
    rate_bpm = summary["mean_heart_rate_bpm"]
    rate = "" if rate_bpm is None else f", mean heart rate {rate_bpm:.0f} bpm"
    lines = [
        f"{describe_source(beats)}: {format_duration(beats.duration_s)} at {beats.fs_hz:g} Hz",
        f"{len(beats):,} beat{'' if len(beats) == 1 else 's'} labelled by {printable(beats.model)}{rate}",
    ]
    if len(beats):
        name_width, count_width = max(map(len, summary["counts"])), len(f"{len(beats):,}")
        for name, count in summary["counts"].items():
            share, meaning = format_percent(100 * count / len(beats)), describe_label(beats, name)
            lines.append(f"  {name:<{name_width}}  {count:>{count_width},}  {share:>6}  {meaning}")

    def amount(seconds: float) -> str:
        if not seconds:
            return "none"
        return f"{format_duration(seconds)} ({format_percent(100 * seconds / beats.duration_s)})"

    lines.append(f"Unreadable: {amount(summary['unreadable_s'])}. Missing or flat: {amount(summary['gap_s'])}.")
    return "\n".join(lines)
