"""Classifying files into files: one or many, on this machine or on a Dask cluster."""

from arrhythmia_zoo._forwarding import forward

forward(
    modules={"cohort.inputs": "cohort.plan"},
    names={
        "cohort.job:Job": "cohort.job:ClassifyJob",
        "cohort.job:Options": "cohort.job:ClassifyOptions",
        "cohort.run:plan": "cohort.plan:plan",
        "cohort.workers:Work": "cohort.run:Work",
        "cohort.workers:in_processes": "cohort.run:in_processes",
        "cohort.workers:on_cluster": "cohort.run:on_cluster",
    },
)
