"""A strip, shaded where a network found its reasons."""

from typing import TYPE_CHECKING

import numpy as np

from arrhythmia_zoo.figures import new_figure
from arrhythmia_zoo.inference.pipelines.recordings import Strips
from arrhythmia_zoo.io.wording import printable
from arrhythmia_zoo.statements import TWELVE_LEADS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FULL_SHADE = 0.5  # of a logit in one frame. Less must not be blown up into a reason.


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
