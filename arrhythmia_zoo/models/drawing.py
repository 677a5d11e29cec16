"""A picture of a Keras network that needs no Graphviz."""

import keras
from matplotlib.figure import Figure

from arrhythmia_zoo.figures import new_figure

_LEFT_OUT = ("BatchNormalization", "ReLU", "Activation", "Dropout", "Reshape", "Flatten", "Rescaling", "Identity")
_COLOURS = {
    "Input": "#e4e4e4",
    "Conv": "#bcd9f0",
    "LSTM": "#f7cf9e",
    "GRU": "#f7cf9e",
    "Dense": "#c6e5b8",
    "Pool": "#e3d3ee",
}


def draw_network(model: keras.Model) -> Figure:
    """A functional model from left to right: a box for each layer, with the shape of its output.

    Layers that only normalise, activate, drop out or reshape are left out. A nested model is one box.

    >>> draw_network(build_resnet(depth=19)).savefig("resnet19.png")
    """
    parents = _parents(model)
    places = _places(parents)
    columns, lanes = (1 + max(axis) for axis in zip(*places.values(), strict=True))
    figure = new_figure(figsize=(min(0.62 * columns + 0.4, 14), 1.45 * lanes + 0.5), layout="constrained")
    axes = figure.subplots()
    axes.set(title=f"{model.name}: {model.count_params():,} parameters", xlim=(-0.6, columns - 0.4))
    axes.set_ylim(lanes - 0.5, -0.55)
    axes.set_axis_off()
    for name, (column, lane) in places.items():
        kind = _kind(layer := model.get_layer(name))
        colour = next((colour for word, colour in _COLOURS.items() if word in kind), "white")
        text = f"{kind}\n{_size(layer)}"
        box = {"boxstyle": "round", "facecolor": colour, "edgecolor": "0.4"}
        drawn = axes.text(column, lane, text, rotation=90, ha="center", va="center", fontsize=7.5, bbox=box)
        for start in (places[parent] for parent in parents[name]):
            if start[1] == lane and (span := column - start[0]) > 1:  # a shortcut goes over the layers between
                left, right, top = start[0] + 0.14, column - 0.14, lane - 0.42 - 0.07 * (span % 2)
                axes.plot([left, left, right], [lane, top, top], color="0.3", linewidth=0.9, zorder=0)
                arrow = {"arrowstyle": "-|>", "color": "0.3", "patchB": drawn.get_bbox_patch(), "shrinkA": 0}
                axes.annotate("", (right, lane), (right, top), arrowprops=arrow, zorder=4)
            else:
                axes.plot(*zip(start, (column, lane), strict=True), color="0.45", linewidth=1, zorder=0)
    return figure


def _parents(model: keras.Model) -> dict[str, list[str]]:
    """For each layer that is drawn, in the order of the data's flow, the drawn layers that feed it."""
    sources: dict[int, list[str]] = {}
    parents = {}
    for layer in model.operations:
        calls = layer._inbound_nodes  # the `input` and `output` of a nested model are its own, inner ones
        feeding = [tensor for call in calls for tensor in call.input_tensors]
        names = list(dict.fromkeys(name for tensor in feeding for name in sources.get(id(tensor), [])))
        if isinstance(layer, keras.Layer) and type(layer).__name__ not in _LEFT_OUT:
            parents[layer.name], names = names, [layer.name]
        sources |= {id(tensor): names for call in calls for tensor in call.outputs}
    return parents


def _places(parents: dict[str, list[str]]) -> dict[str, tuple[int, int]]:
    """Each layer's column, as late as it can be so that lines stay short, and its lane."""
    from_end = dict.fromkeys(parents, 0)
    for name in reversed(parents):
        from_end |= {parent: max(from_end[parent], from_end[name] + 1) for parent in parents[name]}
    places: dict[str, tuple[int, int]] = {}
    for name in reversed(parents):
        column = max(from_end.values()) - from_end[name]
        lane = min((places[child][1] for child in places if name in parents[child]), default=0)
        while (column, lane) in places.values():
            lane += 1
        places[name] = column, lane
    return places


def _kind(layer: keras.Layer) -> str:
    if isinstance(layer, keras.layers.InputLayer):
        return f"Input: {layer.name}"
    if isinstance(layer, keras.Model):
        return layer.name
    if isinstance(layer, keras.layers.Bidirectional):
        return f"Bi-{type(layer.forward_layer).__name__}"
    kernel = f", {layer.kernel_size[-1]} wide" if hasattr(layer, "kernel_size") else ""
    return type(layer).__name__.replace("Pooling", "Pool").replace("Average", "Avg") + kernel


def _size(layer: keras.Layer) -> str:
    if isinstance(layer, keras.Model):
        return f"{layer.count_params():,} parameters"
    return " x ".join(str(size or "any") for size in keras.tree.flatten(layer.output)[0].shape[1:])
