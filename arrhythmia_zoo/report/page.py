"""`Beats` as HTML: the report, one file with no script and nothing to fetch, and the short view in a notebook."""

import os
from dataclasses import dataclass, replace
from functools import partial

import jinja2

from arrhythmia_zoo.analysis.hrv import measure_hrv
from arrhythmia_zoo.analysis.intervals import INTERVALS, known_intervals
from arrhythmia_zoo.analysis.patterns import PAUSE_S, Rhythm, ectopic_classes
from arrhythmia_zoo.analysis.summary import (
    amount_key,
    describe_absent,
    describe_episodes,
    describe_label,
    describe_origin,
    describe_source,
    explain_kind,
    format_moment,
    format_summary,
    urgent_findings,
)
from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.io import wording
from arrhythmia_zoo.io.atomic import atomic_file
from arrhythmia_zoo.io.write import spare_inputs
from arrhythmia_zoo.report import events, overlays, resting, strip, svg, tables, trend
from arrhythmia_zoo.version import VERSION

_N_EPISODES, _N_AT_EACH_END = 5, 4


@dataclass(frozen=True)
class ReviewNotes:
    """What a reviewer adds to the report. ``strips`` and ``diary`` are times in s, each with a text."""

    reviewer: str
    conclusion: str
    strips: list[tuple[float, str]]
    diary: list[tuple[float, str]]
    changes: list[str]
    verdicts: dict[str, int]


def write_report(beats: Beats, path: str | os.PathLike[str], review: ReviewNotes | None = None) -> None:
    """Write the report. Only the few minutes of signal that it shows are read from the recording."""
    spare_inputs(beats, path)
    page = render_report(beats, review)
    with atomic_file(path) as draft:
        draft.write_text(page, encoding="utf-8")


def render_report(beats: Beats, review: ReviewNotes | None = None) -> str:
    rhythm, summary = Rhythm(beats), beats.summary()
    ectopy = {aami: events.find_ectopy(rhythm, aami) for aami in ectopic_classes(beats)}
    has_signal = beats.recording is not None and beats.duration_s > 0
    shapes, shapes_scale = overlays.build_overlays(beats, rhythm) if has_signal else ([], "")
    shown = [name for name, kind in KINDS.items() if kind in tables.shown_kinds(beats)]
    reading, printout = resting.read_resting(beats)
    return (
        environment()
        .get_template("page.html.j2")
        .render(
            beats=beats,
            summary=summary,
            at=partial(format_moment, beats),
            urgent=urgent_findings(beats),
            first_strips=events.urgent_events(beats),
            origin=describe_origin(beats),
            rhythms={kind: describe_episodes(beats, kind, summary) for kind in shown},
            absent=describe_absent(beats, [kind for kind in KINDS if kind not in shown], summary),
            explain=partial(explain_kind, beats),
            rates={kind: tables.rate_in(beats, rhythm, kind) for kind in KINDS},
            reading=reading,
            printout=printout,
            intervals=reading.intervals if reading else known_intervals(beats),
            hrv=measure_hrv(beats, rhythm),
            hours=tables.hour_rows(beats, rhythm),
            listed=tables.event_rows(beats, rhythm),
            onsets=events.episode_events(beats)[1:],
            source=describe_source(beats),
            describe_label=partial(describe_label, beats),
            ectopy=ectopy,
            n_pauses=len(rhythm.pauses_s()),
            pauses=events.longest_pauses(rhythm),
            rate_range=rhythm.rate_range_bpm(),
            extremes=events.rate_extremes(rhythm),
            chart=trend.build_trend(beats, rhythm, list(ectopy)) if beats.duration_s > 0 else None,
            review=review,
            v_shapes=overlays.v_overlays(beats, rhythm) if has_signal else ([], "", 0),
            burdens=tables.burden_rows(beats, rhythm),
            whole=events.whole_recording(beats),
            # Twelve leads of five minutes would fill forty pages.
            whole_beats=beats
            if beats.duration_s <= 2 * events.STRIP_S
            else replace(beats, other_channels=beats.other_channels[:1]),
            shapes=shapes,
            shapes_scale=shapes_scale,
            has_signal=has_signal,
            important=events.important_events(beats, rhythm, ectopy),
            uncertain=events.uncertain_events(beats, rhythm),
            unusable=events.unusable_events(beats),
            stretches=tables.longest_stretches(beats),
        )
    )


def render_beats(beats: Beats) -> str:
    """The summary, the episodes and the ends of the beat table. It reads no signal, whose file may be gone."""
    n = len(beats)
    shown = range(n) if n <= 2 * _N_AT_EACH_END + 1 else [*range(_N_AT_EACH_END), None, *range(n - _N_AT_EACH_END, n)]
    title, *lines = format_summary(beats).splitlines()
    return (
        environment()
        .get_template("notebook.html.j2")
        .render(
            beats=beats,
            title=title,
            lines=lines,
            episodes=beats.episodes[:_N_EPISODES],
            shown=shown,
            confidence=beats.confidence,
            at=lambda time_s: format_moment(beats, time_s),
        )
    )


def environment() -> jinja2.Environment:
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
        "count_of": wording.count_of,
        "percent": wording.format_percent,
        "printable": wording.printable,
        "figure": wording.format_figure,
        "number": "{:,}".format,
        "mm": "{:.2f}".format,
    }
    environment.globals |= {
        "amount_key": amount_key,
        "events": events,
        "overlays": overlays,
        "resting": resting,
        "strip": strip,
        "svg": svg,
        "trend": trend,
        "tables": tables,
        "INTERVALS": INTERVALS,
        "KINDS": KINDS,
        "PAUSE_S": PAUSE_S,
        "VERSION": VERSION,
    }
    return environment
