"""Ways to make more training examples."""

from arrhythmia_zoo._forwarding import forward
from arrhythmia_zoo.augment.rules import synthesise_s_sequences

__all__ = ["synthesise_s_sequences"]

forward(
    modules={"augment.impostors": "augment.not_ecg", "augment.performance": "augment.synthesis"},
    names={
        "augment.impostors:impostor": "augment.not_ecg:not_ecg",
        "augment.performance:perform": "augment.synthesis:play_script",
    },
)
