"""Presets as plain data, and model folders."""

from arrhythmia_zoo._forwarding import forward

forward(modules={"zoo.steps": "zoo.preprocessing_text"}, names={"zoo.folder:describe": "zoo.folder:describe_preset"})
