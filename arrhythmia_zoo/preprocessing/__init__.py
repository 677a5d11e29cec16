"""Signal processing in NumPy and SciPy: everything that makes a model's inputs."""

from arrhythmia_zoo._forwarding import forward

forward(
    modules={
        "preprocessing.rasters": "preprocessing.windows",
        "preprocessing.live.frontend": "preprocessing.live.context",
        "preprocessing.live.one_lead": "inference.pipelines.legacy.one_lead",
    },
    names={
        "preprocessing.inputs:Marks": "preprocessing.inputs:Fiducials",
        "preprocessing.live.picking:FIRST_RECOVERY_LOGIT": "inference.pipelines.legacy.detectors:FIRST_RECOVERY_LOGIT",
        "preprocessing.live.scanning:HISTORY": "inference.pipelines.legacy.detectors:HISTORY",
        "preprocessing.live.scanning:RECENT_SHARE": "inference.pipelines.legacy.detectors:RECENT_SHARE",
    },
)
