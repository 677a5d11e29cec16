"""A model's card, made from its ``model.json``."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

_TITLES = {
    "ds2": "DS2, patients it has not seen (a classifier is given the reference positions)",
    "ds2_detected": "DS2, end to end",
    "validation": "Validation beats, in its own classes",
    "intra_patient_test": "Test beats of a random split by beat (intra-patient: this flatters any model)",
}


def render_card(manifest: dict[str, Any]) -> str:
    training = manifest["training"]
    tensors = {
        side: ", ".join(f"`{name}` {' x '.join(map(str, shape))}" for name, shape in shapes.items())
        for side, shapes in manifest["tensors"].items()
    }
    databases = Counter(record.split("/")[0] for record in training["records"])
    history, leads, fs_hz = training["history"], " and ".join(manifest["leads"]), manifest["fs_hz"]
    facts = {
        "Source": manifest["source"],
        "Labels": ", ".join(manifest["labels"]),
        "Inputs": tensors["inputs"],
        "Output": tensors["outputs"],
        "Signal": f"{leads} if present, at {fs_hz:g} Hz" if fs_hz else "",
        "Parameters": f"{manifest['parameters']:,}",
        "Trained by": f"`{training['command']}`",
        "Protocol": f"{training['protocol']}, augmentation {training['augment']}, seed {training['seed']}",
        "Records": ", ".join(f"{count} of {name}" for name, count in databases.items()) + " (listed in `model.json`)",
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
        parts += [_figures(_TITLES.get(key, key), scores) for key, scores in manifest["metrics"].items()]
    if manifest["notes"]:
        parts.append("## Choices and limits\n\n" + "\n".join(f"- {note}" for note in manifest["notes"]))
    if history:
        parts.append("## Training curve\n\n![Loss by epoch](training.png)")
    return "\n\n".join(parts) + "\n"


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |" for line in lines)


def _figures(title: str, scores: dict[str, Any]) -> str:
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
        remarks.append(f"Expected calibration error of `confidence`: {100 * scores['calibration_error']:.2f}%.")
    table = markdown_table(["Class", "Beats", "Se", "+P", "F1"], rows)
    return f"### {title}\n\n{table}\n\n{' '.join(remarks)}".strip()
