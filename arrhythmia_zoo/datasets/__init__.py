"""The databases: catalogue, download, splits and training pipelines."""

from arrhythmia_zoo._forwarding import forward

forward(names={"datasets.waves:read_qrs_points": "training.sources.waves:read_qrs_points"})
