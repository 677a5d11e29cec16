"""A user's own Keras network: checked against what a preset takes and gives, and made into a model folder."""

import hashlib
import json
import os
import re
import tempfile
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypeAlias

import keras
import numpy as np

from arrhythmia_zoo.datasets.splits import find_records, record_id
from arrhythmia_zoo.deploy.convert import leaf_layers
from arrhythmia_zoo.deploy.isolate import first_line
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.runtime import shape_matches, shapes_match
from arrhythmia_zoo.preprocessing.inputs import BeatWindow
from arrhythmia_zoo.training.job import Job, Recipe
from arrhythmia_zoo.training.recipes import RECIPES
from arrhythmia_zoo.training.save import CURVE_FILE, Tensors, check_unused, convert, save_folder, tensor_shapes
from arrhythmia_zoo.training.warm_start import RATE_SHARE, is_trained, start_hash
from arrhythmia_zoo.zoo.backbone import halves, inherited_records
from arrhythmia_zoo.zoo.folder import (
    CARD,
    DETECTOR_FILE,
    KERAS_FILE,
    LABELLER_FILE,
    MANIFEST,
    MODELS_HOME,
    TFLITE_FILE,
    open_model,
)
from arrhythmia_zoo.zoo.load import read_network
from arrhythmia_zoo.zoo.presets import PRESETS, Preset

OwnNetwork: TypeAlias = keras.Model | Callable[[], keras.Model]
Like: TypeAlias = str | os.PathLike[str] | Preset

_FILES = {MANIFEST, KERAS_FILE, TFLITE_FILE, DETECTOR_FILE, LABELLER_FILE, CARD, CURVE_FILE}
_UNNAMED = re.compile(r"(input_layer|keras_tensor)(_\d+)?")


def save_custom_model(model: keras.Model, out: Path, like: Like, trained_on: str | None, overwrite: bool) -> None:
    """Write the folder ``out``, with the inputs and labels of ``like``. The weights are kept exactly."""
    preset, wanted = template(like)
    replacing = (out / MANIFEST).is_file() and MODELS_HOME.resolve() not in out.resolve().parents
    if replacing and not overwrite:
        raise InputError(f"{out} already holds a model. Choose another folder, or pass overwrite=True.")
    check_unused(out, ours=_FILES if replacing else ())
    training = {
        "command": f'az.save_model(model, DIR, like="{preset.name}")',
        "protocol": None,
        "augment": None,
        "seed": None,
        "records": sorted({*map(record_id, find_records(trained_on) if trained_on else ()), *inherited_records(model)}),
        "validation_records": [],
        "history": [],
    }
    copy = checked_copy(conform(model, preset, wanted), preset)
    save_folder(out, copy, own_preset(preset, out), training, (), {}, exact=True)
    (out / CURVE_FILE).unlink(missing_ok=True)


def own_recipe(recipe: Recipe, preset: Preset, network: OwnNetwork) -> Recipe:
    """The preset's data and schedule, without what was fitted to the preset's own network."""
    build = builder(network, *template(preset))
    model = checked_copy(build(), preset)
    # What cannot be saved is refused before the run, not after it.
    halves(model, preset)
    convert(model)
    is_warm = is_trained(model)
    rate = recipe.schedule.learning_rate * (RATE_SHARE if is_warm else 1)
    xla = recipe.schedule.xla if recipe.fit else gains_from_xla(model)
    instead = {"augment": recipe.paper.instead.get("augment", recipe.augment)} if recipe.paper else {}
    return replace(
        recipe,
        build=build,
        is_own=True,
        is_warm=is_warm,
        schedule=replace(recipe.schedule, learning_rate=rate, xla=xla),
        augment="none" if recipe.steps else recipe.augment,
        steps=(),
        finish=Recipe.finish,
        temperature=1.0,
        prior_correction=0.0,
        paper=recipe.paper and replace(recipe.paper, instead=instead),
        notes=(),
    )


def own_settings(job: Job, command: str) -> dict[str, Any]:
    """These keep another network, start or input from resuming this run, or from passing for it."""
    model, preset = job.recipe.build(), job.preset
    settings: dict[str, Any] = {"command": f"{command}, as az.train(network=...)", "network": architecture_hash(model)}
    if job.recipe.is_warm:
        settings["start"] = start_hash(model)
    if preset != PRESETS[preset.name]:
        settings["inputs"] = asdict(preset.inputs[0]) | {"leads": list(preset.leads)}
    return settings


def template(like: Like) -> tuple[Preset, Tensors]:
    """The preset of a name or a folder, and the shapes that its network takes and gives."""
    if isinstance(like, Preset):
        _, wanted = template(like.name)
        if isinstance(window := like.inputs[0], BeatWindow):
            wanted = wanted | {"inputs": wanted["inputs"] | {"beat": [window.before + window.after, len(like.leads)]}}
        return like, wanted
    if isinstance(like, str) and like in RECIPES and not RECIPES[like].steps:
        return PRESETS[like], tensor_shapes(RECIPES[like].finish(RECIPES[like].build()))
    folder = open_model(like)
    return folder.preset, folder.manifest["tensors"]


def own_preset(preset: Preset, out: Path) -> Preset:
    """The preset's inputs and labels under the folder's name, without its claim to be a paper's network."""
    shared = "inputs and labels" if preset == PRESETS.get(preset.name, preset) else "labels"
    summary = f"A network of your own, with the {shared} of {preset.name}"
    return replace(preset, name=out.resolve().name, summary=summary, source="")


def conform(model: Any, preset: Preset, wanted: Tensors) -> keras.Model:
    """The same layers, uncompiled, behind the preset's named inputs. A network that does not fit is refused."""
    if not isinstance(model, keras.Model):
        raise InputError(f"Expected a keras.Model, but got a {type(model).__name__}.")
    if not getattr(model, "inputs", None):
        raise InputError(
            f"The network has no declared inputs, and {preset.name} gives {_list(wanted['inputs'])}. "
            "Start it with keras.Input, or call it on those and make keras.Model(inputs, outputs) of the result."
        )
    declared = getattr(model, "input", None) if not isinstance(model, keras.Sequential) else None
    inputs = dict(declared) if isinstance(declared, dict) else {x.name: x for x in model.inputs}
    if len(inputs) == len(wanted["inputs"]) == 1 and _UNNAMED.fullmatch(next(iter(inputs))):
        inputs = dict(zip(wanted["inputs"], inputs.values(), strict=True))
    _check_inputs(inputs, preset, wanted)
    _check_outputs(model, preset, wanted)

    outputs = model.outputs[0] if len(model.outputs) == 1 else model.output
    if all(x.name == name and list(x.shape) == [None, *wanted["inputs"][name]] for name, x in inputs.items()):
        return keras.Model(inputs, outputs, name=model.name)
    named = {name: keras.Input(tuple(shape), name=name) for name, shape in wanted["inputs"].items()}
    outputs = keras.Model(list(inputs.values()), outputs, name=model.name)([named[name] for name in inputs])
    if len(model.outputs) == 1:
        outputs = keras.layers.Identity(name=next(iter(wanted["outputs"])))(outputs)
    return keras.Model(named, outputs)


def _check_inputs(inputs: dict[str, keras.KerasTensor], preset: Preset, wanted: Tensors) -> None:
    shapes = {name: list(x.shape[1:]) for name, x in inputs.items()}
    if not shapes_match(wanted["inputs"], shapes):
        declarations = ", ".join(f'keras.Input({tuple(shape)}, name="{n}")' for n, shape in wanted["inputs"].items())
        raise InputError(
            f"The network takes {_list(shapes)}, but {preset.name} gives {_list(wanted['inputs'])}. "
            f"Build it on {declarations}, or state its window, rate and leads with az.make_preset."
        )


def _check_outputs(model: keras.Model, preset: Preset, wanted: Tensors) -> None:
    shapes, needed = [list(y.shape[1:]) for y in model.outputs], list(wanted["outputs"].values())
    if len(shapes) != len(needed) or not all(map(shape_matches, needed, shapes)):
        classes = f": {len(preset.scheme.names)} classes, {', '.join(preset.scheme.names)}" if preset.scheme else ""
        raise InputError(
            f"The network's output has shape {' and '.join(str(tuple(shape)) for shape in shapes)}, but {preset.name} "
            f"needs {' and '.join(str(tuple(shape)) for shape in needed)}{classes}. "
            "Change its last layer, or choose another preset."
        )


def _list(shapes: dict[str, list[int]]) -> str:
    return ", ".join(f"'{name}' {tuple(shape)}" for name, shape in shapes.items())


def checked_copy(model: keras.Model, preset: Preset) -> keras.Model:
    """A copy that went through a file, which shows that its folder will open. A classifier must give probabilities."""
    with tempfile.TemporaryDirectory() as scratch:
        try:
            model.save(Path(scratch, "model.keras"))
            copy = read_network(Path(scratch, "model.keras"))
        except Exception as error:  # it comes from the user's own layers, so it may be anything
            raise InputError(
                f"The network cannot be saved and loaded again in safe mode ({first_line(error)}). Replace each Lambda "
                "with keras.ops, and mark each layer of your own with @keras.saving.register_keras_serializable()."
            ) from error
    rng = np.random.default_rng(0)
    if preset.scheme and len(copy.outputs) == 1:
        rows = np.asarray(copy({x.name: rng.random((2, *x.shape[1:]), np.float32) for x in copy.inputs}))
        if not np.isfinite(rows).all():
            raise InputError("The network's output is not a number: its training has diverged. Train it again.")
        if rows.min() < 0 or np.abs(rows.sum(axis=1) - 1).max() > 0.01:
            raise InputError(
                f"The network's outputs sum to {rows[0].sum():.2f}, but {preset.name} needs probabilities, which sum "
                "to 1. End it with a softmax."
            )
    return copy


def builder(network: OwnNetwork, preset: Preset, wanted: Tensors) -> Callable[[], keras.Model]:
    """What `fit` calls. A model is copied with its weights, so that the user's own stays as it is."""
    if isinstance(network, keras.Model):
        return lambda: checked_copy(conform(network, preset, wanted), preset)
    if not callable(network):
        raise InputError(f"`network` must be a keras.Model, or a function that makes one. Got: {network!r}.")
    return lambda: conform(network(), preset, wanted)


def gains_from_xla(model: keras.Model) -> bool:
    """On a CPU, a wide Conv1D trains many times faster with XLA, and recurrent and 2-D layers train slower."""
    layers = list(leaf_layers(model))
    slower = (keras.layers.RNN, keras.layers.Bidirectional, keras.layers.Conv2D)
    has_conv = any(isinstance(layer, keras.layers.Conv1D) for layer in layers)
    return has_conv and not any(isinstance(layer, slower) for layer in layers)


def architecture_hash(model: keras.Model) -> str:
    """The same for each network that one builder makes, though Keras numbers their layers differently."""
    config = json.dumps(keras.saving.serialize_keras_object(model), default=str)
    return hashlib.sha256(re.sub(r'_\d+(?=")|, "shared_object_id": \d+', "", config).encode()).hexdigest()[:16]
