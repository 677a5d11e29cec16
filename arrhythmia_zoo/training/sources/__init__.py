"""Where the examples of each epoch come from: one module per kind of network."""

from arrhythmia_zoo._forwarding import forward

forward(
    modules={"training.sources.scenes": "training.sources.beat_inputs"},
    names={
        "training.sources.scenes:Scene": "training.sources.beat_inputs:BeatInputs",
        "training.sources.scenes:performances": "training.sources.beat_inputs:synthetic_tracks",
        "training.sources.scenes:plain_scene": "training.sources.beat_inputs:plain_inputs",
        "training.sources.scenes:degraded_scene": "training.sources.beat_inputs:degraded_inputs",
        "training.sources.context:real_scenes": "training.sources.context:real_inputs",
        "training.sources.context:synthetic_scenes": "training.sources.context:synthetic_inputs",
    },
)
