"""Beats, episodes and strips against a reference, and the EC57 comparison."""

from arrhythmia_zoo._forwarding import forward

forward(modules={"evaluation.matching": "evaluation.metrics", "evaluation.own_labels": "evaluation.metrics"})
