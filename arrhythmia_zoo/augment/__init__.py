"""Ways to make more training examples."""

from arrhythmia_zoo.augment.rules import synthesise_s_sequences

__all__ = ["synthesise_s_sequences"]
