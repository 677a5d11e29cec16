"""Finding a model folder, checking it, and reading its ``model.json``."""

import hashlib
import json
import os
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from arrhythmia_zoo.dsp.inputs import RECIPE_KINDS, FrontEnd
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.atomic import atomic_file
from arrhythmia_zoo.labels import Label, LabelScheme
from arrhythmia_zoo.zoo.presets import PRESETS, SHIPPED, Preset

FORMAT_VERSION = 1
MANIFEST, KERAS_FILE, TFLITE_FILE = "model.json", "model.keras", "model.tflite"

_PACKAGE = Path(__file__).parents[1]
# Inside the package when installed, beside it in a checkout.
MODELS_HOME = next(
    (folder for folder in [_PACKAGE / "exported_models"] if folder.is_dir()),
    _PACKAGE.parent / "exported_models",
)
_REMEDY = "Copy the folder again, train it again, or reinstall the package if it is a shipped model."


@dataclass(frozen=True)
class ModelFolder:
    """A trained model on disk: what it takes and gives, and everything its ``model.json`` says."""

    path: Path
    preset: Preset
    manifest: dict[str, Any]

    @property
    def name(self) -> str:
        return self.preset.name

    @property
    def fingerprint(self) -> str:
        """A hash of the weights that inference uses."""
        return file_hash(self.checked_file(TFLITE_FILE))

    @property
    def scheme(self) -> LabelScheme:
        if self.preset.scheme is None:
            raise InputError(
                f"{self.name} finds beats but does not label them. Choose a classifier from "
                f"`arrhythmia-zoo models`; to find the beats with this one, use --detector {self.name}."
            )
        return self.preset.scheme

    def checked_file(self, name: str) -> Path:
        """The path of one of the model's files, once its hash has been checked."""
        path = self.path / name
        if not path.is_file():
            raise InputError(f"The model folder {self.path} has no {name}. {_REMEDY}")
        if file_hash(path) != self.manifest["files"].get(name):
            raise InputError(f"{path} is damaged: it does not match its hash in {MANIFEST}. {_REMEDY}")
        return path


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def open_model(model: "str | os.PathLike[str] | ModelFolder") -> ModelFolder:
    """Open a shipped model by name, or a model folder by path. A shipped name wins over a local folder."""
    if isinstance(model, ModelFolder):
        return model
    path = _locate(model)
    if not (path / MANIFEST).is_file():
        raise InputError(
            f"{path} is not a model folder: it has no {MANIFEST}. Give a folder that `train` or `finetune` "
            "has finished writing."
        )
    try:
        manifest = json.loads((path / MANIFEST).read_text(encoding="utf-8"))
        if manifest["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} was written by a newer arrhythmia-zoo. Upgrade the package to use it.")
        folder = ModelFolder(path, _read_preset(manifest), manifest)
        _ = manifest["files"].keys(), manifest["training"]["records"], manifest["metrics"].keys()
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path / MANIFEST} is damaged ({type(error).__name__}: {error}). {_REMEDY}") from error
    return folder


def open_detector(model: "str | os.PathLike[str] | ModelFolder") -> ModelFolder:
    folder = open_model(model)
    if folder.preset.scheme:
        raise InputError(f"{folder.name} labels beats but does not find them. Use qrsnet, qrs_lstm or pan-tompkins.")
    return folder


def _locate(model: str | os.PathLike[str]) -> Path:
    names = [preset.name for preset in SHIPPED]
    if isinstance(model, str):
        # The steps of a cascade are folders inside its own, and go by their bare names too.
        steps = sorted(MODELS_HOME.glob(f"*/{model}/{MANIFEST}")) if model in PRESETS else []
        if model in names or steps:
            return steps[0].parent if steps else MODELS_HOME / model
    if not Path(model).is_dir():
        raise InputError(f"There is no model '{model}'. Give a model folder, or one of: {', '.join(names)}.")
    return Path(model)


def describe(preset: Preset) -> dict[str, Any]:
    """The part of ``model.json`` that says what a model takes and gives."""
    return {
        "format_version": FORMAT_VERSION,
        "name": preset.name,
        "task": preset.task,
        "summary": preset.summary,
        "source": preset.source,
        "labels": list(preset.scheme.names) if preset.scheme else [],
        "scheme": asdict(preset.scheme) if preset.scheme else None,
        "fs_hz": preset.fs_hz,
        "leads": list(preset.leads),
        "inputs": [{"kind": recipe.kind, **asdict(recipe)} for recipe in preset.inputs],
        "detector": preset.detector,
    }


def _read_preset(manifest: dict[str, Any]) -> Preset:
    recipes = tuple(
        RECIPE_KINDS[entry["kind"]](**{key: value for key, value in entry.items() if key != "kind"})
        for entry in manifest["inputs"]
    )
    if not recipes or any(isinstance(recipe, FrontEnd) and recipe != FrontEnd() for recipe in recipes):
        raise ValueError("unknown input recipe")
    scheme = manifest["scheme"]
    if scheme is not None:
        scheme = LabelScheme(scheme["name"], tuple(Label(**label) for label in scheme["labels"]))
    if list(scheme.names if scheme else ()) != manifest["labels"]:
        raise ValueError("the labels do not match the scheme")
    return Preset(
        manifest["name"],
        manifest["summary"],
        recipes,
        scheme,
        tuple(manifest["leads"]),
        manifest["detector"],
        manifest["source"],
    )


def write_manifest(path: Path, manifest: dict[str, Any]) -> None:
    """Write ``model.json`` and the card that is made from it."""
    from arrhythmia_zoo.zoo.card import render_card

    # Lists of plain values stay on one line, which keeps matrices and record lists readable.
    text = re.sub(r"\[\n[^\[\]{}]*\]", lambda found: re.sub(r"\n\s*", " ", found[0]), json.dumps(manifest, indent=1))
    for name, content in ((MANIFEST, text + "\n"), ("README.md", render_card(manifest))):
        with atomic_file(path / name) as draft:
            draft.write_text(content, encoding="utf-8")
