"""Pictures of an evaluation's figures."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from arrhythmia_zoo.figures import new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BARS = {"se": ("Se", "#9ecae1"), "ppv": ("+P", "#4292c6"), "f1": ("F1", "#08306b")}
_MOST_RECORDS = 25


def draw_beat_figures(title: str, classes: dict[str, Any], confusion: dict[str, Any] | None) -> "Figure":
    figure, panels = _panels(title, 2 if confusion else 1)
    _draw_scores(panels[0], {name: each for name, each in classes.items() if each["tp"] + each["fn"]})
    if confusion:
        _draw_matrix(panels[1], confusion["axis"], confusion["axis"], confusion["matrix"])
    return figure


def draw_strip_figures(title: str, classes: dict[str, Any], by_label: dict[str, Any]) -> "Figure":
    figure, panels = _panels(title, 2)
    _draw_scores(panels[0], classes)
    verdicts = [each["verdicts"] for each in by_label.values()]
    _draw_matrix(panels[1], list(by_label), list(verdicts[0]), [list(each.values()) for each in verdicts])
    return figure


def draw_patch_figures(title: str, classes: dict[str, Any], confusion: dict[str, Any]) -> "Figure":
    """Our set F1 beside the single cardiologists', and the frames of each true class by what they were called."""
    figure, (bars, matrix) = _panels(title, 2, height_in=5.2)
    figure.set_figwidth(12.5)
    shown = {f"{name} ({each['strips']})": each for name, each in classes.items() if each["strips"]}
    for shift, key, label, colour in (
        (-0.2, "set_f1", "model", "#08306b"),
        (0.2, "cardiologists_set_f1", "single cardiologists", "#9ecae1"),
    ):
        f1 = [np.nan if each[key] is None else each[key] for each in shown.values()]
        bars.bar_label(bars.barh(np.arange(len(f1)) + shift, f1, 0.4, color=colour, label=label), fmt=" %.0f", size=7)
    bars.set_yticks(range(len(shown)), list(shown))
    bars.set(xlim=(0, 105), ylim=(len(shown) - 0.4, -0.6), xlabel="set F1, %", ylabel="class (strips)")
    bars.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    _draw_matrix(matrix, confusion["axis"], confusion["axis"], confusion["matrix"])
    matrix.set_xticks(range(len(confusion["axis"])), confusion["axis"], rotation=45, ha="right", rotation_mode="anchor")
    matrix.set_title("frames", fontsize=10)
    return figure


def draw_episode_figures(title: str, kinds: Sequence[str], records: dict[str, Any]) -> "Figure":
    """For the records with most of each kind, the minutes that were found, missed and falsely called."""
    parts = {"found": "#4292c6", "missed": "#bdbdbd", "falsely called": "#d95f02", "called, no labels": "#7570b3"}
    figure, panels = _panels(title, len(kinds), height_in=5)
    for axes, kind in zip(panels, kinds, strict=True):
        scores = [each[kind] for each in records.values()]
        found, true, called, unlabelled, unnoted = (
            np.array([score[key] for score in scores]) / 60
            for key in ("overlap_s", "reference_s", "called_s", "called_unlabelled_s", "called_unnoted_s")
        )
        minutes = np.stack([found, true - found, called - found, unlabelled - unnoted])
        shown = np.argsort(-minutes.sum(axis=0), kind="stable")[: min(minutes.any(axis=0).sum(), _MOST_RECORDS)]
        starts, rows = minutes.cumsum(axis=0) - minutes, np.arange(len(shown))
        for (label, colour), lengths, left in zip(parts.items(), minutes, starts, strict=True):
            if lengths.any():
                axes.barh(rows, lengths[shown], left=left[shown], color=colour, label=label)
        axes.set_yticks(rows, np.array(list(records))[shown], fontsize=8, parse_math=False)
        axes.set(xlabel=f"minutes of {kind}", ylim=(max(len(shown), 8) - 0.4, -0.6))
        if len(shown):
            axes.legend(frameon=False, loc="lower right")
        else:
            axes.text(0.5, 0.5, f"No {kind}, true or called", ha="center", transform=axes.transAxes)
    return figure


def draw_alarm_figures(title: str, alarms: dict[str, Any]) -> "Figure":
    figure, [axes] = _panels(title, 1)
    for shift, which, colour in ((-0.2, "true", "#1b9e77"), (0.2, "false", "#d95f02")):
        shares = [100 * each[f"{which}_confirmed"] / max(each[which], 1) for each in alarms.values()]
        axes.bar(np.arange(len(alarms)) + shift, shares, 0.4, color=colour, label=f"{which} alarms")
    axes.set_xticks(range(len(alarms)), list(alarms), fontsize=8)
    axes.set(ylim=(0, 102), ylabel="% confirmed")
    axes.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure


def draw_label_figures(title: str, classes: dict[str, Any]) -> "Figure":
    scored = {name: each for name, each in classes.items() if each["f1"] is not None}
    figure, [axes] = _panels(title, 1)
    figure.set_figwidth(max(5, 0.45 * len(scored)))
    _draw_scores(axes, scored)
    axes.set_xticks(range(len(scored)), list(scored), rotation=45 * (len(scored) > 6), parse_math=False)
    return figure


def draw_comparison(title: str, models: dict[str, dict[str, Any]]) -> "Figure":
    """A panel for each class, with each model's F1 and its interval."""
    classes = list(dict.fromkeys(name for each in models.values() for name in each))
    figure, panels = _panels(title, len(classes), height_in=1.4 + 0.35 * len(models))
    figure.set_figwidth(1.5 + 2.3 * len(classes))
    for axes, name in zip(panels, classes, strict=True):
        for row, each in enumerate(models.values()):
            if each.get(name, {}).get("f1") is not None:
                axes.plot(each[name]["f1_interval"], [row] * 2, color="#4292c6")
                axes.plot(each[name]["f1"], row, "o", color="#08306b")
        axes.set(title=name, xlabel="F1, with its 95% interval", ylim=(len(models) - 0.5, -0.5))
        axes.set_yticks(range(len(models)), list(models) if axes is panels[0] else [], parse_math=False)
    return figure


def _panels(title: str, count: int, height_in: float = 3.6) -> tuple["Figure", list["Axes"]]:
    figure = new_figure(figsize=(5 * count, height_in), layout="constrained")
    figure.suptitle(textwrap.fill(title, 45 * count, max_lines=2), fontsize=11, parse_math=False)
    panels = list(figure.subplots(1, count, squeeze=False)[0])
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _draw_scores(axes: "Axes", classes: dict[str, Any]) -> None:
    at = np.arange(len(classes))
    for shift, (key, (label, colour)) in zip((-0.27, 0, 0.27), _BARS.items(), strict=True):
        axes.bar(at + shift, [each[key] or 0 for each in classes.values()], 0.27, color=colour, label=label)
    for x, each in zip(at, classes.values(), strict=True):
        if None not in (interval := each.get("f1_interval", [None])):
            axes.plot([x + 0.27] * 2, interval, color="#d95f02", marker="_")
    axes.set_xticks(at, [name.replace(" without", "\nwithout") for name in classes])
    has_intervals = any("f1_interval" in each for each in classes.values())
    axes.set(ylim=(0, 102), ylabel="%, with the 95% interval of F1" if has_intervals else "%")
    axes.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))


def _draw_matrix(axes: "Axes", rows: Sequence[str], columns: Sequence[str], counts: list[list[int]]) -> None:
    """Each cell is shaded by its share of its row, or the normal beats would drown the rest."""
    shares = np.array(counts) / np.maximum(np.sum(counts, axis=1, keepdims=True), 1)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), share in np.ndenumerate(shares):
        colour = "white" if share > 0.55 else "black"
        axes.text(column, row, f"{counts[row][column]:,}", ha="center", va="center", color=colour, fontsize=9)
    axes.set_xticks(range(len(columns)), columns)
    axes.set_yticks(range(len(rows)), rows)
    axes.set(xlabel="model", ylabel="reference")
