"""Every model that the zoo knows, as plain data."""

from dataclasses import dataclass, replace

from arrhythmia_zoo import labels
from arrhythmia_zoo.episodes import KINDS
from arrhythmia_zoo.preprocessing.inputs import (
    BeatWindow,
    FrontEnd,
    HolterSignal,
    InputSpec,
    RawSignal,
    RRPair,
    RRSequence,
    Segments,
    SignalStrips,
    SignalWindow,
)
from arrhythmia_zoo.statements import SCP_CODES, TWELVE_LEADS

DEFAULT_MODEL, BACKBONE, WAVE_MODEL = "holternet", "ecgnet", "pqrstnet"
WEARABLE_MODEL = "ectopynet"  # the default of streams, for its short delay
# What a name means in the folders of an earlier format. Each of these networks lies in the folder of its successor.
FIRST_DETECTOR = "qrsnet_v1"
KEPT_NETWORKS = {1: {"qrsnet": FIRST_DETECTOR}, 2: {"qrsnet": "qrsnet_v2", "rhythmnet": "rhythmnet_v1"}}


@dataclass(frozen=True)
class Preset:
    """What a model takes and gives.

    Attributes
    ----------
    scheme
        A classifier's classes. None for a beat detector, and for a rhythm network, which ``finds_af``.
    leads
        The leads it prefers, by name.
    detector
        What finds the beats for it, unless the user chooses otherwise. Empty if it finds them itself.
    rhythm
        The network that finds atrial fibrillation for it, if any.
    episodes
        The kinds that are read from its own outputs, as far as it has their classes.
    statements
        The labels of a network that speaks of whole strips, in the order of its output.
    """

    name: str
    summary: str
    inputs: tuple[InputSpec, ...]
    scheme: labels.LabelScheme | None = labels.AAMI
    leads: tuple[str, ...] = ("MLII",)
    detector: str = "qrsnet"
    source: str = "This project"
    rhythm: str | None = None
    finds_af: bool = False
    episodes: tuple[str, ...] = ("VT", "SVT")
    statements: tuple[str, ...] = ()
    marks_waves: bool = False

    def __post_init__(self) -> None:
        if self.scheme is None:  # it labels no beats, so no episode follows from its labels
            object.__setattr__(self, "episodes", ())

    @property
    def task(self) -> str:
        if isinstance(self.inputs[0], HolterSignal):
            return "holter"
        if self.stands_alone:
            return "recording" if self.statements else "waves" if self.marks_waves else "strip"
        return "classifier" if self.scheme else "rhythm" if self.finds_af else "detector"

    @property
    def label_names(self) -> tuple[str, ...]:
        return self.scheme.names if self.scheme else self.statements

    @property
    def stands_alone(self) -> bool:
        """Whether its network takes raw signal, and so needs nothing of this package."""
        return isinstance(self.inputs[0], RawSignal)

    @property
    def front_end(self) -> int:
        """The version of the live front end that makes its inputs; 0 for a network that needs the whole recording."""
        return self.inputs[0].version if isinstance(self.inputs[0], FrontEnd) else 0

    @property
    def live(self) -> bool:
        """Whether it works on a stream, with a bounded look-ahead."""
        return bool(self.front_end)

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

_LIVE = (FrontEnd(version=2),)
_HE_BEAT = BeatWindow(70, 100, denoise=False)
_SUN_BEAT = (BeatWindow(72, 144, z_score=True),)


def _li(name: str, network: str) -> Preset:
    return Preset(name, f"{network} on lead II", (BeatWindow(99, 201),), source=_LI)


def _with_v1(preset: Preset) -> Preset:
    return replace(preset, name=f"{preset.name}_2lead", summary=f"{preset.summary} and V1", leads=("MLII", "V1"))


def _clsm(name: str, neighbours: int) -> Preset:
    summary = f"N or S from the {2 * neighbours + 1} RR intervals around a beat"
    return Preset(name, summary, (RRSequence(neighbours),), labels.N_OR_S, source=_HE)


_CNN9 = _li("cnn9", "The ResNets' baseline, CNN-9,")
_RESNETS = [_li(f"resnet{depth}", f"ResNet-{depth}") for depth in (19, 25, 31)]
# The presets with weights in exported_models.
SHIPPED = (
    Preset(
        "ectopynet",
        "The classifier for wearables and streams: small, for any leads, unit and polarity",
        _LIVE,
        rhythm="rhythmnet",
        episodes=("VT", "SVT", "paced", "AV block"),
    ),
    Preset("ectopynet_ds1", "ectopynet's network, trained on DS1 alone", _LIVE),
    Preset(
        "qrsnet",
        "A beat detector for the other classifiers; it also finds VF, asystole and noise",
        (FrontEnd(version=3),),
        None,
    ),
    Preset("rhythmnet", "Finds atrial fibrillation and flutter for ectopynet", _LIVE, None, finds_af=True),
    Preset(
        DEFAULT_MODEL,
        "One Keras model for any leads: raw ECG in, beat times, beat classes and each second's rhythm out",
        (HolterSignal(),),
        detector="",
        episodes=tuple(KINDS),
    ),
    Preset(
        "stripnet",
        "Needs no package: a raw strip in, its rhythm and beats out",
        (RawSignal(),),
        labels.N_S_V,
        detector="",
    ),
    Preset(
        BACKBONE,
        "A backbone for any of the twelve leads: raw ECG in, PTB-XL's 71 statements out",
        (SignalStrips(fs_hz=100.0),),
        None,
        TWELVE_LEADS,
        detector="",
        statements=SCP_CODES,
    ),
    Preset(
        WAVE_MODEL,
        "Marks the P waves, QRS complexes and T waves in raw signal of any one lead",
        (RawSignal(fs_hz=250.0),),
        None,
        detector="",
        marks_waves=True,
    ),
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
    _CNN9,
    *_RESNETS,
    _with_v1(_RESNETS[-1]),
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
    *map(_with_v1, (_CNN9, *_RESNETS[:-1])),
    Preset("cnn_gru", "Sun's network without attention", _SUN_BEAT, labels.SUN, source=_SUN),
    Preset("cnn_se", "Sun's convolution blocks alone", _SUN_BEAT, labels.SUN, source=_SUN),
)
PRESETS = {preset.name: preset for preset in (*SHIPPED, *VARIANTS)}
