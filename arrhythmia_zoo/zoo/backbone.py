"""A network's parts, and the records that a network's weights have already seen."""

import hashlib
from collections.abc import Iterable
from typing import Any
from weakref import WeakKeyDictionary

import keras

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.zoo.folder import DETECTOR_FILE, LABELLER_FILE
from arrhythmia_zoo.zoo.presets import Preset

_POOLED = "whole"  # the name of a raw-signal network's pooled features
_LABELLER = "labeller"
_PARTS = {"holter": {DETECTOR_FILE: "detector", LABELLER_FILE: _LABELLER}}  # by a preset's task
# By layer, which stays the same when it is trained on or put into another model; and by weights, which a copy shares.
_by_layer: WeakKeyDictionary[keras.Layer, frozenset[str]] = WeakKeyDictionary()
_by_weights: dict[bytes, frozenset[str]] = {}


def without_top(model: keras.Model, name: str) -> keras.Model:
    """The same layers, up to the features from which the classes are read. A cascade gives those of both steps."""
    steps = [layer for layer in model.layers if isinstance(layer, keras.Model)]
    if any(step.name == _LABELLER for step in steps):
        return _beat_features(model)
    if not steps:
        return keras.Model(model.input, _features(model, name), name=f"{model.name}_backbone")
    inputs = {x.name: keras.Input(x.shape[1:], name=x.name) for x in model.inputs}
    given = [[inputs[x.name] for x in step.inputs] if len(steps) > 1 else list(inputs.values()) for step in steps]
    parts = [keras.Model(step.inputs, _features(step, name))(x) for step, x in zip(steps, given, strict=True)]
    return keras.Model(inputs, keras.layers.Concatenate(name="features")(parts) if len(parts) > 1 else parts[0])


def with_labeller(model: keras.Model, labeller: keras.Model) -> keras.Model:
    """holternet around another labeller. Every other layer is shared."""
    return keras.models.clone_model(model, clone_function=lambda layer: labeller if layer.name == _LABELLER else layer)


def halves(model: keras.Model, preset: Preset) -> dict[str, keras.Model]:
    """The parts of a network like holternet that `classify` runs, by the names of their files."""
    names = _PARTS.get(preset.task, {})
    if not set(names.values()) <= {layer.name for layer in model.layers}:
        raise InputError(
            f"A network like {preset.name} needs its layers 'detector' and 'labeller', which `classify` runs apart. "
            "Start from az.load_model, or from arrhythmia_zoo.models.build_holternet."
        )
    return {file: model.get_layer(name) for file, name in names.items()}


def _beat_features(model: keras.Model) -> keras.Model:
    """holternet up to ``beat_s``, and the ``features`` from which each slot's class and rhythm are read."""
    given = {}

    # A nested model's `output` is that of its own graph. What it gives in the outer one is seen as that is built again.
    def call(layer: keras.Operation, *args: Any, **kwargs: Any) -> Any:
        given[layer.name] = layer(*args, **kwargs)
        return given[layer.name]

    again = keras.models.clone_model(model, clone_function=lambda layer: layer, call_function=call)
    features = keras.layers.Identity(name="features")(given[_LABELLER]["features"])
    return keras.Model(again.input, {"beat_s": given["beat_s"], "features": features}, name=f"{model.name}_backbone")


def _features(model: keras.Model, name: str) -> keras.KerasTensor:
    if pooled := [layer for layer in model.layers if layer.name == _POOLED]:
        return pooled[0].output
    heads = [layer for layer in model.layers if isinstance(layer, keras.layers.Dense) and len(layer.input.shape) == 2]
    if not heads:
        raise InputError(
            f"{name} does not end in a dense layer, so it has no top to leave out. Use ecgnet or stripnet."
        )
    return heads[-1].input


def remember_records(model: keras.Model, records: Iterable[str]) -> None:
    seen = frozenset(records)
    for layer in _with_weights(model):
        _by_layer[layer] = seen
        _by_weights.setdefault(_digest(layer), seen)  # a frozen layer is the same in a model that has seen more


def inherited_records(model: object) -> set[str]:
    """The training records of every model from `load_model` whose layers or weights this one has."""
    layers = _with_weights(model) if isinstance(model, keras.Model) else []
    return set().union(*(_by_layer.get(layer) or _by_weights.get(_digest(layer), ()) for layer in layers))


def _with_weights(model: keras.Model) -> list[keras.Layer]:
    """Those whose first weights are a learnt kernel. Fixed filters and normalisation are alike in many networks."""
    layers: list[keras.Layer] = []
    for layer in model.layers:
        if isinstance(layer, keras.Model):
            layers += _with_weights(layer)
        elif layer.weights and len(shape := layer.weights[0].shape) > 1 and shape[-1] > 1:
            layers.append(layer)
    return layers


def _digest(layer: keras.Layer) -> bytes:
    return hashlib.sha256(layer.weights[0].numpy().tobytes()).digest()
