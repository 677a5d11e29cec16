"""Finding a model folder, checking it, and reading its ``model.json``."""

import hashlib
import json
import os
import re
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io.atomic import atomic_file
from arrhythmia_zoo.labels import Label, LabelScheme
from arrhythmia_zoo.preprocessing.inputs import INPUT_KINDS, FrontEnd
from arrhythmia_zoo.preprocessing.strips import STRIP_S
from arrhythmia_zoo.zoo.card import render_card
from arrhythmia_zoo.zoo.output_text import answer_steps, describe_outputs
from arrhythmia_zoo.zoo.preprocessing_text import preprocessing_steps
from arrhythmia_zoo.zoo.presets import KEPT_NETWORKS, PRESETS, SHIPPED, WEARABLE_MODEL, Preset

FORMAT_VERSION = 3
_FRONT_ENDS = (FrontEnd(version=1), FrontEnd(version=2), FrontEnd(version=3))
MANIFEST, KERAS_FILE, TFLITE_FILE, CARD = "model.json", "model.keras", "model.tflite", "README.md"
DETECTOR_FILE, LABELLER_FILE = "detector.tflite", "labeller.tflite"  # holternet's halves, which `classify` runs
STREAM_FILE = "stream.tflite"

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
        """A hash of the weights that inference uses. A file that was rewritten around the same weights keeps it."""
        digest = file_hash(self.checked_file(TFLITE_FILE))
        return str(self.manifest.get("first_hash", {}).get(digest, digest))

    @property
    def scheme(self) -> LabelScheme:
        if self.preset.scheme is None:
            raise self.labels_no_beats()
        return self.preset.scheme

    def labels_no_beats(self) -> InputError:
        if self.preset.task == "rhythm":
            return InputError(
                f"{self.name} finds fibrillation but does not label beats. Use {WEARABLE_MODEL}, which runs it."
            )
        if self.preset.task == "recording":
            return InputError(f"{self.name} labels whole recordings, not beats. Use `interpret` for it.")
        if self.preset.task == "waves":
            return InputError(f"{self.name} marks waves but does not label beats. `Beats.waves` runs it.")
        return InputError(
            f"{self.name} finds beats but does not label them. Choose a classifier from "
            f"`arrhythmia-zoo models`; to find the beats with this one, use --detector {self.name}."
        )

    def checked_file(self, name: str) -> Path:
        """The path of one of the model's files, once its hash has been checked."""
        path = self.path / name
        if not path.is_file():
            raise InputError(f"The model folder {self.path} has no {name}. {_REMEDY}")
        # Every other file was made from model.keras, and would go on giving the old network's results.
        network = self.path / KERAS_FILE
        if network.is_file() and self.manifest["files"].get(KERAS_FILE) not in (None, file_hash(network)):
            raise InputError(
                f"{network} was replaced or is damaged: it does not match its hash in {MANIFEST}. To use a network of "
                f'your own, call az.save_model(network, "new-folder", like="{self.path}"). Otherwise copy the folder '
                "again, or reinstall the package if it is a shipped model."
            )
        if file_hash(path) != self.manifest["files"].get(name):
            raise InputError(f"{path} is damaged: it does not match its hash in {MANIFEST}. {_REMEDY}")
        return path


def file_hash(path: Path) -> str:
    return _hash(path, _stamp(path))


def _stamp(path: Path) -> tuple[int, ...]:
    """Changes when the file does. A cohort asks for the same few files again for every recording."""
    status = path.stat()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


@lru_cache(maxsize=64)
def _hash(path: Path, stamp: tuple[int, ...]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def open_model(model: "str | os.PathLike[str] | ModelFolder") -> ModelFolder:
    """Open a shipped model by name, or a model folder by path. A shipped name wins over a local folder."""
    if isinstance(model, ModelFolder):
        return model
    if not isinstance(model, str | os.PathLike):
        raise InputError(
            f"A model is given by its name or its folder, not as a {type(model).__name__}. For a Keras network, "
            'make a folder with az.save_model(network, "mine", like="resnet19"), where `like` is the preset whose '
            'inputs it takes, and then give "mine".'
        )
    path = _locate(model)
    if not (path / MANIFEST).is_file():
        raise InputError(
            f"{path} is not a model folder: it has no {MANIFEST}. Give a folder that `train`, `finetune` "
            "or `az.save_model` has finished writing."
        )
    return _read_folder(path, _stamp(path / MANIFEST))


@lru_cache(maxsize=32)
def _read_folder(path: Path, stamp: tuple[int, ...]) -> ModelFolder:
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
    if folder.preset.task != "detector":
        job = "labels beats but does not find them" if folder.preset.scheme else "finds fibrillation, not beats"
        job = "finds no beats" if folder.preset.stands_alone else job
        job = "finds beats only for itself" if folder.preset.task in ("strip", "holter") else job
        raise InputError(f"{folder.name} {job}. Use qrsnet, qrs_lstm or pan-tompkins.")
    return folder


def _locate(model: str | os.PathLike[str]) -> Path:
    names = [preset.name for preset in SHIPPED]
    if model in names:
        return MODELS_HOME / model
    # The steps of a cascade are folders inside its own, and go by their bare names too.
    kept = (name for names in KEPT_NETWORKS.values() for name in names.values())
    if model in (*PRESETS, *kept) and (steps := sorted(MODELS_HOME.glob(f"*/{model}/{MANIFEST}"))):
        return steps[0].parent
    if not Path(model).is_dir():
        raise InputError(f"There is no model '{model}'. Give a model folder, or one of: {', '.join(names)}.")
    return Path(model)


def describe_preset(preset: Preset, tensors: dict[str, Any] | None = None) -> dict[str, Any]:
    """The part of ``model.json`` that says what a model takes and gives. ``tensors`` are its network's shapes."""
    outputs = tensors["outputs"] if tensors else {}
    return {
        "format_version": FORMAT_VERSION,
        "name": preset.name,
        "task": preset.task,
        "summary": preset.summary,
        "source": preset.source,
        "labels": list(preset.label_names),
        "scheme": asdict(preset.scheme) if preset.scheme else None,
        "fs_hz": preset.fs_hz,
        "leads": list(preset.leads),
        "inputs": [{"kind": spec.kind, **asdict(spec)} for spec in preset.inputs],
        "preprocessing": preprocessing_steps(preset),
        "outputs": describe_outputs(preset, outputs),
        "postprocessing": answer_steps(preset, outputs),
        "detector": preset.detector,
        "rhythm": preset.rhythm,
        "episodes": list(preset.episodes),
    }


def _read_preset(manifest: dict[str, Any]) -> Preset:
    specs = tuple(
        INPUT_KINDS[entry["kind"]](**{key: value for key, value in entry.items() if key != "kind"})
        for entry in manifest["inputs"]
    )
    if not specs or any(isinstance(spec, FrontEnd) and spec not in _FRONT_ENDS for spec in specs):
        raise ValueError("unknown preprocessing")
    scheme = manifest["scheme"]
    if scheme is not None:
        scheme = LabelScheme(scheme["name"], tuple(Label(**label) for label in scheme["labels"]))
    statements = tuple(map(str, manifest["labels"])) if manifest["task"] == "recording" else ()
    if list(scheme.names if scheme else statements) != manifest["labels"]:
        raise ValueError("the labels do not match the scheme")
    kept = KEPT_NETWORKS.get(manifest["format_version"], {})
    detector: str = manifest["detector"]
    rhythm: str | None = manifest["rhythm"] if manifest["format_version"] > 1 else None
    return Preset(
        manifest["name"],
        manifest["summary"],
        specs,
        scheme,
        tuple(manifest["leads"]),
        kept.get(detector, detector),
        manifest["source"],
        rhythm and kept.get(rhythm, rhythm),
        manifest["task"] == "rhythm",
        tuple(KINDS[name].name for name in manifest["episodes"]) if manifest["format_version"] > 2 else (),
        statements,
        manifest["task"] == "waves",
    )


def write_manifest(path: Path, manifest: dict[str, Any]) -> None:
    """Write ``model.json`` and the card that is made from it. The network beside them is measured for both."""
    from arrhythmia_zoo.zoo.cost import multiply_accumulates  # LiteRT, which listing models does not need

    if (path / TFLITE_FILE).is_file():
        count = multiply_accumulates((path / TFLITE_FILE).read_bytes(), round(STRIP_S * (manifest["fs_hz"] or 1)))
        manifest = manifest | {"multiply_accumulates": count}
    # Lists of plain values stay on one line, which keeps matrices and record lists readable.
    text = re.sub(r"\[\n[^\[\]{}]*\]", lambda found: re.sub(r"\n\s*", " ", found[0]), json.dumps(manifest, indent=1))
    for name, content in ((MANIFEST, text + "\n"), (CARD, render_card(manifest))):
        with atomic_file(path / name) as draft:
            draft.write_text(content, encoding="utf-8")
