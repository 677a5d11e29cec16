"""What a network's outputs mean, and the steps from them to an answer, for those who run it without this package."""

from collections.abc import Iterable
from typing import Any

from arrhythmia_zoo.labels import STRIP_RHYTHMS, WAVES
from arrhythmia_zoo.preprocessing.holter import RHYTHMS
from arrhythmia_zoo.preprocessing.strips import FRAME
from arrhythmia_zoo.zoo.presets import Preset

_DETECTOR_COLUMNS = ("beat", "offset", "unreadable", "VF", "beat if faint", "unreadable if faint", "VF if faint")
_BEATS = (
    f"A row of `beats` covers {FRAME} samples. Its score is 1 minus its first column. A beat is a row whose score is "
    "at least 0.5, and the highest within 3 rows on either side. Its label is the largest of the other columns.",
    f"Refine each beat's time. Start at sample c = {FRAME} * row + {FRAME // 2}. For each sample i within 55 ms of c, "
    "take the weight (x[i + 1] - x[i - 1]) squared, where x is `signal`. Move c to the weighted mean of those i. Round "
    "it, and do this once more without rounding. The time is c divided by the rate.",
)
_ANSWERS = {
    "rhythm": ("The verdict is the column of `rhythm` with the largest value.",),
    "beats": _BEATS,
    "waves": (
        "A wave begins where its column rises above 0.5, and ends where it falls below. Drop one of under 24 ms.",
    ),
    "statements": (
        "A code holds if its probability reaches its entry in `thresholds`: `many_leads` for six leads or more, and "
        "otherwise `few_leads`. Bundle branch block needs V1 or V2, and fascicular block two limb leads.",
    ),
    "labels": ("If `exclusive` is true, the largest column holds. Otherwise each column of 0.5 or more does.",),
}
_HOLTER_ANSWERS = (
    "The beats are the slots in which `beat_s` is 0 or more. They come first, in time order. Each one's label is the "
    "largest column of its row in `beat_class`.",
    "A rhythm holds in a second if its column of `rhythm` is above 0.5. Several may hold at once.",
    "For a recording of more than a few minutes, give pieces that overlap by 20 s or more, and keep their middles.",
)


def describe_outputs(preset: Preset, shapes: dict[str, list[int | None]]) -> dict[str, dict[str, Any]]:
    """By output: what a row stands for, what its values are, and the name of each column."""
    return {name: _output(preset, name, shape[-1] or 0) for name, shape in shapes.items()}


def answer_steps(preset: Preset, outputs: Iterable[str]) -> list[str]:
    if preset.task == "holter":
        return list(_HOLTER_ANSWERS)
    return [step for name in outputs for step in _ANSWERS.get(name, ())] if preset.stands_alone else []


def _output(preset: Preset, name: str, width: int) -> dict[str, Any]:
    described: tuple[str, str, tuple[str, ...]] = ("beat", "probabilities", preset.label_names)
    match preset.task:
        case "holter" if name == "beat_s":
            described = ("slot", "seconds, or -1 in an unused slot", ())
        case "holter":
            described = ("second", "probabilities", RHYTHMS) if name == "rhythm" else ("slot", *described[1:])
        case "strip" if name == "beats":
            described = (f"frame of {FRAME} samples", "probabilities", ("no beat", *preset.label_names))
        case "strip":
            described = ("strip", "probabilities", STRIP_RHYTHMS * (name == "rhythm"))
        case "recording":
            described = ("strip", "probabilities", preset.statements)
        case "waves":
            described = ("sample", "probabilities", WAVES)
        case "rhythm":
            described = ("beat", "logits", ("AF",))
        case "detector" if preset.live:
            described = ("frame of 1/16 s", "logits, but the offset is in samples", _DETECTOR_COLUMNS[:width])
        case "detector":
            described = ("sample", "probabilities", ("none", "Q", "R", "S"))
    row, values, columns = described
    return {"row": row, "values": values, "columns": list(columns if len(columns) == width else map(str, range(width)))}
