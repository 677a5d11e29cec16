"""A beat beside its neighbours and the patient's template: what both versions of the front end compute."""

from dataclasses import dataclass

import numpy as np

from arrhythmia_zoo.preprocessing.arrays import Arrays
from arrhythmia_zoo.wearable.front_end.baseline import LARGEST_CHANGE, MEMORY_BEATS
from arrhythmia_zoo.wearable.front_end.features import FUTURE, NEIGHBOURS, PAST
from arrhythmia_zoo.wearable.front_end.shapes import qrs_shape, sharpness

LARGEST_LOG_GAIN = 3
USUAL_LOG_P_SIZE = -2
LEAST_COHERENCE, LEAST_P_COHERENCE = 0.01, 1e-6


@dataclass(frozen=True)
class Neighbourhood:
    """Some consecutive beats: those from row ``PAST`` of ``beats``, each of which may see ``ahead`` later ones."""

    beats: Arrays
    ahead: np.ndarray

    def lead(self, index: int) -> "Neighbourhood":
        """The same beats in one lead, whose measures are stored as ``name/index``."""
        suffix = f"/{index}"
        own = {name.removesuffix(suffix): values for name, values in self.beats.items() if name.endswith(suffix)}
        return Neighbourhood(self.beats | own, self.ahead)

    def own(self, name: str, shift: int = 0) -> np.ndarray:
        return self.beats[name][PAST + shift : PAST + shift + len(self.ahead)]

    def usual(self, name: str) -> np.ndarray:
        """The value at the last beat that each may see."""
        return self.beats[name][PAST + np.arange(len(self.ahead)) + self.ahead]

    def around(self, name: str) -> np.ndarray:
        """Shape (beats, NEIGHBOURS), or (beats, width, NEIGHBOURS) for a vector."""
        values = self.beats[name]
        padded = np.zeros((len(values) + FUTURE, *values.shape[1:]), values.dtype)
        padded[: len(values)] = values
        # What sliding_window_view gives, without its checks, which cost more than all else on a short strip.
        shape = (len(self.ahead), *values.shape[1:], NEIGHBOURS)
        return np.ndarray(shape, padded.dtype, padded, strides=(*padded.strides, padded.strides[0]))

    def present(self) -> np.ndarray:
        """Which neighbours exist and may be seen."""
        return (self.around("number") > 0) & (np.arange(-PAST, FUTURE + 1) <= self.ahead[:, None])


def timing_features(near: Neighbourhood) -> tuple[Arrays, Arrays]:
    """Of each neighbour, and of the beat itself."""
    log_rr, has_rr, usual_log_rr = near.around("log_rr"), near.around("has_rr"), near.usual("usual_log_rr")
    own_log_rr = np.where(near.own("has_rr") > 0, near.own("log_rr"), usual_log_rr)
    neighbours = {
        "has_rr": has_rr,
        "rr_vs_usual": (log_rr - usual_log_rr[:, None]) * has_rr,
        "rr_vs_own": (log_rr - own_log_rr[:, None]) * has_rr,
        "rr_vs_previous": near.around("change"),
    }
    return neighbours, {
        "usual_rr": usual_log_rr,
        "own_rr": own_log_rr,
        "rr_vs_sinus": (own_log_rr - near.own("sinus_log_rr")) * near.own("has_rr"),
        "racing": near.own("racing"),
        "irregularity": near.usual("irregularity") / np.float32(LARGEST_CHANGE),
        "steadiness": near.usual("steadiness"),
        "settled": np.minimum(near.usual("number") / MEMORY_BEATS, 1),
    }


def shape_features(near: Neighbourhood) -> tuple[Arrays, Arrays]:
    """In one lead: of each neighbour, and of the beat itself. Waves are turned so that the template points up."""
    template_qrs, coherence = qrs_shape(near.usual("template"))
    template_p, p_coherence = direction(near.usual("template_p"))
    qrs_match = np.stack([template_qrs, near.own("qrs")], axis=1) @ near.around("qrs")
    p_match = np.stack([template_p, near.own("p")], axis=1) @ near.around("p")
    log_size = near.around("log_size") - near.usual("template_log_size")[:, None]
    neighbours = {
        "qrs_unlike_template": 1 - qrs_match[:, 0],
        "qrs_unlike_own": 1 - qrs_match[:, 1],
        "p_like_template": p_match[:, 0],
        "p_like_own": p_match[:, 1],
        "size_vs_template": log_size,
        "p_size_vs_template": near.around("log_p_size") + log_size - near.usual("template_log_p_size")[:, None],
    }
    polarity = np.where(template_qrs.max(axis=1) + template_qrs.min(axis=1) < 0, -1, 1).astype(np.float32)
    template = near.usual("template") * (polarity / (coherence + np.float32(LEAST_COHERENCE)))[:, None]
    beat = near.own("wave") * (polarity * gain(log_size[:, PAST]))[:, None]
    return neighbours, {
        "beat": beat,
        "template": template,
        "departure": beat - template,
        "polarity": polarity,
        "p_coherence": p_coherence,
        "qrs_coherence": coherence,
        "template_p_size": near.usual("template_log_p_size") - USUAL_LOG_P_SIZE,
        "template_sharpness": sharpness(template_qrs),
        "own_sharpness": near.own("sharpness"),
    }


def direction(mean_p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A mean of unit vectors as a unit vector, and its length, which is 1 if they were all alike."""
    length = np.sqrt(np.square(mean_p).sum(axis=1))
    return mean_p / (length[:, None] + np.float32(LEAST_P_COHERENCE)), length


def gain(log_size: np.ndarray) -> np.ndarray:
    return np.exp(np.clip(log_size, -LARGEST_LOG_GAIN, LARGEST_LOG_GAIN))
