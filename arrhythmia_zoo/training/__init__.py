"""Recipes, the training run and fine-tuning."""

from arrhythmia_zoo._forwarding import forward

forward(
    modules={
        "training.adopt": "training.custom_model",
        "training.network": "training.custom_model",
        "training.strategy": "training.loop",
    },
    names={
        "training.adopt:adopt": "training.custom_model:save_custom_model",
        "training.qrsnet:qrsnet_from_first_release": "models:build_qrsnet",
    },
)
