"""One builder per network. Each returns a new, untrained ``keras.Model`` whose defaults are the paper's."""

from arrhythmia_zoo.models.cab import build_cab
from arrhythmia_zoo.models.clsm import build_cascade, build_clsm
from arrhythmia_zoo.models.cnn9 import build_cnn9
from arrhythmia_zoo.models.cnn_gru_attention import attention_weights, build_cnn_gru_attention
from arrhythmia_zoo.models.ddcnn import build_ddcnn
from arrhythmia_zoo.models.drawing import draw_network
from arrhythmia_zoo.models.ecgnet import build_ecgnet
from arrhythmia_zoo.models.ectopynet import build_ectopynet
from arrhythmia_zoo.models.gan import BeatGAN
from arrhythmia_zoo.models.holternet import build_holternet
from arrhythmia_zoo.models.multi_input import build_multi_input
from arrhythmia_zoo.models.pqrstnet import build_pqrstnet
from arrhythmia_zoo.models.qrs_lstm import build_qrs_lstm
from arrhythmia_zoo.models.qrsnet import build_qrsnet
from arrhythmia_zoo.models.resnet import build_resnet
from arrhythmia_zoo.models.rhythmnet import build_rhythmnet
from arrhythmia_zoo.models.stripnet import build_stripnet

__all__ = [
    "BeatGAN",
    "attention_weights",
    "build_cab",
    "build_cascade",
    "build_clsm",
    "build_cnn9",
    "build_cnn_gru_attention",
    "build_ddcnn",
    "build_ecgnet",
    "build_ectopynet",
    "build_holternet",
    "build_multi_input",
    "build_pqrstnet",
    "build_qrs_lstm",
    "build_qrsnet",
    "build_resnet",
    "build_rhythmnet",
    "build_stripnet",
    "draw_network",
]
