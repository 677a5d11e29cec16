"""Signal to labelled beats, with LiteRT."""

from arrhythmia_zoo._forwarding import forward

forward(
    modules={
        "inference.channels": "inference.pipelines.choice",
        "inference.doubts": "inference.signal_quality",
        "inference.findings": "inference.positions",
        "inference.marks": "inference.delineation",
        "inference.passes": "inference.pipelines.causal",
        "inference.pipeline": "inference.pipelines.causal",
        "inference.second_step": "inference.labelling",
        "inference.strips": "inference.pipelines.raw",
    },
    names={
        "inference.channels:USUAL_LEADS": "io.leads:USUAL_LEADS",
        "inference.classify:Source": "inference.classify:RecordingLike",
        "inference.doubts:doubts": "inference.signal_quality:quality_warnings",
        "inference.episodes:AtrialEvidence": "inference.episodes:BeatEvidence",
        "inference.findings:Findings": "inference.positions:Detections",
        "inference.findings:join_findings": "inference.positions:join_detections",
        "inference.labelling:doubted": "inference.pipelines.legacy.functions:doubted",
        "inference.marks:mark_beats": "inference.delineation:find_fiducials",
        "inference.passes:describe": "inference.pipelines.legacy.functions:describe",
        "inference.pipeline:Labeller": "inference.pipelines.per_beat:Labeller",
        "inference.pipeline:Model": "inference.pipelines.base:Model",
        "inference.pipeline:Models": "inference.pipelines.choice:Models",
        "inference.pipeline:join": "inference.labelling:join",
        "inference.positions:PAN_TOMPKINS": "inference.pipelines.detectors:PAN_TOMPKINS",
        "inference.positions:find_beats": "inference.pipelines.choice:find_beats",
        "inference.runtime:fit": "inference.runtime:shapes_match",
        "inference.runtime:fits": "inference.runtime:shape_matches",
        "inference.strips:classify_strips": "inference.pipelines.legacy.functions:classify_strips",
        "inference.strips:split_outputs": "inference.pipelines.legacy.functions:split_outputs",
    },
)
