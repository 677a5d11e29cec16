"""A model's card, made from its ``model.json``."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from arrhythmia_zoo.io.wording import percent
from arrhythmia_zoo.preprocessing.inputs import FrontEnd
from arrhythmia_zoo.preprocessing.strips import STRIP_S

USUAL_BPM = 75
_TITLES = {
    "ds2": "DS2, patients it has not seen (a classifier is given the reference positions)",
    "ds2_detected": "DS2, end to end",
    "rhythms": "Rhythms, end to end, on records it has not seen",
    "ptbxl": "PTB-XL's fold 10, through `interpret`",
    "ludb": "LUDB's test records, lead by lead, end to end",
    "validation": "Validation beats, in its own classes",
    "from_random_weights": "The same beats, if the labeller starts from random weights",
    "intra_patient_test": "Test beats of a random split by beat (intra-patient: this flatters any model)",
}


def render_card(manifest: dict[str, Any]) -> str:
    training = manifest["training"]
    tensors = {
        side: ", ".join(
            f"`{name}` {' x '.join(str(size or 'any') for size in shape)}" for name, shape in shapes.items()
        )
        for side, shapes in manifest["tensors"].items()
    }
    databases = Counter(record.split("/")[0] for record in training["records"])
    history, leads, fs_hz = (
        training["history"],
        (" and " if len(manifest["leads"]) < 3 else ", ").join(manifest["leads"]),
        manifest["fs_hz"],
    )
    facts = {
        "Source": manifest["source"],
        "Labels": ", ".join(map(_as_text, manifest["labels"])),
        "Inputs": tensors["inputs"],
        "Output": tensors["outputs"],
        "Signal": f"{leads} if present, at {fs_hz:g} Hz" if fs_hz else "",
        "Parameters": f"{manifest['parameters']:,}",
        "Multiply-accumulates": _arithmetic(manifest),
        "Trained by" if training["protocol"] else "Saved by": f"`{training['command']}`",
        "Protocol": f"{training['protocol']}, augmentation {training['augment']}, seed {training['seed']}"
        if training["protocol"] else "",
        "Records": ", ".join(f"{count} of {name}" for name, count in databases.items()) + " (listed in `model.json`)"
        if databases else "Not known",
        "Run": f"{len(history)} epochs, {sum(epoch['examples'] for epoch in history):,} examples, on "
        f"{training['hardware']}" if history else "",
    }  # fmt: skip
    parts = [
        f"# {manifest['name']}",
        f"{manifest['summary']}. This is research software, not a medical device.",
        markdown_table(["", ""], [row for row in facts.items() if row[1]]),
    ]
    if manifest["metrics"]:
        parts.append("## Figures\n\nSe, +P and F1 are in percent. The reference labels are the databases' own.")
        held_out = "Held-out patients" if training["protocol"] == "inter-patient" else "Held-out files"
        for key, scores in manifest["metrics"].items():
            title = held_out if "recordings" in scores else _TITLES.get(key, key)
            parts.append(f"### {title}\n\n{_figures(key, scores)}")
    if "preprocessing" in manifest:
        steps = "\n".join(f"{number}. {step['how']}" for number, step in enumerate(manifest["preprocessing"], 1))
        parts.append(f"## Making its inputs\n\n{steps}")
    if manifest.get("postprocessing"):
        columns = [f"`{name}` has a row for each {each['row']}." for name, each in manifest["outputs"].items()]
        steps = "\n".join(f"{number}. {step}" for number, step in enumerate(manifest["postprocessing"], 1))
        parts.append(
            f"## Reading its outputs\n\n{' '.join(columns)} `outputs` in model.json names the columns.\n\n{steps}"
        )
    if manifest["notes"]:
        parts.append("## Choices and limits\n\n" + "\n".join(f"- {note}" for note in manifest["notes"]))
    if history:
        parts.append("## Training curve\n\n![Loss by epoch](training.png)")
    return "\n\n".join(parts) + "\n"


def runs_per_second(manifest: dict[str, Any]) -> float:
    """How often the network runs for a second of ECG: on each window of one lead, or on each beat at the usual rate."""
    if manifest["task"] != "detector":
        return USUAL_BPM / 60
    [spec] = manifest["inputs"]
    return spec["fs_hz"] / spec["length"] if "length" in spec else 1 / FrontEnd.hop_s


def _arithmetic(manifest: dict[str, Any]) -> str:
    if (each := manifest.get("multiply_accumulates")) is None:
        return ""
    if manifest["task"] in ("strip", "recording", "waves", "holter"):
        return f"{each / STRIP_S:,.0f} a second of ECG"
    unit, when = ("window", "for each lead") if manifest["task"] == "detector" else ("beat", f"at {USUAL_BPM} bpm")
    return f"{each * runs_per_second(manifest):,.0f} a second of ECG {when}; {each:,} a {unit}"


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |" for line in lines)


def _figures(key: str, scores: dict[str, Any]) -> str:
    if key == "rhythms":
        return _rhythms(scores)
    if "rows" in scores:
        return markdown_table(scores["header"], scores["rows"])
    return _recordings(scores) if "recordings" in scores else _beats(scores)


def _recordings(scores: dict[str, Any]) -> str:
    rows = [
        [_as_text(name), each["count"], *(percent(each[key]) for key in ("se", "ppv", "f1", "auc"))]
        for name, each in scores["classes"].items()
    ]
    return markdown_table(["Label", "Recordings", "Se", "+P", "F1", "AUC"], rows)


def _as_text(label: str) -> str:
    """A user's label must not turn into a link or a tag where the card is shown."""
    return re.sub(r"[<>\[\]&`*]", lambda mark: f"&#{ord(mark[0])};", label)


def _rhythms(scores: dict[str, dict[str, float]]) -> str:
    rows = [[test, f"{each['se']:.2f}", f"{each['ppv']:.2f}"] for test, each in scores.items()]
    return markdown_table(["Test", "Se", "+P"], rows)


def _beats(scores: dict[str, Any]) -> str:
    classes = scores["classes"] | ({"S without 232": scores["s_without_232"]} if "s_without_232" in scores else {})
    rows = [
        [
            name,
            each["tp"] + each["fn"],
            *("-" if each[key] is None else f"{each[key]:.2f}" for key in ("se", "ppv", "f1")),
        ]
        for name, each in classes.items()
        if each["tp"] + each["fn"]
    ]
    remarks = [f"Accuracy {scores['accuracy']:.2f}%."] if "accuracy" in scores else []
    if "false_per_hour" in scores:
        remarks.append("False beats per hour: {S} S and {V} V.".format(**scores["false_per_hour"]))
        error_pct = scores["calibration_error"] * (1 if "calibration_error_unit" in scores else 100)
        remarks.append(f"Expected calibration error of `confidence`: {error_pct:.2f}%.")
    table = markdown_table(["Class", "Beats", "Se", "+P", "F1"], rows)
    return f"{table}\n\n{' '.join(remarks)}".strip()
