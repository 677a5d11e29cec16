"""Every model that the zoo knows, as plain data."""

from dataclasses import dataclass, replace

from arrhythmia_zoo import labels
from arrhythmia_zoo.dsp.inputs import (
    BeatWindow,
    FrontEnd,
    InputRecipe,
    RRPair,
    RRSequence,
    Segments,
    SignalWindow,
)

DEFAULT_MODEL = "ectopynet"


@dataclass(frozen=True)
class Preset:
    """What a model takes and gives.

    Attributes
    ----------
    scheme
        A classifier's classes. None for a beat detector.
    leads
        The leads it prefers, by name.
    detector
        What finds the beats for it, unless the user chooses otherwise.
    """

    name: str
    summary: str
    inputs: tuple[InputRecipe, ...]
    scheme: labels.LabelScheme | None = labels.AAMI
    leads: tuple[str, ...] = ("MLII",)
    detector: str = "qrsnet"
    source: str = "This project"

    @property
    def task(self) -> str:
        return "classifier" if self.scheme else "detector"

    @property
    def live(self) -> bool:
        """Whether it works on a stream, with a bounded look-ahead."""
        return isinstance(self.inputs[0], FrontEnd)

    @property
    def fs_hz(self) -> float | None:
        """The rate at which it sees the signal. None if it sees only RR intervals."""
        return getattr(self.inputs[0], "fs_hz", None)


_HE = "He, Rong, Sun, Wang and Zhang (2020), An Advanced Two-Step DNN-Based Framework for Arrhythmia Detection"
_WANG = "Wang, Sun and Subramani (2021), CAB: Classifying Arrhythmias based on Imbalanced Sensor Data"
_LI = (
    "Li, Zhou, Wan, Li and Mou (2020), "
    "Heartbeat classification using deep residual convolutional neural network from 2-lead electrocardiogram"
)
_SUN = "Sun (2023), Automatic cardiac arrhythmias classification using CNN and attention-based RNN network"
_ZHANG = "Zhang and Li, Using Deep Learning Detection Of Arrhythmia"

_HE_BEAT = BeatWindow(70, 100, denoise=False)
_SUN_BEAT = (BeatWindow(72, 144, z_score=True),)


def _resnet(depth: int, two_leads: bool = False) -> Preset:
    preset = Preset(f"resnet{depth}", f"ResNet-{depth} on lead II", (BeatWindow(99, 201),), source=_LI)
    if not two_leads:
        return preset
    return replace(preset, name=f"{preset.name}_2lead", summary=f"{preset.summary} and V1", leads=("MLII", "V1"))


def _clsm(name: str, neighbours: int) -> Preset:
    summary = f"N or S from the {2 * neighbours + 1} RR intervals around a beat"
    return Preset(name, summary, (RRSequence(neighbours),), labels.N_OR_S, source=_HE)


# The presets with weights in exported_models.
SHIPPED = (
    Preset("ectopynet", "The default classifier: small, for any lead, unit and polarity", (FrontEnd(),)),
    Preset("ectopynet_ds1", "The default classifier's recipe, trained on DS1 alone", (FrontEnd(),)),
    Preset("qrsnet", "The default beat detector; it also finds unreadable signal", (FrontEnd(),), None),
    Preset(
        "ddcnn_clsm",
        "Dual-channel CNN, then a central-towards LSTM for N and S",
        (_HE_BEAT, RRPair(), RRSequence()),
        source=_HE,
    ),
    Preset(
        "cab",
        "Stacked Bi-LSTM, trained with GAN-made rare beats",
        (BeatWindow(140, 180, z_score=True),),
        labels.AAMI_ESCAPES_AS_S,
        source=_WANG,
    ),
    _resnet(19),
    _resnet(25),
    _resnet(31),
    _resnet(31, two_leads=True),
    Preset("cnn_gru_attention", "CNN, Bi-GRU and soft attention", _SUN_BEAT, labels.SUN, source=_SUN),
    Preset("qrs_lstm", "Bi-LSTM detector of Q, R and S points", (SignalWindow(),), None, source=_ZHANG),
    Preset(
        "multi_input",
        "Three VGG branches, a Bi-LSTM and four lengths; 12 classes",
        (Segments(),),
        labels.ZHANG,
        detector="qrs_lstm",
        source=_ZHANG,
    ),
)
# The steps of the cascade and the papers' ablations: `train` takes these names too.
VARIANTS = (
    Preset(
        "ddcnn",
        "N-or-S, V, F or Q: the cascade's first step",
        (_HE_BEAT, RRPair()),
        labels.BUNDLED,
        source=_HE,
    ),
    Preset("ddcnn_only", "DDCNN for all five classes", (_HE_BEAT, RRPair()), source=_HE),
    Preset("ddcnn_no_rr", "DDCNN for all five classes, without RR intervals", (_HE_BEAT,), source=_HE),
    _clsm("clsm", 25),
    *(_clsm(f"clsm_neran{neighbours}", neighbours) for neighbours in (2, 8, 16)),
    _resnet(19, two_leads=True),
    _resnet(25, two_leads=True),
    Preset("cnn_gru", "Sun's network without attention", _SUN_BEAT, labels.SUN, source=_SUN),
    Preset("cnn_se", "Sun's convolution blocks alone", _SUN_BEAT, labels.SUN, source=_SUN),
)
PRESETS = {preset.name: preset for preset in (*SHIPPED, *VARIANTS)}
