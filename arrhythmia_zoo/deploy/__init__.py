"""SavedModel, TFLite and C exports, each checked against Keras."""

from arrhythmia_zoo._forwarding import forward

forward(
    modules={
        "deploy.networks": "deploy.reference",
        "deploy.original": "deploy.reference",
        "deploy.slim": "deploy.convert",
    },
    names={"deploy.original:Original": "deploy.reference:Reference"},
)
