"""The one place where a model's pipeline is chosen."""

from collections.abc import Sequence

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.inference.labelling import check_second_step
from arrhythmia_zoo.inference.pipelines.base import Detector, Model, Pipeline
from arrhythmia_zoo.inference.pipelines.detectors import PAN_TOMPKINS, Delineator, PanTompkins
from arrhythmia_zoo.inference.pipelines.holter import HolterPipeline
from arrhythmia_zoo.inference.pipelines.per_beat import PerBeatPipeline
from arrhythmia_zoo.inference.pipelines.raw import RawPipeline, WavePipeline
from arrhythmia_zoo.inference.pipelines.recordings import RecordingPipeline
from arrhythmia_zoo.inference.positions import Detections
from arrhythmia_zoo.io.leads import Lead
from arrhythmia_zoo.recording import Recording
from arrhythmia_zoo.zoo.folder import MANIFEST, ModelFolder, open_detector, open_model
from arrhythmia_zoo.zoo.presets import Preset

# By a preset's task.
_PIPELINES: dict[str, type[Pipeline]] = {
    "holter": HolterPipeline,
    "classifier": PerBeatPipeline,
    "strip": RawPipeline,
    "recording": RecordingPipeline,
    "waves": WavePipeline,
    "detector": Delineator,
}


def _pipeline_of(preset: Preset) -> type[Pipeline] | None:
    if not preset.front_end:
        return _PIPELINES.get(preset.task)
    from arrhythmia_zoo.wearable.pipelines import PIPELINES  # no other model enters that package

    return PIPELINES.get((preset.task, preset.front_end))


def open_pipeline(
    model: Model | Preset, detector: Model | None = None, given_beats: bool = False, second_step: Model | None = None
) -> Pipeline:
    """The pipeline of a model's name or folder, or of a preset without weights."""
    folder = None if isinstance(model, Preset) else open_model(model)
    preset = folder.preset if folder else model
    assert isinstance(preset, Preset)
    if given_beats and detector is not None:
        raise InputError("Beat positions come either from --beats or from --detector. Give one of the two.")
    if (kind := _pipeline_of(preset)) is None:
        raise InputError(f"The task and the inputs of {preset.name} do not go together. Restore its {MANIFEST}.")
    if issubclass(kind, Detector):
        return kind(preset, folder)
    own = open_beat_detector(preset.detector) if preset.detector else None
    finder = None if given_beats else open_beat_detector(detector) if detector else own
    rhythm, second = (None if name is None else open_model(name) for name in (preset.rhythm, second_step))
    if folder and second:
        check_second_step(folder, second)
    return kind(preset, folder, finder, own, rhythm, second)


def open_classifier(
    model: Model, detector: Model | None = None, given_beats: bool = False, second_step: Model | None = None
) -> Pipeline:
    """`open_pipeline`, which refuses a model that labels no beats before any signal is read."""
    folder: ModelFolder = open_model(model)
    _ = folder.scheme
    return open_pipeline(folder, detector, given_beats, second_step)


def open_beat_detector(detector: Model) -> Detector:
    """``"pan-tompkins"``, or a detector's name or folder."""
    if detector == PAN_TOMPKINS:
        return PanTompkins(Preset(PAN_TOMPKINS, "Pan and Tompkins's detector", (), None))
    pipeline = open_pipeline(open_detector(detector))
    assert isinstance(pipeline, Detector)
    return pipeline


def choose_channels(preset: Preset, recording: Recording, lead: Lead = None) -> tuple[int, ...]:
    return open_pipeline(preset).channels(recording, lead)


def find_beats(recording: Recording, channels: Sequence[int], detector: Model) -> Detections:
    return open_beat_detector(detector).find(recording, channels)
