"""Custom layers. Importing this package is all that ``keras.models.load_model`` needs to know them."""

from arrhythmia_zoo.layers.central_towards_lstm import CentralTowardsLSTM
from arrhythmia_zoo.layers.split_bundle import SplitBundle

__all__ = ["CentralTowardsLSTM", "SplitBundle"]
