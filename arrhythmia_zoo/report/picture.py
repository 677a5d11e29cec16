"""Labelled beats on ECG paper, as a matplotlib figure or an image file."""

import math
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from arrhythmia_zoo.analysis.intervals import wave_boundaries_s
from arrhythmia_zoo.analysis.summary import describe_source
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.figures import new_figure
from arrhythmia_zoo.io.atomic import atomic_file
from arrhythmia_zoo.io.wording import printable
from arrhythmia_zoo.io.write import spare_inputs
from arrhythmia_zoo.report.strip import (
    COLOURS,
    SPEED_MM_PER_S,
    SQUARE_MM,
    Strip,
    read_strip,
    require_recording,
    row_height_mm,
)
from arrhythmia_zoo.report.tables import shown_kinds

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from arrhythmia_zoo.beats import Beats

FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
MAX_DURATION_S = 600
# Up to the first length a picture is one row. Beyond it, it wraps like a printout, in rows of the second.
_ONE_ROW_S, _ROW_S = 15, 10
_MARGIN_MM, _LABELS_MM, _AXIS_MM, _MIN_WIDTH_MM = 8, 5, 12, 125
_MM_PER_INCH = 25.4


def draw_beats(beats: "Beats", start_s: float = 0, duration_s: float = 10, waves: bool = False) -> "Figure":
    """See `Beats.plot`. The figure's size makes it 25 mm/s on paper."""
    duration_s = _checked_duration_s(beats, start_s, duration_s)
    row_s = duration_s if duration_s <= _ONE_ROW_S else _ROW_S
    n_rows = math.ceil(round(duration_s / row_s, 6))
    paper_mm = len(beats.channels) * row_height_mm(len(beats.channels))
    row_mm = _LABELS_MM + paper_mm + _AXIS_MM
    width_mm = max(row_s * SPEED_MM_PER_S, _MIN_WIDTH_MM) + 2 * _MARGIN_MM
    height_mm = n_rows * row_mm + _MARGIN_MM + 6

    figure = new_figure(figsize=(width_mm / _MM_PER_INCH, height_mm / _MM_PER_INCH), dpi=130)
    for row in range(n_rows):
        strip = read_strip(beats, start_s + row * row_s, min(row_s, duration_s - row * row_s))
        left, bottom = _MARGIN_MM / width_mm, ((n_rows - 1 - row) * row_mm + _AXIS_MM) / height_mm
        width = (strip.stop_s - strip.start_s) * SPEED_MM_PER_S / width_mm
        axes = figure.add_axes((left, bottom, width, paper_mm / height_mm))
        _draw_paper(axes, strip)
        _draw_strip(axes, strip, beats)
        if waves:
            _draw_waves(axes, strip, beats)
    figure.text(left, 1 - 10.5 / height_mm, _describe_context(beats, start_s), size=8, color="#64748b")
    title = f"{describe_source(beats)}: beats labelled by {printable(beats.model)}"
    figure.suptitle(title, x=left, y=1 - 3 / height_mm, ha="left", size=11, parse_math=False, usetex=False)
    return figure


def write_picture(beats: "Beats", path: str | os.PathLike[str], start_s: float = 0, duration_s: float = 10) -> None:
    """Save `Beats.plot` in the format that the file's extension names."""
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"Cannot tell the picture format of {path}. End its name in {', '.join(FORMATS)}.")
    figure = draw_beats(beats, start_s, duration_s)
    spare_inputs(beats, path)
    with atomic_file(path) as draft, warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes. That needs no warning for each letter.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(draft)


def _describe_context(beats: "Beats", start_s: float) -> str:
    """The time of day, and whether the absence of a marked episode means anything."""
    moment = beats.clock(start_s)
    parts = [f"From {moment:%Y-%m-%d %H:%M:%S}"] if moment else []
    kinds = [each.name for each in shown_kinds(beats)]
    counts = (
        f"{kind} {len(beats.episodes_s(kind)) if kind in beats.looked_for else 'not looked for'}" for kind in kinds
    )
    return " · ".join([*parts, f"Episodes in the recording: {', '.join(counts)}"])


def _checked_duration_s(beats: "Beats", start_s: float, duration_s: float) -> float:
    total_s = require_recording(beats).duration_s
    if not 0 <= start_s < total_s:
        raise InputError(f"start_s={start_s:g} is outside the recording. Choose a start from 0 to under {total_s:g} s.")
    shown_s = min(duration_s, total_s - start_s)
    if not 0 < shown_s <= MAX_DURATION_S:
        raise InputError(f"Cannot draw duration_s={duration_s:g}. Choose more than 0 and at most {MAX_DURATION_S} s.")
    return shown_s


def _draw_paper(axes: "Axes", strip: Strip) -> None:
    for step_mm, colour, width in ((1, "#fbe3e0", 0.4), (SQUARE_MM, "#f0b3ac", 0.6)):
        step_s = step_mm / SPEED_MM_PER_S
        times_s = step_s * np.arange(strip.start_s // step_s, strip.stop_s / step_s + 1)
        heights_mm = np.arange(0, strip.height_mm + 1, step_mm)
        axes.vlines(times_s, 0, strip.height_mm, colors=colour, linewidths=width, zorder=0)
        axes.hlines(heights_mm, strip.start_s, strip.stop_s, colors=colour, linewidths=width, zorder=0)
    seconds = range(math.ceil(strip.start_s), math.floor(strip.stop_s) + 1)
    axes.set_xticks(seconds, map(str, seconds))
    axes.set(xlim=(strip.start_s, strip.stop_s), ylim=(0, strip.height_mm), yticks=[], facecolor="#fffafa")
    axes.set_xlabel(f"Time in s ({strip.scale})", loc="left", size=8, color="#64748b", labelpad=2)
    axes.tick_params(labelsize=8, colors="#64748b", length=2, pad=2)
    axes.spines[:].set_color("#f0b3ac")


def _draw_strip(axes: "Axes", strip: Strip, beats: "Beats") -> None:
    for trace in strip.traces:
        axes.plot(strip.time_s, trace.height_mm, color="#111827", linewidth=0.8)
        if trace.name:
            at = strip.start_s + 0.04, trace.top_mm - 1
            text = axes.text(*at, trace.name, va="top", size=7, weight="bold", parse_math=False, usetex=False)
            text.set_bbox({"facecolor": "#fffafa", "edgecolor": "none", "alpha": 0.8, "pad": 0.5})
    for first_s, last_s, kind in strip.episodes:
        colour = KINDS[kind].colour
        axes.axvspan(first_s, last_s, color=colour, alpha=0.1, linewidth=0)
        axes.hlines(0, first_s, last_s, color=colour, linewidth=4)
        axes.text((first_s + last_s) / 2, 1.5, kind, ha="center", size=9, weight="bold", color=colour)
    for first_s, last_s, name in strip.shaded:
        axes.axvspan(first_s, last_s, color="#64748b", alpha=0.18, linewidth=0)
        axes.text(first_s, 1, f" {name}", size=7, color="#334155", clip_on=True)
    for k in strip.beats:
        aami = beats.aami[k]
        axes.text(
            beats.sample[k] / beats.fs_hz,
            strip.height_mm + 1.2,
            beats.label[k],
            ha="center",
            size=9,
            color=COLOURS[aami],
            weight="normal" if aami == "N" else "bold",
        )


def _draw_waves(axes: "Axes", strip: Strip, beats: "Beats") -> None:
    """A band for the P wave, for the QRS, and from there to the end of the T wave."""
    rows = np.unique(np.r_[strip.beats[:1] - 1, strip.beats, strip.beats[-1:] + 1].clip(0, len(beats) - 1))
    bands = (("P", 0, 1, "#0b6bcb"), ("", 2, 3, "#d1301f"), ("T", 3, 4, "#0f766e"))
    for found_s in wave_boundaries_s(beats, rows):
        for name, first, last, colour in bands:
            if strip.start_s < (middle_s := (found_s[first] + found_s[last]) / 2) < strip.stop_s:
                axes.axvspan(found_s[first], found_s[last], color=colour, alpha=0.16, linewidth=0)
                axes.text(middle_s, 0.6, name, ha="center", size=6, color=colour)
