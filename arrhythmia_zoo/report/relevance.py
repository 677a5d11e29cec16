"""A strip or a beat, shaded where a network found its reasons."""

from typing import TYPE_CHECKING, Any

import numpy as np

from arrhythmia_zoo.figures import new_figure
from arrhythmia_zoo.inference.pipelines.recordings import Strips
from arrhythmia_zoo.inference.reasons import WAVE_PARTS_S, WAVE_S, Reasons
from arrhythmia_zoo.io.wording import printable
from arrhythmia_zoo.statements import TWELVE_LEADS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FULL_SHADE = 0.5  # of a logit in one frame. Less must not be blown up into a reason.
_FULL_SHARE, _SHOWN_S = 4.0, 4.0  # the same for a part of a beat; and how much is drawn to either side of it


def draw_relevance(strips: Strips, signal: np.ndarray, relevance: np.ndarray, title: str) -> "Figure":
    """``signal`` is the network's input for the one strip of ``strips``."""
    if strips.standard:
        leads = {name: signal[:, TWELVE_LEADS.index(name)] for name in strips.standard.names}
    else:
        leads = {printable(strips.recording.leads[k]): lead for k, lead in zip(strips.channels, signal.T, strict=True)}
    time_s = strips.spans_s[0, 0] + np.arange(len(signal)) / strips.fs_hz
    step = max(np.median([np.ptp(np.nan_to_num(lead)) for lead in leads.values()]), 1e-12) * 1.2
    figure = new_figure(figsize=(10, 1.8 + 0.55 * len(leads)), layout="constrained")
    axes, limits, reach = figure.subplots(), (0.1 - len(leads), 0.9), max(np.abs(relevance).max(), _FULL_SHADE)
    shade = axes.imshow(
        relevance[None],
        "RdBu_r",
        aspect="auto",
        alpha=0.55,
        vmin=-reach,
        vmax=reach,
        extent=(time_s[0], time_s[-1], *limits),
    )
    for row, lead in enumerate(leads.values()):
        axes.plot(time_s, lead / step - row, color="black", linewidth=0.7)
    axes.set_yticks(-np.arange(len(leads)), list(leads), parse_math=False)
    axes.set(xlabel="s", ylim=limits)
    axes.set_title(printable(title), parse_math=False)
    figure.colorbar(shade, ticks=[-reach, reach], pad=0.01).set_ticklabels(["against", "for"])
    return figure


def draw_reasons(reasons: Reasons, label: str) -> "Figure":
    """The beat among its neighbours; beside the usual beat; and what each part of it adds."""
    from matplotlib import colormaps

    beats, row = reasons.beats, reasons.row
    assert beats.recording
    figure = new_figure(figsize=(10, 4.4 + 0.9 * len(beats.leads)), layout="constrained")
    axes = figure.subplot_mosaic([["strip", "strip"], ["beat", "shares"]])
    reach = max(*map(abs, reasons.shares.values()), _FULL_SHARE)
    colours = {part: colormaps["RdBu_r"](0.5 + 0.35 * share / reach) for part, share in reasons.shares.items()}
    step, at_s = max(np.ptp(reasons.wave, axis=1).max(), 1e-12) * 1.2, beats.time_s[row]

    first, end = (max(round((at_s + side) * beats.fs_hz), 0) for side in (-_SHOWN_S, _SHOWN_S))
    signal = np.ma.masked_invalid(beats.recording.samples(beats.channels, first, end))
    time_s, rows = (first + np.arange(len(signal))) / beats.fs_hz, -np.arange(len(beats.leads))
    axes["strip"].plot(time_s, (signal - np.ma.median(signal, axis=0)) / step + rows, color="black", linewidth=0.7)
    for k in np.flatnonzero(np.abs(beats.time_s - at_s) < _SHOWN_S):
        style: dict[str, Any] = {"weight": "bold"} if k == row else {"color": "grey"}
        axes["strip"].text(
            beats.time_s[k], 1.02, beats.label[k], ha="center", transform=axes["strip"].get_xaxis_transform(), **style
        )
    axes["strip"].axvspan(at_s + WAVE_S[0], at_s + WAVE_S[-1], color="0.9")
    axes["strip"].set(xlabel="s", xlim=time_s[[0, -1]])

    for wave, name, colour in ((reasons.usual, "usual beat", "grey"), (reasons.wave, "this beat", "black")):
        axes["beat"].plot(WAVE_S, wave.T / step + rows, color=colour, linewidth=1.2)[0].set_label(name)
    for part, span_s in WAVE_PARTS_S.items():
        axes["beat"].axvspan(*span_s, color=colours[part], alpha=0.6, linewidth=0)
    axes["beat"].set(xlabel="s from the beat", xlim=WAVE_S[[0, -1]])
    axes["beat"].legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)
    for name in ("strip", "beat"):
        axes[name].set_yticks(rows, list(map(printable, beats.leads)), parse_math=False)

    usual, own = (0.5 + 0.5 * np.tanh(each / 2) for each in (reasons.usual_log_odds, reasons.log_odds))
    bars = axes["shares"].barh(list(colours), list(reasons.shares.values()), color=list(colours.values()), ec="grey")
    axes["shares"].bar_label(bars, fmt="%+.1f", padding=3)
    axes["shares"].axvline(0, color="black", linewidth=0.7)
    axes["shares"].set(xlabel=f"against {label}, or for it (log-odds)", xlim=(-1.3 * reach, 1.3 * reach))
    axes["shares"].set_title(f"A usual beat in its place would get {usual:.0%}", fontsize="medium")
    axes["shares"].invert_yaxis()
    title = f"{beats.recording.name}: what speaks for {label} at {at_s:.1f} s, which {beats.model} puts at {own:.0%}"
    figure.suptitle(printable(title), parse_math=False)
    return figure
