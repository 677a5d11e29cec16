"""The HTML report: one file, with no script and nothing to fetch."""

import os
from functools import partial

import jinja2
import numpy as np

from arrhythmia_zoo.io import strip, wording
from arrhythmia_zoo.io.atomic import atomic_file
from arrhythmia_zoo.io.beats import Beats
from arrhythmia_zoo.io.rhythm import PAUSE_S, Rhythm
from arrhythmia_zoo.io.summary import describe_label, describe_source
from arrhythmia_zoo.report import events, overlays, svg, trend
from arrhythmia_zoo.version import VERSION

_MAX_LISTED_STRETCHES = 8


def write_report(beats: Beats, path: str | os.PathLike[str]) -> None:
    """Write the report. Only the few minutes of signal that it shows are read from the recording."""
    page = render_report(beats)
    with atomic_file(path) as draft:
        draft.write_text(page, encoding="utf-8")


def render_report(beats: Beats) -> str:
    rhythm = Rhythm(beats)
    known = {label.aami for label in beats.scheme.labels}
    ectopy = {aami: events.find_ectopy(rhythm, aami) for aami in "VS" if aami in known}
    has_signal = beats.recording is not None and beats.duration_s > 0
    shapes, shapes_scale = overlays.build_overlays(beats, rhythm) if has_signal else ([], "")
    return (
        _environment()
        .get_template("page.html.j2")
        .render(
            beats=beats,
            summary=beats.summary(),
            source=describe_source(beats),
            describe_label=partial(describe_label, beats),
            ectopy=ectopy,
            n_pauses=len(rhythm.pauses()),
            pauses=events.longest_pauses(rhythm),
            extremes=events.rate_extremes(rhythm, beats.duration_s),
            chart=trend.build_trend(beats, rhythm, list(ectopy)) if beats.duration_s > 0 else None,
            shapes=shapes,
            shapes_scale=shapes_scale,
            has_signal=has_signal,
            important=events.important_events(beats, rhythm, ectopy),
            uncertain=events.uncertain_events(beats, rhythm),
            unusable=events.unusable_events(beats),
            stretches=_longest_stretches(beats),
        )
    )


def _longest_stretches(beats: Beats) -> list[tuple[float, float, str]]:
    """Start, end and kind of the longest unusable stretches, in time order."""
    spans_s = np.concatenate([beats.unreadable_s, beats.gaps_s])
    longest = np.argsort(spans_s[:, 0] - spans_s[:, 1], kind="stable")[:_MAX_LISTED_STRETCHES]
    return sorted(
        (spans_s[k, 0], spans_s[k, 1], "Unreadable" if k < len(beats.unreadable_s) else "Missing or flat")
        for k in longest
    )


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("arrhythmia_zoo.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "duration": wording.format_duration,
        "time": wording.format_time,
        "percent": wording.format_percent,
        "printable": wording.printable,
        "number": "{:,}".format,
        "mm": "{:.2f}".format,
    }
    environment.globals |= {
        "events": events,
        "overlays": overlays,
        "strip": strip,
        "svg": svg,
        "trend": trend,
        "PAUSE_S": PAUSE_S,
        "VERSION": VERSION,
    }
    return environment
